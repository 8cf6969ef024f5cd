package policy

import (
	"cmp"
	"math/bits"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/engine"
)

// closedList reports a list that holds nothing but Values, as action.sensitive does.
func (a AttributeInfo) closedList() bool { return a.Type == StringList && len(a.Values) > 0 }

// Lists returns every value of a list attribute that has Values, shortest first; for any other, nil.
func (a AttributeInfo) Lists() []engine.Value {
	if !a.closedList() {
		return nil
	}
	sets := make([]uint, 1<<len(a.Values))
	for i := range sets {
		sets[i] = uint(i)
	}
	slices.SortStableFunc(sets, func(x, y uint) int { return cmp.Compare(bits.OnesCount(x), bits.OnesCount(y)) })
	lists := make([]engine.Value, len(sets))
	for i, set := range sets {
		var members []string
		for bit, member := range a.Values {
			if set>>bit&1 != 0 {
				members = append(members, member)
			}
		}
		lists[i] = engine.Strings(members)
	}
	return lists
}

// Accepts reports whether a value is missing, or of the attribute's type and among its Values.
func (a AttributeInfo) Accepts(value engine.Value) bool {
	listed := func(v engine.Value) bool {
		text, ok := v.AsString()
		return ok && (len(a.Values) == 0 || slices.Contains(a.Values, text))
	}
	kind := value.Kind()
	switch {
	case kind == engine.KindNull || a.Type == AnyType:
		return true
	case a.Type == String:
		return listed(value)
	case a.Type == Boolean:
		return kind == engine.KindBool
	case a.Type == Integer || a.Type == Number:
		return kind == engine.KindInt || kind == engine.KindFloat
	}
	members, ok := value.AsList()
	return ok && !(a.closedList() && slices.ContainsFunc(members, func(v engine.Value) bool { return !listed(v) }))
}

// Accepted says in words what Accepts wants.
func (a AttributeInfo) Accepted() string {
	if a.closedList() {
		return "a list with any of " + strings.Join(a.Values, ", ")
	}
	return cmp.Or(strings.Join(a.Values, ", "), string(a.Type))
}
