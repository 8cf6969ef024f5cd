package engine_test

import (
	"fmt"
	"log"

	"github.com/riskgate/riskgate/engine"
)

func Example() {
	riskyDeletes, err := engine.ParsePolicy([]byte(`{
		"uid": "risky-deletes",
		"effect": "deny",
		"rules": {"context": {"$.risk": {"condition": "Equals", "value": "High"}}},
		"targets": {"action_id": "Delete"}
	}`))
	if err != nil {
		log.Fatal(err)
	}
	everydayUse := engine.Policy{UID: "everyday-use", Effect: engine.Allow}
	set, err := engine.Compile([]engine.Policy{everydayUse, riskyDeletes}, engine.DenyOverrides)
	if err != nil {
		log.Fatal(err)
	}

	for _, risk := range []string{"Low", "High"} {
		decision := set.Decide(&engine.Request{
			Subject: engine.Entity{ID: "student1"},
			Action:  engine.Entity{ID: "Delete"},
			Context: engine.Attributes{{Name: "risk", Value: engine.String(risk)}},
		})
		fmt.Println(risk, decision.Allowed(), decision.AppendPolicies(nil))
	}
	// Output:
	// Low true [everyday-use]
	// High false [risky-deletes]
}

func ExampleSet_Explain() {
	set, err := engine.Compile([]engine.Policy{{
		UID:    "campus",
		Effect: engine.Allow,
		Rules: engine.Rules{Context: engine.Rule{{
			{Path: "$.ip", Condition: engine.Condition{Name: "CIDR", Value: engine.String("10.0.0.0/8")}},
		}}},
	}}, engine.DenyOverrides)
	if err != nil {
		log.Fatal(err)
	}
	request, err := engine.ParseRequest([]byte(`{
		"subject": {"id": "student1"}, "resource": {"id": "site"}, "action": {"id": "Read"},
		"context": {"ip": "192.0.2.7"}
	}`))
	if err != nil {
		log.Fatal(err)
	}

	explanation := set.Explain(&request)
	fmt.Println(explanation.Decision)
	fmt.Println(explanation.Results[0].Failure.Message)
	// Output:
	// deny
	// context $.ip is "192.0.2.7", which fails CIDR "10.0.0.0/8"
}

func ExampleWithProviders() {
	departments := map[string]string{"teacher1": "Physics"}
	directory := engine.ProviderFunc(func(r *engine.Request, e engine.Element, path string) (engine.Value, error) {
		if name, ok := departments[r.Subject.ID]; ok && e == engine.Subject && path == "$.department" {
			return engine.String(name), nil
		}
		return engine.Value{}, nil
	})
	set, err := engine.Compile([]engine.Policy{{
		UID:    "physicists",
		Effect: engine.Allow,
		Rules: engine.Rules{Subject: engine.Rule{{
			{Path: "$.department", Condition: engine.Condition{Name: "Equals", Value: engine.String("Physics")}},
		}}},
	}}, engine.DenyOverrides, engine.WithProviders(directory))
	if err != nil {
		log.Fatal(err)
	}

	fmt.Println(set.Decide(&engine.Request{Subject: engine.Entity{ID: "teacher1"}}).Allowed())
	fmt.Println(set.Decide(&engine.Request{Subject: engine.Entity{ID: "student1"}}).Allowed())
	// Output:
	// true
	// false
}

func ExampleParsePolicy_refused() {
	_, err := engine.ParsePolicy([]byte(`{
		"uid": "no-tests",
		"effect": "allow",
		"rules": {"resource": {"$.course": {"condition": "RegexMatch", "value": "^(?!TEST)"}}}
	}`))
	fmt.Println(err)
	// Output:
	// policy "no-tests": rules > resource > $.course > value: regular expression "^(?!TEST)": lookahead is not supported
}
