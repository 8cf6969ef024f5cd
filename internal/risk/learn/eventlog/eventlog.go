// Package eventlog reads Moodle's standard log, from its database or from exported files,
// and turns its rows into people's acts, oldest first.
package eventlog

import (
	"context"
	"net/netip"
	"time"

	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// Person is someone who acts in the log. All their acts point to the same one.
type Person struct {
	ID int64
	// Staff is also set once the log shows them doing what only staff can.
	directory.Author

	// last is their latest act from a browser or the app.
	last struct {
		client
		at int64
	}
}

// Act is one click, as near as the log tells: the rows of one person, address and time.
type Act struct {
	Person *Person
	Time   time.Time
	Addr   netip.Addr
	// App marks a web service call.
	App bool
	// Method is Read for all ordinary use but logins and deletes.
	Method Method
	Kinds  moodle.Sensitive
	// Own marks a Delete of the person's own things.
	Own bool
	// Items is how many people or objects it was done to; at least 1.
	Items int
	// OthersWork is how many grades, attempts, posts and entries a Delete removed.
	OthersWork int
}

// Tally says what became of the rows so far.
type Tally struct {
	// Rows counts them all.
	Rows int `json:"rows"`
	// NoPerson were made by cron, a visitor or a failed login, or have no address.
	NoPerson int `json:"no_person"`
	// NoAccount are the guest's, or of an account that the database no longer has.
	NoAccount int `json:"no_account"`
	// Unnamed are rows of an export with no id, and a name that is not one person's.
	Unnamed int `json:"unnamed"`
	// OutOfTime are from before the start that was asked for, or from the future.
	OutOfTime int `json:"out_of_time"`
	// Repeated are alike in every cell that is read, as where two exports overlap.
	Repeated int `json:"repeated"`
	// Unreadable are rows of an export that are broken, or have no valid time.
	Unreadable int `json:"unreadable"`
	// LoggedInAs were done with "log in as". They count for the real person.
	LoggedInAs int `json:"logged_in_as"`
	// People did the acts, from First to Last.
	People int       `json:"people"`
	First  time.Time `json:"first,omitzero"`
	Last   time.Time `json:"last,omitzero"`
	// Notes say how the rows were read, in sentences.
	Notes []string `json:"notes,omitempty"`
}

// Used counts the rows that went into acts.
func (t *Tally) Used() int {
	return t.Rows - t.NoPerson - t.NoAccount - t.Unnamed - t.OutOfTime - t.Repeated - t.Unreadable
}

// Accounts names the people with ids from first to last. A *directory.Directory is one.
type Accounts interface {
	Authors(ctx context.Context, first, last int64) (map[int64]*directory.Author, error)
}

// Reading is what to read of a log, and who hears of it.
type Reading struct {
	// Accounts may be nil. People are then called by their ids, and have no role.
	Accounts Accounts
	// Since and Now bound the rows' times.
	Since, Now time.Time
	// Act receives each act, and must not keep the pointer.
	Act func(*Act) error
	// Progress, if set, hears now and then of the rows read and the share of the work done.
	Progress func(rows int, done float64)
}

// Source is a log.
type Source interface {
	Read(context.Context, Reading) (Tally, error)
}

// clockSlack is how far Moodle's clock may be ahead of this machine's.
const clockSlack = 10 * time.Minute

func (r *Reading) progress(rows int, done float64) {
	if r.Progress != nil {
		r.Progress(rows, done)
	}
}
