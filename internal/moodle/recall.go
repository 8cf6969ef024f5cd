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
	ways := site.waysTo(&t)
	r := ways[0].recall(&t)
	for i := 1; i < len(ways); i++ {
		one := ways[i].recall(&t)
		r = Recollection{r.Certain & one.Certain, r.Possible | one.Possible, r.Own && one.Own, r.MayBeOwn || one.MayBeOwn}
	}
	return r
}

// waysTo lists the ways in which a request can have left the trace. There is at least one.
func (s *Site) waysTo(t *Trace) []way {
	rt := s.tables.route(t.Script, t.Function)
	var all []way
	if rt != nil {
		all = waysOf(rt)
	}
	if t.Function != "" && rt == nil {
		return []way{s.guessedWay(t)}
	}
	fitting := t.narrow(all)
	door := entrances[t.Script]
	switch ofPage := t.narrow(everyPageWays()); {
	case t.Function != "":
	case t.Script == routerScript:
		for _, r := range s.tables.routed {
			fitting = append(fitting, t.narrow(waysOf(r.route))...)
		}
		return append(fitting, s.guessedWay(t))
	case door != nil && (door.door == File || len(fitting) == 0):
		return []way{t.unrecordedWay()}
	case len(ofPage) > 0 && (t.Type == "block" || rt != nil && len(fitting) == 0):
		return append(fitting, ofPage...)
	case rt == nil:
		return []way{s.guessedWay(t)}
	default:
		// A page that saves settings may have been sent any of them.
		for i := range fitting {
			for j := 0; j < len(ofPage) && fitting[i].under(^circumstances(0))&Settings != 0; j++ {
				fitting[i].perhaps = slices.Concat(fitting[i].perhaps, ofPage[j].kinds)
			}
		}
	}
	if len(fitting) == 0 {
		return all // the tables have come to read the request differently
	}
	return fitting
}

// unrecordedWay stands for a download or a tool's call. Its path or body says what it is, and no record keeps those.
func (t *Trace) unrecordedWay() way {
	w := way{effect: effect{method: t.Method}, anyOwner: true}
	switch {
	case t.Export && t.Type == "backup":
		w.effect = backupFile
	case t.Export:
		w.perhaps = []stake{{kinds: People | Answers}}
	case t.Method == Read:
		w.perhaps = []stake{{kinds: People | Answers, when: byStaff}}
	case t.Type == "lti":
		w.perhaps = []stake{{kinds: Grades}}
	}
	return w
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
	// anyOwner says that it may be the person's own, although no stake or id shows that.
	anyOwner bool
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

// narrow returns a copy of the ways that fit the trace.
func (t *Trace) narrow(ways []way) []way {
	fitting := filtered(ways, func(w *way) bool { return w.method == t.Method && w.export == t.Export })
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
	r.MayBeOwn = w.own || w.anyOwner || w.who != nil || slices.ContainsFunc(w.ids, func(s source) bool {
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
