package fuzzy

import (
	"errors"
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

const maxResolution = 10_000

// setters are the properties that a section may have.
type setters map[string]func(value string) error

type parser struct {
	model   *Model
	line    int
	section setters
}

// Parse reads a model with one output. Errors begin with name and the line.
func Parse(name string, text []byte) (*Model, error) {
	m := &Model{fallback: math.NaN()}
	p := parser{model: m}
	fail := func(line int, err error) (*Model, error) { return nil, fmt.Errorf("%s:%d: %w", name, line, err) }
	for line := range strings.Lines(strings.TrimPrefix(string(text), "\ufeff")) {
		p.line++
		line, _, _ = strings.Cut(line, "#")
		if line = strings.TrimSpace(line); line == "" {
			continue
		}
		if err := p.read(line); err != nil {
			return fail(p.line, err)
		}
	}
	if m.Output == nil || len(m.Inputs) == 0 || len(m.rules) == 0 {
		return fail(max(p.line, 1), errors.New("the model ends here; it needs an InputVariable, an OutputVariable and a RuleBlock with a rule"))
	}
	if m.aggregation == 0 || m.resolution == 0 {
		return fail(m.Output.Line, errors.New(`the output needs lines such as "aggregation: Maximum" and "defuzzifier: Centroid 100"`))
	}
	for _, v := range append([]*Variable{m.Output}, m.Inputs...) {
		if v.Min >= v.Max {
			return fail(v.Line, fmt.Errorf(`%s needs a line such as "range: 0 1"`, v.Name))
		}
	}
	for _, r := range m.rules {
		if err := m.parseRule(r); err != nil {
			return fail(r.line, err)
		}
	}
	m.sample()
	return m, nil
}

func (p *parser) read(line string) error {
	key, value, ok := strings.Cut(line, ":")
	if !ok {
		return fmt.Errorf(`found %q; allowed: "key: value"`, line)
	}
	keys := setters{"Engine": p.engine, "InputVariable": p.input, "OutputVariable": p.output, "RuleBlock": p.ruleBlock}
	maps.Copy(keys, p.section)
	set, err := choose("key", strings.TrimSpace(key), keys)
	if err != nil {
		return err
	}
	return set(strings.TrimSpace(value))
}

func (p *parser) engine(string) error {
	p.section = setters{"description": ignore}
	return nil
}

func (p *parser) input(name string) error {
	v, err := p.variable(name)
	p.model.Inputs = append(p.model.Inputs, v)
	return err
}

func (p *parser) output(name string) (err error) {
	m := p.model
	if m.Output != nil {
		return fmt.Errorf("found a second OutputVariable, %q; allowed: one", name)
	}
	if m.Output, err = p.variable(name); err != nil {
		return err
	}
	maps.Copy(p.section, setters{
		"aggregation":   pick(&m.aggregation, "aggregation", sNorms),
		"lock-previous": only("lock-previous", "false"),
		"defuzzifier":   p.defuzzifier,
		"default": func(value string) error {
			if value == "nan" {
				return nil
			}
			numbers, err := parseNumbers([]string{value})
			if err == nil {
				m.fallback = numbers[0]
			}
			return err
		},
	})
	return nil
}

func (p *parser) defuzzifier(value string) error {
	fields := append(strings.Fields(value), "100") // fuzzylite 6's default resolution
	if len(fields) <= 3 && fields[0] == "Centroid" {
		if n, err := strconv.Atoi(fields[1]); err == nil && n > 0 && n <= maxResolution {
			p.model.resolution = n
			return nil
		}
	}
	return fmt.Errorf("found defuzzifier %q; allowed: Centroid, with a resolution from 1 to %d", value, maxResolution)
}

func (p *parser) variable(name string) (*Variable, error) {
	if err := checkName(name); err != nil {
		return nil, err
	}
	for _, other := range append([]*Variable{p.model.Output}, p.model.Inputs...) {
		if other != nil && other.Name == name {
			return nil, fmt.Errorf("variable %q is already declared on line %d", name, other.Line)
		}
	}
	v := &Variable{Name: name, Line: p.line}
	p.section = setters{
		"description": ignore,
		"enabled":     only("enabled", "true"),
		"lock-range":  pick(&v.locked, "lock-range", map[string]bool{"true": true, "false": false}),
		"range": func(value string) error {
			ends, err := parseNumbers(strings.Fields(value))
			if err != nil || len(ends) != 2 || ends[0] >= ends[1] {
				return fmt.Errorf("found range %q; allowed: two numbers, the smaller first", value)
			}
			v.Min, v.Max = ends[0], ends[1]
			return nil
		},
		"term": func(value string) error {
			t, err := parseTerm(value)
			if err == nil && slices.ContainsFunc(v.terms, func(other term) bool { return other.name == t.name }) {
				return fmt.Errorf("%s already has a term %q", name, t.name)
			}
			v.terms = append(v.terms, t)
			return err
		},
	}
	return v, nil
}

func (p *parser) ruleBlock(string) error {
	b := &block{}
	p.section = setters{
		"description": ignore,
		"enabled":     only("enabled", "true"),
		"activation":  only("activation", "General"),
		"conjunction": pick(&b.conjunction, "conjunction", tNorms),
		"disjunction": pick(&b.disjunction, "disjunction", sNorms),
		"implication": pick(&b.implication, "implication", tNorms),
		"rule": func(text string) error {
			p.model.rules = append(p.model.rules, &rule{text: text, line: p.line, block: b})
			return nil
		},
	}
	return nil
}

func ignore(string) error { return nil }

func only(what, allowed string) func(string) error {
	return pick(new(bool), what, map[string]bool{allowed: true})
}

func pick[T any](target *T, what string, options map[string]T) func(string) error {
	return func(value string) (err error) {
		*target, err = choose(what, value, options)
		return err
	}
}

func choose[T any](what, found string, options map[string]T) (T, error) {
	option, ok := options[found]
	if !ok {
		return option, fmt.Errorf("found %s %q; allowed: %s", what, found, strings.Join(slices.Sorted(maps.Keys(options)), ", "))
	}
	return option, nil
}

var identifier = regexp.MustCompile(`^[A-Za-z_][A-Za-z0-9_]*$`)

func checkName(name string) error {
	reserved := hedges[name] != nil || slices.Contains([]string{"if", "is", "and", "or", "then", "with", "any"}, name)
	if reserved || !identifier.MatchString(name) {
		return fmt.Errorf("found name %q; allowed: letters, digits and _, and no word of the rule language", name)
	}
	return nil
}

func parseNumbers(fields []string) ([]float64, error) {
	numbers := make([]float64, len(fields))
	for i, field := range fields {
		n, err := strconv.ParseFloat(field, 64)
		if err != nil || math.IsNaN(n) || math.IsInf(n, 0) {
			return nil, fmt.Errorf("found %q; allowed: a finite number", field)
		}
		numbers[i] = n
	}
	return numbers, nil
}
