package main

import (
	"time"

	"github.com/riskgate/riskgate/internal/risk/store"
	"github.com/riskgate/riskgate/riskclient"
)

// setup is the size of a simulated term, and the site's settings.
type setup struct {
	students, staff, weeks int
	// tries is how often each attack is tried.
	tries int
	// only, if set, leaves out the attacks whose names lack it.
	only string
	// geo gives the service a location file, and campus names the campus network to it.
	geo, campus bool
	// learnt has the site run `risk learn` before the first day.
	learnt bool
	// fixed, if set, is everyone's level, in place of the risk service.
	fixed riskclient.Level
}

var firstMonday = time.Date(2025, 9, 22, 0, 0, 0, 0, time.UTC)

// term is a site, and the people on it, from a first day without any history.
type term struct {
	setup
	// r decides people's lives. whims decides how they react, which depends on the gate.
	r, whims       dice
	labs, lecterns []station
	people         []*person

	history store.Store
	gate    *gate
	agenda  agenda
	day     int
	ledger  *ledger
}

// outcome is what one or more terms measured.
type outcome struct {
	ledger
	// attempts are by attack.
	attempts map[*attack][]attempt
}

func newOutcome() *outcome { return &outcome{*newLedger(), map[*attack][]attempt{}} }

// simulate plays one term, and adds it to out.
func simulate(s setup, seed uint64, out *outcome) error {
	t := newTerm(s, seed, &out.ledger)
	var err error
	if t.gate, err = newGate(s, t.history, t.people); err != nil {
		return err
	}
	defer t.gate.close()
	past := newDice(seed, 2)
	for _, p := range t.people {
		if s.learnt && p.joins == 0 && p.role != service {
			t.learn(p, past)
		}
	}

	for t.day < t.days() {
		t.passDay(t.people...)
		// Thieves have dice of their own, so that each attack is the same whichever others are tried.
		for try := (t.day - 1) * s.tries / t.days(); try < t.day*s.tries/t.days(); try++ {
			for _, a := range s.attacks() {
				if err := t.attack(a, newDice(seed, a.stream()+uint64(try)), out); err != nil {
					return err
				}
			}
		}
	}
	t.agenda.play(t.gate, t.midnight().AddDate(0, 0, 7))
	out.endTerm(t.people, t.days())
	return t.gate.err
}

func newTerm(s setup, seed uint64, l *ledger) *term {
	t := &term{setup: s, r: newDice(seed, 0), whims: newDice(seed, 1), history: store.InMemory(), ledger: l}
	t.labs = newStations(t.r, max(s.students/25, 1), "lab computer", 0.5)
	t.lecterns = newStations(t.r, max(s.staff/12, 1), "lectern", 0.2)
	admins, managers := max(s.staff/20, 1), max(s.staff/10, 1)
	for r, n := range []int{student: s.students, teacher: s.staff - managers - admins, manager: managers, admin: admins} {
		for i := range n {
			t.people = append(t.people, newPerson(t, t.r, role(r), i+1))
		}
	}
	t.people = append(t.people, newServices(t.r)...)
	return t
}

func (t *term) days() int { return 7 * t.weeks }

func (t *term) midnight() time.Time { return firstMonday.AddDate(0, 0, t.day) }

// season picks a value by the time of term: its first three weeks, its middle, or its last two.
func (t *term) season(start, middle, end float64) float64 {
	switch {
	case t.day >= t.days()-14:
		return end
	case t.day < 21:
		return start
	}
	return middle
}

// passDay lets people live until midnight.
func (t *term) passDay(people ...*person) {
	for _, p := range people {
		t.planDay(p)
	}
	t.day++
	t.agenda.play(t.gate, t.midnight())
}

func (t *term) newClient(d *device, where place) *client {
	return &client{device: *d, place: where, addr: where.address(t.r), userAgent: d.userAgent(t.day)}
}

func (t *term) newVisit(p *person, d *device, where place, start time.Time) *visit {
	return &visit{r: t.r, who: p, day: t.day, at: start, client: t.newClient(d, where)}
}
