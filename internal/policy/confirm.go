package policy

import "github.com/riskgate/riskgate/engine"

// Decision is the engine's decision, and the part that confirm policies had in it.
type Decision struct {
	engine.Decision
	// Asks marks a denial that a confirmation would lift.
	Asks bool
	// Lifted marks an access that is allowed only because subject.confirmed is true.
	Lifted bool
}

// evaluator decides with and without the confirm policies.
type evaluator struct {
	// asking takes a confirm policy for a plain deny.
	asking *engine.Set
	// lifted lacks them. It is nil if there are none.
	lifted *engine.Set
}

func newEvaluator(policies []*Policy, algorithm engine.Algorithm) (*evaluator, error) {
	var asking, lifted []engine.Policy
	for _, p := range policies {
		if asking = append(asking, p.Policy); !p.Confirm {
			lifted = append(lifted, p.Policy)
		}
	}
	e := new(evaluator)
	var err error
	if e.asking, err = engine.Compile(asking, algorithm); err == nil && len(lifted) < len(asking) {
		e.lifted, err = engine.Compile(lifted, algorithm)
	}
	return e, err
}

func (e *evaluator) decide(request *engine.Request) Decision {
	asking := e.asking.Decide(request)
	if e.lifted == nil || asking.Allowed() {
		return Decision{Decision: asking}
	}
	lifted := e.lifted.Decide(request)
	confirmed, _ := request.Subject.Attributes.Get("confirmed").AsBool()
	switch {
	case asking.Err() != nil:
		// No confirmation mends a policy that cannot be evaluated.
		return Decision{Decision: asking}
	case !lifted.Allowed():
		return Decision{Decision: lifted}
	case confirmed:
		return Decision{Decision: lifted, Lifted: true}
	}
	return Decision{Decision: asking, Asks: true}
}
