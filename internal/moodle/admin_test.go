package moodle

import "testing"

// A change without a kind would pass every rule that guards the site by kinds.
func TestEveryChangeInAdministrationHasAKind(t *testing.T) {
	var check func(name string, rt *route)
	check = func(name string, rt *route) {
		for value, c := range rt.cases {
			check(name+" "+value, c)
		}
		if rt.area.inCourse != "admin" {
			return
		}
		effects := []effect{rt.effect}
		for _, r := range rt.rules {
			effects = append(effects, r.effect)
		}
		for _, e := range effects {
			// A rule merges with its route when their methods are the same.
			merged := e.method == rt.method && len(rt.kinds) > 0
			if (e.method == Write || e.method == Delete) && len(e.kinds) == 0 && !merged {
				t.Errorf("%s has a %s without a kind", name, e.method)
			}
		}
	}
	tables := mustTables(t)
	for _, routes := range []map[string]*route{tables.scripts, tables.functions} {
		for name, rt := range routes {
			check(name, rt)
		}
	}
}
