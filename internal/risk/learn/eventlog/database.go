package eventlog

import (
	"context"
	"net/netip"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

const (
	// pageRows is what one query reads: a few hundredths of a second of the server's time.
	pageRows = 10_000
	// maxEventNames bounds the remembered lookups. Moodle itself has some 500 events.
	maxEventNames = 10_000
)

// Database is the log in Moodle's database, up to the row that is last when reading begins.
type Database struct {
	Directory *directory.Directory
	// From is the id at which to go on with an earlier reading; 0 for the start.
	From int64
	// Reached, if set, hears after each page of rows the id to go on from. Exactly the acts
	// before that id have been passed on, and that still holds when the database fails.
	Reached func(id int64, rows int)
}

// Read implements Source.
func (d *Database) Read(ctx context.Context, r Reading) (Tally, error) {
	f := newFolder(r)
	first, last, err := d.Directory.LogSpan(ctx, r.Since)
	if err != nil || first == 0 {
		return f.tally, err
	}
	first = max(first, d.From)
	events := map[string]event{}
	var rows []directory.LogRow
	// open is the first row of the clicks that have not been passed on.
	open, reached := first, func(id int64) {
		if d.Reached != nil {
			d.Reached(id, len(rows))
		}
	}
	for next := first; next <= last; {
		if rows, err = d.Directory.ReadLog(ctx, rows[:0], next, last, pageRows); err != nil {
			return f.tally, err
		}
		if len(rows) == 0 {
			break
		}
		for i := range rows {
			e := entryOf(&rows[i], events)
			if f.tally.Rows++; !f.admits(&e) {
				continue
			}
			if rows[i].RealUser > 0 {
				f.tally.LoggedInAs++
			}
			if e.at != f.at {
				open = rows[i].ID
			}
			if err := f.add(ctx, &e); err != nil {
				reached(open)
				return f.tally, err
			}
		}
		next = rows[len(rows)-1].ID + 1
		reached(open)
		r.progress(f.tally.Rows, float64(next-first)/float64(last-first+1))
	}
	if err := f.flush(); err != nil {
		return f.tally, err
	}
	reached(last + 1)
	return f.tally, nil
}

func entryOf(row *directory.LogRow, events map[string]event) entry {
	what, known := events[row.Event]
	if !known {
		if what = eventNamed(row.Event); len(events) < maxEventNames {
			events[row.Event] = what
		}
	}
	e := entry{at: row.Time, user: row.User, addr: addressOf(row.IP), origin: origins[row.Origin], event: what, toSelf: row.Affected == row.User}
	if row.RealUser > 0 {
		e.user = row.RealUser
	}
	return e
}

// addressOf returns the zero Addr for what is no client's. Moodle logs 0.0.0.0 when it has none.
func addressOf(text string) netip.Addr {
	if text == "" {
		return netip.Addr{}
	}
	addr, err := netip.ParseAddr(text)
	if err != nil && strings.Contains(text, ":") {
		withPort, _ := netip.ParseAddrPort(text)
		addr = withPort.Addr()
	}
	if addr = addr.Unmap().WithZone(""); addr.IsUnspecified() {
		return netip.Addr{}
	}
	return addr
}
