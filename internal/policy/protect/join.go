package protect

import (
	"fmt"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/policy"
)

// Beside returns the options for a config that has these rules of its own. It refuses
// an allow-list, which the rule Allow would silently open to everybody.
func (o Options) Beside(own []policy.Policy) (Options, error) {
	if !slices.Contains(o.Except, Allow) {
		if slices.ContainsFunc(own, allowsAll) {
			o.Except = append(slices.Clone(o.Except), Allow)
		} else if err := CheckAllows(own); err != nil {
			return o, err
		}
	}
	policies, err := Policies(o)
	for _, p := range policies {
		if slices.ContainsFunc(own, func(q policy.Policy) bool { return q.UID == p.UID }) {
			return o, fmt.Errorf("it has a rule named %q, and so has the config; rename yours, or replace this one with `except %s`", p.UID, baseName(p.UID))
		}
	}
	return o, err
}

// CheckAllows reports an allow-list among policies that are to stand beside the rule Allow.
func CheckAllows(others []policy.Policy) error {
	i := slices.IndexFunc(others, func(p policy.Policy) bool { return p.Effect == engine.Allow })
	if i < 0 || slices.ContainsFunc(others, allowsAll) {
		return nil
	}
	return fmt.Errorf("its rule %[1]s allows whatever no rule stops, so the allow rule %[2]q limits nobody; "+
		"to allow only what your own rules do, write `except %[1]s` in the protect block; otherwise add `allow everyday-use`", Allow, others[i].UID)
}

func allowsAll(p policy.Policy) bool {
	holds := func(rule engine.Rule) bool {
		return rule == nil || slices.ContainsFunc(rule, func(c engine.Clause) bool { return len(c) == 0 })
	}
	matches := func(patterns []string) bool { return patterns == nil || slices.Contains(patterns, "*") }
	return p.Effect == engine.Allow &&
		holds(p.Rules.Subject) && holds(p.Rules.Resource) && holds(p.Rules.Action) && holds(p.Rules.Context) &&
		matches(p.Targets.Subject) && matches(p.Targets.Resource) && matches(p.Targets.Action)
}

// baseName is the rule that a policy such as NAME#2 comes from.
func baseName(uid string) string {
	name, _, _ := strings.Cut(uid, "#")
	return name
}
