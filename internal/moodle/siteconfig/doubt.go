package siteconfig

import (
	"slices"
	"strings"
)

var (
	assignments = strings.Fields("= .= ??= += -= *= /= %= **= &= |= ^= <<= >>= ++ --")
	includes    = strings.Fields("include include_once require require_once")
	// readers take no argument by reference. Any other function may.
	readers = strings.Fields(`if elseif while switch match array isset empty echo print exit die return
		include include_once require require_once and or xor define defined getenv putenv ini_set header error_log
		dirname basename realpath file_exists is_dir is_file is_readable file_get_contents mkdir
		trim ltrim rtrim strtolower strtoupper strlen strpos substr str_contains str_starts_with str_ends_with
		sprintf explode implode parse_url intval in_array array_merge md5 sha1`)
)

func (t token) among(texts []string) bool { return slices.ContainsFunc(texts, t.is) }

// doubt describes code that is not followed step by step.
type doubt struct {
	// why completes "it …" for what the code may assign.
	why string
	// inFunction says that the code may run at any later moment.
	inFunction bool
	// byReference says that any variable in it may be assigned.
	byReference bool
}

// suspect makes unknown all that the code may change. It errs towards too much:
// a setting wrongly named as unreadable costs a line of Caddyfile, while one
// wrongly read may point the gateway at another site's users.
func (s *script) suspect(c code, d doubt) {
	bodyNext := false // the next {…} belongs to a function
	for i := 0; i < len(c); i = c.after(i) {
		switch t := c[i]; {
		case t.span == 2 && (c.at(i-1).is("isset") || c.at(i-1).is("empty")):
			// isset($CFG) hands the object to nobody.
		case t.span > 0:
			inner := d
			inner.byReference = d.byReference || t.is("(") && takesReferences(c.at(i-1)) || t.is("[") && isPattern(c, i)
			if bodyNext {
				inner = doubt{why: "is set in a function", inFunction: true}
				bodyNext = !t.is("{")
			}
			s.suspect(c.inside(i), inner)
		case t.kind == variable:
			s.suspectVariable(c, i, d)
		case t.is("function"):
			bodyNext = true
		case t.is("as"):
			d.byReference = true
		case t.is("global"):
			for c.at(i+1).kind == variable || c.at(i+1).is(",") {
				i++
			}
		case t.among(includes) && !startsMoodle(c[i:]):
			s.forget("", s.unknown(t, "may be set by an included file that can't be followed"), d.inFunction)
		case t.is("eval") || t.is("extract") || t.is("$") || t.is("goto"):
			s.forget("", s.unknown(t, "may be set through "+t.text), d.inFunction || t.is("goto"))
		case t.among(includes) || t.is("return") && !d.inFunction:
			s.mayHaveEnded = s.unknown(t, "comes after a point where the file may end")
		case t.is("define") && c.at(i+1).is("("):
			if name := s.eval(c.inside(i + 1).split(",")[0]); name.kind == text {
				s.define(name.text, s.unknown(t, d.why))
			}
		}
	}
}

func (s *script) suspectVariable(c code, i int, d doubt) {
	end := placeEnd(c, i)
	name, _ := placeName(c[i:end])
	before, next := c.at(i-1), c.at(end)
	switch {
	case name == "":
		s.forget("", s.unknown(c[i], "may be changed through $"+c[i].text), !next.is("=") || d.inFunction)
	case before.is("&"):
		s.forget(name, s.unknown(c[i], "is shared by reference"), true)
	case next.is("=") && c.at(end+1).is("&"):
		s.forget(name, s.unknown(c[i], "is shared by reference"), true)
	case d.byReference || next.among(assignments) || before.is("++") || before.is("--"):
		s.forget(name, s.unknown(c[i], d.why), d.inFunction)
	}
}

func takesReferences(callee token) bool {
	if callee.kind == word {
		return !slices.Contains(readers, functionName(callee)) && !callee.is("foreach")
	}
	return callee.kind == variable
}

// isPattern reports whether the [ at i starts a [$a, $b] = … assignment.
func isPattern(c code, i int) bool {
	before := c.at(i - 1)
	isKey := before.kind == variable || before.is("]") || before.kind == word && c.at(i-2).is("->")
	return !isKey && c.at(c.after(i)).is("=")
}

// startsMoodle reports whether c starts with the inclusion of lib/setup.php,
// which connects to the database and starts the session.
func startsMoodle(c code) bool {
	if end := c.index(";"); end >= 0 {
		c = c[:end]
	}
	return slices.ContainsFunc(c, func(t token) bool {
		return t.kind == literal && strings.HasSuffix(t.text, "lib/setup.php")
	})
}
