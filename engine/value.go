package engine

import (
	"math"
	"slices"
)

// Kind is the JSON type of a [Value].
type Kind uint8

// The kinds of value. Integers and floats are apart because Py-ABAC compares
// integers exactly, however large.
const (
	KindNull Kind = iota
	KindBool
	KindInt
	KindFloat
	KindString
	KindList
	KindObject

	// kindOpaque is what some odd paths yield: a Python object that exists but
	// is no JSON value. It never leaves the package.
	kindOpaque
)

var kindNames = [...]string{"null", "boolean", "integer", "float", "string", "list", "object", "opaque"}

// String returns the kind's name in lower case.
func (k Kind) String() string {
	if int(k) >= len(kindNames) {
		return "unknown"
	}
	return kindNames[k]
}

// Value is an immutable JSON value. The zero Value is null, which the policy
// language does not tell from a missing attribute.
type Value struct {
	_    [0]func() // == would compare lists by address; use Equal
	kind Kind
	bits uint64    // a boolean, an int64 or a float64
	text string    // a string, or the digits of an integer beyond int64
	more *contents // nil unless a list or object has members
}

type contents struct {
	list   []Value
	object Attributes
}

// String returns a string value.
func String(s string) Value { return Value{kind: KindString, text: s} }

// Int returns an integer value.
func Int(n int64) Value { return Value{kind: KindInt, bits: uint64(n)} }

// Float returns a floating-point value.
func Float(f float64) Value { return Value{kind: KindFloat, bits: math.Float64bits(f)} }

// Bool returns a boolean value.
func Bool(b bool) Value {
	if b {
		return Value{kind: KindBool, bits: 1}
	}
	return Value{kind: KindBool}
}

// List returns a list value. It keeps items, which must not change afterwards.
func List(items ...Value) Value {
	if len(items) == 0 {
		return Value{kind: KindList}
	}
	return Value{kind: KindList, more: &contents{list: items}}
}

// Strings returns a list of strings.
func Strings(items []string) Value { return listOf(items, String) }

// Ints returns a list of integers.
func Ints(items []int64) Value { return listOf(items, Int) }

func listOf[T any](items []T, value func(T) Value) Value {
	list := make([]Value, len(items))
	for i, item := range items {
		list[i] = value(item)
	}
	return List(list...)
}

// Object returns an object value. It keeps members, which must not change afterwards.
func Object(members Attributes) Value {
	if len(members) == 0 {
		return Value{kind: KindObject}
	}
	return Value{kind: KindObject, more: &contents{object: members}}
}

// Kind returns the value's JSON type.
func (v Value) Kind() Kind { return v.kind }

// AsString returns the text of a string value.
func (v Value) AsString() (string, bool) {
	if v.kind != KindString {
		return "", false
	}
	return v.text, true
}

// AsInt returns an integer value that fits an int64.
func (v Value) AsInt() (int64, bool) {
	if v.kind != KindInt || v.isBig() {
		return 0, false
	}
	return int64(v.bits), true
}

// AsFloat returns a float value, or the float nearest to an integer value.
func (v Value) AsFloat() (float64, bool) {
	switch {
	case v.kind == KindFloat, v.isBig():
		return math.Float64frombits(v.bits), true
	case v.kind == KindInt:
		return float64(int64(v.bits)), true
	}
	return 0, false
}

// AsBool returns a boolean value.
func (v Value) AsBool() (value, ok bool) {
	ok = v.kind == KindBool
	return ok && v.bits == 1, ok
}

// AsList returns the items of a list value. The caller must not change them.
func (v Value) AsList() ([]Value, bool) { return v.items(), v.kind == KindList }

// AsObject returns the members of an object value. The caller must not change them.
func (v Value) AsObject() (Attributes, bool) { return v.members(), v.kind == KindObject }

// String returns the value as JSON.
func (v Value) String() string { return string(v.appendJSON(nil)) }

// isBig reports an integer beyond int64: text has its digits, bits the nearest float.
func (v *Value) isBig() bool { return v.kind == KindInt && v.text != "" }

func (v *Value) items() []Value {
	if v.more == nil {
		return nil
	}
	return v.more.list
}

func (v *Value) members() Attributes {
	if v.more == nil {
		return nil
	}
	return v.more.object
}

// Attribute is a named value.
type Attribute struct {
	Name  string
	Value Value
}

// Attributes is a JSON object that keeps its order. Names must be distinct.
type Attributes []Attribute

// Get returns the named value, or null if there is none.
func (a Attributes) Get(name string) Value {
	if v := a.find(name); v != nil {
		return *v
	}
	return Value{}
}

// With returns a copy of a in which name has the given value.
func (a Attributes) With(name string, value Value) Attributes {
	out := append(make(Attributes, 0, len(a)+1), a...)
	if i := slices.IndexFunc(out, func(at Attribute) bool { return at.Name == name }); i >= 0 {
		out[i].Value = value
		return out
	}
	return append(out, Attribute{name, value})
}

func (a Attributes) find(name string) *Value {
	for i := range a {
		if a[i].Name == name {
			return &a[i].Value
		}
	}
	return nil
}
