package phpreq

import (
	"math"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// ParseJSON reads a document as json_decode does, and refuses what that
// rejects. Keys are case-sensitive, and a repeated key keeps all its values.
// Scalars become the strings that PHP would convert them to: true is "1", false
// is "" and 1.2e1 is "12". A null is a Node without values.
func ParseJSON(document string, l Limits) (*Node, error) { return (*Space)(nil).ParseJSON(document, l) }

// ParseJSON is [ParseJSON] with the Nodes in s.
func (s *Space) ParseJSON(document string, l Limits) (*Node, error) {
	p := jsonParser{src: document, tree: tree{limits: l.withDefaults(), space: s}}
	root := &s.take(1)[0]
	// Each member but the first of its list or object follows a comma.
	p.reserve(strings.Count(p.src, ",") + strings.Count(p.src, "{") + strings.Count(p.src, "["))
	if err := p.value(root, 0); err != nil {
		return nil, err
	}
	if p.skipSpace(); p.pos < len(p.src) {
		return nil, p.invalid()
	}
	return root, nil
}

// jsonParser is not encoding/json because that accepts documents that PHP rejects
// (bad UTF-8, half a surrogate pair) and loses repeated keys. TRUE and Null are
// read although PHP may reject them: a reading too many is harmless.
type jsonParser struct {
	tree
	src string
	pos int
}

func (p *jsonParser) invalid() error {
	return unreadable("the JSON is malformed at byte " + strconv.Itoa(p.pos))
}

func (p *jsonParser) skipSpace() {
	for p.pos < len(p.src) {
		if c := p.src[p.pos]; c != ' ' && c != '\t' && c != '\n' && c != '\r' {
			return
		}
		p.pos++
	}
}

// accept consumes c if it is the next token.
func (p *jsonParser) accept(c byte) bool {
	if p.skipSpace(); p.pos < len(p.src) && p.src[p.pos] == c {
		p.pos++
		return true
	}
	return false
}

func (p *jsonParser) acceptWord(word string) bool {
	if end := p.pos + len(word); end <= len(p.src) && equalFold(p.src[p.pos:end], word) {
		p.pos = end
		return true
	}
	return false
}

func (p *jsonParser) value(n *Node, depth int) error {
	if err := p.countField(); err != nil {
		return err
	}
	switch {
	case p.accept('"'):
		s, err := p.text()
		n.addValue(s)
		return err
	case p.accept('{'):
		return p.members(n, '}', depth+1)
	case p.accept('['):
		return p.members(n, ']', depth+1)
	case p.acceptWord("true"):
		n.addValue("1")
	case p.acceptWord("false"):
		n.addValue("")
	case p.acceptWord("null"):
	default:
		return p.number(n)
	}
	return nil
}

// members reads the rest of an object or list, which are one type in PHP.
func (p *jsonParser) members(n *Node, closer byte, depth int) error {
	if depth > p.limits.Depth {
		return tooDeep(p.limits.Depth)
	}
	n.array = true
	if p.accept(closer) {
		return nil
	}
	for i := 0; ; i++ {
		key, err := p.key(closer, i)
		if err != nil {
			return err
		}
		child, err := p.child(n, key)
		if err != nil {
			return err
		}
		if err := p.value(child, depth); err != nil {
			return err
		}
		if p.accept(closer) {
			return nil
		}
		if !p.accept(',') {
			return p.invalid()
		}
	}
}

func (p *jsonParser) key(closer byte, position int) (string, error) {
	if closer == ']' {
		return strconv.Itoa(position), nil
	}
	if !p.accept('"') {
		return "", p.invalid()
	}
	key, err := p.text()
	if err == nil && !p.accept(':') {
		err = p.invalid()
	}
	return key, err
}

// text reads the rest of a string.
func (p *jsonParser) text() (string, error) {
	var decoded []byte
	for {
		run, ok := p.plainRun()
		if !ok {
			break
		}
		if p.pos++; p.src[p.pos-1] == '"' {
			if decoded == nil {
				return run, nil
			}
			return string(append(decoded, run...)), nil
		}
		r, ok := p.escape()
		if !ok {
			break
		}
		decoded = utf8.AppendRune(append(decoded, run...), r)
	}
	return "", p.invalid()
}

// plainRun reads up to a quote or a backslash.
func (p *jsonParser) plainRun() (run string, ok bool) {
	rest, n := p.src[p.pos:], 0
	var bits byte
	for ; n < len(rest) && rest[n] >= ' ' && rest[n] != '"' && rest[n] != '\\'; n++ {
		bits |= rest[n]
	}
	p.pos += n
	return rest[:n], n < len(rest) && rest[n] >= ' ' && (bits < utf8.RuneSelf || utf8.ValidString(rest[:n]))
}

// escape reads what follows a backslash.
func (p *jsonParser) escape() (rune, bool) {
	if p.pos == len(p.src) {
		return 0, false
	}
	if i := strings.IndexByte(`"\/bfnrt`, p.src[p.pos]); i >= 0 {
		p.pos++
		return rune("\"\\/\b\f\n\r\t"[i]), true
	}
	high, ok := p.codeUnit("u")
	if !ok || !utf16.IsSurrogate(high) {
		return high, ok
	}
	low, _ := p.codeUnit(`\u`)
	r := utf16.DecodeRune(high, low)
	return r, r != utf8.RuneError
}

func (p *jsonParser) codeUnit(prefix string) (rune, bool) {
	digits, ok := strings.CutPrefix(p.src[p.pos:], prefix)
	if !ok || len(digits) < 4 {
		return 0, false
	}
	unit, err := strconv.ParseUint(digits[:4], 16, 16)
	p.pos += len(prefix) + 4
	return rune(unit), err == nil
}

func (p *jsonParser) number(n *Node) error {
	s := p.src[p.pos:]
	start := len(s) - len(strings.TrimPrefix(s, "-"))
	integer := skipDigits(s, start)
	if integer == start || s[start] == '0' && integer > start+1 {
		return p.invalid()
	}
	end := integer
	if end < len(s) && s[end] == '.' {
		if end = skipDigits(s, end+1); end == integer+1 {
			return p.invalid()
		}
	}
	end = skipExponent(s, end)
	p.pos += end
	if s[:end] == "-0" {
		n.addValue("0") // as an integer; it may also stay a float
	}
	if end == integer && fitsInt(s[:end]) {
		n.addValue(s[:end])
	} else {
		addFloat(n, parseFloat(s[:end]))
	}
	return nil
}

func fitsInt(integer string) bool {
	if len(integer) < len("9223372036854775807") {
		return true
	}
	_, err := strconv.ParseInt(integer, 10, 64)
	return err == nil
}

func addFloat(n *Node, f float64) {
	if math.IsInf(f, 0) {
		n.addValue(strings.TrimPrefix(strings.ToUpper(strconv.FormatFloat(f, 'f', -1, 64)), "+"))
		return
	}
	switch size := math.Abs(f); {
	case size >= 1<<63:
		// (int) wraps a float around where it saturates a string, so a
		// huge number can stand for a small id.
		wrapped := int64(uint64(math.Mod(size, 1<<64)))
		if f < 0 {
			wrapped = -wrapped
		}
		n.addValue(strconv.FormatInt(wrapped, 10))
		n.addValue(strconv.FormatFloat(f, 'G', -1, 64))
	case f == math.Trunc(f):
		n.addValue(strconv.FormatFloat(f, 'f', 0, 64))
	default:
		n.addValue(strconv.FormatFloat(f, 'G', -1, 64))
	}
}
