package policy

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/engine"
)

func asking(action string, confirmed engine.Value) *engine.Request {
	return &engine.Request{Subject: engine.Entity{Attributes: engine.Attributes{{Name: "confirmed", Value: confirmed}}}, Action: engine.Entity{ID: action}}
}

// randomPolicies returns a set, and the same with each confirm policy spelt out as a plain deny.
func randomPolicies(rng *rand.Rand, actions []string) (policies, speltOut []Policy) {
	for i := range 1 + rng.IntN(5) {
		p := Policy{Policy: engine.Policy{UID: fmt.Sprint(i), Effect: engine.Deny, Priority: rng.Int64N(3)}}
		for range 1 + rng.IntN(3) {
			p.Targets.Action = append(p.Targets.Action, actions[rng.IntN(len(actions))])
		}
		kind := rng.IntN(5)
		if p.Confirm = kind >= 3; kind < 2 {
			p.Effect = engine.Allow
		} else if rng.IntN(3) == 0 {
			p.Mode = Report
		}
		if !p.Confirm && rng.IntN(8) == 0 {
			check := Unconfirmed()
			check.Condition.Name = []string{"IsIn", "IsNotIn"}[rng.IntN(2)]
			p.Rules.Subject = engine.Rule{{check}}
		}
		policies = append(policies, p)
		if p.Confirm {
			p.Confirm, p.Rules.Subject = false, engine.Rule{{Unconfirmed()}}
		}
		speltOut = append(speltOut, p)
	}
	return policies, speltOut
}

func TestAConfirmIsADenyOfTheUnconfirmed(t *testing.T) {
	actions, asked, lifted := []string{"a", "b", "c"}, 0, 0
	for seed := range uint64(600) {
		policies, speltOut := randomPolicies(rand.New(rand.NewPCG(seed, 1)), actions)
		for _, algorithm := range []engine.Algorithm{engine.DenyOverrides, engine.AllowOverrides, engine.HighestPriority} {
			set := mustCompile(t, policies, algorithm)
			for _, withReported := range []bool{true, false} {
				var plain []engine.Policy
				for _, p := range speltOut {
					if withReported || p.Mode != Report {
						plain = append(plain, p.Policy)
					}
				}
				reference, err := engine.Compile(plain, algorithm)
				if err != nil {
					t.Fatal(err)
				}
				for _, action := range actions {
					helps := reference.Decide(asking(action, engine.Bool(true))).Allowed() && !reference.Decide(asking(action, engine.Bool(false))).Allowed()
					for _, value := range []engine.Value{engine.Bool(true), engine.Bool(false), {}, engine.String("true")} {
						request := asking(action, value)
						confirmed, want, got := isConfirmed(request), reference.Decide(request), set.Decide(request).Enforced
						where := fmt.Sprintf("seed %d, %s, report mode counted: %t, %s, confirmed %s", seed, algorithm, withReported, action, value)
						if withReported {
							got = set.Decide(request).Decision
							agreesWithExplanation(t, where, got, set.Explain(request), reference.Explain(request))
						}
						if got.Allowed() != want.Allowed() || got.Asks != (helps && !confirmed) || got.Lifted != (helps && confirmed) {
							t.Fatalf("%s: allowed %t, asks %t, lifted %t; want allowed %t, and confirming helps: %t", where, got.Allowed(), got.Asks, got.Lifted, want.Allowed(), helps)
						}
						if (got.Asks || confirmed) && !slices.Equal(got.AppendPolicies(nil), want.AppendPolicies(nil)) {
							t.Fatalf("%s: by %v, want %v", where, got.AppendPolicies(nil), want.AppendPolicies(nil))
						}
						if got.Asks {
							asked++
						} else if got.Lifted {
							lifted++
						}
					}
				}
			}
		}
	}
	if asked < 300 || lifted < 100 {
		t.Errorf("only %d were asked and %d lifted: the sets do not exercise it", asked, lifted)
	}
}

func agreesWithExplanation(t *testing.T, where string, d Decision, got, reference engine.Explanation) {
	t.Helper()
	sameMatch := func(a, b engine.Result) bool { return a.Matched == b.Matched && a.Matched == (a.Failure == nil) }
	if got.Decision != d.Effect() || !slices.Equal(got.Policies, d.AppendPolicies(nil)) || !slices.EqualFunc(got.Results, reference.Results, sameMatch) {
		t.Fatalf("%s: explained as %+v, want %+v", where, got, reference)
	}
}

func TestNoConfirmationMendsAnError(t *testing.T) {
	set := mustCompile(t, mustParse(t, `{"uid":"all","effect":"allow","rules":{}}
{"uid":"c","effect":"deny","confirm":true,"rules":{"context":{"$.list":{"condition":"AnyIn","values":["a"]}}}}`), "")
	for _, confirmed := range []bool{false, true} {
		request := asking("a", engine.Bool(confirmed))
		request.Context = engine.Attributes{{Name: "list", Value: engine.List(engine.List())}}
		if d := set.Decide(request).Enforced; d.Err() == nil || d.Allowed() || d.Asks || set.Explain(request).Error == "" {
			t.Errorf("confirmed %t: %+v", confirmed, d)
		}
	}
}

func TestAVisitorIsNotAsked(t *testing.T) {
	set := mustCompile(t, mustParse(t, `{"uid":"all","effect":"allow","rules":{}} {"uid":"c","effect":"deny","confirm":true,"rules":{}}`), "")
	for _, c := range []struct {
		name        string
		value, asks bool
	}{{"authenticated", true, true}, {"authenticated", false, false}, {"guest", true, false}, {"guest", false, true}} {
		d := set.Decide(&engine.Request{Subject: engine.Entity{Attributes: engine.Attributes{{Name: c.name, Value: engine.Bool(c.value)}}}}).Enforced
		if d.Allowed() || d.Asks != c.asks || !slices.Equal(d.AppendPolicies(nil), []string{"c"}) {
			t.Errorf("%+v: allowed %t, asks %t, by %v", c, d.Allowed(), d.Asks, d.AppendPolicies(nil))
		}
	}
}

func TestConfirms(t *testing.T) {
	for text, want := range map[string]bool{
		`{"uid":"p","effect":"deny","rules":{}}`:                                                        false,
		`{"uid":"p","effect":"deny","rules":{"resource":{"$.confirmed":{"condition":"Exists"}}}}`:       false,
		`{"uid":"p","effect":"deny","confirm":true,"mode":"report","rules":{}}`:                         true,
		`{"uid":"p","effect":"allow","rules":{"subject":{"$.confirmed":{"condition":"Eq","value":1}}}}`: true,
	} {
		if got := mustCompile(t, mustParse(t, text), "").Confirms(); got != want {
			t.Errorf("%s: got %t", text, got)
		}
	}
}

func TestConfirmPoliciesAsPeopleTypeThem(t *testing.T) {
	for fields, want := range map[string]string{
		`"effect":"confirm"`:                                  `write "effect": "deny", "confirm": true`,
		`"effect":"Confirm"`:                                  `write "effect": "deny", "confirm": true`,
		`"effect":"allow","confirm":true`:                     `only a policy with "effect": "deny"`,
		`"effect":"deny","confirm":"true"`:                    "allowed: true, false",
		`"effect":"deny","confrim":true`:                      `did you mean "confirm"`,
		`"effect":"deny","confirm":true,"sign_in_again":true`: "whoever has the password",
	} {
		_, err := Parse("p.json", []byte(`{"uid":"p","rules":{},`+"\n"+fields+"}"))
		if err == nil || !strings.Contains(err.Error(), want) || !strings.HasPrefix(err.Error(), "p.json:2") {
			t.Errorf("%s: got %v, want %s", fields, err, want)
		}
	}
}

func TestLintOfConfirmPolicies(t *testing.T) {
	is := func(name, value string) string {
		return `{"$.` + name + `":{"condition":"IsIn","values":[` + value + `]}}`
	}
	for _, c := range []struct {
		rules, want string
		fatal       bool
	}{
		{``, "", false},
		{`"subject":` + is("authenticated", "true"), "", false},
		{`"subject":` + is("guest", "false"), "", false},
		{`"subject":` + is("role", `"anonymous","student"`), "", false},
		{`"subject":[` + is("authenticated", "false") + `,` + is("role", `"student"`) + `]`, "", false},
		{`"context":` + is("contained", "false"), "", false},
		{`"subject":` + is("confirmed", "true"), "never does", true},
		{`"subject":` + is("confirmed", "false"), "needs no condition", false},
		{`"subject":` + is("authenticated", "false"), "only visitors", false},
		{`"subject":[` + is("guest", "true") + `,` + is("role", `"anonymous"`) + `]`, "only visitors", false},
		{`"context":` + is("contained", "true"), "contained", false},
	} {
		p := mustParse(t, `{"uid":"p","effect":"deny","confirm":true,"rules":{`+c.rules+`}}`)[0]
		vocabulary := NewVocabulary(VocabularyOptions{})
		got := vocabulary.Lint(p)
		if c.want == "" && len(got) > 0 || c.want != "" && (len(got) != 1 || got[0].Fatal != c.fatal || !strings.Contains(got[0].Message, c.want)) {
			t.Errorf("%s: got %+v, want %q, fatal %t", c.rules, got, c.want, c.fatal)
		}
		if p.Confirm = false; len(vocabulary.Lint(p)) > 0 {
			t.Errorf("%s is held against a plain deny", c.rules)
		}
	}
}
