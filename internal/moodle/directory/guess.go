package directory

import (
	"context"
	"strings"
)

// GuessKind finds the table in which a module that nobody has mapped keeps the things called
// noun, by Moodle's naming habits: journal_entries.journal for the entry of a journal. It
// returns nil unless there is one that the account may read.
func (d *Directory) GuessKind(ctx context.Context, module, noun string) (*Kind, error) {
	s, err := d.site(ctx)
	if err != nil {
		return nil, err
	}
	for _, name := range []string{noun + "s", noun + "es", strings.TrimSuffix(noun, "y") + "ies", noun} {
		table := module + "_" + name
		if kind, ok := s.guessed.Load(table); ok {
			return kind.(*Kind), nil
		}
		for _, link := range []struct {
			column string
			parent *Kind
		}{
			{module, nil}, {module + "id", nil}, {module + "_id", nil},
			{"cmid", CourseModule}, {"coursemoduleid", CourseModule}, {"contextid", Context},
		} {
			if !s.tables[table][link.column].whole || d.reach(s, Column{table, "id"}, Column{table, link.column}) != readable {
				continue
			}
			if link.parent == nil {
				link.parent = Instance(strings.Clone(module))
			}
			kind, _ := s.guessed.LoadOrStore(table, Child(table, strings.Clone(link.column), link.parent))
			return kind.(*Kind), nil
		}
	}
	return nil, nil
}
