package policy

import (
	"slices"

	"github.com/riskgate/riskgate/engine"
)

// LintConfirm finds what keeps a confirm policy from asking anyone.
func LintConfirm(p Policy) []Problem {
	if !p.Confirm {
		return nil
	}
	no, yes := engine.Bool(false), engine.Bool(true)
	var problems []Problem
	report := func(fatal bool, element engine.Element, message string) {
		problems = append(problems, Problem{Fatal: fatal, Message: message, Location: []string{"rules", element.String()}})
	}
	if everyClause(p.Rules.Subject, failsFor("confirmed", no, engine.Value{})) {
		report(true, engine.Subject, "a confirm rule applies only until subject.confirmed is true, so this one never does; remove the condition on subject.confirmed")
	} else if p.reads(confirmedKey) {
		report(false, engine.Subject, "a confirm rule applies only until subject.confirmed is true; it needs no condition on it")
	}
	if everyClause(p.Rules.Subject, failsFor("authenticated", yes), failsFor("guest", no, engine.Value{}), isVisitorsRole) {
		report(false, engine.Subject, "this confirm rule matches only visitors or guests, who have no account to confirm and are simply blocked; write a deny")
	}
	if everyClause(p.Rules.Context, failsFor("contained", no, engine.Value{})) {
		report(false, engine.Context, "this confirm rule matches only people who are contained, who cannot confirm and are simply blocked; write a deny")
	}
	return problems
}

// everyClause reports whether each alternative of a rule has a check that meets one of the tests.
func everyClause(rule engine.Rule, tests ...func(engine.Check) bool) bool {
	for _, clause := range rule {
		if !slices.ContainsFunc(tests, func(test func(engine.Check) bool) bool { return slices.ContainsFunc(clause, test) }) {
			return false
		}
	}
	return len(rule) > 0
}

// failsFor finds a check on the attribute that none of the values passes.
func failsFor(name string, values ...engine.Value) func(engine.Check) bool {
	return func(check engine.Check) bool {
		return check.Path == "$."+name && !comparesAttributes(check.Condition) && !holdsForAny(check.Condition, values)
	}
}

func isVisitorsRole(check engine.Check) bool {
	c := check.Condition
	isAnothers := func(value engine.Value) bool {
		role, _ := value.AsString()
		return role != "anonymous"
	}
	return check.Path == "$.role" &&
		(c.Name == "Equals" && !isAnothers(c.Value) || c.Name == "IsIn" && len(c.Values) > 0 && !slices.ContainsFunc(c.Values, isAnothers))
}
