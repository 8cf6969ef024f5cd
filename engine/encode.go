package engine

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"
	"unicode/utf8"
)

// MarshalJSON writes the value so that it reads back with the same kind: a
// whole float keeps its ".0". JSON has no NaN, which is written as null.
func (v Value) MarshalJSON() ([]byte, error) { return v.appendJSON(nil), nil }

// AppendJSON appends what MarshalJSON writes to b. It allocates only to grow b.
func (v Value) AppendJSON(b []byte) []byte { return v.appendJSON(b) }

// MarshalJSON writes the attributes as an object, in order.
func (a Attributes) MarshalJSON() ([]byte, error) { return a.appendJSON(nil), nil }

// AppendJSON appends what MarshalJSON writes to b. It allocates only to grow b.
func (a Attributes) AppendJSON(b []byte) []byte { return a.appendJSON(b) }

func (v *Value) appendJSON(b []byte) []byte {
	switch v.kind {
	case KindBool:
		return strconv.AppendBool(b, v.bits == 1)
	case KindInt:
		if v.isBig() {
			return append(b, v.text...)
		}
		return strconv.AppendInt(b, int64(v.bits), 10)
	case KindFloat:
		return appendFloat(b, math.Float64frombits(v.bits))
	case KindString:
		return appendString(b, v.text)
	case KindList:
		b = append(b, '[')
		items := v.items()
		for i := range items {
			if i > 0 {
				b = append(b, ',')
			}
			b = items[i].appendJSON(b)
		}
		return append(b, ']')
	case KindObject:
		return v.members().appendJSON(b)
	}
	return append(b, "null"...)
}

func (a Attributes) appendJSON(b []byte) []byte {
	b = append(b, '{')
	for i := range a {
		if i > 0 {
			b = append(b, ',')
		}
		b = append(appendString(b, a[i].Name), ':')
		b = a[i].Value.appendJSON(b)
	}
	return append(b, '}')
}

func appendFloat(b []byte, f float64) []byte {
	switch abs := math.Abs(f); {
	case math.IsNaN(f):
		return append(b, "null"...)
	case math.IsInf(f, 1):
		return append(b, "1e999"...) // valid JSON that reads back as infinity
	case math.IsInf(f, -1):
		return append(b, "-1e999"...)
	case abs >= 1 && abs < 1e15 && f == math.Trunc(f):
		return append(strconv.AppendInt(b, int64(f), 10), ".0"...)
	case abs != 0 && (abs < 1e-6 || abs >= 1e21):
		return strconv.AppendFloat(b, f, 'e', -1, 64)
	}
	start := len(b)
	b = strconv.AppendFloat(b, f, 'f', -1, 64)
	if bytes.IndexByte(b[start:], '.') < 0 {
		b = append(b, ".0"...)
	}
	return b
}

// plain marks the bytes that stand for themselves in a JSON string.
var plain = func() (table [256]bool) {
	for c := ' '; c < utf8.RuneSelf; c++ {
		table[c] = c != '"' && c != '\\'
	}
	return table
}()

// plainWords returns how far s is sure to be plain, looking at eight bytes at a time.
func plainWords(s string) int {
	const each, high = 0x0101010101010101, 0x8080808080808080
	if len(s) < 8 {
		return 0
	}
	for i := 0; i < len(s); i += 8 {
		w := binary.LittleEndian.Uint64([]byte(s[min(i, len(s)-8):][:8]))
		// A byte's high bit is set if it is past ASCII, below a space, a quote or a backslash.
		if (w|(w-each*' ')|((w^each*'"')-each)|((w^each*'\\')-each))&high != 0 {
			return i
		}
	}
	return len(s)
}

// appendString quotes s. Bytes that are not UTF-8 become U+FFFD, and Unicode's
// line breaks are escaped, so that a record stays one line for every reader.
func appendString(b []byte, s string) []byte {
	const hex = "0123456789abcdef"
	b = append(b, '"')
	copied := 0
	for i := plainWords(s); i < len(s); {
		if plain[s[i]] {
			i++
			continue
		}
		r, size := utf8.DecodeRuneInString(s[i:])
		if size > 1 && r != '\u0085' && r != '\u2028' && r != '\u2029' {
			i += size
			continue
		}
		b = append(b, s[copied:i]...)
		switch r {
		case '"', '\\':
			b = append(b, '\\', byte(r))
		case '\n':
			b = append(b, `\n`...)
		case '\t':
			b = append(b, `\t`...)
		default:
			b = append(b, '\\', 'u', hex[r>>12], hex[r>>8&15], hex[r>>4&15], hex[r&15])
		}
		i += size
		copied = i
	}
	return append(append(b, s[copied:]...), '"')
}
