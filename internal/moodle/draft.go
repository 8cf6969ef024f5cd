package moodle

import (
	"errors"
	"maps"
	"net/http"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

// A log does not hold a request's parameters, so a draft cannot name those that made a guess say Delete.
// These tests ask the guess instead, until the admin replaces them.
const (
	seemsWrite  = "seems_write"
	seemsDelete = "seems_delete"
	seemsExport = "seems_export"
	seemsLogin  = "seems_login"
)

func init() {
	for name, holds := range map[string]func(effect) bool{
		seemsWrite:  func(e effect) bool { return e.method == Write },
		seemsDelete: func(e effect) bool { return e.method == Delete },
		seemsLogin:  func(e effect) bool { return e.method == Login },
		seemsExport: func(e effect) bool { return e.export },
	} {
		probes[name] = func(rd *reader, _ *phpreq.Node) bool { return holds(rd.guessScript(rd.at.script)) }
	}
}

// Why a script or function that was guessed at gets no draft.
var (
	ErrKnown   = errors.New("the tables or a mapping name it now")
	ErrGeneric = errors.New("it runs whatever its arguments name, and a mapping would replace all that the gateway knows of it")
	ErrBadName = errors.New("no mapping can have this name")
)

// Seen holds the kinds that an unknown script's reads, and its changes, have had.
type Seen struct{ Reading, Changing Sensitive }

// Draft writes the guess at an unknown script or function as a mapping. It gives every request the method and the
// export flag that the guess does, and the kinds that the guess draws from the name or has been seen to give.
// It has the usual ids, but not those of a module's own rows, which the guess finds in the database.
func (s *Site) Draft(script, function string, seen Seen) (Mapping, error) {
	m := Mapping{Script: script, Function: function}
	rt, name := s.tables.route(script, function), m.key()
	switch {
	case entrances[name] != nil || name == routerScript || rt != nil && rt.selector != nil:
		return Mapping{}, ErrGeneric
	case rt != nil:
		return Mapping{}, ErrKnown
	case name != script+function || m.checkName() != nil:
		return Mapping{}, ErrBadName
	}

	base := s.guess(script, function, Read, false)
	m.IDs = s.guessedIDs(&base, script)
	if base.area.inCourse != m.defaultType() {
		m.Type = base.area.inCourse
	}
	if function != "" {
		m.Method = base.spelt(0)
		return m, m.Validate()
	}
	spelt := func(method Method, export bool) string {
		c := s.guess(script, "", method, export)
		if c.method == Read {
			return c.spelt(seen.Reading)
		}
		return c.spelt(seen.Changing)
	}
	m.Method = spelt(Read, false)
	when := func(method Method, export bool, test string) {
		if effect := spelt(method, export); effect != m.Method {
			m.When = append(m.When, MappedRule{Method: effect, If: "@" + test})
		}
	}
	if strings.HasPrefix(script, "auth/") {
		m.When = append(m.When, MappedRule{Method: string(Login), If: "@" + seemsLogin})
	}
	when(Write, false, seemsWrite)
	when(Delete, false, seemsDelete)
	when(Read, true, seemsExport)
	return m, m.Validate()
}

// guess returns what is guessed of the plainest request that would have the method, sent by someone signed in.
// The name may make it graver, and a function's settles it.
func (s *Site) guess(script, function string, method Method, export bool) claim {
	rd := &reader{site: s, http: &http.Request{Method: http.MethodGet}}
	rd.Person = &directory.Person{ID: 1}
	if function != "" {
		rd.inferFunction(strings.ToLower(function), nil)
		return rd.claims[0]
	}
	query := map[Method]string{Write: "sesskey=x", Delete: "delete=1"}[method]
	if export {
		query += "&export=1"
	}
	rd.params, _ = phpreq.ParseQuery(query, phpreq.Limits{})
	script = strings.ToLower(script)
	e := rd.guessScript(script)
	if e.method == Login {
		e = effect{method: Read}
	}
	rd.inferScript(script, e)
	return rd.claims[0]
}

// hintedStakes lists the kinds that the words of an action can add to a guess.
func hintedStakes(method Method) (kinds []stake) {
	for i := range wordStakes {
		switch method {
		case Read:
			kinds = append(kinds, wordStakes[i].read.kinds...)
		case Write, Delete:
			kinds = append(kinds, wordStakes[i].change.kinds...)
		}
	}
	return kinds
}

// spelt writes a guessed effect as a mapping does, with those of the hinted kinds that have been seen.
func (e *effect) spelt(seen Sensitive) string {
	words := []string{string(e.method)}
	if e.export {
		words = append(words, "export")
	}
	hinted := slices.DeleteFunc(hintedStakes(e.method), func(k stake) bool { return k.kinds&seen == 0 })
	for _, k := range slices.Concat(e.kinds, hinted) {
		word := "+" + k.kinds.Names()[0]
		for _, name := range slices.Backward(slices.Sorted(maps.Keys(circumstanceNames))) {
			if k.when&circumstanceNames[name] != 0 {
				word += ":" + name
			}
		}
		if !slices.Contains(words, word) {
			words = append(words, word)
		}
	}
	return strings.Join(words, " ")
}

// guessedIDs lists the parameters that a guess tries first.
func (s *Site) guessedIDs(c *claim, script string) (ids []MappedID) {
	add := func(kind string, params ...string) {
		for _, param := range params {
			if id := (MappedID{param, kind}); !slices.Contains(ids, id) {
				ids = append(ids, id)
			}
		}
	}
	folder, _, _ := strings.Cut(script, "/")
	switch module := c.module; {
	case module != "" && script != "":
		add("cm", "id")
		add("mod_"+module, module, module+"id", module[:1], "instance", "instanceid")
	case module != "":
		add("cm", "id")
		add("mod_"+module, module+"id", "instanceid")
	case folder == "mod" || folder == "grade" || folder == "report" || folder == "course":
		add("course", "id")
	}
	for _, usual := range s.tables.usualIDs {
		for _, name := range []string{"cm", "context", "course", "section", "category"} {
			if s.tables.kinds[name] == usual.kind {
				add(name, usual.path[0].key)
			}
		}
	}
	return ids
}
