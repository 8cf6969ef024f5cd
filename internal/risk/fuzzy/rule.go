package fuzzy

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// maxWords bounds a rule, and with it the depth of the parser's recursion.
const maxWords = 1000

type block struct{ conjunction, disjunction, implication norm }

type rule struct {
	text        string
	line        int
	block       *block
	condition   *expression
	conclusions []int // terms of the output
	weight      float64
}

// expression is "left and right", "left or right", or "variable is hedges term".
type expression struct {
	left, right *expression
	or          bool

	input  int // negative for the output
	term   int
	hedges []func(float64) float64
}

// ruleParser reads "if CONDITION then OUTPUT is TERM [with WEIGHT]", where
// "and" binds more tightly than "or".
type ruleParser struct {
	model *Model
	rule  *rule
	words []string
}

func (m *Model) parseRule(r *rule) error {
	p := ruleParser{m, r, strings.Fields(strings.NewReplacer("(", " ( ", ")", " ) ").Replace(r.text))}
	if len(p.words) > maxWords {
		return fmt.Errorf("found a rule of %d words; allowed: %d", len(p.words), maxWords)
	}
	if r.block.implication == 0 {
		return errors.New(`found a rule in a block without an implication; add a line such as "implication: Minimum"`)
	}
	err := p.expect("if")
	if err != nil {
		return err
	}
	if r.condition, err = p.chain("or"); err != nil {
		return err
	}
	if err := p.expect("then"); err != nil {
		return err
	}
	for more := true; more; more = p.accept("and") {
		conclusion, err := p.proposition()
		if err != nil {
			return err
		}
		if conclusion.input >= 0 || len(conclusion.hedges) > 0 {
			return fmt.Errorf(`found an input or a hedge after "then"; allowed: %s is TERM`, m.Output.Name)
		}
		r.conclusions = append(r.conclusions, conclusion.term)
	}
	r.weight = 1
	if p.accept("with") {
		word := p.next()
		weight, err := parseNumbers([]string{word})
		if err != nil || weight[0] < 0 || weight[0] > 1 {
			return fmt.Errorf("found weight %q; allowed: a number from 0 to 1", word)
		}
		r.weight = weight[0]
	}
	if len(p.words) > 0 {
		return fmt.Errorf(`found %q after the conclusion; allowed: "with WEIGHT" or the end of the line`, p.words[0])
	}
	return nil
}

// chain reads operands joined by one operator.
func (p *ruleParser) chain(operator string) (*expression, error) {
	operand, join, setting := p.primary, p.rule.block.conjunction, "conjunction: Minimum"
	if operator == "or" {
		operand = func() (*expression, error) { return p.chain("and") }
		join, setting = p.rule.block.disjunction, "disjunction: Maximum"
	}
	left, err := operand()
	for err == nil && p.accept(operator) {
		if join == 0 {
			return nil, fmt.Errorf("found %q in a block that does not define it; add a line such as %q", operator, setting)
		}
		left = &expression{left: left, or: operator == "or"}
		left.right, err = operand()
	}
	return left, err
}

func (p *ruleParser) primary() (*expression, error) {
	if !p.accept("(") {
		return p.proposition()
	}
	inner, err := p.chain("or")
	if err != nil {
		return nil, err
	}
	return inner, p.expect(")")
}

func (p *ruleParser) proposition() (*expression, error) {
	variables := map[string]*Variable{p.model.Output.Name: p.model.Output}
	for _, v := range p.model.Inputs {
		variables[v.Name] = v
	}
	v, err := choose("variable", p.next(), variables)
	if err != nil {
		return nil, err
	}
	if err := p.expect("is"); err != nil {
		return nil, err
	}
	e := &expression{input: slices.Index(p.model.Inputs, v)}
	word := p.next()
	for ; hedges[word] != nil; word = p.next() {
		e.hedges = append(e.hedges, hedges[word])
	}
	terms := map[string]int{}
	for i, t := range v.terms {
		terms[t.name] = i
	}
	e.term, err = choose("term of "+v.Name, word, terms)
	return e, err
}

func (p *ruleParser) next() (word string) {
	if len(p.words) > 0 {
		word, p.words = p.words[0], p.words[1:]
	}
	return word
}

func (p *ruleParser) accept(word string) bool {
	if len(p.words) == 0 || p.words[0] != word {
		return false
	}
	p.next()
	return true
}

func (p *ruleParser) expect(word string) error {
	if found := p.next(); found != word {
		return fmt.Errorf("found %q where %q belongs", found, word)
	}
	return nil
}
