package caddymodule

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig/caddyfile"

	"github.com/riskgate/riskgate/internal/policy"
	"github.com/riskgate/riskgate/internal/policy/protect"
)

// policiesOf reads a gateway's lines as Caddy does: through its JSON.
func policiesOf(t *testing.T, lines string) (*Gateway, []policy.Policy) {
	t.Helper()
	parsed, err := parseGateway(lines)
	if err != nil {
		t.Fatal(err)
	}
	text, _ := json.Marshal(parsed)
	g := new(Gateway)
	if err := caddy.StrictUnmarshalJSON(text, g); err != nil {
		t.Fatal(err)
	}
	policies, err := g.fixedPolicies()
	if err != nil {
		t.Fatal(err)
	}
	return g, policies
}

func TestProtectInJSONAndPasted(t *testing.T) {
	for lines, want := range map[string]string{
		"protect":                             `{}`,
		"protect v1 {\nreport\n}":             `{"version":"v1","report_all":true}`,
		"algorithm highest_priority\nprotect": `{}`,
		"protect {\nexcept risk-outage\nexcept running-code\nreport sensitive-acts contained-person\nmany 20\n}": `{"except":["risk-outage","running-code"],"report":["sensitive-acts","contained-person"],"many":20}`,
	} {
		g, policies := policiesOf(t, lines)
		if got, _ := json.Marshal(g.Protect); string(got) != want {
			t.Errorf("%q: got %s, want %s", lines, got, want)
		}
		options, _ := g.protection()
		printed, _ := protect.Caddyfile(*options)
		if _, pasted := policiesOf(t, printed); len(pasted) < 10 || policy.Version(pasted...) != policy.Version(policies...) {
			t.Errorf("%q: pasted, these give other policies:\n%s", lines, printed)
		}
		if formatted := caddyfile.Format([]byte(printed)); string(formatted) != printed {
			t.Errorf("caddy fmt would change the rules to:\n%s", formatted)
		}
	}
}

const staffOnly = "allow staff {\nsubject.cohorts contains Staff\n}\n"

func TestProtectAllowsAllElseOnlyWhereNothingElseDoes(t *testing.T) {
	for lines, want := range map[string]string{
		"protect\ndeny guests {\nsubject.guest is true\n}": "all-else",
		"protect\nallow everyday-use":                      "everyday-use",
		"protect\nallow all-else":                          "all-else",
		staffOnly + "allow everyday-use\nprotect":          "staff everyday-use",
		staffOnly + "protect {\nexcept all-else\n}":        "staff",
	} {
		var allows []string
		_, policies := policiesOf(t, lines)
		for _, p := range policies {
			if p.Effect == "allow" {
				allows = append(allows, p.UID)
			}
		}
		if got := strings.Join(allows, " "); got != want {
			t.Errorf("%q: the allows are %s, want %s", lines, got, want)
		}
	}
}

func TestMistakesInProtect(t *testing.T) {
	for _, c := range []struct {
		lines string
		line  int
		says  []string
	}{
		{"protect v2", 5, []string{`"v2"`, "allowed: v1"}},
		{"protect v1 now", 5, []string{`"now"`}},
		{"protect\nprotect", 6, []string{"already set"}},
		{"protect {\nmany 5\nexcept running-cde\n}", 7, []string{"did you mean running-code"}},
		{"protect {\nreport contained\n}", 6, []string{`"contained"`, "contained-person"}},
		{"protect {\nexcept\n}", 6, []string{"caddy riskgate protect"}},
		{"protect {\nexcpt risk-outage\n}", 6, []string{"did you mean except"}},
		{"protect {\nmany 0\n}", 6, []string{"from 1"}},
		{"protect {\nmany 1000\n}", 6, []string{"1 to 999"}},
		{"protect\nalgorithm allow_overrides", 5, []string{"allow_overrides", "deny_overrides"}},
		{"protect\n" + staffOnly, 5, []string{`"staff"`, "except all-else"}},
		{"protect\nallow one {\ntarget resource course/2/*\n}", 5, []string{`"one"`, "except all-else"}},
		{"protect\ndeny risk-outage", 5, []string{"except risk-outage"}},
	} {
		_, err := parseGateway(c.lines)
		expectMistake(t, c.lines, err, c.line, c.says)
	}
}
