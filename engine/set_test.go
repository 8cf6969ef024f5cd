package engine

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
)

func equals(path, text string) Check {
	return Check{path, Condition{Name: "Equals", Value: String(text)}}
}

func mustCompile(t *testing.T, policies []Policy, algorithm Algorithm, options ...Option) *Set {
	t.Helper()
	set, err := Compile(policies, algorithm, options...)
	if err != nil {
		t.Fatal(err)
	}
	return set
}

func TestDecisionNamesThePoliciesThatMadeIt(t *testing.T) {
	policies := []Policy{
		{UID: "a1", Effect: Allow, Priority: 2}, {UID: "d1", Effect: Deny, Priority: 1},
		{UID: "a2", Effect: Allow}, {UID: "d2", Effect: Deny},
		{UID: "never", Effect: Deny, Priority: 9, Rules: Rules{Subject: Rule{}}},
	}
	for algorithm, want := range map[Algorithm]string{"": "deny [d1 d2]", AllowOverrides: "allow [a1 a2]", HighestPriority: "allow [a1]"} {
		d := mustCompile(t, policies, algorithm).Decide(&Request{})
		if got := fmt.Sprint(d.Effect(), " ", d.AppendPolicies(nil)); got != want {
			t.Errorf("%s: got %s, want %s", algorithm, got, want)
		}
	}
	if d := (Decision{}); d.Allowed() || d.AppendPolicies(nil) != nil {
		t.Error("the zero Decision must deny and name nothing")
	}
}

func TestProviders(t *testing.T) {
	var policies []Policy
	for _, name := range []string{"physics", "law", "art", "music"} {
		policies = append(policies, Policy{UID: name, Effect: Allow, Rules: Rules{Subject: Rule{{equals("$.department", name)}}}})
	}
	calls, down := 0, errors.New("the directory is down")
	silent := ProviderFunc(func(*Request, Element, string) (Value, error) { return Value{}, nil })
	directory := ProviderFunc(func(r *Request, e Element, path string) (Value, error) {
		if calls++; r.Subject.ID == "broken" {
			return String("law"), down
		}
		if e != Subject || path != "$.department" {
			t.Errorf("asked for %s %s", e, path)
		}
		return String("law"), nil
	})
	set := mustCompile(t, policies, "", WithProviders(silent, directory))

	if x := set.Explain(&Request{}); !slices.Equal(x.Policies, []string{"law"}) || calls != 1 {
		t.Errorf("a missing attribute: decided by %v after %d calls", x.Policies, calls)
	}
	own := &Request{Subject: Entity{Attributes: Attributes{{"department", String("art")}}}}
	if uids := set.Decide(own).AppendPolicies(nil); !slices.Equal(uids, []string{"art"}) || calls != 1 {
		t.Errorf("the request's own attribute: decided by %v after %d calls", uids, calls)
	}
	if d := set.Decide(&Request{Subject: Entity{ID: "broken"}}); d.Allowed() || !errors.Is(d.Err(), down) || calls != 2 {
		t.Errorf("a failing provider: %s, %v after %d calls", d.Effect(), d.Err(), calls)
	}
}

func TestExplanationGivesEachFirstFailure(t *testing.T) {
	set := mustCompile(t, []Policy{
		{UID: "second", Effect: Allow, Rules: Rules{Subject: Rule{{equals("$.role", "student"), equals("$.via", "token"), equals("$.x", "y")}}}},
		{UID: "or", Effect: Allow, Rules: Rules{Subject: Rule{{equals("$.role", "teacher")}, {equals("$.role", "student"), equals("$.x", "y")}}}},
		{UID: "empty", Effect: Allow, Rules: Rules{Action: Rule{}}},
		{UID: "target", Effect: Allow, Targets: Targets{Subject: []string{"t*"}}},
		{UID: "error", Effect: Deny, Rules: Rules{Subject: Rule{{equals("$.id[0]", "1")}}}},
		{UID: "match", Effect: Allow},
	}, AllowOverrides)
	x := set.Explain(&Request{Subject: Entity{"ann", Attributes{{"role", String("student")}, {"via", String("session")}, {"id", Int(3)}}}})

	if x.Decision != Deny || !slices.Equal(x.Policies, []string{"error"}) || !strings.Contains(x.Error, `policy "error": subject $.id[0]`) {
		t.Errorf("an evaluation error must deny: %+v", x)
	}
	for i, want := range []string{
		`subject $.via is "session", which fails Equals "token"`,
		`subject $.x is missing, which fails Equals "y" (the closest of 2 alternatives)`,
		`the action rule is an empty list, which nothing matches`,
		`subject id is "ann", which matches none of the targets ["t*"]`,
		`subject $.id[0]: brackets cannot be applied to this integer value`,
	} {
		if r := x.Results[i]; r.Matched || r.Failure.Message != want {
			t.Errorf("%s: got %+v, want %s", r.UID, r.Failure, want)
		}
	}
	if r := x.Results[5]; !r.Matched || r.Failure != nil {
		t.Errorf("a match: %+v", r)
	}
}

func TestSetIsImmutableAndSafeToShare(t *testing.T) {
	values := []Value{String("student")}
	set := mustCompile(t, []Policy{{Effect: Allow, Rules: Rules{Subject: Rule{{{"$.role", Condition{Name: "IsIn", Values: values}}}}}}}, "")
	values[0] = String("changed")
	student := &Request{Subject: Entity{Attributes: Attributes{{"role", String("student")}}}}
	var wg sync.WaitGroup
	for range 4 {
		wg.Go(func() {
			failure := set.Explain(&Request{}).Results[0].Failure
			if !set.Decide(student).Allowed() || failure.Condition.String() != `IsIn ["student"]` {
				t.Errorf("the set changed: %s", failure.Message)
			}
			failure.Condition.Values[0] = String("changed")
		})
	}
	wg.Wait()
}

func TestTheLanguageHas37Conditions(t *testing.T) {
	if len(forms) != 37 {
		t.Errorf("got %d", len(forms))
	}
}
