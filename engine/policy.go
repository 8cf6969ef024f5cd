package engine

import (
	"fmt"
	"slices"
	"strings"
)

// Effect is what a policy asks for when it matches.
type Effect string

// The two effects.
const (
	Allow Effect = "allow"
	Deny  Effect = "deny"
)

// Policy is one rule of access, as plain data. Its JSON is Py-ABAC's.
type Policy struct {
	// UID names the policy, and is unique in a set.
	UID         string
	Description string
	Effect      Effect
	// A policy matches a request when both its Rules and its Targets do.
	Rules   Rules
	Targets Targets
	// Priority counts under [HighestPriority] only. It is never negative.
	Priority int64
}

// Rules holds a rule for each element of a request. All four must hold.
type Rules struct {
	Subject, Resource, Action, Context Rule
}

// Of returns the rule for one element.
func (r *Rules) Of(e Element) *Rule {
	return [...]*Rule{&r.Subject, &r.Resource, &r.Action, &r.Context}[e]
}

// Rule holds when any of its clauses does. A nil Rule always holds; one that
// is empty but not nil, the JSON's [], never does.
type Rule []Clause

// Clause holds when all of its checks do.
type Clause []Check

// Check applies a condition to the attribute at a path such as "$.role".
type Check struct {
	Path      string
	Condition Condition
}

// Condition is a test of one attribute. Name is one of Py-ABAC's 37, such as
// "Equals"; it decides which other fields are read.
type Condition struct {
	Name string
	// Value is the operand of the numeric and string conditions, CIDR and EqualsObject.
	Value Value
	// Values is the operand of IsIn, IsNotIn, AllIn, AllNotIn, AnyIn and AnyNotIn.
	Values []Value
	// Conditions is the operand of AllOf and AnyOf. Not has exactly one.
	Conditions []Condition
	// CaseInsensitive applies to the string conditions other than RegexMatch.
	CaseInsensitive bool
	// Ace and Path locate the attribute that the …Attribute conditions compare with.
	Ace  Element
	Path string
}

// Targets holds glob patterns for a request's three ids. Each id must match one
// of its patterns; a nil list matches every id.
type Targets struct {
	Subject, Resource, Action []string
}

// Of returns the patterns for the id of Subject, Resource or Action.
func (t *Targets) Of(e Element) *[]string {
	return [...]*[]string{&t.Subject, &t.Resource, &t.Action}[e]
}

// PolicyError says why a policy cannot be used.
type PolicyError struct {
	// UID is the policy's, if it could be read.
	UID string
	// Location holds the keys and list indexes that lead to the fault in the
	// policy's JSON. For a missing field it leads to the object that lacks it.
	Location []string
	// Message says what was found and what is allowed.
	Message string
}

// Error returns the policy, the location and the message.
func (e *PolicyError) Error() string {
	var b strings.Builder
	if e.UID != "" {
		fmt.Fprintf(&b, "policy %q: ", e.UID)
	}
	if len(e.Location) > 0 {
		b.WriteString(strings.Join(e.Location, " > ") + ": ")
	}
	return b.String() + e.Message
}

func faultf(format string, args ...any) *PolicyError {
	return &PolicyError{Message: fmt.Sprintf(format, args...)}
}

func mismatch(found Value, want string) *PolicyError {
	return faultf("found %s, want %s", describe(found), want)
}

// at places the fault under the given keys.
func (e *PolicyError) at(keys ...string) *PolicyError {
	e.Location = slices.Insert(e.Location, 0, keys...)
	return e
}
