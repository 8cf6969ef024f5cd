// Package engine decides access requests against attribute-based policies in
// Py-ABAC 0.4.1's JSON language, and decides them as Py-ABAC does.
//
// [ParsePolicy] reads a policy, [Compile] indexes many into a [Set], and
// [Set.Decide] answers a [Request]. [Set.Explain] says why.
//
// What the engine does not support, such as a path that computes or a regular
// expression that backtracks, is refused when the policy is read. An error
// during a decision denies.
package engine

import "fmt"

// Set is a compiled, indexed set of policies. It is immutable, and safe for
// concurrent use.
type Set struct {
	algorithm Algorithm
	policies  []compiledPolicy
	index     *node
	hazards   []hazard
	providers []Provider
}

type compiledPolicy struct {
	all      []*predicate // the policy matches if these hold
	rank     uint64
	uid      string
	effect   Effect
	priority int64
}

// Option adjusts [Compile].
type Option func(*Set)

// WithProviders adds providers, which are asked in order for an attribute that
// a request lacks or has as null. The first answer that is not null counts.
func WithProviders(providers ...Provider) Option {
	return func(s *Set) { s.providers = append(s.providers, providers...) }
}

// Compile validates and indexes policies. An error about one of them is a
// [*PolicyError]. The set keeps no reference to the caller's policies.
func Compile(policies []Policy, algorithm Algorithm, options ...Option) (*Set, error) {
	algorithm, err := ParseAlgorithm(string(algorithm))
	if err != nil {
		return nil, err
	}
	s := &Set{algorithm: algorithm, policies: make([]compiledPolicy, len(policies))}
	for _, option := range options {
		option(s)
	}
	c := newCompiler()
	uids := make(map[string]bool, len(policies))
	for i := range policies {
		p := &policies[i]
		if uids[p.UID] {
			return nil, &PolicyError{p.UID, []string{"uid"}, "another policy has this uid; each needs its own"}
		}
		uids[p.UID] = true
		all, fault := c.policy(p)
		if fault != nil {
			return nil, fault
		}
		s.policies[i] = compiledPolicy{all, algorithm.rank(p), p.UID, p.Effect, p.Priority}
	}
	s.hazards = c.hazards.list
	s.index = buildIndex(s.policies)
	return s, nil
}

// Algorithm returns the algorithm that the set decides by.
func (s *Set) Algorithm() Algorithm { return s.algorithm }

// Len returns the number of policies.
func (s *Set) Len() int { return len(s.policies) }

// Decide answers a request. It does not allocate, unless more than 16 policies
// make the decision together, a provider is asked, or an error occurs.
func (s *Set) Decide(r *Request) Decision {
	return s.decide(&evaluation{request: r, providers: s.providers})
}

func (s *Set) decide(ev *evaluation) Decision {
	for i := range s.hazards {
		if s.hazards[i].touches(ev.request) {
			return s.scan(ev)
		}
	}
	d := Decision{set: s}
	s.index.search(ev, &d)
	if ev.err != nil {
		// A provider failed. Only a scan tells whether a policy needs its answer, and which.
		ev.err = nil
		return s.scan(ev)
	}
	return d
}

// scan decides without the index, as Py-ABAC does.
func (s *Set) scan(ev *evaluation) Decision {
	d := Decision{set: s}
	for i := range s.policies {
		p := &s.policies[i]
		matched := allHold(p.all, ev)
		if ev.err != nil {
			return Decision{set: s, err: fmt.Errorf("policy %q: %w", p.uid, ev.err), count: 1, few: [fewPolicies]int32{int32(i)}}
		}
		if matched {
			d.add(int32(i), p.rank)
		}
	}
	return d
}

func allHold(all []*predicate, ev *evaluation) bool {
	for _, p := range all {
		if !p.holds(ev) {
			return false
		}
	}
	return true
}
