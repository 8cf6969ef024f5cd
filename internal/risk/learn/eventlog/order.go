package eventlog

import (
	"cmp"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

// enoughDates is how many different dates settle their order, if any number does.
const enoughDates = 40

// ordersOf returns the orders that fit a file's dates best. One is an answer; more are a doubt.
// The dates are in the file's order, and each differs from the one before.
func ordersOf(dates []writtenDate, path string, now time.Time) []Order {
	type fit struct {
		order Order
		// wrong counts the dates that cannot be, and hints the signs that it is right.
		wrong, hints int
		// travel is the days from date to date. A log in order, rightly read, moves least.
		travel float64
	}
	var fits []fit
	for _, order := range Orders {
		f := fit{order: order}
		var last, newest time.Time
		for _, written := range dates {
			date, ok := written.in(order)
			if !ok || date.After(now.Add(24*time.Hour)) {
				f.wrong++
				continue
			}
			if !last.IsZero() {
				f.travel += date.Sub(last).Abs().Hours() / 24
			}
			if last = date; date.After(newest) {
				newest = date
			}
			// Moodle drops the leading zero of a day, but not of a month.
			day, month := strings.IndexByte(string(order), 'd'), strings.IndexByte(string(order), 'm')
			if written.digits[day] == 1 && written.digits[month] == 2 && written.parts[month] < 10 {
				f.hints++
			}
		}
		// Moodle names a download after its day: logs_20260305-1410.csv.
		if strings.Contains(filepath.Base(path), newest.Format("20060102-")) {
			f.hints++
		}
		fits = append(fits, f)
	}
	// A few dates that cannot be are a fault of the file, and do not decide.
	fewest := slices.MinFunc(fits, func(a, b fit) int { return a.wrong - b.wrong }).wrong
	fits = slices.DeleteFunc(fits, func(f fit) bool { return f.wrong > fewest+len(dates)/20 })
	least := slices.MinFunc(fits, func(a, b fit) int { return cmp.Compare(a.travel, b.travel) }).travel
	fits = slices.DeleteFunc(fits, func(f fit) bool { return f.travel > 3*least })
	most := slices.MaxFunc(fits, func(a, b fit) int { return a.hints - b.hints }).hints
	var orders []Order
	for _, f := range fits {
		// Where a year of two digits may be first or last, it is last: few languages put it first.
		if f.hints == most && (f.order != "ymd" || len(orders) == 0) {
			orders = append(orders, f.order)
		}
	}
	return orders
}

// differ reports whether two orders read any of the dates differently.
func differ(dates []writtenDate, a, b Order) bool {
	return slices.ContainsFunc(dates, func(d writtenDate) bool {
		x, _ := d.in(a)
		y, _ := d.in(b)
		return !x.Equal(y)
	})
}
