package eventlog

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"slices"
	"strings"
	"time"

	"github.com/riskgate/riskgate/internal/risk/learn/sheet"
)

const (
	// progressRows is how often progress is told, and cancellation noticed.
	progressRows = 4096
	// readingShare is the part of the work that comes before the rows are in order.
	readingShare = 0.5
)

// Exports are files downloaded from Moodle's log report. They may overlap, and be in any order.
type Exports struct {
	Paths []string
	// Zone is that of the person who downloaded them. Moodle does not write it down.
	Zone *time.Location
	// Order is that of their dates. Without it, each file's dates must tell.
	Order Order

	runSize int
}

// exportReading is the state of one Read.
type exportReading struct {
	*Exports
	*folder
	names  *names
	sorter sorter
	// noted are the orders of dates that the notes have told of.
	noted  []Order
	coarse bool
}

// Read implements Source. No act is passed on before every file has been read.
func (x *Exports) Read(ctx context.Context, reading Reading) (Tally, error) {
	r := &exportReading{Exports: x, folder: newFolder(reading), names: newNames(), sorter: sorter{runSize: cmp.Or(x.runSize, defaultRunSize)}}
	defer func() { r.sorter.file.Close() }()
	r.note("An export's times have no zone. They were read as %s; if whoever downloaded it has another in their Moodle profile, give --time-zone.", zoneName(x.Zone, reading.Now))
	for i, path := range x.Paths {
		if err := r.readFile(ctx, i); err != nil {
			return r.tally, fmt.Errorf("%s: %w", path, err)
		}
	}
	if r.coarse {
		r.note("Some times have no seconds, so what a person did in one minute counts as one click.")
	}
	err := r.replay(ctx)
	return r.tally, err
}

func zoneName(zone *time.Location, now time.Time) string {
	if zone.String() == "Local" {
		return "this machine's (" + now.In(zone).Format("MST") + ")"
	}
	return zone.String()
}

func (r *exportReading) note(format string, args ...any) {
	r.tally.Notes = append(r.tally.Notes, fmt.Sprintf(format, args...))
}

func (r *exportReading) readFile(ctx context.Context, index int) error {
	path := r.Paths[index]
	file, err := sheet.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	columns, err := layoutOf(file)
	if err != nil {
		return err
	}
	order, err := r.orderOf(file, columns, path)
	if err != nil {
		return err
	}
	f := exportFile{exportReading: r, layout: columns, order: order, from1904: file.From1904()}
	err = file.Rows(func(row *sheet.Row) error {
		if row.Number%progressRows == 0 {
			if r.progress(r.tally.Rows, readingShare*(float64(index)+row.Done)/float64(len(r.Paths))); ctx.Err() != nil {
				return ctx.Err()
			}
		}
		return f.add(row)
	})
	switch {
	case err != nil || f.unreadable == 0:
		return err
	case f.unreadable > 1 && f.unreadable > f.rows/10:
		return fmt.Errorf("%d of its %d rows cannot be read, the first being %s", f.unreadable, f.rows, f.firstFault)
	}
	r.tally.Unreadable += f.unreadable
	r.note("%s: left out %d that cannot be read, the first being %s.", path, f.unreadable, f.firstFault)
	return nil
}

// orderOf reads until the dates show their order.
func (r *exportReading) orderOf(file *sheet.File, columns layout, path string) (Order, error) {
	if r.Order != "" {
		return r.Order, nil
	}
	var dates []writtenDate
	var last, example string
	err := file.Rows(func(row *sheet.Row) error {
		text := row.Cell(columns.time)
		if text == last {
			return nil
		}
		s, ok := parseStamp(text, file.From1904())
		if last = text; !ok || len(dates) > 0 && s.date == dates[len(dates)-1] {
			return nil
		}
		dates, example = append(dates, s.date), cmp.Or(example, text)
		// A busy site's log has days of rows before that many dates, and a few tell as well.
		if len(dates) == enoughDates || row.Number > 100_000 && len(dates) > 2 && len(ordersOf(dates, path, r.Now)) == 1 {
			return errEnough
		}
		return nil
	})
	if err != nil && !errors.Is(err, errEnough) {
		return "", err
	}
	orders := ordersOf(dates, path, r.Now)
	if len(orders) > 1 && differ(dates, orders[0], orders[1]) {
		return "", fmt.Errorf("its dates, such as %q, may be %s or %s; give --dates %s or --dates %s",
			example, orders[0].spoken(), orders[1].spoken(), orders[0], orders[1])
	}
	if slices.ContainsFunc(dates, func(d writtenDate) bool { return d.order == "" }) && !slices.Contains(r.noted, orders[0]) {
		r.noted = append(r.noted, orders[0])
		r.note("Dates such as %q were read as %s; if they are not, give --dates.", example, orders[0].spoken())
	}
	return orders[0], nil
}

// exportFile is the state of reading one file.
type exportFile struct {
	*exportReading
	layout
	order    Order
	from1904 bool

	rows, unreadable int
	firstFault       string
	// lastText is the previous row's time, which is often this one's.
	lastText       string
	lastTime       int64
	serials, texts bool
}

func (f *exportFile) add(row *sheet.Row) error {
	at, err := f.timeOf(row)
	if err != nil || at == 0 && !f.holdsLog(row) {
		return err
	}
	f.rows, f.tally.Rows = f.rows+1, f.tally.Rows+1
	text := row.Cell(f.description)
	if at == 0 || len(row.Cells) <= f.description {
		if f.unreadable++; f.firstFault == "" && at == 0 && len(row.Cells) > 0 {
			f.firstFault = fmt.Sprintf("row %d, whose time %.40q is not a valid %s and time of day", row.Number, row.Cell(f.time), f.order.spoken())
		}
		f.firstFault = cmp.Or(f.firstFault, fmt.Sprintf("row %d, which is cut short or has a stray quote", row.Number))
		return nil
	}
	d := describe(text)
	name, err := f.names.note(row.Cell(f.name), d)
	e := entry{
		at: at, user: d.user, addr: addressOf(row.Cell(f.ip)), origin: origins[strings.ToLower(row.Cell(f.origin))],
		event: d.event, toSelf: d.affected == d.user,
	}
	if d.affected == 0 && name != noName {
		e.toSelf = row.Cell(f.affected) == row.Cell(f.name)
	}
	switch {
	case err != nil || !f.admits(&e):
		return err
	case e.user == nobody:
		f.tally.NoPerson++
		return nil
	}
	return f.sorter.add(pack(&e, name, crc32.ChecksumIEEE([]byte(text))))
}

// timeOf returns 0 for a row without a valid time.
func (f *exportFile) timeOf(row *sheet.Row) (int64, error) {
	text := row.Cell(f.time)
	if text == f.lastText {
		return f.lastTime, nil
	}
	s, ok := parseStamp(text, f.from1904)
	if !ok {
		return 0, nil
	}
	t, ok := s.in(f.order, f.Zone)
	if !ok {
		return 0, nil
	}
	f.coarse, f.serials, f.texts = f.coarse || s.coarse, f.serials || s.serial, f.texts || s.date.order == ""
	switch ahead := t.Sub(f.Now); {
	case f.serials && f.texts:
		return 0, fmt.Errorf("row %d: a spreadsheet has made numbers of some times and not of others, and may have swapped their days and months; use the file as Moodle wrote it", row.Number)
	case ahead > clockSlack && ahead < 26*time.Hour:
		return 0, fmt.Errorf("row %d: read as %s, %q is in the future; give --time-zone, as in the Moodle profile of whoever downloaded the file",
			row.Number, zoneName(f.Zone, f.Now), text)
	}
	f.lastText, f.lastTime = text, t.Unix()
	return f.lastTime, nil
}
