package directory

import (
	"cmp"
	"context"
	"fmt"
	"slices"
)

// maxActivities bounds the memory of one listing.
const maxActivities = 50_000

// ErrTooManyActivities is the answer for a listing past maxActivities.
var ErrTooManyActivities = fmt.Errorf("more than %d activities", maxActivities)

// Activities returns the activities inside a course, section, subsection or
// category (its subcategories too), by cmid. Any other activity holds none.
func (d *Directory) Activities(ctx context.Context, ref Ref) ([]*Place, error) {
	lists, err := d.ActivitiesOfEach(ctx, []Ref{ref})
	if err != nil {
		return nil, err
	}
	return lists[0], nil
}

// ActivitiesOfEach is Activities for several refs in one round trip. Listings are
// never cached: what is about to be deleted includes what was added a moment ago.
func (d *Directory) ActivitiesOfEach(ctx context.Context, refs []Ref) (lists [][]*Place, err error) {
	err = d.uncached(ctx, func(ctx context.Context, s *site) error {
		lists, err = d.listActivities(ctx, s, refs)
		return err
	})
	return lists, err
}

func (d *Directory) listActivities(ctx context.Context, s *site, refs []Ref) ([][]*Place, error) {
	var (
		keys  []placeKey
		slots []int
	)
	for i, ref := range refs {
		key, ok, err := d.keyOf(ref)
		if err != nil {
			return nil, err
		}
		if ok {
			keys, slots = append(keys, key), append(slots, i)
		}
	}
	lists := make([][]*Place, len(refs))
	var failed error
	a := d.anchorsOf(s, keys, func(_ int, err error) { failed = err })
	if failed != nil || len(a.parts) == 0 {
		return lists, failed
	}
	count := 0
	err := d.readPlaces(ctx, s, d.activitiesQuery(s, a), func(part int, id int64, p answer[*Place]) {
		if count++; count > maxActivities {
			failed = ErrTooManyActivities
		}
		failed = cmp.Or(failed, p.err)
		for _, n := range a.parts[part].slots[id] {
			lists[slots[n]] = append(lists[slots[n]], p.value)
		}
	})
	if err := cmp.Or(err, failed); err != nil {
		return nil, err
	}
	for _, list := range lists {
		slices.SortFunc(list, func(a, b *Place) int { return cmp.Compare(a.CMID, b.CMID) })
	}
	return lists, nil
}

func (d *Directory) activitiesQuery(s *site, a *anchors) *statement {
	q := d.db.statement()
	q.add("WITH RECURSIVE")
	a.write(q, s)
	// Planners expect a tree to be large, so it is left out where it must be empty.
	categories := slices.ContainsFunc(a.parts, func(p *anchorPart) bool {
		return p.kind.root() == Category || p.kind.root() == Context
	})
	if categories {
		// UNION without ALL ends the recursion even if categories form a loop.
		q.add(`, tree AS (
			SELECT part, id, instance AS category FROM anchor WHERE lvl = %d
			UNION SELECT t.part, t.id, k.id FROM tree t JOIN {course_categories} k ON k.parent = t.category)`, levelCategory)
	}
	q.add(`, sectioned AS (
			SELECT a.part, a.id, cm.id AS cmid FROM anchor a JOIN {course_sections} s ON s.id = a.instance
			JOIN {course_modules} cm ON cm.course = s.course AND cm.section = s.id WHERE a.lvl = %d
		), held AS (`, levelSection)
	add := q.union()
	add("SELECT part, id, cmid FROM sectioned")
	add("SELECT a.part, a.id, cm.id FROM anchor a JOIN {course_modules} cm ON cm.course = a.instance WHERE a.lvl = %d", levelCourse)
	if categories {
		add("SELECT t.part, t.id, cm.id FROM tree t JOIN {course} c ON c.category = t.category JOIN {course_modules} cm ON cm.course = c.id")
	}
	if module := s.modules["subsection"]; module != 0 {
		// A subsection is an activity that owns a section. They don't nest.
		add(`SELECT o.part, o.id, cm.id
			FROM (SELECT part, id, cmid FROM sectioned UNION ALL SELECT part, id, instance FROM anchor WHERE lvl = %d) o
			JOIN {course_modules} sub ON sub.id = o.cmid AND sub.module = %d
			JOIN {course_sections} s ON s.component = 'mod_subsection' AND s.itemid = sub.instance
			JOIN {course_modules} cm ON cm.course = s.course AND cm.section = s.id`, levelModule, module)
	}
	q.add("), inside AS (SELECT part, id, %d AS lvl, cmid AS instance, %s AS path, 0 AS owner FROM held LIMIT %d)",
		levelModule, q.asText("''"), maxActivities+1)
	d.describe(q, s, "inside", s.moduleNames())
	return q
}

// Courses returns the ids of the courses in some categories and in those below them, up to maxActivities.
func (d *Directory) Courses(ctx context.Context, categories []int64) (courses []int64, err error) {
	err = d.uncached(ctx, func(ctx context.Context, _ *site) error {
		return d.db.query(ctx, d.coursesQuery(categories), func(row scanner) error {
			courses = append(courses, 0)
			return row.Scan(&courses[len(courses)-1])
		})
	})
	return courses, err
}

func (d *Directory) coursesQuery(categories []int64) *statement {
	q := d.db.statement()
	q.add(`WITH RECURSIVE tree AS (SELECT id FROM {course_categories} WHERE id IN (%s)
			UNION SELECT k.id FROM tree t JOIN {course_categories} k ON k.parent = t.id)
		SELECT c.id FROM tree t JOIN {course} c ON c.category = t.id LIMIT %d`, idList(categories), maxActivities)
	return q
}
