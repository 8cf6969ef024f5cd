package policy

import (
	"slices"

	"github.com/riskgate/riskgate/engine"
)

// Decision is the engine's decision, and the part that confirm policies had in it.
type Decision struct {
	engine.Decision
	// Asks marks a denial that a confirmation would lift, of someone who can give one.
	Asks bool
	// Lifted marks an access that is allowed only because subject.confirmed is true.
	Lifted bool
}

// Keyword is the word that the policy's rule begins with in a Caddyfile: allow, deny or confirm.
func (p Policy) Keyword() string {
	if p.Confirm {
		return keyConfirm
	}
	return string(p.Effect)
}

// Unconfirmed is the condition that a confirm policy has beyond those of a deny.
func Unconfirmed() engine.Check {
	return engine.Check{Path: "$.confirmed", Condition: engine.Condition{Name: "IsNotIn", Values: []engine.Value{engine.Bool(true)}}}
}

var confirmedKey = attributeKey{engine.Subject, "confirmed"}

func isConfirmed(request *engine.Request) bool {
	confirmed, _ := request.Subject.Attributes.Get(confirmedKey.name).AsBool()
	return confirmed
}

// cannotConfirm holds for a visitor or a guest, who has no account, and for someone who is contained.
func cannotConfirm(request *engine.Request) bool {
	authenticated, said := request.Subject.Attributes.Get("authenticated").AsBool()
	guest, _ := request.Subject.Attributes.Get("guest").AsBool()
	contained, _ := request.Context.Get("contained").AsBool()
	return said && !authenticated || guest || contained
}

// evaluator decides with and without the confirm policies.
type evaluator struct {
	// asking takes a confirm policy for a plain deny.
	asking *engine.Set
	// lifted lacks them. It is nil if a confirmation changes nothing.
	lifted *engine.Set
	// spelt is set when a policy tests subject.confirmed in its own conditions.
	spelt bool
}

func newEvaluator(policies []*Policy, algorithm engine.Algorithm) (*evaluator, error) {
	e := new(evaluator)
	var asking, lifted []engine.Policy
	for _, p := range policies {
		if asking = append(asking, p.Policy); !p.Confirm {
			lifted = append(lifted, p.Policy)
		}
		e.spelt = e.spelt || p.reads(confirmedKey)
	}
	var err error
	if e.asking, err = engine.Compile(asking, algorithm); err == nil && len(lifted) < len(asking) {
		e.lifted, err = engine.Compile(lifted, algorithm)
	} else if e.spelt {
		e.lifted = e.asking
	}
	return e, err
}

func (e *evaluator) decide(request *engine.Request) Decision {
	asking := e.asking.Decide(request)
	// No confirmation mends a policy that cannot be evaluated.
	if e.lifted == nil || asking.Err() != nil {
		return Decision{Decision: asking}
	}
	confirmed := isConfirmed(request)
	if asking.Allowed() && (!confirmed || !e.spelt) {
		return Decision{Decision: asking}
	}
	lifted := e.lifted.Decide(request)
	// otherwise is the decision for the opposite value of subject.confirmed.
	set, otherwise := e.lifted, lifted
	if confirmed {
		set, otherwise = e.asking, asking
	}
	if e.spelt {
		opposite := *request
		opposite.Subject.Attributes = request.Subject.Attributes.With(confirmedKey.name, engine.Bool(!confirmed))
		otherwise = set.Decide(&opposite)
	}
	switch {
	case confirmed:
		return Decision{Decision: lifted, Lifted: lifted.Allowed() && !otherwise.Allowed()}
	case otherwise.Allowed() || lifted.Allowed():
		return Decision{Decision: asking, Asks: otherwise.Allowed() && !cannotConfirm(request)}
	}
	// Where confirming would not help, the decision names what else stands in the way.
	return Decision{Decision: lifted}
}

// Explain gives each policy's first failed condition, report mode included. For a
// confirm policy that is lifted, that is Unconfirmed.
func (s *Set) Explain(request *engine.Request) engine.Explanation {
	x := s.all.asking.Explain(request)
	if s.all.lifted == nil {
		return x
	}
	decision := s.all.decide(request)
	x.Decision, x.Policies = decision.Effect(), decision.AppendPolicies([]string{})
	if !isConfirmed(request) {
		return x
	}
	for i := range x.Results {
		if result := &x.Results[i]; result.Matched && s.policies[i].Confirm {
			check := Unconfirmed()
			result.Matched, result.Failure = false, &engine.Failure{
				Element: engine.Subject, Path: check.Path, Condition: &check.Condition, Found: engine.Bool(true),
				Message: "subject $.confirmed is true, which lifts it",
			}
		}
	}
	return x
}

// Confirms reports whether a confirmation can change a decision: a policy asks for one, or tests subject.confirmed.
func (s *Set) Confirms() bool { return s.all.lifted != nil }

// ReadsStanding reports whether a policy's conditions may read a person's standing:
// subject.confirmed, context.contained or context.device_familiar.
func (s *Set) ReadsStanding() bool {
	return slices.ContainsFunc(s.policies, func(p Policy) bool { return p.reads(standing...) })
}
