// Package words says what a request did, in a sentence for a help desk: "Changed grades in SCI101".
// It goes by the attributes of the request's accesses alone, and says no more than they do. Give it an old
// record as it was written: it recalls the kinds itself, and would take a filled-in count for a fact.
package words

import (
	"strings"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
)

// Sentence is what a request does. Its forms are plain text of one line, without a full stop. They hold
// names that people chose, so whoever puts one in HTML must escape it. The zero Sentence gives "".
type Sentence struct {
	verb verb
	rest string
}

// Done gives "Changed grades in SCI101".
func (s Sentence) Done() string { return s.after(s.verb.past) }

// Plain gives "Change grades in SCI101", for what has yet to happen.
func (s Sentence) Plain() string { return s.after(s.verb.plain) }

// Tried gives "Tried to change grades in SCI101".
func (s Sentence) Tried() string { return s.after("tried to " + s.verb.plain) }

func (s Sentence) after(verb string) string {
	if s.verb.plain == "" {
		return ""
	}
	return strings.ToUpper(verb[:1]) + verb[1:] + " " + s.rest
}

// OfRecord says what a record's request did or, if it was blocked, tried to do, or what a step of a
// confirmation was. Any other record without accesses gives "".
func OfRecord(r *audit.Record) string {
	if r.IsStep() {
		return ofStep(r)
	}
	if r.Blocked() {
		return Of(r.Accesses).Tried()
	}
	return Of(r.Accesses).Done()
}

// OfRequest describes a request of one access.
func OfRequest(request engine.Request) Sentence { return Of([]audit.Access{{Request: request}}) }

// Of describes the gravest act among all the accesses of one request.
func Of(accesses []audit.Access) Sentence {
	if len(accesses) == 0 {
		return Sentence{}
	}
	a := gravest(accesses)
	p := phraseFor(a)
	rest := a.fill(p.text)
	if a.actingAs != "" && !p.namesAccount() {
		rest += ", while logged in as " + a.actingAs
	}
	return Sentence{p.verb, rest}
}
