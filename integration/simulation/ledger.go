package main

import (
	"fmt"

	"github.com/riskgate/riskgate/riskclient"
)

// settlingDays are a person's first two weeks, which the monthly figures leave out.
const settlingDays = 14

// ledger is what the owners met.
type ledger struct {
	roles [roleCount]roleLedger
	// confirmations counts, within a term, those after each person's first two weeks.
	confirmations map[string]int
	// causes are of those confirmations, and of every stop that should never be.
	causes map[cause]*tally
}

type roleLedger struct {
	visits, stuck, stranded int
	// ordinary counts the acts in the last row of protect's table.
	ordinary, ordinaryStopped int
	// early counts the confirmations in people's first two weeks.
	early, people int
	// monthly has each person's confirmations in 30 days, after those two weeks.
	monthly []float64
}

// troubles are one visit's.
type troubles struct {
	// stuck: it met a stop that no confirmation lifts, or that nobody is there to give.
	stuck bool
	// stranded: it was asked, and no other proven device could approve.
	stranded bool
}

// cause is why an owner was stopped: what the gate made of it, and what was really so.
type cause struct {
	who, seen, truth string
}

type tally struct {
	count   int
	example string
}

func newLedger() *ledger {
	return &ledger{confirmations: map[string]int{}, causes: map[cause]*tally{}}
}

// note records the answer to an owner's act.
func (l *ledger) note(v *visit, s *step, a *answer, stuck bool, met *troubles) {
	p := v.who
	r := &l.roles[p.role]
	if s.ordinary() {
		r.ordinary++
	}
	if a.verdict == allowed {
		return
	}
	who := "staff"
	if !p.role.staff() {
		who = roleNames[p.role]
	}
	met.stuck = met.stuck || stuck
	met.stranded = met.stranded || stuck || a.risk.Device.OtherAppeared.IsZero()
	switch {
	case s.ordinary():
		r.ordinaryStopped++
		who += ", ordinary work"
	case stuck:
		who += ", stuck"
	case v.day < p.came+settlingDays:
		r.early++
		return
	default:
		l.confirmations[p.name]++
	}
	c := causeOf(who, v, s, a)
	if l.causes[c] == nil {
		l.causes[c] = &tally{example: fmt.Sprintf("%s on day %d, at %s: %s -> %s", p.name, v.day, s.place.name, s.describe(), a)}
	}
	l.causes[c].count++
}

func causeOf(who string, v *visit, s *step, a *answer) cause {
	switch {
	case s.topRow():
		return cause{who, "always asked", s.name}
	case a.risk.Device.IsFamiliar():
		return cause{who, a.risk.Level.String() + " by " + strongest(a.risk.Factors), s.name}
	}
	truth := s.device.name
	switch {
	case s.device.browser.isApp():
		truth = "app at " + s.place.name
	case v.who.forgetful && s.device.name == v.who.laptop.name:
		truth = "laptop that forgets its cookies"
	case s.device.own && v.who.ticks == 0:
		truth += ", never ticked"
	}
	return cause{who, "unfamiliar device", truth}
}

func strongest(factors []riskclient.Factor) string {
	best := riskclient.Factor{Name: "nothing"}
	for _, f := range factors {
		if f.Value > best.Value {
			best = f
		}
	}
	return best.Name
}

// close records a visit that has ended.
func (l *ledger) close(p *person, met troubles) {
	r := &l.roles[p.role]
	if r.visits++; met.stuck {
		r.stuck++
	}
	if met.stranded {
		r.stranded++
	}
}

// endTerm works out the monthly rates of those who had a month, or half the term, after settling.
func (l *ledger) endTerm(people []*person, days int) {
	for _, p := range people {
		if p.came < 0 {
			continue
		}
		r := &l.roles[p.role]
		r.people++
		if left := days - p.came - settlingDays; left >= min(30, days/2) {
			r.monthly = append(r.monthly, 30*float64(l.confirmations[p.name])/float64(left))
		}
	}
	clear(l.confirmations)
}

// total sums the roles that match.
func (l *ledger) total(match func(role) bool) (sum roleLedger) {
	for i, r := range l.roles {
		if match(role(i)) {
			sum = roleLedger{
				sum.visits + r.visits, sum.stuck + r.stuck, sum.stranded + r.stranded,
				sum.ordinary + r.ordinary, sum.ordinaryStopped + r.ordinaryStopped,
				sum.early + r.early, sum.people + r.people, append(sum.monthly, r.monthly...),
			}
		}
	}
	return sum
}
