package phpreq

import "strings"

// disposition is what PHP takes from a part's Content-Disposition.
type disposition struct {
	name    string
	hasName bool
	isFile  bool // it has a filename, even an empty one
}

// parseDisposition follows PHP, not the RFCs: the type is ignored, single
// quotes quote, the last name wins, and name* is not a name.
func parseDisposition(header string) disposition {
	var d disposition
	for header != "" {
		var pair string
		pair, header = cutUnquoted(strings.TrimLeft(header, spaces), ';')
		if !strings.Contains(pair, "=") {
			continue
		}
		switch key, value := cutUnquoted(pair, '='); {
		case equalFold(key, "name"):
			d.name, d.hasName = unquote(value), true
		case equalFold(key, "filename"):
			d.isFile = true
		}
	}
	return d
}

// cutUnquoted cuts s at the first run of sep that is outside quotes.
func cutUnquoted(s string, sep byte) (before, after string) {
	var quote byte
	for i := 0; i < len(s); i++ {
		switch c := s[i]; {
		case quote == 0 && c == sep:
			return s[:i], strings.TrimLeft(s[i:], string(sep))
		case quote == 0 && (c == '"' || c == '\''):
			quote = c
		case c == quote:
			quote = 0
		case quote != 0 && c == '\\' && i+1 < len(s) && s[i+1] == quote:
			i++
		}
	}
	return s, ""
}

// unquote reads a quoted value, or a bare one up to the first space.
func unquote(s string) string {
	var quote byte
	if s = strings.TrimLeft(s, spaces); s != "" && (s[0] == '"' || s[0] == '\'') {
		quote, s = s[0], s[1:]
	} else if end := strings.IndexAny(s, spaces); end >= 0 {
		s = s[:end]
	}
	var b strings.Builder
	for i := 0; i < len(s) && s[i] != quote; i++ {
		if s[i] == '\\' && i+1 < len(s) && (s[i+1] == '\\' || s[i+1] == quote) {
			i++
		}
		b.WriteByte(s[i])
	}
	return b.String()
}

// spacedKey reports a name such as "a[ b]". For multipart names alone, PHP has a
// step that trims such keys, and whether that takes effect is not to be relied on.
func spacedKey(name string) bool {
	for i := 1; i < len(name); i++ {
		if name[i-1] == '[' && isSpace(name[i]) {
			return true
		}
	}
	return false
}

// listName returns the name as PHP compares it with those of files, or "" if it
// does not append to a list.
func listName(name string) string {
	key, rest := splitName(name)
	if end := strings.Index(rest, "[]"); end >= 0 {
		return key + rest[:end]
	}
	return ""
}
