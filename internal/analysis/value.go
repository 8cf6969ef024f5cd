package analysis

import (
	"fmt"
	"math"
	"math/big"
	"slices"
	"strconv"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/python"
)

// solution is what a search for one variable's value came to.
type solution struct {
	value    engine.Value
	possible bool
}

// solve finds a value that meets goals about one variable. If it can neither
// find one nor prove that there is none, it reports possible with a value that
// falls short, and the engine will reject the request.
func (s *solver) solve(v *variable, goals []goal) (value engine.Value, possible bool) {
	first := func(candidates []engine.Value) bool {
		i := slices.IndexFunc(candidates, func(c engine.Value) bool { return s.meetsAll(goals, c) })
		if i >= 0 {
			value = candidates[i]
		}
		return i >= 0
	}
	kind := engine.KindNull // any
	if v.isID {
		kind = engine.KindString
	}
	for _, g := range goals {
		if g.want && g.only != nil {
			possible = first(g.only)
			return value, possible
		}
	}
	for _, g := range goals {
		switch wants := g.wants(); {
		case slices.Contains(goals, goal{g.formula, !g.want}), g.want && wants != engine.KindNull && kind != engine.KindNull && wants != kind:
			return value, false
		case g.want && wants != engine.KindNull:
			kind = wants
		}
	}
	if s.query.lifelike && first(v.usual) || kind == engine.KindNull && first([]engine.Value{{}}) {
		return value, true
	}

	switch kind {
	case engine.KindFloat:
		possible = first(numbers(goals))
	case engine.KindList:
		possible = first(lists(goals)) || slices.ContainsFunc(goals, func(g goal) bool { return g.opaque != "" && g.wants() == kind })
	case engine.KindString:
		return s.solveText(goals)
	default:
		// Nothing asks for a type, so an object that no goal names fails every
		// typed condition; it only remains to look for a more natural value.
		possible = first([]engine.Value{engine.String("x"), engine.Object(nil), engine.Object(engine.Attributes{{Name: unused(goals), Value: engine.Int(1)}})})
	}
	return value, possible
}

// unused returns a string that none of the goals mentions.
func unused(goals []goal) string {
	for n := 0; ; n++ {
		text := "other"
		if n > 0 {
			text += strconv.Itoa(n)
		}
		mentions := func(v engine.Value) bool {
			members, _ := v.AsObject()
			return v.Equal(engine.String(text)) || members.Get(text).Kind() != engine.KindNull
		}
		if !slices.ContainsFunc(goals, func(g goal) bool {
			return mentions(g.condition.Value) || slices.ContainsFunc(g.condition.Values, mentions)
		}) {
			return text
		}
	}
}

// numbers returns each number that the goals name and one from each gap between
// those, the roundest first.
func numbers(goals []goal) []engine.Value {
	round, rest := []engine.Value{}, []engine.Value{engine.Int(0)}
	around := func(v engine.Value) {
		f, ok := v.AsFloat()
		if b, isBool := v.AsBool(); isBool {
			f, ok = map[bool]float64{true: 1}[b], true
		}
		if !ok || math.IsNaN(f) {
			return
		}
		if math.Abs(f) < 1<<53 {
			n := int64(math.Floor(f))
			round = append(round, engine.Int(n), engine.Int(n+1), engine.Int(n-1))
		} else if !math.IsInf(f, 0) {
			rest = append(rest, integersBeside(v)...)
		}
		rest = append(rest, engine.Float(f), engine.Float(f+0.5), engine.Float(math.Nextafter(f, math.Inf(1))), engine.Float(math.Nextafter(f, math.Inf(-1))))
	}
	for _, g := range goals {
		if g.wants() == engine.KindFloat {
			around(operand(g.condition.Value))
		}
		for _, v := range g.condition.Values {
			around(v)
		}
	}
	return append(round, rest...)
}

// operand reads a numeric condition's value as the engine does: always as a float.
func operand(v engine.Value) engine.Value {
	f, _ := v.AsFloat()
	if text, ok := v.AsString(); ok {
		f, _ = python.Float(text)
	}
	return engine.Float(f)
}

// integersBeside returns the neighbours of a number so large that no float lies between them.
func integersBeside(v engine.Value) []engine.Value {
	n, ok := new(big.Int).SetString(v.String(), 10)
	if !ok {
		f, _ := v.AsFloat()
		n, _ = big.NewFloat(f).Int(nil)
	}
	var beside []engine.Value
	for _, step := range []int64{1, -1} {
		var next engine.Value
		if next.UnmarshalJSON(fmt.Append(nil, new(big.Int).Add(n, big.NewInt(step)))) == nil {
			beside = append(beside, next)
		}
	}
	return beside
}

// lists returns lists of which one meets the goals if any does. Some goals limit
// what every member may be; each of the others needs one member of some sort.
func lists(goals []goal) []engine.Value {
	var allowed []engine.Value
	var needs []func(engine.Value) bool
	excluded := 0
	for _, g := range goals {
		if g.wants() == engine.KindList {
			allowed = append(allowed, g.condition.Values...)
		} else {
			excluded += len(g.condition.Values)
		}
	}
	allowed = append(slices.DeleteFunc(allowed, isContainer), engine.String(unused(goals)))
	for _, g := range goals {
		inside := func(v engine.Value) bool { return slices.ContainsFunc(g.condition.Values, v.Equal) }
		outside := func(v engine.Value) bool { return !inside(v) }
		switch name := g.condition.Name; {
		case name == "AllIn" && g.want, name == "AllNotIn" && !g.want:
			allowed = slices.DeleteFunc(allowed, outside)
		case name == "AnyNotIn" && g.want, name == "AnyIn" && !g.want:
			allowed = slices.DeleteFunc(allowed, inside)
		case name == "AllIn", name == "AllNotIn":
			needs = append(needs, outside)
		case name == "AnyIn", name == "AnyNotIn":
			needs = append(needs, inside)
		}
	}
	var members []engine.Value
	for _, need := range needs {
		if i := slices.IndexFunc(allowed, need); i >= 0 && !slices.ContainsFunc(members, need) {
			members = append(members, allowed[i])
		}
	}
	// Repeating a member makes a list differ from those that IsNotIn rules out, and is all that IsNotEmpty needs.
	candidates := []engine.Value{engine.List(members...)}
	for n := 0; n <= excluded && len(allowed) > 0; n++ {
		members = append(members, allowed[0])
		candidates = append(candidates, engine.List(members...))
	}
	return candidates
}
