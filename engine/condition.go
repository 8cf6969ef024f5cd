package engine

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// operand is what a condition takes besides its name.
type operand uint8

const (
	noOperand operand = iota
	numberOperand
	textOperand    // a string, and case_insensitive
	patternOperand // a string
	objectOperand
	valuesOperand
	attributeOperand
	conditionOperand
	conditionsOperand
)

// fields returns the JSON fields that hold the operand.
func (o operand) fields() []string {
	switch o {
	case noOperand:
		return nil
	case textOperand:
		return []string{"value", "case_insensitive"}
	case valuesOperand, conditionsOperand:
		return []string{"values"}
	case attributeOperand:
		return []string{"ace", "path"}
	}
	return []string{"value"}
}

// form is how one of the language's conditions is written and tested.
type form struct {
	operand operand
	op      op
	// negate inverts the test, but not its demand for a type: NotEquals is false of a number.
	negate  bool
	accepts order // for opCompare
}

// forms is the whole language. AllNotIn is the negation of AllIn and AnyNotIn
// that of AnyIn, as Py-ABAC's code has it; its manual says the reverse.
var forms = map[string]form{
	"Eq":  {operand: numberOperand, op: opCompare, accepts: same},
	"Neq": {operand: numberOperand, op: opCompare, accepts: less | greater | unordered},
	"Gt":  {operand: numberOperand, op: opCompare, accepts: greater},
	"Gte": {operand: numberOperand, op: opCompare, accepts: greater | same},
	"Lt":  {operand: numberOperand, op: opCompare, accepts: less},
	"Lte": {operand: numberOperand, op: opCompare, accepts: less | same},

	"Equals":      {operand: textOperand, op: opEquals},
	"NotEquals":   {operand: textOperand, op: opEquals, negate: true},
	"Contains":    {operand: textOperand, op: opContains},
	"NotContains": {operand: textOperand, op: opContains, negate: true},
	"StartsWith":  {operand: textOperand, op: opStartsWith},
	"EndsWith":    {operand: textOperand, op: opEndsWith},
	"RegexMatch":  {operand: patternOperand, op: opRegex},
	"CIDR":        {operand: patternOperand, op: opNetwork},

	"IsIn":       {operand: valuesOperand, op: opIsIn},
	"IsNotIn":    {operand: valuesOperand, op: opIsIn, negate: true},
	"AllIn":      {operand: valuesOperand, op: opAllIn},
	"AllNotIn":   {operand: valuesOperand, op: opAllIn, negate: true},
	"AnyIn":      {operand: valuesOperand, op: opAnyIn},
	"AnyNotIn":   {operand: valuesOperand, op: opAnyIn, negate: true},
	"IsEmpty":    {op: opEmpty},
	"IsNotEmpty": {op: opEmpty, negate: true},

	"EqualsObject": {operand: objectOperand, op: opIsIn},

	"EqualsAttribute":    {operand: attributeOperand, op: opSame},
	"NotEqualsAttribute": {operand: attributeOperand, op: opSame, negate: true},
	"IsInAttribute":      {operand: attributeOperand, op: opIsIn},
	"IsNotInAttribute":   {operand: attributeOperand, op: opIsIn, negate: true},
	"AllInAttribute":     {operand: attributeOperand, op: opAllIn},
	"AllNotInAttribute":  {operand: attributeOperand, op: opAllIn, negate: true},
	"AnyInAttribute":     {operand: attributeOperand, op: opAnyIn},
	"AnyNotInAttribute":  {operand: attributeOperand, op: opAnyIn, negate: true},

	"AllOf": {operand: conditionsOperand, op: opAllOf},
	"AnyOf": {operand: conditionsOperand, op: opAnyOf},
	"Not":   {operand: conditionOperand, op: opAllOf, negate: true},

	"Any":       {op: opAllOf},
	"Exists":    {op: opExists},
	"NotExists": {op: opExists, negate: true},
}

func unknownCondition(name string) *PolicyError {
	names := slices.Sorted(maps.Keys(forms))
	if i := slices.IndexFunc(names, func(n string) bool { return strings.EqualFold(n, name) }); i >= 0 {
		return faultf("unknown condition %q: did you mean %q?", name, names[i]).at("condition")
	}
	return faultf("unknown condition %q: want one of %s", name, strings.Join(names, ", ")).at("condition")
}

// String returns the condition on one line, such as AnyOf(Equals "a", Gt 2).
func (c Condition) String() string {
	switch forms[c.Name].operand {
	case noOperand:
		return c.Name
	case valuesOperand:
		return fmt.Sprintf("%s %s", c.Name, List(c.Values...))
	case attributeOperand:
		return fmt.Sprintf("%s %s %s", c.Name, c.Ace, c.Path)
	case conditionOperand, conditionsOperand:
		parts := make([]string, len(c.Conditions))
		for i, child := range c.Conditions {
			parts[i] = child.String()
		}
		return fmt.Sprintf("%s(%s)", c.Name, strings.Join(parts, ", "))
	}
	if c.CaseInsensitive {
		return fmt.Sprintf("%s %s in any case", c.Name, c.Value)
	}
	return fmt.Sprintf("%s %s", c.Name, c.Value)
}

func (c Condition) clone() Condition {
	c.Values, c.Conditions = slices.Clone(c.Values), slices.Clone(c.Conditions)
	for i := range c.Conditions {
		c.Conditions[i] = c.Conditions[i].clone()
	}
	return c
}
