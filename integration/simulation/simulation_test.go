package main

import (
	"reflect"
	"strings"
	"testing"
)

// A term this small cannot show 0.1%, and most of it is people's first fortnight.
// It guards against a change that breaks a whole kind of case.
func TestAShortTerm(t *testing.T) {
	out, err := simulate(setup{users: 200, days: 35, attacksPerDay: 2, geo: true}, 5)
	if err != nil {
		t.Fatal(err)
	}
	var total tally
	total.add(out)
	var table strings.Builder
	total.print(&table)
	if total.inScope.share() < 0.9 || total.honest.share() > 0.004 || total.honest.loginModel > total.honest.riskgate {
		t.Error(table.String())
	}
	for kind, r := range total.kinds {
		if !attacks[kind].beyond && r.share() < 0.5 {
			t.Errorf("%s\n%s", attacks[kind].name, table.String())
		}
	}
}

func TestASeedGivesOneTerm(t *testing.T) {
	run := func(seed uint64) *outcome {
		out, err := simulate(setup{users: 100, days: 3, attacksPerDay: 1}, seed)
		if err != nil {
			t.Fatal(err)
		}
		return out
	}
	if first := run(6); !reflect.DeepEqual(first, run(6)) || reflect.DeepEqual(first, run(7)) {
		t.Error("the outcome does not follow the seed")
	}
}

func TestTheLoginModelRanksStrangenessInOrder(t *testing.T) {
	var m loginModel
	login := func(ip string, b browser) []view {
		v := &visit{device: &device{browser: b}}
		v.IP, v.UserAgent = ip, b.userAgent
		return views(v, 0)
	}
	for range 10 {
		m.learn("ann", login("1.10.1.1", desktops[0]))
		m.learn("bob", login("7.11.1.1", phones[0]))
	}
	before := 0.0
	for i, l := range [][]view{
		login("1.10.1.1", desktops[0]), login("1.10.2.1", desktops[0]), login("1.12.2.1", desktops[0]),
		login("7.11.1.1", desktops[0]), login("7.11.1.1", phones[0]),
	} {
		score := m.score("ann", l)
		if score <= before {
			t.Errorf("login %d scores %v, after %v", i, score, before)
		}
		before = score
	}
}
