package words

import (
	"cmp"
	"slices"
	"strings"
	"unicode"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/audit/recall"
	"github.com/riskgate/riskgate/internal/moodle"
)

// deed is what the accesses of one page or function have in common.
type deed struct {
	script, function string
	method           moodle.Method
	export           bool
}

func deedOf(r *engine.Request) deed {
	export, _ := r.Action.Attributes.Get("export").AsBool()
	return deed{
		// A caller of the decision API may send a leading slash, or the method as the id alone.
		script:   strings.TrimPrefix(text(r.Resource.Attributes, "script"), "/"),
		function: text(r.Resource.Attributes, "function"),
		method:   moodle.Method(cmp.Or(text(r.Action.Attributes, "method"), r.Action.ID)),
		export:   export,
	}
}

func (d deed) views() bool { return d.method == moodle.Read && !d.export }

// act is a deed with what its accesses say together. Its names are fit to print.
type act struct {
	deed
	kinds moodle.Sensitive
	own   bool
	// guessed says that no table names the script or function.
	guessed bool
	// lost says that the object's place could not be found.
	lost bool
	// id, area, activity and course are those of the first access, which is the place that holds the others.
	id, area, activity, course string
	inActivity                 bool
	actingAs                   string
	// activities and courses count the places of all its accesses.
	activities, courses int
	// items and work are of the whole request; mixed says that other deeds have a share in them.
	items, work int64
	mixed       bool
}

func gravest(accesses []audit.Access) *act {
	first, most := 0, -1
	for i := range accesses {
		if g := gravity(&accesses[i]); g > most {
			first, most = i, g
		}
	}
	d := deedOf(&accesses[first].Request)
	if d.views() {
		return actOf(&accesses[first].Request)
	}
	var a *act
	mixed, activities, courses := false, map[string]bool{}, map[string]bool{}
	for i := range accesses {
		r := &accesses[i].Request
		if other := deedOf(r); other != d {
			mixed = mixed || other.method == d.method && other.export == d.export
			continue
		}
		this := actOf(r)
		a = cmp.Or(a, this)
		a.kinds, a.own = a.kinds|this.kinds, a.own && this.own
		a.items, a.work = max(a.items, this.items), max(a.work, this.work)
		if this.inActivity {
			activities[r.Resource.ID] = true
		}
		if this.course != "" {
			courses[this.course] = true
		}
	}
	a.mixed, a.activities, a.courses = mixed, len(activities), len(courses)
	return a
}

func actOf(r *engine.Request) *act {
	resource, action := r.Resource.Attributes, r.Action.Attributes
	a := &act{
		deed: deedOf(r), kinds: kindsOf(r), id: name(r.Resource.ID), area: text(resource, "type"),
		activity: name(text(resource, "service")), course: name(text(resource, "course")),
		actingAs: name(text(r.Subject.Attributes, "acting_as")),
	}
	a.inActivity = a.activity != "" || resource.Get("cmid").Kind() != engine.KindNull
	a.own, _ = resource.Get("own").AsBool()
	known, said := action.Get("known").AsBool()
	a.guessed = said && !known
	resolved, said := resource.Get("resolved").AsBool()
	a.lost = said && !resolved
	a.items, _ = action.Get("items").AsInt()
	a.work, _ = action.Get("others_work").AsInt()
	return a
}

func kindsOf(r *engine.Request) moodle.Sensitive {
	certain, _ := recall.Kinds(r)
	return certain
}

// byGravity lists the kinds, mildest first.
var byGravity = []moodle.Sensitive{
	moodle.People, moodle.Content, moodle.Messages, moodle.Answers, moodle.Settings, moodle.Grades, moodle.Account, moodle.Privileges, moodle.Code,
}

// gravity orders accesses by kind, then by method. Among views, one that was denied comes first, then one of an activity.
func gravity(access *audit.Access) int {
	r := &access.Request
	d, kinds := deedOf(r), kindsOf(r)
	if work, _ := r.Action.Attributes.Get("others_work").AsInt(); work > 0 || d.export && kinds&moodle.People != 0 {
		kinds |= moodle.Grades
	}
	kind := 0
	for i, k := range byGravity {
		if kinds&k != 0 {
			kind = i + 1
		}
	}
	signs := []bool{
		d.method == moodle.Delete, d.export, d.method == moodle.Write, !d.views(), d.views() && access.Decision == audit.Deny,
		text(r.Resource.Attributes, "service") != "", text(r.Resource.Attributes, "course") != "", true,
	}
	return (kind+1)*len(signs) - slices.Index(signs, true)
}

func text(attributes engine.Attributes, name string) string {
	s, _ := attributes.Get(name).AsString()
	return s
}

// maxName keeps a sentence short enough for a mail's subject, whatever an activity is called.
const maxName = 80

// name makes people's text one line that cannot reorder or hide the words around it.
func name(s string) string {
	s = strings.Join(strings.Fields(strings.Map(func(r rune) rune {
		switch {
		case unicode.Is(unicode.Bidi_Control, r):
			return -1
		case unicode.IsControl(r):
			return ' '
		}
		return r
	}, s)), " ")
	if len(s) > maxName {
		if runes := []rune(s); len(runes) > maxName {
			return string(runes[:maxName-1]) + "…"
		}
	}
	return s
}
