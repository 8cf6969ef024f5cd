package siteconfig

import (
	"maps"
	"strconv"

	"github.com/riskgate/riskgate/internal/phpreq"
)

type valueKind int

const (
	null valueKind = iota
	boolean
	integer
	text
	array
	unknown
)

// value is a PHP value, or the reason why it can't be known. Values are immutable.
type value struct {
	kind valueKind
	// text is a scalar as PHP converts it to a string.
	text  string
	items map[string]value
	// why completes "it …", for an unknown value.
	why string
	// file and line are where the value was assigned, or became unknown.
	file string
	line int
}

// maxText stops a file that doubles a string again and again.
const maxText = 64 << 10

func textValue(s string) value { return value{kind: text, text: s} }

func intValue(i int64) value { return value{kind: integer, text: strconv.FormatInt(i, 10)} }

func boolValue(b bool) value {
	if b {
		return value{kind: boolean, text: "1"}
	}
	return value{kind: boolean}
}

func (v value) scalar() bool { return v.kind != array && v.kind != unknown }

func (v value) truthy() bool { return len(v.items) > 0 || phpreq.Truthy(v.text) }

// item returns an element: null if there is none, and unknown if v is.
func (v value) item(key string) value {
	if v.kind == unknown {
		return v
	}
	return v.items[key]
}

// with returns a copy of an array, or of null, with one element set.
func (v value) with(key string, item value) value {
	items := make(map[string]value, len(v.items)+1)
	maps.Copy(items, v.items)
	items[key] = item
	return value{kind: array, items: items, file: item.file, line: item.line}
}
