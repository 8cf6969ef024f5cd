package phpreq

import (
	"net/http"
	"slices"
	"strings"
)

// Cookies returns each distinct value that PHP may see for the cookie, in the
// order sent. PHP normally takes the first, but servers join several Cookie
// lines in ways that can hide it. Unlike net/http, PHP accepts any bytes, keeps
// quotes and decodes %XX.
func Cookies(h http.Header, name string) []string {
	var values []string
	lines := h["Cookie"]
	for _, line := range lines {
		// HTTP/2 lets a line keep outer spaces, which the next hop may trim.
		trimmed := strings.Trim(line, " \t")
		if values = appendCookies(values, trimmed, name); trimmed != line {
			values = appendCookies(values, line, name)
		}
	}
	if len(lines) > 1 {
		values = appendCookies(values, strings.Join(lines, ", "), name)
	}
	return values
}

func appendCookies(values []string, line, name string) []string {
	for line != "" {
		var pair string
		pair, line, _ = strings.Cut(line, ";")
		value, ok := cookieValue(pair, name)
		if !ok {
			continue
		}
		// session_id() stops at a NUL, so "abc%00x" is session abc.
		value = cString(unescape(value, false))
		if !slices.Contains(values[:min(len(values), maxCookieValues)], value) {
			values = append(values, value)
		}
	}
	return values
}

// maxCookieValues keeps the search for repeats from going quadratic; past it,
// repeats stay in the list.
const maxCookieValues = 32

// DropCookie removes every spelling of the cookie and leaves the others as they
// were sent.
func DropCookie(h http.Header, name string) {
	dropCookies(h, func(pair string) bool {
		_, ok := cookieValue(pair, name)
		return ok
	})
}

// DropCookiesLike removes each cookie whose name starts with prefix, which is
// all letters, except the one named keep.
func DropCookiesLike(h http.Header, prefix, keep string) {
	dropCookies(h, func(pair string) bool {
		if !strings.HasPrefix(strings.TrimLeft(pair, spaces), prefix) {
			return false
		}
		_, kept := cookieValue(pair, keep)
		return !kept
	})
}

// dropCookies leaves the header untouched unless it has a pair to drop.
func dropCookies(h http.Header, drop func(pair string) bool) {
	found := false
	for _, line := range h["Cookie"] {
		for pair := range strings.SplitSeq(line, ";") {
			found = found || drop(pair)
		}
	}
	if !found {
		return
	}
	var lines []string
	for _, line := range h["Cookie"] {
		kept := slices.DeleteFunc(strings.Split(line, ";"), drop)
		if line = strings.TrimLeft(strings.Join(kept, ";"), spaces); line != "" {
			lines = append(lines, line)
		}
	}
	if h["Cookie"] = lines; lines == nil {
		delete(h, "Cookie")
	}
}

// cookieValue returns the raw value of pair if PHP files it under name. Cookie
// names are rewritten like parameter names, but not decoded.
func cookieValue(pair, name string) (string, bool) {
	for pair != "" && isSpace(pair[0]) {
		pair = pair[1:]
	}
	sent, value, _ := strings.Cut(pair, "=")
	if len(sent) != len(name) {
		return "", false
	}
	if sent == name {
		return value, true
	}
	key, _ := splitName(sent)
	return value, key == name
}
