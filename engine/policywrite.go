package engine

import (
	"math"
	"slices"
	"strconv"
)

// MarshalJSON writes the policy so that Py-ABAC reads it with the same meaning.
func (p Policy) MarshalJSON() ([]byte, error) {
	b := appendString([]byte(`{"uid":`), p.UID)
	if p.Description != "" {
		b = appendString(appendKey(b, "description"), p.Description)
	}
	b = appendString(appendKey(b, "effect"), string(p.Effect))

	b = append(appendKey(b, "rules"), '{')
	for e := range Context + 1 {
		if rule := *p.Rules.Of(e); rule != nil {
			b = rule.appendJSON(appendKey(b, e.String()))
		}
	}
	b = append(appendKey(append(b, '}'), "targets"), '{')
	for e := range Context {
		if patterns := *p.Targets.Of(e); len(patterns) == 1 {
			b = appendString(appendKey(b, targetFields[e]), patterns[0])
		} else if patterns != nil {
			list := Strings(patterns)
			b = list.appendJSON(appendKey(b, targetFields[e]))
		}
	}
	b = strconv.AppendInt(appendKey(append(b, '}'), "priority"), p.Priority, 10)
	return append(b, '}'), nil
}

// MarshalJSON writes the condition in Py-ABAC's JSON.
func (c Condition) MarshalJSON() ([]byte, error) { return c.appendJSON(nil), nil }

// appendKey starts a member of the object that b ends in.
func appendKey(b []byte, name string) []byte {
	if b[len(b)-1] != '{' {
		b = append(b, ',')
	}
	return append(appendString(b, name), ':')
}

func appendEach[T any](b []byte, items []T, appendItem func(T, []byte) []byte) []byte {
	b = append(b, '[')
	for i, item := range items {
		if i > 0 {
			b = append(b, ',')
		}
		b = appendItem(item, b)
	}
	return append(b, ']')
}

func (r Rule) appendJSON(b []byte) []byte {
	if len(r) == 1 {
		return r[0].appendJSON(b)
	}
	return appendEach(b, r, Clause.appendJSON)
}

// appendJSON joins checks of one path under AllOf, since a key can appear only once.
func (c Clause) appendJSON(b []byte) []byte {
	b = append(b, '{')
	for i, check := range c {
		if slices.ContainsFunc(c[:i], func(earlier Check) bool { return earlier.Path == check.Path }) {
			continue
		}
		joined := Condition{Name: "AllOf"}
		for _, later := range c[i:] {
			if later.Path == check.Path {
				joined.Conditions = append(joined.Conditions, later.Condition)
			}
		}
		if len(joined.Conditions) == 1 {
			joined = check.Condition
		}
		b = joined.appendJSON(appendKey(b, check.Path))
	}
	return append(b, '}')
}

// appendJSON also writes fields that the condition does not take, if they are
// set: an invalid condition must not come out looking like a valid one.
func (c Condition) appendJSON(b []byte) []byte {
	b = appendString(append(b, `{"condition":`...), c.Name)
	o := forms[c.Name].operand
	if f, _ := c.Value.AsFloat(); o == numberOperand && c.Value.kind == KindFloat && (math.IsNaN(f) || math.IsInf(f, 0)) {
		// JSON has no such numbers, but Py-ABAC reads them from strings.
		c.Value = String(strconv.FormatFloat(f, 'g', -1, 64))
	}
	if c.Value.kind != KindNull {
		b = c.Value.appendJSON(appendKey(b, "value"))
	}
	if o == valuesOperand || len(c.Values) > 0 {
		b = appendEach(appendKey(b, "values"), c.Values, func(v Value, b []byte) []byte { return v.appendJSON(b) })
	}
	if o == conditionOperand && len(c.Conditions) == 1 {
		b = c.Conditions[0].appendJSON(appendKey(b, "value"))
	} else if o == conditionsOperand || len(c.Conditions) > 0 {
		b = appendEach(appendKey(b, "values"), c.Conditions, Condition.appendJSON)
	}
	if c.CaseInsensitive {
		b = append(appendKey(b, "case_insensitive"), "true"...)
	}
	if o == attributeOperand || c.Path != "" {
		b = appendString(appendKey(b, "ace"), c.Ace.String())
		b = appendString(appendKey(b, "path"), c.Path)
	}
	return append(b, '}')
}
