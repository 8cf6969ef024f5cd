package eventlog

import (
	"errors"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/risk/learn/sheet"
)

// sampleRows is how many rows of the log are looked at to tell its columns.
const sampleRows = 200

// layout holds the columns of an export; -1 for one that it lacks.
type layout struct{ time, name, affected, description, origin, ip int }

// errEnough ends a reading early.
var errEnough = errors.New("enough")

// layoutOf tells the columns by what they hold, since their headings are in the language of
// whoever downloaded the file, and the later sheets of a workbook have none.
func layoutOf(file *sheet.File) (layout, error) {
	var times, descriptions, origin, ips votes
	l, dated := layout{name: -1, affected: -1, ip: -1}, 0
	err := file.Rows(func(row *sheet.Row) error {
		for i, cell := range row.Cells {
			_, isOrigin := origins[strings.ToLower(cell)]
			switch heading := headingOf(cell); {
			case addressOf(cell).IsValid():
				ips.add(i)
			case isOrigin:
				origin.add(i)
			case strings.Contains(cell, "ser with id") || strings.HasPrefix(cell, "Login failed for user"):
				descriptions.add(i)
			case heading == "userfullname":
				l.name = i
			case heading == "affecteduser":
				l.affected = i
			case heading == "ipaddress":
				l.ip = i
			default:
				if _, ok := parseStamp(cell, false); ok {
					times.add(i)
				}
			}
		}
		if dated++; len(times) > 0 && len(ips) > 0 && len(descriptions) > 0 && dated >= sampleRows {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return l, err
	}
	l.time, l.description, l.origin = times.winner(), descriptions.winner(), origin.winner()
	if len(ips) > 0 {
		l.ip = ips.winner()
	}
	if l.name < 0 && !slices.Contains([]int{l.description, l.origin, l.ip}, l.time+1) {
		l.name, l.affected = l.time+1, l.time+2
	}
	const whole = "; download the log from Moodle's Reports > Logs, and keep all its columns"
	switch {
	case l.description < 0 && (l.time < 0 || l.origin < 0 && l.ip < 0):
		return l, errors.New("holds no rows of a Moodle log" + whole)
	case l.time < 0:
		return l, errors.New("has no column with dates and times of day" + whole)
	case l.description < 0:
		return l, errors.New(`has no column with descriptions such as "The user with id '5' …", which alone tell who acted` + whole)
	case l.ip < 0:
		return l, errors.New("has no column with IP addresses" + whole)
	}
	return l, nil
}

var headingMarks = strings.NewReplacer(" ", "", "_", "", ".", "")

func headingOf(cell string) string {
	if len(cell) > 20 {
		return ""
	}
	return headingMarks.Replace(strings.ToLower(cell))
}

// votes counts, by column, the cells of some kind.
type votes []int

func (v *votes) add(column int) {
	*v = append(*v, make(votes, max(column+1-len(*v), 0))...)
	(*v)[column]++
}

func (v votes) winner() int {
	if len(v) == 0 {
		return -1
	}
	return slices.Index(v, slices.Max(v))
}

// holdsLog tells a row of the log from a title, a heading, a total or a blank.
func (l *layout) holdsLog(row *sheet.Row) bool {
	_, isOrigin := origins[row.Cell(l.origin)]
	return len(row.Cells) == 0 || isOrigin || addressOf(row.Cell(l.ip)).IsValid() || strings.Contains(row.Cell(l.description), "ser with id")
}
