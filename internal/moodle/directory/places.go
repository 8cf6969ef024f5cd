package directory

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
)

// placeKey is a Ref as the cache compares it.
type placeKey struct {
	kind *Kind
	id   int64
	text string
}

// Places returns the place of each ref, in order; nil where there is no such row.
// All that are not cached cost one round trip together.
func (d *Directory) Places(ctx context.Context, refs []Ref) ([]*Place, error) {
	places := make([]*Place, len(refs))
	var (
		missing []placeKey
		slots   []int
	)
	for i, ref := range refs {
		key, ok, err := d.keyOf(ref)
		if err != nil {
			return nil, err
		}
		if !ok {
			continue
		}
		if places[i], ok = d.places.peek(key); !ok {
			key.text = strings.Clone(key.text)
			missing, slots = append(missing, key), append(slots, i)
		}
	}
	if len(missing) == 0 {
		return places, nil
	}
	found, err := d.places.load(ctx, missing)
	if err != nil {
		return nil, err
	}
	for n, i := range slots {
		places[i] = found[n]
	}
	return places, nil
}

// keyOf reports whether any row could have the ref.
func (d *Directory) keyOf(ref Ref) (placeKey, bool, error) {
	switch {
	case ref.Kind == nil:
		return placeKey{}, false, nil
	case !ref.Kind.text:
		return placeKey{kind: ref.Kind, id: ref.ID}, ref.ID > 0, nil
	case len(ref.Key) > longestKey:
		return placeKey{}, false, errLongKey
	}
	return placeKey{kind: ref.Kind, text: ref.Key}, storable(ref.Key), nil
}

func (p *Place) size() int64 {
	if p == nil {
		return 0
	}
	return int64(400 + len(p.Name) + len(p.Course))
}

func (d *Directory) fetchPlaces(ctx context.Context, keys []placeKey) ([]answer[*Place], error) {
	s, err := d.site(ctx)
	if err != nil {
		return nil, err
	}
	answers := make([]answer[*Place], len(keys))
	a := d.anchorsOf(s, keys, func(slot int, err error) { answers[slot].err = err })
	if len(a.parts) == 0 {
		return answers, nil
	}
	err = d.readPlaces(ctx, s, d.placesQuery(s, a), func(part int, id int64, p answer[*Place]) {
		for _, slot := range a.parts[part].slots[id] {
			answers[slot] = p
		}
	})
	return answers, err
}

func (d *Directory) placesQuery(s *site, a *anchors) *statement {
	q := d.db.statement()
	q.add("WITH")
	a.write(q, s)
	d.describe(q, s, "anchor", a.modules(s))
	return q
}

// describe ends a statement with the SELECT that turns anchors into places. An
// activity's name is in its module's own table, hence one branch for each module.
func (d *Directory) describe(q *statement, s *site, anchors string, modules []string) {
	name := "NULL"
	var branches strings.Builder
	for _, module := range modules {
		if columns := s.tables[module]; columns["id"].readable && columns["name"].readable {
			fmt.Fprintf(&branches, " WHEN %d THEN (SELECT %s FROM {%s} i WHERE i.id = cm.instance)", s.modules[module], q.asText("i.name"), module)
		}
	}
	if branches.Len() > 0 {
		name = "CASE cm.module" + branches.String() + " END"
	}
	announces := "0"
	if slices.Contains(modules, "forum") {
		switch d.reach(s, Column{"forum", "id"}, forumType) {
		case readable:
			announces = fmt.Sprintf("CASE cm.module WHEN %d THEN (SELECT COUNT(*) FROM {forum} i WHERE i.id = cm.instance AND i.type = 'news') END", s.modules["forum"])
		case closed:
			announces = fmt.Sprintf("CASE cm.module WHEN %d THEN 1 END", s.modules["forum"])
		}
	}
	// Moodle makes a context when it first needs one, so the nearest that exists stands in.
	q.add(`SELECT a.part, a.id, a.lvl, cm.id, m.name, %[1]s, c.id, c.shortname, k.path,
			COALESCE(%[2]s, %[3]s, %[4]s, %[5]s), a.instance, a.owner, cm.instance, %[11]s
		FROM %[6]s a
		LEFT JOIN {course_modules} cm ON cm.id = CASE WHEN a.lvl = %[7]d THEN a.instance END
		LEFT JOIN {modules} m ON m.id = cm.module
		LEFT JOIN {course_sections} s ON s.id = CASE WHEN a.lvl = %[8]d THEN a.instance END
		LEFT JOIN {course} c ON c.id = COALESCE(cm.course, s.course, CASE WHEN a.lvl = %[9]d THEN a.instance END)
		LEFT JOIN {course_categories} k ON k.id = COALESCE(c.category, CASE WHEN a.lvl = %[10]d THEN a.instance END)
		LEFT JOIN {context} xm ON xm.contextlevel = %[7]d AND xm.instanceid = cm.id
		LEFT JOIN {context} xc ON xc.contextlevel = %[9]d AND xc.instanceid = c.id
		LEFT JOIN {context} xk ON xk.contextlevel = %[10]d AND xk.instanceid = k.id`,
		name, "NULLIF(a.path, '')", q.asText("xm.path"), q.asText("xc.path"), q.asText("xk.path"), anchors,
		levelModule, levelSection, levelCourse, levelCategory, announces)
}

var forumType = Column{"forum", "type"}

// readPlaces runs a statement that ends with describe.
func (d *Directory) readPlaces(ctx context.Context, s *site, q *statement, found func(part int, id int64, p answer[*Place])) error {
	var (
		part, level                             int
		id                                      int64
		cmid, course, instance                  sql.NullInt64
		anchor, owner, announces                sql.NullInt64
		module, name, short, categories, within sql.NullString
	)
	err := d.db.query(ctx, q, func(row scanner) error {
		if err := row.Scan(&part, &id, &level, &cmid, &module, &name, &course, &short, &categories, &within, &anchor, &owner, &instance, &announces); err != nil {
			return err
		}
		// Such a row is there, but in no course: a site's badge, or an event in somebody's own calendar.
		courseless := level == levelCourse && anchor.Int64 == 0
		switch level {
		case levelModule, levelSection, levelCourse:
			if !course.Valid && !courseless {
				return nil
			}
		case levelCategory:
			if !categories.Valid {
				return nil
			}
		}
		p := &Place{
			CMID: cmid.Int64, Module: module.String, Name: name.String, CourseID: course.Int64, Course: short.String,
			Categories: slices.Clip(numbers(categories.String, "/")), contexts: numbers(within.String, "/"),
			Instance: instance.Int64, Owner: owner.Int64, Announcements: announces.Int64 != 0,
		}
		if level == levelUser {
			p.User = anchor.Int64
		} else if courseless {
			p.User = p.Owner
		}
		p.compact()
		if module.Valid && !name.Valid {
			if err := d.nameless(s, p.Module); err != nil {
				found(part, id, answer[*Place]{err: err})
				return nil
			}
		}
		found(part, id, answer[*Place]{value: p})
		return nil
	})
	return s.doubt(err)
}

// nameless returns an error when an activity has no name only because we can't
// read it. A policy about that name would otherwise not apply.
func (d *Directory) nameless(s *site, module string) error {
	switch {
	case s.modules[module] == 0:
		return fmt.Errorf("the module %q was installed a moment ago", module)
	case s.tables[module] == nil && !d.db.hidesTables:
		return nil
	}
	return errors.Join(d.mayRead(s, module, "id"), d.mayRead(s, module, "name"))
}

func (s *site) moduleNames() []string { return slices.Sorted(maps.Keys(s.modules)) }
