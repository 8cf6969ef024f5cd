package engine

import (
	"fmt"
	"slices"
)

// Explanation is a decision together with what every policy made of the request.
type Explanation struct {
	Decision  Effect    `json:"decision"`
	Algorithm Algorithm `json:"algorithm"`
	// Policies names the policies that made the decision; none if no policy matched.
	Policies []string `json:"policies"`
	// Error is the evaluation error that denied the request, if one did.
	Error string `json:"error,omitempty"`
	// Results has an entry for each policy of the set, in the set's order.
	Results []Result `json:"results"`
}

// Result is what one policy made of a request.
type Result struct {
	UID      string `json:"uid"`
	Effect   Effect `json:"effect"`
	Priority int64  `json:"priority"`
	Matched  bool   `json:"matched"`
	// Failure is why the policy did not match; nil if it did.
	Failure *Failure `json:"failure,omitempty"`
}

// Failure is the first target or condition of a policy that a request did not
// meet. Of a rule with several clauses, it is from the clause that got furthest.
type Failure struct {
	Element Element `json:"element"`
	// Path and Condition are set when a condition failed.
	Path      string     `json:"path,omitempty"`
	Condition *Condition `json:"condition,omitempty"`
	// Targets is set when the element's id matched none of these patterns.
	Targets []string `json:"targets,omitempty"`
	// Found is the attribute or id that was tested; null if it is missing.
	Found Value `json:"found"`
	// Error is set when the condition could not be evaluated.
	Error string `json:"error,omitempty"`
	// Message says all of the above in one line.
	Message string `json:"message"`
}

// Explain decides a request and tests every policy against it, which takes time
// in proportion to the set.
func (s *Set) Explain(r *Request) Explanation {
	var ev evaluation
	var d Decision
	ev.start(r, s.providers)
	s.decide(&ev, &d)
	x := Explanation{
		Decision:  d.Effect(),
		Algorithm: s.algorithm,
		Policies:  d.AppendPolicies([]string{}),
		Results:   make([]Result, len(s.policies)),
	}
	if d.err != nil {
		x.Error = d.err.Error()
	}
	for i := range s.policies {
		p := &s.policies[i]
		failure, _ := firstFailure(p.all, &ev)
		x.Results[i] = Result{p.uid, p.effect, p.priority, failure == nil, failure}
	}
	return x
}

// origin is what a predicate was compiled from: a check, a target, or a rule
// that does not have exactly one clause.
type origin struct {
	element   Element
	condition *Condition
	targets   []string
}

// firstFailure returns the first of all that does not hold, and how many before it do.
func firstFailure(all []*predicate, ev *evaluation) (*Failure, int) {
	for i, p := range all {
		if ev.err = nil; !p.holds(ev) || ev.err != nil {
			return p.failure(ev), i
		}
	}
	return nil, len(all)
}

func (p *predicate) failure(ev *evaluation) *Failure {
	if p.attribute == nil {
		return p.ruleFailure(ev)
	}
	f := &Failure{Element: p.origin.element, Path: p.attribute.text, Targets: slices.Clone(p.origin.targets)}
	if p.origin.condition != nil {
		f.Condition = new(p.origin.condition.clone())
	}
	if ev.err != nil {
		f.Error = ev.err.Error()
	}
	var found string
	f.Found, found = ev.show(p.attribute)
	switch {
	case f.Error != "":
		f.Message = f.Error
	case p.attribute.isID:
		f.Message = fmt.Sprintf("%s id is %s, which matches none of the targets %s", f.Element, found, Strings(f.Targets))
	default:
		f.Message = fmt.Sprintf("%s %s is %s, which fails %s", f.Element, f.Path, found, f.Condition)
	}
	if p.other != nil && f.Error == "" {
		_, other := ev.show(p.other)
		f.Message += " (" + other + ")"
	}
	return f
}

func (p *predicate) ruleFailure(ev *evaluation) *Failure {
	e := p.origin.element
	best, furthest := &Failure{Element: e, Message: fmt.Sprintf("the %s rule is an empty list, which nothing matches", e)}, -1
	for _, clause := range p.children {
		f, passed := firstFailure(clause.children, ev)
		if f != nil && f.Error != "" {
			return f
		}
		if f != nil && passed > furthest {
			best, furthest = f, passed
		}
	}
	if len(p.children) > 0 {
		best.Message += fmt.Sprintf(" (the closest of %d alternatives)", len(p.children))
	}
	return best
}

// show returns an attribute as JSON and in words.
func (ev *evaluation) show(a *attribute) (Value, string) {
	switch v := *ev.read(a, new(Value)); v.kind {
	case KindNull:
		return v, "missing"
	case kindOpaque:
		return Value{}, "no JSON value (the path applies a key to a list or names a Python method)"
	default:
		return v, describe(v)
	}
}
