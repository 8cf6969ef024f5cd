package engine

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"sync"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	maxDepth = 200
	// maxDigits is Python's own limit, beyond which conversions take quadratic time.
	maxDigits = 4300
	// smallObject is the size up to which a scan finds a member faster than a map.
	smallObject = 32
)

// UnmarshalJSON reads any JSON value. Of duplicate keys the last counts, as in Python.
func (v *Value) UnmarshalJSON(data []byte) (err error) {
	*v, err = decode(data, false)
	return err
}

// UnmarshalJSON reads an object, keeping its order.
func (a *Attributes) UnmarshalJSON(data []byte) error {
	v, err := decode(data, false)
	if err != nil {
		return err
	}
	if v.kind != KindObject && v.kind != KindNull {
		return fmt.Errorf("found %s, want an object", describe(v))
	}
	*a = v.members()
	return nil
}

// decoder reads JSON into Values. encoding/json would lose the order of keys,
// which decides what is evaluated first, and is too slow for replaying a log.
type decoder struct {
	src string
	pos int
	// policy refuses what would be read ambiguously (duplicate keys, half a
	// surrogate pair) and accepts the NaN and Infinity that Python stores.
	policy bool
	// Members and items gather here, so that each container is allocated once.
	members Attributes
	items   []Value
}

var decoders = sync.Pool{New: func() any { return new(decoder) }}

// syntaxError is malformed JSON, with the keys and indexes that lead to it.
type syntaxError struct {
	location []string
	message  string
}

func (e *syntaxError) Error() string { return e.message }

func (e *syntaxError) inside(key string) *syntaxError {
	e.location = slices.Insert(e.location, 0, key)
	return e
}

func decode(data []byte, policy bool) (Value, error) {
	d := decoders.Get().(*decoder)
	defer decoders.Put(d)
	*d = decoder{src: string(data), policy: policy, members: d.members[:0], items: d.items[:0]}

	v, err := d.value(0)
	if err == nil && (d.peek() != 0 || d.pos < len(d.src)) {
		err = d.unexpected("the end of the JSON")
	}
	if err != nil {
		return Value{}, err
	}
	return v, nil
}

func (d *decoder) unexpected(want string) *syntaxError {
	found := "the end of the input"
	if d.pos < len(d.src) {
		r, _ := utf8.DecodeRuneInString(d.src[d.pos:])
		found = strconv.QuoteRune(r)
	}
	return &syntaxError{message: fmt.Sprintf("invalid JSON at byte %d: found %s, want %s", d.pos+1, found, want)}
}

// peek skips white space and returns the next byte, or 0 at the end.
func (d *decoder) peek() byte {
	for ; d.pos < len(d.src); d.pos++ {
		if c := d.src[d.pos]; c > ' ' || c != ' ' && c != '\n' && c != '\t' && c != '\r' {
			return c
		}
	}
	return 0
}

// take consumes c if it comes next after white space.
func (d *decoder) take(c byte) bool {
	if d.peek() != c {
		return false
	}
	d.pos++
	return true
}

// word consumes w if it comes next.
func (d *decoder) word(w string) bool {
	if !strings.HasPrefix(d.src[d.pos:], w) {
		return false
	}
	d.pos += len(w)
	return true
}

func (d *decoder) value(depth int) (Value, *syntaxError) {
	switch c := d.peek(); {
	case c == '"':
		s, err := d.string()
		return String(s), err
	case depth > maxDepth:
		return Value{}, &syntaxError{message: fmt.Sprintf("JSON is nested more than %d deep", maxDepth)}
	case c == '{':
		return d.object(depth + 1)
	case c == '[':
		return d.list(depth + 1)
	case d.word("true"):
		return Bool(true), nil
	case d.word("false"):
		return Bool(false), nil
	case d.word("null"):
		return Value{}, nil
	case d.policy && d.word("NaN"):
		return Float(math.NaN()), nil
	case d.policy && d.word("Infinity"):
		return Float(math.Inf(1)), nil
	case d.policy && d.word("-Infinity"):
		return Float(math.Inf(-1)), nil
	}
	return d.number()
}

func (d *decoder) object(depth int) (Value, *syntaxError) {
	d.pos++
	base := len(d.members)
	var places map[string]int
	for !d.take('}') {
		if len(d.members) > base && !d.take(',') {
			return Value{}, d.unexpected("',' or '}'")
		}
		if d.peek() != '"' {
			return Value{}, d.unexpected("a key in double quotes")
		}
		name, err := d.string()
		if err != nil {
			return Value{}, err
		}
		if !d.take(':') {
			return Value{}, d.unexpected("':'")
		}
		v, err := d.value(depth)
		if err != nil {
			return Value{}, err.inside(name)
		}
		switch earlier := findMember(d.members[base:], name, &places); {
		case earlier == nil:
			d.members = append(d.members, Attribute{name, v})
		case d.policy:
			return Value{}, &syntaxError{[]string{name}, fmt.Sprintf("duplicate key %q: a key may appear once in an object", name)}
		default:
			*earlier = v
		}
	}
	members := slices.Clone(d.members[base:])
	d.members = d.members[:base]
	return Object(members), nil
}

// findMember finds a name among members that are only ever appended to. For a
// large object it keeps their places in a map, so that reading stays linear.
func findMember(members Attributes, name string, places *map[string]int) *Value {
	if len(members) <= smallObject {
		return members.find(name)
	}
	if *places == nil {
		*places = make(map[string]int)
	}
	for i := len(*places); i < len(members); i++ {
		if _, seen := (*places)[members[i].Name]; !seen {
			(*places)[members[i].Name] = i
		}
	}
	if i, ok := (*places)[name]; ok {
		return &members[i].Value
	}
	return nil
}

func (d *decoder) list(depth int) (Value, *syntaxError) {
	d.pos++
	base := len(d.items)
	for !d.take(']') {
		if len(d.items) > base && !d.take(',') {
			return Value{}, d.unexpected("',' or ']'")
		}
		v, err := d.value(depth)
		if err != nil {
			return Value{}, err.inside(strconv.Itoa(len(d.items) - base))
		}
		d.items = append(d.items, v)
	}
	items := slices.Clone(d.items[base:])
	d.items = d.items[:base]
	return List(items...), nil
}

func (d *decoder) digits() bool {
	start := d.pos
	for d.pos < len(d.src) && '0' <= d.src[d.pos] && d.src[d.pos] <= '9' {
		d.pos++
	}
	return d.pos > start
}

func (d *decoder) number() (Value, *syntaxError) {
	start := d.pos
	d.word("-")
	if !d.word("0") && !d.digits() {
		return Value{}, d.unexpected("a value")
	}
	integerEnd := d.pos
	if d.word(".") && !d.digits() {
		return Value{}, d.unexpected("a digit")
	}
	if d.word("e") || d.word("E") {
		if !d.word("+") {
			d.word("-")
		}
		if !d.digits() {
			return Value{}, d.unexpected("a digit")
		}
	}
	text := d.src[start:d.pos]
	if d.pos == integerEnd {
		if n, err := strconv.ParseInt(text, 10, 64); err == nil {
			return Int(n), nil
		}
		if len(text) > maxDigits {
			return Value{}, &syntaxError{message: fmt.Sprintf("an integer has more than %d digits", maxDigits)}
		}
	}
	f, _ := strconv.ParseFloat(text, 64) // out of range gives infinity, as in Python
	if d.pos == integerEnd {
		return Value{kind: KindInt, bits: math.Float64bits(f), text: text}, nil
	}
	return Float(f), nil
}

// string reads a quoted string. One without escapes shares the input's memory.
func (d *decoder) string() (string, *syntaxError) {
	d.pos++
	var unescaped []byte
	for start := d.pos; ; {
		i, src := d.pos, d.src
		for i < len(src) && plain[src[i]] {
			i++
		}
		switch d.pos = i; {
		case i == len(src) || src[i] < ' ':
			return "", d.unexpected("the string's closing quote")
		case src[i] == '"':
			d.pos++
			if unescaped == nil {
				return src[start:i], nil
			}
			return string(append(unescaped, src[start:i]...)), nil
		case src[i] == '\\':
			r, err := d.escape()
			if err != nil {
				return "", err
			}
			unescaped = utf8.AppendRune(append(unescaped, src[start:i]...), r)
			start = d.pos
		default:
			_, size := utf8.DecodeRuneInString(src[i:])
			if size == 1 {
				return "", d.unexpected("UTF-8 text")
			}
			d.pos += size
		}
	}
}

func (d *decoder) escape() (rune, *syntaxError) {
	if r, ok := unicodeEscape(d.src[d.pos:]); ok {
		d.pos += len(`\u0000`)
		if !utf16.IsSurrogate(r) {
			return r, nil
		}
		low, _ := unicodeEscape(d.src[d.pos:])
		if r = utf16.DecodeRune(r, low); r != utf8.RuneError {
			d.pos += len(`\u0000`)
		} else if d.policy {
			return 0, d.unexpected("both halves of a surrogate pair")
		}
		return r, nil
	}
	if d.pos++; d.pos < len(d.src) {
		if i := strings.IndexByte(`"\/bfnrt`, d.src[d.pos]); i >= 0 {
			d.pos++
			return rune("\"\\/\b\f\n\r\t"[i]), nil
		}
	}
	return 0, d.unexpected(`an escape such as \\, \n or \u00e9`)
}

func unicodeEscape(s string) (rune, bool) {
	if len(s) < len(`\u0000`) || !strings.HasPrefix(s, `\u`) {
		return 0, false
	}
	n, err := strconv.ParseUint(s[2:6], 16, 16)
	return rune(n), err == nil
}

// describe names a value in an error message, briefly.
func describe(v Value) string {
	const longest = 60
	switch text := []rune(v.String()); {
	case len(text) <= longest:
		return string(text)
	case v.kind == KindList:
		return "a list"
	case v.kind == KindObject:
		return "an object"
	default:
		return string(text[:longest]) + "…"
	}
}
