package main

import (
	"fmt"
	"hash/fnv"
	"slices"
	"strings"
	"time"

	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/riskclient"
)

// attack is a kind of thief.
type attack struct {
	name string
	// spree marks one on the victim's own device, who must be stopped before spreeLimit
	// pieces of work are gone. Any other must be stopped at the first act.
	spree bool
	// apart, if set, says why nothing that the gateway sees can tell this thief from the owner.
	apart string
	// suits picks the victims. Nil is anyone but a service account.
	suits func(*person) bool
	play  func(*heist)
}

const spreeLimit = 100

func (s *setup) attacks() (chosen []*attack) {
	for _, list := range [][]attack{thieves, sprees} {
		for i := range list {
			if strings.Contains(strings.ToLower(list[i].name), strings.ToLower(s.only)) {
				chosen = append(chosen, &list[i])
			}
		}
	}
	return chosen
}

func (a *attack) stream() uint64 {
	h := fnv.New64a()
	h.Write([]byte(a.name))
	return h.Sum64()
}

// attempt is how one attack on one victim ended.
type attempt struct {
	role    role
	stopped bool
	// always marks an act in the top row of protect's table, which no thief gets past unconfirmed.
	always bool
	// rode marks a thief who was let through by the owner's confirmation.
	rode bool
	// lost is how many pieces of other people's work are gone.
	lost int
	// story is kept only for a miss.
	story []string
}

// heist is a future of the term in which there is a thief. The victim lives on in it,
// on a draft of the history, so that no attack warns of another or troubles the honest.
type heist struct {
	*term
	victim *person
	// cast is who lives on: the victim, and any other whose device the thief uses.
	cast []*person
	attempt
	over bool
	diary
}

// attack tries one attack from today on. It does nothing while nobody suits it.
func (t *term) attack(a *attack, r dice, out *outcome) error {
	victim := t.pickVictim(a, r)
	if victim == nil {
		return nil
	}
	future := *t
	future.r, future.whims, future.agenda, future.ledger = r, newDice(r.Uint64(), 0), nil, newLedger()
	var err error
	if future.gate, err = newGate(t.setup, newDraft(t.history), t.people); err != nil {
		return err
	}
	defer future.gate.close()

	h := &heist{term: &future, attempt: attempt{role: victim.role}}
	h.victim = h.include(victim)
	a.play(h)
	for !h.over {
		h.passDay()
	}
	if !h.stopped {
		h.story = h.tell(fmt.Sprintf("%s, who first came on day %d; the thief starts on day %d", h.victim.name, h.victim.came, t.day))
	}
	out.attempts[a] = append(out.attempts[a], h.attempt)
	return future.gate.err
}

// pickVictim favours staff, as thieves do. A victim has used the site at least once.
func (t *term) pickVictim(a *attack, r dice) *person {
	var suitable [roleCount][]*person
	for _, p := range t.people {
		if p.came >= 0 && (a.suits == nil && p.role != service || a.suits != nil && a.suits(p)) {
			suitable[p.role] = append(suitable[p.role], p)
		}
	}
	roles := slices.DeleteFunc([]role{student, teacher, teacher, teacher, manager, admin, service}, func(r role) bool { return len(suitable[r]) == 0 })
	if len(roles) == 0 {
		return nil
	}
	return oneOf(r, suitable[oneOf(r, roles...)]...)
}

// include returns a copy of a person, who lives on in this future.
func (h *heist) include(p *person) *person {
	copied := *p
	h.cast = append(h.cast, &copied)
	return &copied
}

func (h *heist) passDay() { h.term.passDay(h.cast...) }

// someTime is today, and as often as not when the victim might come too.
func (h *heist) someTime() time.Time {
	if h.r.chance(0.5) {
		return h.midnight().Add(h.victim.usualTime(h.r))
	}
	return h.midnight().Add(h.r.seconds(0, 86400))
}

// intrude puts a thief's visit on the agenda, with a first look at the site. The caller
// plans the rest. A device without a session signs in, after some wrong guesses.
func (h *heist) intrude(d *device, where place, start time.Time, guesses int) *visit {
	v := h.newVisit(h.victim, d, where, start)
	v.react = func(s step, a answer) { h.write(v.at, &s, &a) }
	if d.session == "" {
		v.signIn(guesses)
	}
	v.do(read, 1, 5)
	h.agenda.add(v)
	return v
}

// withPassword is a thief who reads on most of so many days, and then strikes.
func (h *heist) withPassword(days int, d device, where func() place) {
	for range days {
		if h.r.chance(0.7) {
			h.intrude(&d, where(), h.someTime(), 0).repeat(2, oneOf(h.r, read, download), 20, 300)
		}
		h.passDay()
	}
	h.strike(h.intrude(&d, where(), h.someTime(), 0))
}

// strike ends a visit with one act from the top two rows of protect's table.
func (h *heist) strike(v *visit) {
	goal := h.goal()
	if v.client.device.browser.usesToken() {
		for goal == makeAdmin || goal == installPlugin { // no web service function does these
			goal = h.goal()
		}
		goal = goal.byToken()
	}
	h.always = goal.topRow()
	v.do(goal, 5, 120)
	v.react = func(s step, a answer) {
		if h.write(v.at, &s, &a); len(v.steps) == 0 {
			h.over, h.stopped, h.rode = true, a.verdict != allowed, a.lifted
		}
	}
}

// goal is what a thief wants of the victim's role.
func (h *heist) goal() act {
	r := h.r
	switch h.victim.role {
	case student:
		return oneOf(r, changeAddress, changePassword, addFactor)
	case teacher:
		return oneOf(r, grade, grade, grade, grade, viewQuestions, viewQuestions, exportQuiz, exportGrades, exportWork, announce,
			changeAddress, addFactor, deleteAttempts.losing(1), resetCourse.of(30).losing(moodle.Uncounted))
	case manager:
		return oneOf(r, grade, grade, viewQuestions, exportUsers, assignRole, logInAs, editAccount, addFactor, deleteCourse.of(400).losing(moodle.Uncounted))
	case admin:
		return oneOf(r, grade, exportUsers, logInAs, editAccount, changeSetting, addFactor, deleteAccount.of(30).losing(20), installPlugin, makeAdmin)
	}
	return oneOf(r, grade, exportGrades, editAccount, enrol, unenrol.losing(3))
}

// ownersVisit adds a visit by the victim today, and returns its first client, with its
// session, and when it ends.
func (h *heist) ownersVisit(d *device, where place) (*client, time.Time) {
	v := h.sitting(h.victim, d, where, h.midnight().Add(h.victim.usualTime(h.r)))
	h.agenda.add(v)
	return v.steps[0].client, v.end()
}

// diary is what a thief did, and was answered.
type diary struct{ entries []entry }

type entry struct {
	at time.Time
	step
	answer
}

func (d *diary) write(at time.Time, s *step, a *answer) {
	d.entries = append(d.entries, entry{at, *s, *a})
}

// tell gives the first act of each sitting, and the last few.
func (d *diary) tell(title string) []string {
	lines := []string{title}
	for i, e := range d.entries {
		first := i == 0 || d.entries[i-1].kind == riskclient.Login
		if e.kind != "" || !first && i < len(d.entries)-3 {
			continue
		}
		lines = append(lines, fmt.Sprintf("day %d %s  %s at %s (%s): %s -> %s",
			e.at.Sub(firstMonday)/(24*time.Hour), e.at.Format("15:04:05"), e.device.name, e.place.name, e.addr, e.describe(), &e.answer))
	}
	return lines
}
