package moodle

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// Mapping tells the gateway what a script or web service function of a plugin does.
type Mapping struct {
	// Script is a path below Moodle's web root, such as "mod/journal/edit.php".
	Script string `json:"script,omitempty"`
	// Function is the name of a web service function. Give it or Script, not both.
	Function string `json:"function,omitempty"`
	// Method is what every request does: Read (the default), Write, Delete or Login. The words
	// "export", "background" and "contents" may follow it, and stakes such as "+grades".
	Method string `json:"method,omitempty"`
	// Type is resource.type where the place is not an activity.
	Type string `json:"type,omitempty"`
	// IDs are the parameters that say where it happens.
	IDs []MappedID `json:"ids,omitempty"`
	// When lists what some requests do besides.
	When []MappedRule `json:"when,omitempty"`
}

// MappedID is a parameter that names a course, an activity or something inside one.
type MappedID struct {
	// Param is a name, or a path into nested arguments such as "entries.*.id".
	Param string `json:"param"`
	// Kind is cm, course, section, category, context, or mod_NAME for an instance of a module.
	// For a row of the plugin's own, TABLE.COLUMN comes first: "journal_entries.journal mod_journal".
	Kind string `json:"kind"`
}

// MappedRule is a method that applies when a request's parameters pass some tests.
type MappedRule struct {
	// Method is as in [Mapping].
	Method string `json:"method"`
	// If holds tests that must all pass, such as "sesskey action=delete,remove".
	If string `json:"if"`
}

// Validate reports what is wrong with the mapping, in words for an admin.
func (m Mapping) Validate() error {
	t, err := standardTables()
	if err == nil {
		_, err = m.route(t)
	}
	return err
}

func (m Mapping) key() string {
	return strings.ToLower(strings.TrimPrefix(m.Script, "/") + m.Function)
}

func (m Mapping) route(t *tables) (*route, error) {
	if err := m.checkName(); err != nil {
		return nil, err
	}
	rt, err := m.compile(t)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", m.key(), err)
	}
	return rt, nil
}

var scriptPath = regexp.MustCompile(`^([\w-]+/)*[\w-][\w.-]*\.php$`)

func (m Mapping) checkName() error {
	name := m.key()
	switch {
	case (m.Script == "") == (m.Function == ""):
		return errors.New("a mapping needs either a script or a function")
	case m.Function != "" && !isName(name):
		return fmt.Errorf("bad function %q; write its name, such as mod_journal_save_entry", m.Function)
	case m.Script != "" && !scriptPath.MatchString(name):
		return fmt.Errorf("bad script %q; write its path below Moodle's web root, such as mod/journal/edit.php", m.Script)
	case entrances[name] != nil && !entrances[name].mappable || name == routerScript || name == mobileBatch:
		return fmt.Errorf("%s is one of Moodle's doors and cannot be mapped; map the functions behind it", name)
	}
	return nil
}

func (m Mapping) compile(t *tables) (*route, error) {
	rt := &route{
		script: strings.TrimPrefix(m.Script, "/"),
		area:   areaNamed(cmp.Or(m.Type, m.defaultType())),
		ajax:   strings.Contains(m.key(), "ajax"),
	}
	base, rest, err := parseEffect(strings.Fields(cmp.Or(m.Method, string(Read))))
	if err != nil {
		return nil, err
	}
	if len(rest) > 0 {
		return nil, fmt.Errorf("found %q after the method; only export, background, contents and stakes such as +grades may follow it", rest[0])
	}
	rt.effect = base
	for _, id := range m.IDs {
		s, err := parseSource(id.Param+"="+id.Kind, t.mappedKind)
		if err != nil {
			return nil, err
		}
		rt.ids = append(rt.ids, s)
	}
	for _, when := range m.When {
		// A Caddyfile line does not say where the method's flags end and the tests begin.
		e, tests, err := parseEffect(strings.Fields(when.Method + " " + when.If))
		if err != nil {
			return nil, err
		}
		r := rule{effect: e}
		if r.when, err = parseCondition(tests); err != nil {
			return nil, err
		}
		rt.rules = append(rt.rules, r)
	}
	return rt, nil
}

func (m Mapping) defaultType() string {
	parts := strings.FieldsFunc(m.key(), func(r rune) bool { return r == '/' || r == '_' })
	switch {
	case len(parts) > 2 && parts[0] == "mod":
		return parts[1]
	case m.Script != "" && folders[parts[0]] != "":
		return folders[parts[0]]
	}
	return "plugin"
}

// mappedKind reads a chain of TABLE.COLUMN steps that ends in a kind of place.
func (t *tables) mappedKind(text string) (*kind, error) {
	first, rest, chained := strings.Cut(strings.TrimSpace(text), " ")
	if chained {
		table, column, _ := strings.Cut(first, ".")
		if !isName(table) || !isName(column) {
			return nil, fmt.Errorf("found %q where TABLE.COLUMN belongs, such as journal_entries.journal (without the table prefix)", first)
		}
		parent, err := t.mappedKind(rest)
		if err != nil {
			return nil, err
		}
		return &kind{row: directory.Child(table, column, parent.row), item: true}, nil
	}
	switch module, ok := strings.CutPrefix(first, "mod_"); {
	case ok && isName(module):
		return moduleKind(module), nil
	case first == "cm" || first == "course" || first == "section" || first == "category" || first == "context":
		return t.kinds[first], nil
	}
	return nil, fmt.Errorf("unknown kind %q; the kinds are cm, course, section, category, context and mod_NAME, after any TABLE.COLUMN steps", first)
}
