package directory

import (
	"context"
	"slices"
)

// Grading is what the gradebook holds about one activity.
type Grading struct {
	Items []GradeItem
	// Methods has the advanced grading method, such as "rubric", of each area that has one.
	Methods map[string]string
}

// GradeItem is one column of the gradebook.
type GradeItem struct {
	// Number tells the items of one activity apart; the first is 0.
	Number            int64
	Category, Outcome int64
	// Maximum is written as activities store it: points, a scale's id negated, or 0 for no grade.
	Maximum, Pass float64
}

// GradingColumns are those that Grading reads.
var GradingColumns = slices.Concat(
	columnsOf("grade_items", "courseid itemmodule iteminstance itemnumber categoryid outcomeid gradetype grademax scaleid gradepass"),
	columnsOf("grading_areas", "contextid areaname activemethod"),
)

// Grading returns nil when the account may not read it, or the place is no activity.
// Like Stored, it is never cached.
func (d *Directory) Grading(ctx context.Context, activity *Place) (g *Grading, err error) {
	err = d.uncached(ctx, func(ctx context.Context, s *site) error {
		if activity.CMID == 0 || len(activity.contexts) == 0 || d.reach(s, GradingColumns...) != readable {
			return nil
		}
		g = &Grading{Methods: map[string]string{}}
		items := d.db.statement()
		// Grade type 1 is points, and 2 a scale.
		items.add(`SELECT COALESCE(itemnumber, 0), COALESCE(categoryid, 0), COALESCE(outcomeid, 0),
			CASE gradetype WHEN 1 THEN grademax WHEN 2 THEN -COALESCE(scaleid, 0) ELSE 0 END, gradepass
			FROM {grade_items} WHERE courseid = %d AND iteminstance = %d AND itemmodule = %s`,
			activity.CourseID, activity.Instance, items.param(activity.Module))
		err := d.db.query(ctx, items, func(row scanner) error {
			var item GradeItem
			err := row.Scan(&item.Number, &item.Category, &item.Outcome, &item.Maximum, &item.Pass)
			g.Items = append(g.Items, item)
			return err
		})
		if err != nil {
			return err
		}
		areas := d.db.statement()
		areas.add("SELECT areaname, activemethod FROM {grading_areas} WHERE contextid = %d AND activemethod IS NOT NULL",
			activity.contexts[len(activity.contexts)-1])
		return d.db.query(ctx, areas, func(row scanner) error {
			var area, method string
			err := row.Scan(&area, &method)
			g.Methods[area] = method
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	return g, nil
}
