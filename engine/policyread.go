package engine

import (
	"errors"
	"slices"
	"strconv"
	"strings"
)

const (
	wantPriority = "a whole number from 0 up"
	wantTarget   = "a pattern that is not empty, or a list of at least one"
)

var (
	policyFields = []string{"uid", "description", "effect", "rules", "targets", "priority"}
	targetFields = []string{"subject_id", "resource_id", "action_id"}
)

// ParsePolicy reads and validates one policy in Py-ABAC's JSON. Unlike Py-ABAC,
// it accepts "targets" that is absent or [], and refuses duplicate keys. Any
// error is a [*PolicyError].
func ParsePolicy(data []byte) (Policy, error) {
	root, fault := decodePolicyJSON(data)
	if fault != nil {
		return Policy{}, fault
	}
	p, fault := readPolicy(root)
	if fault == nil {
		if _, fault = newCompiler().policy(&p); fault != nil {
			fault.restoreIndex(root)
		}
	}
	if fault != nil {
		fault.UID, _ = root.members().Get("uid").AsString()
		return Policy{}, fault
	}
	return p, nil
}

// UnmarshalJSON reads what [ParsePolicy] does.
func (p *Policy) UnmarshalJSON(data []byte) (err error) {
	*p, err = ParsePolicy(data)
	return err
}

// UnmarshalJSON reads a condition in Py-ABAC's JSON. Its operand is validated
// with the policy that holds it.
func (c *Condition) UnmarshalJSON(data []byte) error {
	v, fault := decodePolicyJSON(data)
	if fault == nil {
		*c, fault = readCondition(v)
	}
	if fault != nil {
		return fault
	}
	return nil
}

func decodePolicyJSON(data []byte) (Value, *PolicyError) {
	v, err := decode(data, true)
	if bad, ok := errors.AsType[*syntaxError](err); ok {
		return Value{}, &PolicyError{Location: bad.location, Message: bad.message}
	}
	return v, nil
}

// restoreIndex mends the location of a fault in a rule that was written as a
// list of one clause, which a Policy does not tell from the clause alone.
func (e *PolicyError) restoreIndex(root Value) {
	if len(e.Location) > 2 && e.Location[0] == "rules" {
		rules := root.members().Get("rules")
		if rule := rules.members().Get(e.Location[1]); len(rule.items()) == 1 {
			e.Location = slices.Insert(e.Location, 2, "0")
		}
	}
}

// readObject returns the members of an object that has only the allowed fields, and the required ones.
func readObject(v Value, allowed []string, required ...string) (Attributes, *PolicyError) {
	fields, ok := v.AsObject()
	if !ok {
		return nil, mismatch(v, "an object")
	}
	for _, field := range fields {
		if !slices.Contains(allowed, field.Name) {
			return nil, faultf("unknown field %q: want %s", field.Name, strings.Join(allowed, ", ")).at(field.Name)
		}
		if field.Value.kind == KindNull {
			return nil, faultf("found null, want a value").at(field.Name)
		}
	}
	for _, name := range required {
		if fields.find(name) == nil {
			return nil, faultf("the field %q is missing", name)
		}
	}
	return fields, nil
}

func readString(v Value, into *string) *PolicyError {
	if v.kind != KindString {
		return mismatch(v, "a string")
	}
	*into = v.text
	return nil
}

// readList reads each item of a list. The result is never nil.
func readList[T any](v Value, read func(Value) (T, *PolicyError)) ([]T, *PolicyError) {
	if v.kind != KindList {
		return nil, mismatch(v, "a list")
	}
	out := make([]T, len(v.items()))
	for i, item := range v.items() {
		var fault *PolicyError
		if out[i], fault = read(item); fault != nil {
			return nil, fault.at(strconv.Itoa(i))
		}
	}
	return out, nil
}

func readPolicy(root Value) (p Policy, fault *PolicyError) {
	fields, fault := readObject(root, policyFields, "uid", "effect", "rules")
	if fault != nil {
		return p, fault
	}
	for _, field := range fields {
		switch v := field.Value; field.Name {
		case "uid":
			fault = readString(v, &p.UID)
		case "description":
			fault = readString(v, &p.Description)
		case "effect":
			fault = readString(v, (*string)(&p.Effect))
		case "rules":
			p.Rules, fault = readRules(v)
		case "targets":
			p.Targets, fault = readTargets(v)
		case "priority":
			var ok bool
			if p.Priority, ok = toInt(v); !ok {
				fault = mismatch(v, wantPriority)
			}
		}
		if fault != nil {
			return p, fault.at(field.Name)
		}
	}
	return p, nil
}

func readRules(v Value) (rules Rules, fault *PolicyError) {
	fields, fault := readObject(v, elementNames[:])
	for _, field := range fields {
		rule := rules.Of(Element(slices.Index(elementNames[:], field.Name)))
		if field.Value.kind == KindList {
			*rule, fault = readList(field.Value, readClause)
		} else {
			*rule = Rule{nil}
			(*rule)[0], fault = readClause(field.Value)
		}
		if fault != nil {
			return rules, fault.at(field.Name)
		}
		if len(*rule) == 1 && len((*rule)[0]) == 0 {
			*rule = nil
		}
	}
	return rules, fault
}

func readClause(v Value) (Clause, *PolicyError) {
	if v.kind != KindObject {
		return nil, mismatch(v, `an object of paths and conditions, such as {"$.role": {"condition": "Exists"}}`)
	}
	clause := make(Clause, len(v.members()))
	for i, member := range v.members() {
		condition, fault := readCondition(member.Value)
		if fault != nil {
			return nil, fault.at(member.Name)
		}
		clause[i] = Check{member.Name, condition}
	}
	return clause, nil
}

func readCondition(v Value) (c Condition, fault *PolicyError) {
	name := v.members().find("condition")
	if name == nil {
		return c, mismatch(v, `an object with a "condition", such as {"condition": "Equals", "value": "student"}`)
	}
	if fault = readString(*name, &c.Name); fault != nil {
		return c, fault.at("condition")
	}
	form, ok := forms[c.Name]
	if !ok {
		return c, unknownCondition(c.Name)
	}
	required := form.operand.fields()
	allowed := append([]string{"condition"}, required...)
	if form.operand == textOperand {
		required = required[:1]
	}
	fields, fault := readObject(v, allowed, required...)
	for _, field := range fields {
		if fault = c.readField(form.operand, field.Name, field.Value); fault != nil {
			return c, fault.at(field.Name)
		}
	}
	return c, fault
}

func (c *Condition) readField(o operand, name string, v Value) (fault *PolicyError) {
	var ok bool
	switch {
	case name == "condition":
	case name == "case_insensitive":
		if c.CaseInsensitive, ok = toBool(v); !ok {
			fault = mismatch(v, "true or false")
		}
	case name == "path":
		fault = readString(v, &c.Path)
	case name == "ace":
		if v.kind != KindString || c.Ace.UnmarshalText([]byte(v.text)) != nil {
			fault = mismatch(v, "subject, resource, action or context")
		}
	case o == conditionsOperand:
		c.Conditions, fault = readList(v, readCondition)
	case o == conditionOperand:
		c.Conditions = make([]Condition, 1)
		c.Conditions[0], fault = readCondition(v)
	case o == valuesOperand:
		if c.Values, ok = v.AsList(); !ok {
			fault = mismatch(v, "a list")
		}
	case o == numberOperand && v.kind == KindString:
		c.Value = v
		if f, ok := toFloat(v); ok {
			c.Value = Float(f)
		}
	default:
		c.Value = v
	}
	return fault
}

func readTargets(v Value) (targets Targets, fault *PolicyError) {
	if v.kind == KindList && v.more == nil {
		return targets, nil
	}
	fields, fault := readObject(v, targetFields)
	for _, field := range fields {
		patterns := targets.Of(Element(slices.Index(targetFields, field.Name)))
		if field.Value.kind == KindList {
			*patterns, fault = readList(field.Value, readPattern)
		} else {
			*patterns = []string{""}
			(*patterns)[0], fault = readPattern(field.Value)
		}
		if fault != nil {
			return targets, fault.at(field.Name)
		}
	}
	return targets, fault
}

func readPattern(v Value) (string, *PolicyError) {
	if v.kind != KindString || v.text == "" {
		return "", mismatch(v, wantTarget)
	}
	return v.text, nil
}
