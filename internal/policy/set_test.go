package policy

import (
	"encoding/json"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/engine"
)

func mustCompile(t *testing.T, policies []Policy, algorithm engine.Algorithm) *Set {
	t.Helper()
	set, err := Compile(policies, algorithm)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestReportModeIsDecidedButNotEnforced(t *testing.T) {
	set := mustCompile(t, mustParse(t, `
{"uid":"all","effect":"allow","rules":{},"targets":{"subject_id":"student*"}}
{"uid":"trial","effect":"deny","mode":"report","rules":{},"targets":{"action_id":["Write","Delete"]}}
{"uid":"firm","effect":"deny","rules":{},"targets":{"action_id":"Delete"}}`), "")
	for _, c := range []struct{ user, method, decision, enforced string }{
		{"student1", "Read", "allow all", "allow all"},
		{"student1", "Write", "deny trial", "allow all"},
		{"student1", "Delete", "deny firm trial", "deny firm"},
		{"stranger", "Write", "deny trial", "deny"},
	} {
		describe := func(d Decision) string {
			effect := "deny"
			if d.Allowed() {
				effect = "allow"
			}
			return strings.Join(append([]string{effect}, slices.Sorted(slices.Values(d.AppendPolicies(nil)))...), " ")
		}
		verdict := set.Decide(&engine.Request{Subject: engine.Entity{ID: c.user}, Action: engine.Entity{ID: c.method}})
		if decision, enforced := describe(verdict.Decision), describe(verdict.Enforced); decision != c.decision || enforced != c.enforced {
			t.Errorf("%s %s: decided %q, enforced %q", c.user, c.method, decision, enforced)
		}
	}
}

func TestRevisionFollowsContentOnly(t *testing.T) {
	policies := mustParse(t, cyrillic)
	revision := mustCompile(t, policies, "").Revision()
	if got := mustCompile(t, []Policy{policies[1], policies[0]}, engine.DenyOverrides).Revision(); got != revision {
		t.Errorf("order changed the revision from %s to %s", revision, got)
	}
	for name, set := range map[string]*Set{
		"algorithm": mustCompile(t, policies, engine.AllowOverrides),
		"fewer":     mustCompile(t, policies[:1], ""),
		"mode":      mustCompile(t, mustParse(t, strings.Replace(cyrillic, "report", "enforce", 1)), ""),
		"message":   mustCompile(t, mustParse(t, strings.Replace(cyrillic, "Paused", "Stopped", 1)), ""),
	} {
		if set.Revision() == revision {
			t.Errorf("%s did not change the revision", name)
		}
	}
}

func TestCompileNamesTheOriginOfARuleBuiltInCode(t *testing.T) {
	bad := Policy{Origin: Origin{File: "Caddyfile", Line: 7}, Policy: engine.Policy{UID: "r", Effect: engine.Deny, Rules: engine.Rules{
		Subject: engine.Rule{{{Path: "$.role", Condition: engine.Condition{Name: "RegexMatch", Value: engine.String("(")}}}},
	}}}
	if _, err := Compile([]Policy{bad}, ""); err == nil || !strings.HasPrefix(err.Error(), "Caddyfile:7: ") {
		t.Errorf("got %v", err)
	}
}

func TestJSONKeepsTheExtraFields(t *testing.T) {
	policies := mustParse(t, cyrillic)
	data, err := json.Marshal(policies)
	if err != nil {
		t.Fatal(err)
	}
	var again []Policy
	if err := json.Unmarshal(data, &again); err != nil {
		t.Fatal(err)
	}
	if p := again[1]; p.Mode != Report || !p.SignInAgain || p.Message[""] != "Paused" || Version(p) != Version(policies[1]) {
		t.Errorf("read back %+v", p)
	}
	plain, err := json.Marshal(policies[0])
	if _, refused := engine.ParsePolicy(plain); err != nil || refused != nil {
		t.Errorf("a policy without extras is not plain Py-ABAC: %s", plain)
	}
}
