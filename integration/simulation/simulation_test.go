package main

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/risk/store"
	"github.com/riskgate/riskgate/riskclient"
)

var shortTerm = setup{students: 30, staff: 30, weeks: 5, tries: 6, geo: true, campus: true}

func play(t *testing.T, s setup, seed uint64) *outcome {
	t.Helper()
	out := newOutcome()
	if err := simulate(s, seed, out); err != nil {
		t.Fatal(err)
	}
	return out
}

func figures(s setup, out *outcome) string {
	var text strings.Builder
	out.print(&text, s.attacks())
	out.printMisses(&text, s.attacks(), 1)
	out.printCauses(&text, 10)
	return text.String()
}

// A term this small cannot show 99%. It guards against a change that breaks a whole kind of case.
func TestAShortTerm(t *testing.T) {
	out := play(t, shortTerm, 5)
	for _, a := range shortTerm.attacks() {
		if s := out.stopped([]*attack{a}, anyAttempt); s.of < shortTerm.tries/2 || a.apart == "" && s.percent() < 50 {
			t.Errorf("%s: stopped %s", a.name, s)
		}
	}
	if s := out.stopped(those(shortTerm.attacks(), false, false), anyAttempt); s.percent() < 96 {
		t.Errorf("thieves stopped: %s", s)
	}
	if s := out.stopped(those(shortTerm.attacks(), true, false), anyAttempt); s.percent() < 90 {
		t.Errorf("sprees stopped: %s", s)
	}
	if median := quantile(out.total(role.staff).monthly, 0.5); median > 4 {
		t.Errorf("the median member of staff confirms %.1f times a month", median)
	}
	if students := out.roles[student]; students.ordinary == 0 || students.ordinaryStopped > 0 {
		t.Errorf("of students' %d ordinary acts, %d were stopped", students.ordinary, students.ordinaryStopped)
	}
	if t.Failed() {
		t.Log(figures(shortTerm, out))
	}
}

// The judge must fail a site that trusts everyone, and one that trusts nobody.
func TestAFixedLevelMissesTheTargets(t *testing.T) {
	met := func(level riskclient.Level) (met []bool) {
		s := shortTerm
		s.fixed, s.tries = level, 10
		out := play(t, s, 5)
		for _, target := range out.targets(s.attacks()) {
			met = append(met, target.met)
		}
		for a, attempts := range out.attempts {
			for _, at := range attempts {
				if want := at.always || level != riskclient.Low; !a.spree && !at.rode && at.stopped != want {
					t.Errorf("at %s, %s: stopped is %t\n%s", level, a.name, at.stopped, strings.Join(at.story, "\n"))
				}
			}
		}
		return met
	}
	if got := met(riskclient.Low); got[0] || got[1] || !got[2] || !got[3] {
		t.Errorf("at Low, the targets that are met: %v", got)
	}
	if got := met(riskclient.Medium); !got[0] || !got[2] || got[3] || got[4] {
		t.Errorf("at Medium, the targets that are met: %v", got)
	}
}

func TestASeedGivesOneTermWhateverTheAttacks(t *testing.T) {
	s := setup{students: 10, staff: 10, weeks: 4, tries: 2, geo: true, campus: true}
	all := play(t, s, 6)
	s.only = "patient"
	some, other := play(t, s, 6), play(t, s, 7)
	if !reflect.DeepEqual(all.ledger, some.ledger) || reflect.DeepEqual(all.ledger, other.ledger) {
		t.Error("what the owners meet does not follow the seed alone")
	}
	for _, a := range s.attacks() {
		if !reflect.DeepEqual(all.attempts[a], some.attempts[a]) {
			t.Errorf("%s depends on the other attacks", a.name)
		}
	}
}

func TestHowLongAConfirmationLasts(t *testing.T) {
	r := newDice(1, 0)
	owner := &client{device: ownDevice(r, "laptop", chrome), addr: campusWiFi(r).address(r)}
	owner.device.session = "session"
	thief := *owner
	thief.device.cookie = "another"
	type use struct {
		after time.Duration
		by    *client
		want  verdict
	}
	var allDay []use
	for range 19 {
		allDay = append(allDay, use{25 * time.Minute, owner, allowed})
	}
	for name, uses := range map[string][]use{
		"unused":    {{29 * time.Minute, owner, allowed}, {29 * time.Minute, owner, allowed}, {31 * time.Minute, owner, asked}},
		"used":      append(allDay, use{25 * time.Minute, owner, asked}),
		"elsewhere": {{time.Minute, &thief, asked}, {time.Minute, owner, asked}},
	} {
		g, err := newGate(setup{fixed: riskclient.Medium}, store.InMemory(), nil)
		if err != nil {
			t.Fatal(err)
		}
		p, now := &person{name: "teacher1", role: teacher}, firstMonday
		g.pass(p, &step{kind: riskclient.Confirmed, client: owner}, now)
		for i, u := range uses {
			now = now.Add(u.after)
			if got := g.pass(p, &step{act: grade, client: u.by}, now).verdict; got != u.want {
				t.Errorf("%s, use %d: %s, want %s", name, i+1, got, u.want)
			}
		}
		g.close()
	}
}
