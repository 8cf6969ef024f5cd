// Package recall fills in what is at stake where a request does not say: in the records and saved tests of the
// first release, and in what callers send to the decision API. A rule on a missing attribute would match nothing.
package recall

import (
	"cmp"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/moodle"
)

// Needed reports whether a record was written before records said what is at stake.
func Needed(r *audit.Record) bool { return len(r.Accesses) > 0 && Lacks(&r.Accesses[0].Request) }

// Lacks reports whether a request has no action.sensitive.
func Lacks(r *engine.Request) bool {
	return r.Action.Attributes.Get("sensitive").Kind() == engine.KindNull
}

// Kinds returns the kinds that a request certainly has, and those that it may have, the former included.
// They are the same if it has action.sensitive.
func Kinds(r *engine.Request) (certain, possible moodle.Sensitive) {
	if Lacks(r) {
		known := moodle.Recall(traceOf(r))
		return known.Certain, known.Possible
	}
	list, _ := r.Action.Attributes.Get("sensitive").AsList()
	for _, item := range list {
		name, _ := item.AsString()
		certain |= moodle.SensitiveNamed(name)
	}
	return certain, certain
}

// KindsOfRecord is Kinds for all of a record's accesses together.
func KindsOfRecord(r *audit.Record) (certain, possible moodle.Sensitive) {
	for i := range r.Accesses {
		c, p := Kinds(&r.Accesses[i].Request)
		certain, possible = certain|c, possible|p
	}
	return certain, possible
}

// Request adds what the request lacks, and keeps what it has: the kinds that are certain, one item, nobody's work,
// and the person's own only if it must be.
func Request(r engine.Request) engine.Request {
	known := moodle.Recall(traceOf(&r))
	return with(r, stakes{kinds: known.Certain, own: known.Own, items: 1})
}

// Record is Request for each access. It returns r itself if that lacks nothing, and never changes it.
func Record(r *audit.Record) *audit.Record {
	if !Needed(r) {
		return r
	}
	return each(r, func(_ *engine.Request, known moodle.Recollection) stakes {
		return stakes{kinds: known.Certain, own: known.Own, items: 1}
	})
}

// Doubts returns the gravest and the mildest thing that an old record may have been, if it may have been
// anything but what Record makes of it.
func Doubts(r *audit.Record) []*audit.Record {
	open := func(a audit.Access) bool {
		t := traceOf(&a.Request)
		known := moodle.Recall(t)
		return known.Possible != known.Certain || known.MayBeOwn != known.Own || changes(t.Method)
	}
	if !Needed(r) || !slices.ContainsFunc(r.Accesses, open) {
		return nil
	}
	gravest := each(r, func(q *engine.Request, known moodle.Recollection) stakes {
		s := stakes{kinds: known.Possible, own: known.Own, items: 1}
		if changes(methodOf(q)) {
			s.items = moodle.Uncounted
		}
		if !known.Own {
			s.work = moodle.Uncounted
		}
		return s
	})
	mildest := each(r, func(_ *engine.Request, known moodle.Recollection) stakes {
		return stakes{kinds: known.Certain, own: known.MayBeOwn, items: 1}
	})
	return []*audit.Record{gravest, mildest}
}

func changes(m moodle.Method) bool { return m == moodle.Write || m == moodle.Delete }

type stakes struct {
	kinds       moodle.Sensitive
	own         bool
	items, work int64
}

func each(r *audit.Record, choose func(*engine.Request, moodle.Recollection) stakes) *audit.Record {
	return rewrite(r, func(q *engine.Request) { *q = with(*q, choose(q, moodle.Recall(traceOf(q)))) })
}

func with(r engine.Request, s stakes) engine.Request {
	fill(&r.Resource.Attributes, "own", engine.Bool(s.own))
	fill(&r.Action.Attributes, "sensitive", engine.Strings(s.kinds.Names()))
	fill(&r.Action.Attributes, "items", engine.Int(s.items))
	if methodOf(&r) == moodle.Delete {
		fill(&r.Action.Attributes, "others_work", engine.Int(s.work))
	}
	return r
}

func methodOf(r *engine.Request) moodle.Method {
	method, _ := r.Action.Attributes.Get("method").AsString()
	return moodle.Method(cmp.Or(method, r.Action.ID))
}

func traceOf(r *engine.Request) moodle.Trace {
	subject, resource := r.Subject.Attributes, r.Resource.Attributes
	has := func(name string) bool { return resource.Get(name).Kind() != engine.KindNull }
	t := moodle.Trace{Method: methodOf(r), InCourse: has("course_id") || has("course"), InActivity: has("cmid") || has("service")}
	t.Script, _ = resource.Get("script").AsString()
	t.Script = strings.TrimPrefix(t.Script, "/")
	t.Function, _ = resource.Get("function").AsString()
	t.Type, _ = resource.Get("type").AsString()
	t.Resolved, _ = resource.Get("resolved").AsBool()
	t.Export, _ = r.Action.Attributes.Get("export").AsBool()
	t.SiteAdmin, _ = subject.Get("site_admin").AsBool()
	roles, _ := subject.Get("roles").AsList()
	if len(roles) == 0 {
		roles = []engine.Value{subject.Get("role")}
	}
	for _, role := range roles {
		if name, ok := role.AsString(); ok {
			t.Roles = append(t.Roles, name)
		}
	}
	return t
}
