package moodle

import (
	"maps"
	"reflect"
	"slices"
	"strings"
	"sync"
)

// Trace is what an audit record of the first release keeps of an access. It has none of the request's parameters.
type Trace struct {
	Script, Function string
	Method           Method
	Export           bool
	// Type is resource.type.
	Type                           string
	InCourse, InActivity, Resolved bool
	// Roles are the person's at the place.
	Roles     []string
	SiteAdmin bool
}

// Recollection is what the tables make of a Trace.
type Recollection struct {
	// Certain kinds are those of every request that leaves such a trace, and Possible those of any.
	// A student's hand-in and a teacher's quick grading leave the same, so neither is certainly "grades".
	Certain, Possible Sensitive
	// Own says that every such request acts on the person's own things, and MayBeOwn that one can.
	Own, MayBeOwn bool
}

// Recall works out what was at stake in an access whose record does not say. It goes by the built-in tables, or by
// the guess where they do not name the script or function.
func Recall(t Trace) Recollection {
	site, err := standardSite()
	if err != nil || t.Script == "" && t.Function == "" {
		return Recollection{}
	}
	var ways []way
	if rt := site.tables.route(t.Script, t.Function); rt != nil {
		ways = t.narrow(waysOf(rt))
	} else if entrances[t.Script] == nil || t.Function != "" {
		ways = []way{site.guessedWay(&t)}
	}
	// The rules of all pages are told from the script's own by their area.
	if t.Function == "" {
		if ofPage := t.matching(everyPageWays()); slices.ContainsFunc(ofPage, func(w way) bool { return w.area.inCourse == t.Type }) {
			ways = append(t.matching(ways), ofPage...)
		}
	}
	r := Recollection{Own: len(ways) > 0}
	if len(ways) > 0 {
		r.Certain = AllSensitive
	}
	for i := range ways {
		one := ways[i].recall(&t)
		r = Recollection{r.Certain & one.Certain, r.Possible | one.Possible, r.Own && one.Own, r.MayBeOwn || one.MayBeOwn}
	}
	// What a download holds is told by its path, which no record keeps.
	if e := entrances[t.Script]; e != nil && e.door == File {
		_, maybe := t.circumstances()
		if r.MayBeOwn = true; t.Export || maybe&byStaff != 0 {
			r.Possible |= People | Answers
		}
	}
	return r
}

// standardSite has the built-in tables and no directory.
var standardSite = sync.OnceValues(func() (*Site, error) { return NewSite(nil, Options{}) })

func (t *tables) route(script, function string) *route {
	if function != "" {
		return t.functions[strings.ToLower(function)]
	}
	return t.scripts[strings.ToLower(script)]
}

// way is one way for a request to come by an access: a route's own effect, or one of its rules.
type way struct {
	// effect also has the kinds of whatever else must hold when it does.
	effect
	area area
	ids  []source
	// perhaps are kinds that the request's parameters may add.
	perhaps []stake
}

// routeWays holds the ways of each route that has been asked about.
var routeWays sync.Map

func waysOf(rt *route) []way {
	if known, ok := routeWays.Load(rt); ok {
		return known.([]way)
	}
	var ways []way
	for _, c := range append(slices.Collect(maps.Values(rt.cases)), rt) {
		ways = append(ways, way{effect: c.effect, area: c.area, ids: c.ids})
		for _, r := range c.rules {
			w := way{effect: r.effect, area: c.area, ids: r.idsOr(c.ids)}
			if c.plain() || c.class() == r.class() {
				w.kinds = slices.Concat(w.kinds, c.kinds)
			}
			for _, other := range c.rules {
				switch {
				case !other.plain() && other.class() != r.class():
				case r.when.implies(other.when):
					w.kinds = slices.Concat(w.kinds, other.kinds)
				default:
					w.perhaps = slices.Concat(w.perhaps, other.kinds)
				}
			}
			ways = append(ways, w)
		}
	}
	routeWays.Store(rt, ways)
	return ways
}

var everyPageWays = sync.OnceValue(func() (ways []way) {
	if t, err := standardTables(); err == nil {
		for _, r := range t.everyPage {
			ways = append(ways, way{effect: r.effect, area: r.area, ids: r.ids})
		}
	}
	return ways
})

// implies reports whether other holds whenever c does, as far as their wording shows.
func (c condition) implies(other condition) bool {
	within := func(narrow, wide []test) bool {
		return !slices.ContainsFunc(narrow, func(t test) bool {
			return !slices.ContainsFunc(wide, func(u test) bool { return reflect.DeepEqual(t, u) })
		})
	}
	return !slices.ContainsFunc(other, func(wide []test) bool {
		return !slices.ContainsFunc(c, func(narrow []test) bool { return within(narrow, wide) })
	})
}

func (t *Trace) matching(ways []way) []way {
	return filtered(ways, func(w *way) bool { return w.method == t.Method && w.export == t.Export })
}

// narrow keeps the ways that fit the trace. If none does, the tables have come to read the request differently,
// and all stay.
func (t *Trace) narrow(ways []way) []way {
	fitting := t.matching(ways)
	if len(fitting) == 0 {
		return ways
	}
	// The cases of a generic function differ in their area, which an activity's own type hides.
	inArea := filtered(fitting, func(w *way) bool { return w.area.inCourse == t.Type || w.area.elsewhere == t.Type })
	if t.InActivity || len(inArea) == 0 {
		return fitting
	}
	return inArea
}

func filtered(ways []way, keep func(*way) bool) (kept []way) {
	for i := range ways {
		if keep(&ways[i]) {
			kept = append(kept, ways[i])
		}
	}
	return kept
}

// guessedWay guesses by the name alone. The words of the request's action could have added to that.
func (s *Site) guessedWay(t *Trace) way {
	if t.Method == Login {
		return way{effect: effect{method: Login}}
	}
	w := way{effect: s.guess(t.Script, t.Function, t.Method, t.Export).effect}
	if t.Function == "" {
		w.perhaps = hintedStakes(t.Method)
	}
	return w
}

func (w *way) recall(t *Trace) Recollection {
	r := Recollection{Own: w.own}
	// Outside courses, an id may lead to the person's own area.
	r.MayBeOwn = w.own || w.who != nil || slices.ContainsFunc(w.ids, func(s source) bool {
		return !t.InCourse || s.kind.row != nil && s.kind.row.HasOwner()
	})
	sure, maybe := t.circumstances()
	if !r.MayBeOwn {
		sure |= onOthers
	}
	if !r.Own {
		maybe |= onOthers
	}
	if !t.InCourse && t.Resolved && len(w.ids) == 0 {
		sure |= onSite
	}
	if w.uncounted {
		sure |= onMany
	}
	r.Certain = w.under(sure)
	r.Possible = w.under(maybe) | (&stakes{kinds: w.perhaps}).under(maybe)
	holdsWork := slices.ContainsFunc(w.ids, func(s source) bool { return len(s.kind.work) > 0 })
	if w.method == Delete && (w.contents || w.leaves || holdsWork && maybe&byStaff != 0) {
		r.Possible |= Grades
	}
	return r
}

// A record has the names of roles and not their capabilities, so a site's own roles may be either.
var (
	standardStaff    = setOf("teacher editingteacher manager")
	standardLearners = setOf("student user guest frontpage anonymous")
)

// circumstances returns those that the trace shows to hold, and those that it does not rule out.
func (t *Trace) circumstances() (sure, maybe circumstances) {
	maybe = onMany | broadcast
	if t.SiteAdmin || slices.ContainsFunc(t.Roles, func(role string) bool { return standardStaff[role] }) {
		sure |= byStaff
	}
	// Outside courses a role anywhere counts, and the record has only those of the place.
	if !t.InCourse || slices.ContainsFunc(t.Roles, func(role string) bool { return !standardLearners[role] }) {
		maybe |= byStaff
	}
	switch {
	case t.InCourse:
		sure |= inCourse
	case t.Resolved:
		maybe |= onSite
	default:
		maybe |= onSite | inCourse
	}
	return sure, maybe | sure
}
