package directory

import (
	"context"
	"fmt"
	"slices"
	"strings"
)

const (
	// MaxWork is where counting stops, which bounds the rows that one count reads.
	MaxWork = 1000
	// Uncountable is the size of a pile whose tables the account may not read.
	Uncountable = -1
	// maxReplyDepth is below the 1,000 steps at which MySQL fails a recursion.
	maxReplyDepth = 200
)

// Work describes rows that are people's work, and what they hang from.
type Work struct {
	// Steps lead from those rows to the id of what holds them. Each column but the
	// last holds an id of the next step's table.
	Steps []Column
	// Tree says that the one step leads into its own table, so that rows hold further rows.
	Tree bool
	// Author is the column of the first table that holds a user's id, if there is one.
	Author string
	// Filters leave out the rows that are nobody's work yet, such as a preview.
	Filters []Filter
}

// Filter passes the rows in which a column of one of the steps' tables has one of
// the values; without values, those in which it is not null.
type Filter struct {
	Column
	// Values are written into the SQL, and so must be plain words or numbers.
	Values []string
}

// Columns lists all that counting reads.
func (w *Work) Columns() []Column {
	columns := slices.Clone(w.Steps)
	for i, step := range w.Steps {
		if i > 0 || w.Tree {
			columns = append(columns, Column{step.Table, "id"})
		}
	}
	if w.Author != "" {
		columns = append(columns, Column{w.Steps[0].Table, w.Author})
	}
	for _, f := range w.Filters {
		columns = append(columns, f.Column)
	}
	return columns
}

// Pile is the work that some holders hold, or that some authors made, or both.
type Pile struct {
	*Work
	Holders, Authors []int64
}

// Count returns the size of each pile up to MaxWork, less the work of one person, in one
// round trip. Counts are never cached: what is about to go includes what came a moment ago.
func (d *Directory) Count(ctx context.Context, piles []Pile, except int64) ([]int, error) {
	sizes := make([]int, len(piles))
	err := d.uncached(ctx, func(ctx context.Context, s *site) error {
		q := d.countQuery(s, piles, except, sizes)
		if q == nil {
			return nil
		}
		return d.db.query(ctx, q, func(row scanner) error {
			var n, size int
			err := row.Scan(&n, &size)
			sizes[n] = size
			return err
		})
	})
	return sizes, err
}

// countQuery marks the sizes that can't be had, and returns nil when that leaves nothing to ask.
func (d *Directory) countQuery(s *site, piles []Pile, except int64, sizes []int) *statement {
	q := d.db.statement()
	add := q.union()
	for n, p := range piles {
		switch d.reach(s, p.Columns()...) {
		case closed:
			sizes[n] = Uncountable
		case readable:
			add("SELECT %[1]d, COUNT(*) FROM (%[2]s LIMIT %[3]d) pile%[1]d", n, p.rows(q, except), MaxWork)
		}
	}
	if q.text.Len() == 0 {
		return nil
	}
	return q
}

// rows is a SELECT with one row for each piece of work.
func (p Pile) rows(q *statement, except int64) string {
	column := func(step int, name string) string { return fmt.Sprintf("w%d.%s", step, q.quoted(name)) }
	last := len(p.Steps) - 1
	where := []string{"1 = 1"}
	for _, f := range p.Filters {
		test := " IS NOT NULL"
		if len(f.Values) > 0 {
			test = " IN ('" + strings.Join(f.Values, "', '") + "')"
		}
		where = append(where, column(slices.IndexFunc(p.Steps, func(c Column) bool { return c.Table == f.Table }), f.Name)+test)
	}
	if p.Author != "" {
		where = append(where, fmt.Sprintf("COALESCE(%s, 0) <> %d", column(0, p.Author), except))
	}
	if len(p.Authors) > 0 {
		where = append(where, fmt.Sprintf("%s IN (%s)", column(0, p.Author), idList(p.Authors)))
	}
	held := fmt.Sprintf("%s IN (%s)", column(last, p.Steps[last].Name), idList(p.Holders))
	if p.Tree {
		return fmt.Sprintf(`WITH RECURSIVE below AS (SELECT w0.id, 1 AS depth FROM {%[1]s} w0 WHERE %[2]s
				UNION ALL SELECT w0.id, b.depth + 1 FROM below b JOIN {%[1]s} w0 ON %[3]s = b.id WHERE b.depth < %[4]d)
			SELECT DISTINCT w0.id FROM below b JOIN {%[1]s} w0 ON w0.id = b.id WHERE %[5]s`,
			p.Steps[0].Table, held, column(0, p.Steps[0].Name), maxReplyDepth, strings.Join(where, " AND "))
	}
	if len(p.Holders) > 0 {
		where = append(where, held)
	}
	// PostgreSQL joins in the order written, so the table that the ids lead into comes first.
	from := fmt.Sprintf("{%s} w%d", p.Steps[last].Table, last)
	if len(p.Authors) > 0 {
		from = fmt.Sprintf("{%s} w0", p.Steps[0].Table)
	}
	for n := range last {
		step, joined := last-1-n, last-1-n
		if len(p.Authors) > 0 {
			step, joined = n, n+1
		}
		from += fmt.Sprintf(" JOIN {%s} w%d ON %s = w%d.id", p.Steps[joined].Table, joined, column(step, p.Steps[step].Name), step+1)
	}
	return fmt.Sprintf("SELECT 1 AS one FROM %s WHERE %s", from, strings.Join(where, " AND "))
}
