package moodle

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// row says how a table's row, found by key, leads through column to another kind of object.
type row struct {
	table, key, column, parent, owner string
	text, optional                    bool
}

// declare reads the lines that other lines, in any file, may refer to.
func (p *tableParser) declare(line string) error {
	switch w := strings.Fields(line); {
	case w[0] == "@module" && len(w) == 2:
		if p.modules[w[1]] == nil {
			p.kinds[w[1]], p.modules[w[1]] = moduleKind(w[1]), new(module)
		}
	case w[0] == "@row" || w[0] == "@textrow":
		return p.declareRow(w[0] == "@textrow", w[1:])
	case w[0] == "@list" && len(w) > 2:
		p.lists[w[1]] = append(p.lists[w[1]], w[2:]...)
	}
	return nil
}

func (p *tableParser) declareRow(text bool, w []string) error {
	usage := errors.New("write: @row TABLE[.KEY] COLUMN=KIND [owner=COLUMN] [optional]")
	if len(w) < 2 || !strings.Contains(w[1], "=") {
		return usage
	}
	r := row{text: text}
	var keyed bool
	if r.table, r.key, keyed = strings.Cut(w[0], "."); !keyed {
		r.key = "id"
	}
	r.column, r.parent, _ = strings.Cut(w[1], "=")
	for _, word := range w[2:] {
		switch owner, owned := strings.CutPrefix(word, "owner="); {
		case owned && isName(owner):
			r.owner = owner
		case word == "optional":
			r.optional = true
		default:
			return usage
		}
	}
	if _, twice := p.rows[w[0]]; twice {
		return fmt.Errorf("the row %s is declared twice", w[0])
	}
	p.rows[w[0]] = r
	return nil
}

// kindNamed builds a row's kind on first use.
func (t *tables) kindNamed(name string) (*kind, error) {
	if k := t.kinds[name]; k != nil {
		return k, nil
	}
	r, ok := t.rows[name]
	if !ok {
		return nil, fmt.Errorf("unknown kind %q", name)
	}
	parent, err := t.kindNamed(r.parent)
	if err != nil {
		return nil, err
	}
	k := &kind{text: r.text, item: r.key == "id", row: directory.Keyed(r.table, r.key, r.column, parent.row)}
	if r.text {
		k.row = directory.KeyedText(r.table, r.key, r.column, parent.row)
	}
	if r.owner != "" {
		k.row = k.row.OwnedBy(r.owner)
	}
	if r.optional {
		k.row = k.row.Optional()
	}
	t.kinds[name] = k
	return k, nil
}

// module is what the tables know of the work in one type of activity.
type module struct {
	holdsWork bool
	work      []*directory.Work
}

// defineWork reads "HOLDER TABLE.COLUMN… [by=COLUMN] [if=COLUMN[:VALUE]]".
func (p *tableParser) defineWork(w []string) error {
	usage := errors.New("write: @work HOLDER TABLE.COLUMN… [by=COLUMN] [if=COLUMN[:VALUE]]")
	if len(w) == 0 {
		return usage
	}
	work := new(directory.Work)
	for _, word := range w[1:] {
		table, column, _ := strings.Cut(word, ".")
		switch option, value, _ := strings.Cut(word, "="); {
		case isName(table) && isName(column):
			work.Steps = append(work.Steps, directory.Column{Table: table, Name: column})
		case option == "by" && isName(value):
			work.Author = value
		case option == "if" && len(work.Steps) > 0:
			parts := strings.FieldsFunc(value, func(r rune) bool { return r == ':' || r == ',' })
			if len(parts) == 0 || slices.ContainsFunc(parts, func(s string) bool { return !isName(s) }) {
				return usage
			}
			work.Filters = append(work.Filters, directory.Filter{Column: directory.Column{Table: work.Steps[0].Table, Name: parts[0]}, Values: parts[1:]})
		default:
			return usage
		}
	}
	p.columns = append(p.columns, work.Columns()...)
	if m := p.modules[w[0]]; m != nil {
		if m.holdsWork = true; len(work.Steps) > 0 {
			m.work = append(m.work, work)
		}
		return nil
	}
	r, ok := p.rows[w[0]]
	if !ok || r.text || len(work.Steps) == 0 {
		return fmt.Errorf("%q is neither a module, nor a row with steps to its work", w[0])
	}
	if work.Tree = len(work.Steps) == 1 && work.Steps[0].Table == r.table; work.Tree {
		p.columns = append(p.columns, work.Columns()...)
	}
	k, err := p.kindNamed(w[0])
	if err == nil {
		k.work = append(k.work, work)
	}
	return err
}
