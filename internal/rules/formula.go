package rules

import (
	"errors"
	"strings"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/policy"
)

var conditionWords = []string{"subject.…", "resource.…", "action.…", "context.…", "any", "all", "not"}

// isCondition reports whether a line is a comparison or a group of them.
func isCondition(line Line) bool {
	_, _, ok := splitAttribute(line.keyword())
	return ok || line.keyword() == "any" || line.keyword() == "all" || line.keyword() == "not"
}

// parseFormula reads a condition. A negation is pushed down to the
// comparisons, since Py-ABAC can negate nothing larger.
func parseFormula(line Line, negated bool, vocabulary *policy.Vocabulary) (formula, error) {
	keyword := line.keyword()
	switch {
	case !isCondition(line):
		return nil, line.errorf("%s", Unexpected("condition", keyword, conditionWords))
	case keyword == "not" && len(line.Words) > 1:
		line.Words = line.Words[1:]
		return parseFormula(line, !negated, vocabulary)
	case strings.Contains(keyword, "."):
		return parseTerm(line, negated, vocabulary)
	case len(line.Words) > 1 || len(line.Block) == 0:
		return nil, line.errorf("%s takes a block of conditions, one on each line", keyword)
	}

	negated = negated != (keyword == "not")
	isOr := negated != (keyword == "any")
	var whole formula
	for i, inner := range line.Block {
		part, err := parseFormula(inner, negated, vocabulary)
		if err != nil {
			return nil, err
		}
		if isOr || i == 0 {
			whole = append(whole, part...)
		} else {
			whole = whole.and(part)
		}
		if len(whole) > maxAlternatives {
			return nil, tooManyAlternatives(line)
		}
	}
	return whole, nil
}

func tooManyAlternatives(line Line) error {
	return line.errorf("the conditions make more than %d alternatives; list values after in, or split the rule", maxAlternatives)
}

func parseTerm(line Line, negated bool, vocabulary *policy.Vocabulary) (formula, error) {
	element, path, _ := splitAttribute(line.keyword())
	attribute, _ := vocabulary.Lookup(element, strings.TrimPrefix(path, "$."))
	c, err := parseComparison(line, attribute)
	if err != nil {
		return nil, err
	}
	check := engine.Check{Path: path}
	if check.Condition, err = c.condition(); err != nil {
		return nil, err
	}
	if err := validate(check); err != nil {
		return nil, line.errorf("%s: %v", line.keyword(), err)
	}
	// A Caddyfile declares its networks and devices beside its rules, so what
	// is only suspect in a policy file is certain to be a slip here.
	if problems := vocabulary.LintCheck(element, check); len(problems) > 0 {
		return nil, line.errorf("%s", problems[0].Message)
	}
	// Not, rather than NotEquals and its kin: those are false on a missing
	// attribute, which would let it slip past `deny { … is not … }`.
	if negated != c.negated {
		check.Condition = engine.Condition{Name: "Not", Conditions: []engine.Condition{check.Condition}}
	}
	return formula{{{element: element, check: check}}}, nil
}

// validate asks the engine about one check, so that a bad regular expression
// is reported with its own line.
func validate(check engine.Check) error {
	err := engine.Policy{Effect: engine.Deny, Rules: engine.Rules{Subject: engine.Rule{{check}}}}.Validate()
	if located, ok := errors.AsType[*engine.PolicyError](err); ok {
		return errors.New(located.Message)
	}
	return err
}
