package phpreq

import (
	"math"
	"strconv"
	"strings"
)

// ParseQuery reads a URL-encoded string as parse_str does. Scripts use that on
// forms that travel inside another parameter.
func ParseQuery(s string, l Limits) (*Node, error) {
	t := &tree{limits: l.withDefaults()}
	if err := t.addQuery(s); err != nil {
		return nil, err
	}
	return &t.root, nil
}

// addQuery adds a query string. A php.ini may make ";" a separator too
// (arg_separator.input), so that reading is kept as well. It goes first, which
// leaves the usual reading last.
func (t *tree) addQuery(s string) error {
	s = cString(s)
	if strings.IndexByte(s, ';') >= 0 {
		if err := t.addForm(strings.ReplaceAll(s, ";", "&")); err != nil {
			return err
		}
		t.fields = 0
	}
	return t.addForm(s)
}

// addForm adds name=value pairs separated by "&".
func (t *tree) addForm(s string) error {
	t.restart()
	if s == "" {
		return nil
	}
	t.reserve(strings.Count(s, "&") + 1)
	for s != "" {
		var pair string
		if pair, s, _ = strings.Cut(s, "&"); pair == "" {
			continue
		}
		name, value, _ := strings.Cut(pair, "=")
		if err := t.add(unescape(name, true), unescape(value, true)); err != nil {
			return err
		}
	}
	return nil
}

// restart begins another source. $_GET and $_POST number their lists apart.
func (t *tree) restart() {
	t.clock++
	t.root.born = t.clock
	t.root.array = true
}

// add registers one decoded field under the name that PHP gives it.
func (t *tree) add(name, value string) error {
	if err := t.countField(); err != nil {
		return err
	}
	key, rest := splitName(name)
	if key == "" {
		return nil
	}
	node, err := t.child(&t.root, key)
	if err != nil {
		return err
	}
	parent := &t.root
	for depth := 1; strings.HasPrefix(rest, "["); depth++ {
		if depth > t.limits.Depth {
			return tooDeep(t.limits.Depth)
		}
		var closed bool
		if key, rest, closed = strings.Cut(rest[1:], "]"); !closed {
			break
		}
		t.makeArray(node, parent)
		if key = node.listKey(key); key == "" {
			return nil
		}
		parent = node
		if node, err = t.child(parent, key); err != nil {
			return err
		}
	}
	node.addValue(value)
	node.born = 0
	return nil
}

// noIndex is Node.next for an array that has no integer key yet.
const noIndex = math.MinInt64

func (t *tree) makeArray(n, parent *Node) {
	if n.born < parent.born {
		t.clock++
		n.born, n.next, n.array, n.full = t.clock, noIndex, true, false
	}
}

// listKey turns the text between brackets into a key, and notes an integer key
// for the next append. It returns "" for an append that PHP drops because the
// integers have run out.
func (n *Node) listKey(key string) string {
	if key == "" || len(key) == 1 && isSpace(key[0]) {
		if n.next == noIndex {
			n.next = 0
		}
		if n.full {
			return ""
		}
		key = strconv.FormatInt(n.next, 10)
	}
	if i, ok := integerKey(key); ok && i >= n.next {
		n.next, n.full = min(i, math.MaxInt64-1)+1, i == math.MaxInt64
	}
	return key
}

// integerKey reports whether PHP stores key as an integer, as it does "12" but
// not "012" or "+12".
func integerKey(key string) (int64, bool) {
	digits := strings.TrimPrefix(key, "-")
	if digits == "" || skipDigits(digits, 0) != len(digits) || digits[0] == '0' && key != "0" {
		return 0, false
	}
	i, err := strconv.ParseInt(key, 10, 64)
	return i, err == nil
}

// splitName returns the top-level key that PHP makes of a name, and the
// bracketed rest. The key is "" for a name that PHP drops.
func splitName(name string) (key, rest string) {
	plain := true
	for i := 0; i < len(name) && plain; i++ {
		c := name[i]
		plain = c != 0 && c != ' ' && c != '.' && c != '['
	}
	if plain {
		return name, ""
	}
	key = strings.TrimLeft(cString(name), " ")
	open := strings.IndexByte(key, '[')
	if open == 0 {
		return "", ""
	}
	if open > 0 && strings.IndexByte(key[open:], ']') >= 0 {
		key, rest = key[:open], key[open:]
	}
	return underscores.Replace(key), rest
}

var underscores = strings.NewReplacer(" ", "_", ".", "_", "[", "_")
