package replay

import (
	"fmt"
	"reflect"
	"testing"
	"time"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/policy"
)

const everyday = `{"uid":"everyday","effect":"allow","rules":{}}`

func denying(action, mode string) string {
	return fmt.Sprintf(`{"uid":"no-%s","effect":"deny","rules":{},"targets":{"action_id":%[1]q},"mode":%q}`, action, mode)
}

func compile(t testing.TB, text string) *policy.Set {
	t.Helper()
	policies, err := policy.Parse("test", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	set, err := policy.Compile(policies, engine.DenyOverrides)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

// decided is the record that a gateway with the given policies writes.
func decided(set *policy.Set, user string, actions ...string) *audit.Record {
	r := &audit.Record{V: 1, Time: time.Unix(1e9, 0), ID: "id-" + user, User: user, Decision: audit.Allow}
	stopped := false
	for _, action := range actions {
		a := audit.Access{Decision: audit.Allow, Request: engine.Request{
			Resource: engine.Entity{ID: "course/2/data/11", Attributes: engine.Attributes{{Name: "service", Value: engine.String("Science")}}},
			Action:   engine.Entity{ID: action},
		}}
		v := set.Decide(&a.Request)
		if a.Policies = v.Decision.AppendPolicies(nil); !v.Decision.Allowed() {
			a.Decision, r.Decision = audit.Deny, audit.Deny
		}
		stopped = stopped || !v.Enforced.Allowed()
		r.Accesses = append(r.Accesses, a)
	}
	r.Enforced = stopped || r.Decision == audit.Allow
	return r
}

func TestEveryChangeOfOutcome(t *testing.T) {
	sets := map[outcome]*policy.Set{
		allowed:  compile(t, everyday),
		reported: compile(t, everyday+denying("Delete", "report")),
		blocked:  compile(t, everyday+denying("Delete", "enforce")),
	}
	for _, c := range []struct {
		before, after outcome
		group         string
		wereReported  int
	}{
		{allowed, allowed, "", 0}, {reported, reported, "", 0}, {blocked, blocked, "", 0},
		{allowed, blocked, "blocked", 0}, {reported, blocked, "blocked", 1},
		{blocked, allowed, "allowed", 0}, {blocked, reported, "allowed", 0}, {reported, allowed, "allowed", 1},
		{allowed, reported, "reported", 0},
	} {
		// With a baseline, what was recorded must not count.
		for baseline, recorder := range map[*policy.Set]*policy.Set{nil: sets[c.before], sets[c.before]: sets[c.after]} {
			r := New(sets[c.after], baseline)
			r.Add(decided(recorder, "student1", "Read", "Delete", "Delete"))
			got := r.Report()
			for group, change := range map[string]Change{"blocked": got.NewlyBlocked, "allowed": got.NewlyAllowed, "reported": got.NewlyReported} {
				want := new(tally).change()
				if group == c.group {
					want = Change{
						Requests: 1, WereReported: c.wereReported,
						Users:    []Count{{"student1", 1, "id-student1"}},
						Policies: []Count{{"no-Delete", 1, "id-student1"}},
						Accesses: []What{{"Delete", "course/2/data/11", "Science", 1, "id-student1"}},
					}
				}
				if !reflect.DeepEqual(change, want) {
					t.Errorf("%v, baseline %t: newly %s is %+v, want %+v", c, baseline != nil, group, change, want)
				}
			}
			if (got.Unchanged == 1) != (c.group == "") {
				t.Errorf("%v: %d unchanged", c, got.Unchanged)
			}
		}
	}
}

func TestARequestBlockedForAnotherReasonHasNotChanged(t *testing.T) {
	r := New(compile(t, everyday+denying("Write", "enforce")), nil)
	r.Add(decided(compile(t, everyday+denying("Delete", "enforce")), "student1", "Write", "Delete"))
	if got := r.Report(); got.Unchanged != 1 {
		t.Errorf("%+v", got)
	}
}

func TestReportCountsAndSorts(t *testing.T) {
	live, r := compile(t, everyday), New(compile(t, "[]"), nil)
	for _, user := range []string{"c", "b", "a", "b"} {
		r.Add(decided(live, user, "Read"))
	}
	r.Add(&audit.Record{Time: time.Unix(5, 0), Decision: audit.Refuse})
	got := r.Report()
	if want := []Count{{"b", 2, "id-b"}, {"a", 1, "id-a"}, {"c", 1, "id-c"}}; !reflect.DeepEqual(got.NewlyBlocked.Users, want) {
		t.Errorf("users: %v", got.NewlyBlocked.Users)
	}
	if want := []Count{{"", 4, "id-c"}}; !reflect.DeepEqual(got.NewlyBlocked.Policies, want) {
		t.Errorf("policies: %v", got.NewlyBlocked.Policies)
	}
	if got.Records != 5 || got.Undecided != 1 || got.From.Unix() != 5 || got.To.Unix() != 1e9 {
		t.Errorf("%+v", got)
	}
}
