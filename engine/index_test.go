package engine

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var sets = flag.Int("sets", 300, "random policy sets to compare with a plain scan")

// randomWorld draws policies and requests from a few values, so that they often meet.
type randomWorld struct {
	*rand.Rand
	scalars, texts, odd []Value
	names               []string
	// risky lets in what can cause an error, which takes a decision off the index.
	risky bool
}

func mustList(t testing.TB, text string) []Value {
	t.Helper()
	v, err := decode([]byte(text), false)
	if err != nil {
		t.Fatal(err)
	}
	return v.items()
}

func newRandomWorld(t testing.TB, seed uint64) *randomWorld {
	w := &randomWorld{Rand: rand.New(rand.NewPCG(seed, 7)), risky: seed%5 == 0}
	w.texts = mustList(t, `["", "a", "ab", "AB", "abc", "bab", "b", "İ", "i", "ΟΣ", "ος", "10.0.0.1", "10.1.0.1", "::1", "fe80::1%e"]`)
	w.scalars = append(mustList(t, `[true, false, 0, -0.0, 1, 1.0, 1.5, 2, 7, -3, 100, 1e999, 9007199254740992, 9007199254740993, 18446744073709551617]`), w.texts...)
	w.odd = mustList(t, `[null, {}, {"k": "a"}, {"k": 1}, [], [["a"]], [{"k": "a"}, {"k": 2}]]`)
	for name := range forms {
		w.names = append(w.names, name)
	}
	slices.Sort(w.names)
	// A set that favours a few conditions gets a deep index of their kind.
	favourites := strings.Fields("Equals IsIn AnyIn StartsWith EndsWith Contains RegexMatch CIDR Eq range AnyOf")
	for range 3 {
		w.names = append(w.names, slices.Repeat([]string{oneOf(w, favourites)}, 40)...)
	}
	return w
}

func oneOf[T any](w *randomWorld, from []T) T { return from[w.IntN(len(from))] }

func someOf[T any](w *randomWorld, least, most int, draw func() T) []T {
	out := make([]T, least+w.IntN(most-least+1))
	for i := range out {
		out[i] = draw()
	}
	return out
}

func (w *randomWorld) scalar() Value { return oneOf(w, w.scalars) }

func (w *randomWorld) path() string {
	if w.risky && w.IntN(30) == 0 {
		return "$.a[0]"
	}
	return oneOf(w, []string{"$.a", "$.a", "$.b", "$.b", "$.'a'", "$.a.k"})
}

func (w *randomWorld) condition(depth int) Condition {
	c := Condition{Name: oneOf(w, w.names)}
	number := func() Value { return w.scalars[2+w.IntN(13)] }
	if c.Name == "range" {
		return Condition{Name: "AllOf", Conditions: []Condition{
			{Name: oneOf(w, []string{"Gt", "Gte"}), Value: number()}, {Name: oneOf(w, []string{"Lt", "Lte"}), Value: number()},
		}}
	}
	switch o := forms[c.Name].operand; {
	case o >= conditionOperand && depth == 0:
		return Condition{Name: "Equals", Value: oneOf(w, w.texts)}
	case o == conditionOperand:
		c.Conditions = []Condition{w.condition(depth - 1)}
	case o == conditionsOperand:
		c.Conditions = someOf(w, 1, 3, func() Condition { return w.condition(depth - 1) })
	case o == numberOperand:
		c.Value = number()
	case o == textOperand:
		c.Value, c.CaseInsensitive = oneOf(w, w.texts), w.IntN(3) == 0
	case c.Name == "CIDR":
		c.Value = String(oneOf(w, strings.Fields("10.0.0.0/8 10.0.0.0/16 10.0.0.1 0.0.0.0/0 ::/0 fe80::/10 junk")))
	case c.Name == "RegexMatch":
		c.Value = String(oneOf(w, strings.Fields(`^a ^ab?c ab b$ ^a|b (ab)+ (?i)ab (?m)^b \d\.0 a*`)))
	case o == objectOperand:
		c.Value = w.odd[1+w.IntN(3)]
	case o == valuesOperand:
		c.Values = someOf(w, 0, oneOf(w, []int{3, 3, 14}), w.scalar)
		if w.IntN(20) == 0 && (w.risky || forms[c.Name].op == opIsIn) {
			c.Values = append(c.Values, List())
		}
	case o == attributeOperand:
		c.Ace, c.Path = Element(w.IntN(4)), w.path()
	}
	return c
}

func (w *randomWorld) policy(uid int) Policy {
	p := Policy{UID: fmt.Sprint(uid), Effect: oneOf(w, []Effect{Allow, Allow, Deny}), Priority: w.Int64N(3)}
	for range 1 + w.IntN(2) {
		*p.Rules.Of(Element(w.IntN(4))) = someOf(w, 1, oneOf(w, []int{1, 1, 3}), func() Clause {
			return someOf(w, 1, 2, func() Check { return Check{w.path(), w.condition(2)} })
		})
	}
	if w.IntN(3) == 0 {
		globs := strings.Fields("* a ab a* *b a*c *a* ?b [ab]* *[!a] b?b")
		*p.Targets.Of(Element(w.IntN(3))) = someOf(w, 1, 2, func() string { return oneOf(w, globs) })
	}
	return p
}

func (w *randomWorld) value() Value {
	switch w.IntN(8) {
	case 0, 1:
		return List(someOf(w, 0, 3, w.scalar)...)
	case 2:
		if w.risky {
			return oneOf(w, w.odd)
		}
		return oneOf(w, w.odd[:5])
	}
	return w.scalar()
}

func (w *randomWorld) request() *Request {
	entity := func() Entity { return Entity{oneOf(w, w.texts).text, Attributes{{"a", w.value()}, {"b", w.value()}}} }
	return &Request{entity(), entity(), entity(), entity().Attributes}
}

func TestIndexNeverChangesADecision(t *testing.T) {
	allowed, failed, crowded := 0, 0, 0
	for seed := range uint64(*sets) {
		w := newRandomWorld(t, seed)
		policies := make([]Policy, oneOf(w, []int{3, 10, 40, 300}))
		for i := range policies {
			if policies[i] = w.policy(i); seed%4 == 1 {
				policies[i].Effect, policies[i].Priority = Allow, 0 // so that many decide together
			}
		}
		set, err := Compile(policies, oneOf(w, []Algorithm{DenyOverrides, AllowOverrides, HighestPriority}))
		if err != nil {
			t.Fatal(err)
		}
		for range 100 {
			r := w.request()
			var ev evaluation
			ev.start(r, nil)
			got, want := set.Decide(r), set.scan(&ev)
			named, wantNamed := got.AppendPolicies(nil), want.AppendPolicies(nil)
			if got.Allowed() != want.Allowed() || !slices.Equal(named, wantNamed) || fmt.Sprint(got.Err()) != fmt.Sprint(want.Err()) {
				text, _ := json.Marshal(policies)
				t.Fatalf("seed %d: the index gives %s %v (%v), a scan %s %v (%v)\n%s\n%.3000s",
					seed, got.Effect(), named, got.Err(), want.Effect(), wantNamed, want.Err(), r.AppendJSON(nil), text)
			}
			switch {
			case got.Err() != nil:
				failed++
			case len(named) > fewPolicies:
				crowded++
			case got.Allowed():
				allowed++
			}
		}
	}
	if min(allowed, failed, crowded) < *sets/3 {
		t.Errorf("the cases are lopsided: %d allowed, %d errors, %d with many policies", allowed, failed, crowded)
	}
}

// shapes are ways in which the policies of a large set can differ, each with
// the one attribute or id that leads to policy 7777.
var shapes = []struct {
	name, policy string
	value        Value
}{
	{"equals", `"rules":{"resource":{"$.v":{"condition":"Equals","value":"s#"}}}`, String("s7777")},
	{"any case", `"rules":{"resource":{"$.v":{"condition":"Equals","value":"Курс #","case_insensitive":true}}}`, String("КУРС 7777")},
	{"number", `"rules":{"resource":{"$.v":{"condition":"Eq","value":#}}}`, Int(7777)},
	{"range", `"rules":{"resource":{"$.v":{"condition":"AllOf","values":[{"condition":"Gte","value":#},{"condition":"Lt","value":#.9}]}}}`, Float(7777.5)},
	{"long text", `"rules":{"resource":{"$.v":{"condition":"StartsWith","value":"Introduction to the history of science, part #:","case_insensitive":true}}}`,
		String("INTRODUCTION TO THE HISTORY OF SCIENCE, PART 7777: Galileo")},
	{"member", `"rules":{"resource":{"$.v":{"condition":"AnyIn","values":["g#"]}}}`, Strings([]string{"x", "g7777"})},
	{"contains", `"rules":{"resource":{"$.v":{"condition":"Contains","value":"-#-"}}}`, String("ab-7777-c")},
	{"regex", `"rules":{"resource":{"$.v":{"condition":"RegexMatch","value":"^c#-\\w+$"}}}`, String("c7777-exam")},
	{"network", `"rules":{"resource":{"$.v":{"condition":"CIDR","value":"2001:db8:#::/48"}}}`, String("2001:db8:7777::1")},
	{"or", `"rules":{"resource":[{"$.w":{"condition":"Eq","value":#}},{"$.v":{"condition":"EndsWith","value":"/#"}}]}`, String("a/7777")},
	{"target", `"rules":{},"targets":{"resource_id":"course/#"}`, String("course/7777")},
	{"target glob", `"rules":{},"targets":{"resource_id":"course/#/*/1?"}`, String("course/7777/quiz/12")},
}

func shapedPolicies(t testing.TB, body string, n int) []Policy {
	t.Helper()
	policies := make([]Policy, n)
	for i := range policies {
		var err error
		text := strings.ReplaceAll(`{"uid":"#","effect":"allow",`+body+`}`, "#", fmt.Sprint(i))
		if policies[i], err = ParsePolicy([]byte(text)); err != nil {
			t.Fatal(err)
		}
	}
	return policies
}

func shapedSet(t testing.TB, body string, v Value) (*Set, *Request) {
	t.Helper()
	set, err := Compile(shapedPolicies(t, body, 10_000), DenyOverrides)
	if err != nil {
		t.Fatal(err)
	}
	return set, &Request{Resource: Entity{v.text, Attributes{{"v", v}}}}
}

func (n *node) largestLeaf() int {
	largest := len(n.candidates)
	for _, b := range n.branches {
		children := slices.Concat(slices.Collect(maps.Values(b.texts)), slices.Collect(maps.Values(b.numbers)), slices.Collect(maps.Values(b.networks)))
		for _, s := range b.spans {
			children = append(children, s.child)
		}
		for _, child := range children {
			largest = max(largest, child.largestLeaf())
		}
	}
	return largest
}

func TestTenThousandPoliciesAreIndexedAndDecideWithoutAllocating(t *testing.T) {
	for _, shape := range shapes {
		t.Run(shape.name, func(t *testing.T) {
			set, r := shapedSet(t, shape.policy, shape.value)
			uids := make([]string, 0, 1)
			allocations := testing.AllocsPerRun(100, func() { uids = set.Decide(r).AppendPolicies(uids[:0]) })
			if allocations != 0 || !slices.Equal(uids, []string{"7777"}) {
				t.Errorf("named %v with %v allocations", uids, allocations)
			}
			if n := set.index.largestLeaf(); n > leafSize {
				t.Errorf("%d policies are tested one by one", n)
			}
		})
	}
}

func BenchmarkDecide10000(b *testing.B) {
	for _, shape := range shapes {
		b.Run(shape.name, func(b *testing.B) {
			set, r := shapedSet(b, shape.policy, shape.value)
			uids := make([]string, 0, 1)
			b.ReportAllocs()
			for b.Loop() {
				uids = set.Decide(r).AppendPolicies(uids[:0])
			}
		})
	}
}

func BenchmarkCompile100000(b *testing.B) {
	for _, shape := range shapes {
		b.Run(shape.name, func(b *testing.B) {
			policies := shapedPolicies(b, shape.policy, 100_000)
			for b.Loop() {
				if _, err := Compile(policies, DenyOverrides); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
