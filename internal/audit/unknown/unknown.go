// Package unknown counts the scripts and functions in an audit log that no table names.
package unknown

import (
	"cmp"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/audit/recall"
	"github.com/riskgate/riskgate/internal/moodle"
)

// Anyone can make up names by asking for them, so both their number and their length are bounded.
const (
	// MaxNames is how many names are counted at a time.
	MaxNames = 10_000
	// maxLength is past the longest name that a mapping or a function can have.
	maxLength = 255
)

// Name is a script, or a function behind whichever door.
type Name struct {
	Script   string `json:"script,omitempty"`
	Function string `json:"function,omitempty"`
}

// Use is how one name was used. A batch that calls a function many times is one request.
type Use struct {
	Name
	Requests int `json:"requests"`
	// SignedIn counts the requests that had a person. A name without any is likely a scanner's.
	SignedIn int `json:"signed_in"`
	// Guesses counts the requests by what was guessed.
	Guesses Guesses `json:"guesses"`
	// Example is the reference id of the first request.
	Example string `json:"example"`

	seen moodle.Seen
	// bulk says that a request was about several items.
	bulk bool
}

// Guesses count requests by their gravest method. Exports are counted besides.
type Guesses struct {
	Read   int `json:"read"`
	Write  int `json:"write"`
	Delete int `json:"delete"`
	Login  int `json:"login"`
	Export int `json:"export"`
}

// Tally takes records one at a time. The zero value is ready.
type Tally struct {
	uses    map[Name]*Use
	dropped int
}

// guess is what one request did with a name.
type guess struct {
	write, delete, login, export, bulk bool
	seen                               moodle.Seen
}

func (g guess) with(q *engine.Request) guess {
	export, _ := q.Action.Attributes.Get("export").AsBool()
	items, _ := q.Action.Attributes.Get("items").AsInt()
	kinds, _ := recall.Kinds(q)
	method := moodle.Method(q.Action.ID)
	g.write, g.delete, g.login = g.write || method == moodle.Write, g.delete || method == moodle.Delete, g.login || method == moodle.Login
	g.export, g.bulk = g.export || export, g.bulk || items > 1
	if method == moodle.Read {
		g.seen.Reading |= kinds
	} else {
		g.seen.Changing |= kinds
	}
	return g
}

// Add counts a record, and keeps nothing of it.
func (t *Tally) Add(r *audit.Record) {
	var guesses map[Name]guess
	for i := range r.Accesses {
		q := &r.Accesses[i].Request
		if known, said := q.Action.Attributes.Get("known").AsBool(); known || !said {
			continue
		}
		var name Name
		if function, _ := q.Resource.Attributes.Get("function").AsString(); function != "" {
			name.Function = normal(function)
		} else if script, _ := q.Resource.Attributes.Get("script").AsString(); script != "" {
			name.Script = normal(strings.TrimPrefix(script, "/"))
		}
		if name == (Name{}) {
			continue
		}
		if guesses == nil {
			guesses = map[Name]guess{}
		}
		guesses[name] = guesses[name].with(q)
	}
	for name, g := range guesses {
		t.use(name, r.ID).count(g, r.User != "")
	}
}

// normal gives a name as the tables are keyed. One that is too long is cut, and marked so that it is no name at all.
func normal(name string) string {
	if len(name) > maxLength {
		name = strings.ToValidUTF8(name[:maxLength], "") + "*"
	}
	return strings.ToLower(name)
}

func (u *Use) count(g guess, signedIn bool) {
	u.Requests++
	u.seen, u.bulk = moodle.Seen{Reading: u.seen.Reading | g.seen.Reading, Changing: u.seen.Changing | g.seen.Changing}, u.bulk || g.bulk
	switch {
	case g.delete:
		u.Guesses.Delete++
	case g.write:
		u.Guesses.Write++
	case g.login:
		u.Guesses.Login++
	default:
		u.Guesses.Read++
	}
	if g.export {
		u.Guesses.Export++
	}
	if signedIn {
		u.SignedIn++
	}
}

func (t *Tally) use(name Name, id string) *Use {
	if u := t.uses[name]; u != nil {
		return u
	}
	if t.uses == nil {
		t.uses = map[Name]*Use{}
	}
	if len(t.uses) == MaxNames {
		t.makeRoom()
	}
	// A record's strings are slices of a large buffer, which must not be kept alive.
	u := &Use{Name: Name{strings.Clone(name.Script), strings.Clone(name.Function)}, Example: strings.Clone(id[:min(len(id), maxLength)])}
	t.uses[u.Name] = u
	return u
}

// makeRoom forgets half of the names: first those that only anonymous visitors asked for, then the least used.
// So a flood of made-up names does not hide a plugin that people use.
func (t *Tally) makeRoom() {
	uses := t.ranked()
	slices.SortStableFunc(uses, func(a, b Use) int { return min(b.SignedIn, 1) - min(a.SignedIn, 1) })
	for _, u := range uses[MaxNames/2:] {
		t.dropped += u.Requests
		delete(t.uses, u.Name)
	}
}

// ranked lists the names, most used first.
func (t *Tally) ranked() []Use {
	uses := make([]Use, 0, len(t.uses))
	for _, u := range t.uses {
		uses = append(uses, *u)
	}
	slices.SortFunc(uses, func(a, b Use) int {
		return cmp.Or(b.Requests-a.Requests, strings.Compare(a.Function, b.Function), strings.Compare(a.Script, b.Script))
	})
	return uses
}
