package caddymodule

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/policy"
)

// parseGateway reads a riskgate block whose own lines start at line 5.
func parseGateway(lines string) (*Gateway, error) {
	g := new(Gateway)
	block := "riskgate {\nmoodle {\ndatabase postgres://localhost/moodle\n}\n" + lines + "\n}"
	return g, g.UnmarshalCaddyfile(caddyfile.NewTestDispenser(block))
}

func compileLines(t *testing.T, lines string) *policy.Set {
	t.Helper()
	g, err := parseGateway(lines)
	if err != nil {
		t.Fatalf("%v in\n%s", err, lines)
	}
	policies, err := g.fixedPolicies()
	if err != nil {
		t.Fatal(err)
	}
	set, err := policy.Compile(policies, engine.Algorithm(g.Algorithm))
	if err != nil {
		t.Fatal(err)
	}
	return set
}

const sampleRequest = `{
	"subject": {"id": "student1", "attributes": {"username": "student1", "role": "student", "roles": ["student", "teacher"],
		"groups": [], "department": "Физика", "site_admin": false, "session_age": 900, "acting_as": "student2",
		"x_owner": "student1", "x_names": ["student1"], "x_roles": ["student", "teacher", "tutor"], "x_badge": {"level": 2}, "x_code": "7"}},
	"resource": {"id": "course/2/data/11", "attributes": {"course": "101", "cmid": 11, "categories": [1, 4], "script": "mod/data/view.php", "own": false}},
	"action": {"id": "Delete", "attributes": {"method": "Delete", "export": true, "sensitive": ["grades", "content"], "items": 30, "others_work": 42}},
	"context": {"ip": "2001:db8::1", "risk_score": 12.5}}`

func TestEveryConditionCanBeWritten(t *testing.T) {
	request, err := engine.ParseRequest([]byte(sampleRequest))
	if err != nil {
		t.Fatal(err)
	}
	// Each pair is a line that holds for the request and one that does not.
	for _, pair := range [][2]string{
		{"subject.role is student", "subject.role is teacher"},
		{"subject.role is not teacher", "subject.role is not student"},
		{"subject.role in teacher student", "subject.role not in teacher student"},
		{"not subject.role is teacher", "not subject.role is not teacher"},
		{"resource.service is not Science", "resource.service is Science"},
		{"resource.course is 101", "resource.course is 102"},
		{"resource.cmid is 11", "resource.cmid in 12 13"},
		{"action.export is true", "subject.site_admin is true"},
		{"subject.department ignore_case is физика", "subject.department is физика"},
		{"subject.department ignore_case in x ФИЗИКА", "subject.department ignore_case not in x ФИЗИКА"},
		{"subject.roles contains manager teacher", "subject.roles contains manager"},
		{"subject.roles only student teacher manager", "subject.roles only student"},
		{"resource.categories contains 4", "resource.categories contains 2"},
		{"subject.groups is empty", "subject.roles empty"},
		{"subject.roles is not empty", "subject.groups not empty"},
		{"action.sensitive contains grades", "action.sensitive contains answers"},
		{"action.sensitive contains answers content", "action.sensitive not contains answers content"},
		{"action.sensitive contains grades\naction.sensitive contains content", "action.sensitive contains grades\naction.sensitive contains code"},
		{"action.sensitive is not empty", "action.sensitive is empty"},
		{"action.sensitive not only content", "action.sensitive only content"},
		{"action.items >= 30", "action.items is 1"},
		{"action.others_work > 0", "action.others_work > 42"},
		{"resource.own is false", "resource.own is true"},
		{"subject.acting_as exists", "subject.acting_as not exists"},
		{"subject.acting_as is student2", "subject.acting_as same_as subject.username"},
		{"resource.script contains data", "resource.script contains quiz"},
		{"resource.script starts_with admin/ mod/", "resource.script starts_with data"},
		{"resource.script ends_with view.php", "resource.script ends_with mod"},
		{`subject.username matches ^student\d$`, `subject.username matches ^\d`},
		{"context.ip cidr 10.0.0.0/8 2001:db8::/32", "context.ip cidr 10.0.0.0/8"},
		{"context.ip is 2001:DB8:0::1", "context.ip in 2001:db9::/32"},
		{"subject.session_age >= 900", "subject.session_age > 900"},
		{"context.risk_score <= 12.5", "context.risk_score < 12.5"},
		{"resource.cmid exists", "resource.item_id exists"},
		{"subject.username same_as subject.x_owner", "subject.role same_as subject.x_owner"},
		{`subject.x_code is "7"`, "subject.x_code is 7"},
		{"subject.x_badge.level is 2", "subject.x_badge.level is 3"},
		{"subject.role Any", "subject.role not Any"},
		{"resource.item_id NotExists", "resource.cmid NotExists"},
		{"subject.roles IsNotEmpty", "subject.groups IsNotEmpty"},
		{"subject.role NotEquals teacher", "resource.service NotEquals Science"},
		{"resource.script NotContains quiz", "resource.script NotContains data"},
		{"resource.cmid Eq 11", "resource.cmid Neq 11"},
		{"subject.role IsNotIn teacher", "subject.role IsNotIn student"},
		{"subject.roles AllNotIn student", "subject.roles AnyNotIn student"},
		{"subject.x_badge EqualsObject `{\"level\": 2}`", "subject.x_badge EqualsObject `{\"level\": 1}`"},
		{"subject.role NotEqualsAttribute subject.x_owner", "subject.username NotEqualsAttribute subject.x_owner"},
		{"subject.username IsInAttribute subject.x_names", "subject.username IsNotInAttribute subject.x_names"},
		{"subject.roles AllInAttribute subject.x_roles", "subject.roles AllNotInAttribute subject.x_roles"},
		{"subject.roles AnyInAttribute subject.x_roles", "subject.roles AnyNotInAttribute subject.x_roles"},
		{"target resource course/3/* course/2/*", "target subject teacher?"},
		{"subject.session_age > 1\nsubject.session_age < 1000", "subject.session_age > 1\nsubject.session_age < 10"},
	} {
		for i, line := range pair {
			set := compileLines(t, "attributes subject.*\nallow rule {\n"+line+"\n}")
			if got, want := set.Decide(&request).Decision.Allowed(), i == 0; got != want {
				t.Errorf("%s: holds %t, want %t", line, got, want)
			}
		}
	}
}

func TestSlipsAboutStakesSayWhatToWrite(t *testing.T) {
	for line, want := range map[string]string{
		"action.sensitive contains Grades":          `did you mean "grades"`,
		"action.sensitive contains answer":          `did you mean "answers"`,
		"action.sensitive contains grades, answers": `did you mean "grades"`,
		"action.sensitive contains grades,answers":  "allowed: grades, answers",
		"action.sensitive contains exams":           "allowed: grades, answers",
		"action.sensitive is grades":                "`contains VALUE…`",
		"action.sensitive in grades answers":        "`contains VALUE…`",
		"action.sensitive is true":                  "`is not empty`",
		"action.sensitive contains any":             "`is not empty`",
		"action.sensitive contains none":            "`is empty`",
		"action.sensitive exists":                   "`is not empty`",
		"action.items > many":                       "a number",
		"resource.own is yes":                       "true, false",
		"subject.acting_as is true":                 "`exists`",
		`subject.acting_as is not ""`:               "`exists`",
		"subject.acting_as is not empty":            "`exists`",
	} {
		if _, err := parseGateway("deny rule {\n" + line + "\n}"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %s", line, err, want)
		}
	}
}

func TestPriorityAndAlgorithm(t *testing.T) {
	const rules = "deny low\nallow high {\npriority 2\n}\n"
	for algorithm, want := range map[string]bool{"deny_overrides": false, "allow_overrides": true, "highest_priority": true} {
		if got := compileLines(t, rules+"algorithm "+algorithm).Decide(new(engine.Request)).Decision.Allowed(); got != want {
			t.Errorf("%s: allowed %t, want %t", algorithm, got, want)
		}
	}
}

// flags are attributes of three elements, so that ORs span elements.
var flags = []string{"subject.a", "subject.b", "resource.c", "context.d"}

// randomLogic returns nested blocks, and what they mean for a bit set of flags.
func randomLogic(random *rand.Rand, depth int) (string, func(int) bool) {
	if depth == 0 || random.IntN(3) == 0 {
		flag, negated := random.IntN(len(flags)), random.IntN(2)
		return flags[flag] + []string{" is 1", " is not 1"}[negated], func(bits int) bool { return bits>>flag&1 != negated }
	}
	block := []string{"any", "all", "not", "not any"}[random.IntN(4)]
	leftText, left := randomLogic(random, depth-1)
	rightText, right := randomLogic(random, depth-1)
	return fmt.Sprintf("%s {\n%s\n%s\n}", block, leftText, rightText), func(bits int) bool {
		holds := left(bits) && right(bits)
		if strings.HasSuffix(block, "any") {
			holds = left(bits) || right(bits)
		}
		return holds != strings.HasPrefix(block, "not")
	}
}

func TestNestedLogicKeepsItsMeaning(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 300 {
		firstText, first := randomLogic(random, 3)
		secondText, second := randomLogic(random, 2)
		lines := "attributes " + strings.Join(flags, " ") + "\nallow rule {\n" + firstText + "\n" + secondText + "\n}"
		set := compileLines(t, lines)
		for bits := range 1 << len(flags) {
			flag := func(name string, bit int) engine.Attribute {
				return engine.Attribute{Name: name, Value: engine.Int(int64(bits >> bit & 1))}
			}
			request := engine.Request{
				Subject:  engine.Entity{Attributes: engine.Attributes{flag("a", 0), flag("b", 1)}},
				Resource: engine.Entity{Attributes: engine.Attributes{flag("c", 2)}},
				Context:  engine.Attributes{flag("d", 3)},
			}
			if got, want := set.Decide(&request).Decision.Allowed(), first(bits) && second(bits); got != want {
				t.Fatalf("with flags %04b: allowed %t, want %t\n%s", bits, got, want, lines)
			}
		}
	}
}
