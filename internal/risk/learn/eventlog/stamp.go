package eventlog

import (
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

// Order is that of the day, the month and the year in a date: "dmy", "mdy" or "ymd".
type Order string

// Orders are all that dates can be in.
var Orders = []Order{"dmy", "mdy", "ymd"}

func (o Order) spoken() string {
	return map[Order]string{"dmy": "day/month/year", "mdy": "month/day/year", "ymd": "year/month/day"}[o]
}

// months holds how each month's name begins in English, German, Spanish, French, Portuguese and Russian.
var months = [12]string{
	"jan ene янв", "feb fév fev фев", "mar mär mrz мар", "apr abr avr апр", "may mai мая май", "jun juin июн",
	"jul juil июл", "aug ago aoû авг", "sep set сен", "oct okt out окт", "nov ноя", "dec dez dic déc дек",
}

// stamp is a time as it is written, before the order of its date is known.
type stamp struct {
	date writtenDate
	// clock is in seconds.
	clock int
	// zone is set if the text names one.
	zone *time.Location
	// coarse marks a time without seconds, and serial one that a spreadsheet holds as a number.
	coarse, serial bool
}

type writtenDate struct {
	parts, digits [3]int
	// order is set where the text leaves no doubt.
	order Order
}

func stampOf(t time.Time, zone *time.Location) stamp {
	return stamp{
		date:  writtenDate{parts: [3]int{t.Year(), int(t.Month()), t.Day()}, order: "ymd"},
		clock: 3600*t.Hour() + 60*t.Minute() + t.Second(), zone: zone,
	}
}

// parseStamp reads a date followed by a time of day, in any script and with any marks between.
func parseStamp(text string, from1904 bool) (s stamp, ok bool) {
	if len(text) < 5 || len(text) > 80 {
		return s, false
	}
	if !strings.ContainsAny(text, "/: -") {
		if n, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64); err == nil {
			return numberStamp(n, from1904)
		}
	}
	if len(text) > 19 && text[4] == '-' {
		if t, err := time.Parse(time.RFC3339, text[:10]+"T"+text[11:]); err == nil {
			return stampOf(t.UTC(), time.UTC), true
		}
	}
	var w wording
	if w.scan(text); w.month > 0 && w.count < len(w.numbers) {
		copy(w.numbers[3:], w.numbers[2:])
		s.date = writtenDate{parts: [3]int{w.numbers[0], w.month, w.numbers[1]}, order: "dmy"}
		w.count++
	} else {
		s.date = writtenDate{parts: [3]int(w.numbers[:]), digits: [3]int(w.digits[:])}
	}
	switch {
	case w.digits[0] == 4:
		s.date.order = "ymd"
		if w.month > 0 {
			s.date.parts[0], s.date.parts[2] = w.numbers[0], w.numbers[1]
		}
	case w.month == 0 && strings.ContainsAny(text, "年년"):
		s.date.order = "ymd"
	}
	hour, minute, second := w.numbers[3], w.numbers[4], w.numbers[5]
	if w.noon && hour < 12 {
		hour += 12
	} else if w.morning && hour == 12 {
		hour = 0
	}
	s.clock, s.coarse = 3600*hour+60*minute+second, w.count == 5
	return s, w.count >= 5 && w.count <= 7 && hour < 24 && minute < 60 && second < 60
}

// numberStamp reads a spreadsheet's count of days, or seconds since 1970.
func numberStamp(n float64, from1904 bool) (stamp, bool) {
	if n > 1e9 && n < 4e9 {
		return stampOf(time.Unix(int64(n), 0).UTC(), time.UTC), true
	}
	if !(n > 30_000 && n < 70_000) {
		return stamp{}, false
	}
	if from1904 {
		n += 1462
	}
	s := stampOf(time.Unix(int64(math.Round((n-25569)*86400)), 0).UTC(), nil)
	s.serial = true
	return s, true
}

// wording is the numbers and words in the text of a time.
type wording struct {
	numbers, digits [8]int
	count, month    int
	morning, noon   bool
}

func (w *wording) scan(text string) {
	inNumber, word := false, -1
	for i, r := range text {
		if unicode.IsLetter(r) {
			if word < 0 {
				word = i
			}
		} else if word >= 0 {
			w.hear(text[word:i])
			word = -1
		}
		digit, isDigit := digitOf(r)
		if isDigit && !inNumber {
			w.count++
		}
		if inNumber = isDigit; isDigit && w.count <= len(w.numbers) && w.digits[w.count-1] < 9 {
			w.numbers[w.count-1] = 10*w.numbers[w.count-1] + digit
			w.digits[w.count-1]++
		}
	}
	if word >= 0 {
		w.hear(text[word:])
	}
}

func (w *wording) hear(word string) {
	switch word = strings.ToLower(word); word {
	case "pm", "p", "م", "下午", "午後", "오후":
		w.noon = true
	case "am", "a", "ص", "上午", "午前", "오전":
		w.morning = true
	}
	// A later name wins, since the Spanish for Tuesday begins as March does.
	for i, names := range months {
		for name := range strings.FieldsSeq(names) {
			if w.count < 3 && strings.HasPrefix(word, name) {
				w.month = i + 1
			}
		}
	}
}

func digitOf(r rune) (int, bool) {
	for _, zero := range [...]rune{'0', '٠', '۰', '०', '০', '０'} {
		if zero <= r && r <= zero+9 {
			return int(r - zero), true
		}
	}
	return 0, false
}

// firstYear is that of Moodle 2.7, which brought the standard log.
const firstYear = 2014

// in returns the date at midnight UTC, and whether it is one that a log can hold.
func (d writtenDate) in(order Order) (time.Time, bool) {
	if d.order != "" {
		order = d.order
	}
	at := func(letter byte) int { return strings.IndexByte(string(order), letter) }
	year, month, day := d.parts[at('y')], d.parts[at('m')], d.parts[at('d')]
	if year < 100 {
		year += 2000
	}
	t := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return t, year >= firstYear && year < 2100 && int(t.Month()) == month && t.Day() == day
}

func (s *stamp) in(order Order, zone *time.Location) (time.Time, bool) {
	date, ok := s.date.in(order)
	if s.zone != nil {
		zone = s.zone
	}
	year, month, day := date.Date()
	return time.Date(year, month, day, 0, 0, s.clock, 0, zone), ok
}
