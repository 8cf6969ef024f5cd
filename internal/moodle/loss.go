package moodle

import (
	"maps"
	"slices"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

const gradesTable = "grade_grades"

// gradesBy describes the gradebook's grades, held by a column of their item. The gradebook also
// keeps a row for each person who has no grade yet. That one has no time, which tells them apart
// without a grant on the grades themselves.
func gradesBy(column string, filters ...directory.Filter) *directory.Work {
	return &directory.Work{
		Steps:   []directory.Column{{Table: gradesTable, Name: "itemid"}, {Table: "grade_items", Name: column}},
		Author:  "userid",
		Filters: append(filters, directory.Filter{Column: directory.Column{Table: gradesTable, Name: "timemodified"}}),
	}
}

func itemIs(column string, values ...string) directory.Filter {
	return directory.Filter{Column: directory.Column{Table: "grade_items", Name: column}, Values: values}
}

// Totals are left out everywhere: Moodle works them out again.
var (
	manualGrades = gradesBy("courseid", itemIs("itemtype", "manual"))
	allGrades    = gradesBy("courseid", itemIs("itemtype", "manual", "mod"))
)

func moduleGrades(module string) *directory.Work {
	return gradesBy("iteminstance", itemIs("itemtype", "mod"), itemIs("itemmodule", module))
}

// loss gathers the work that the deletes of a request would take with them.
type loss struct {
	piles map[pileKey]*pile
	order []*pile
	// grades holds moduleGrades of each module met.
	grades map[string]*directory.Work
}

type pileKey struct {
	work *directory.Work
	// leaving is the course that some people leave, or -1 for the site; 0 for other piles.
	leaving int64
}

type pile struct {
	work             *directory.Work
	holders, authors map[int64]bool
	claims           []*claim
	// small says that a person without a staff role there can only lose their own by it.
	small bool
}

// maxPiles bounds the statement. Only people leaving many courses at once make more.
const maxPiles = 100

func (l *loss) pile(key pileKey, c *claim) *pile {
	p := l.piles[key]
	if p == nil {
		p = &pile{work: key.work, holders: map[int64]bool{}, authors: map[int64]bool{}}
		l.piles[key], l.order = p, append(l.order, p)
	}
	if n := len(p.claims); n == 0 || p.claims[n-1] != c {
		p.claims = append(p.claims, c)
	}
	return p
}

func (l *loss) add(c *claim, work *directory.Work, holder int64) *pile {
	p := l.pile(pileKey{work: work}, c)
	p.holders[holder] = true
	return p
}

// countLoss asks the directory how much of other people's work the request deletes. A visitor
// can delete nothing, and so causes no query.
func (b *builder) countLoss() error {
	var l *loss
	for i := range b.claims {
		c := &b.claims[i]
		if c.method != Delete || !b.signedIn() {
			continue
		}
		if l == nil {
			l = &loss{piles: map[pileKey]*pile{}, grades: map[string]*directory.Work{}}
		}
		if err := b.gatherLoss(l, c); err != nil {
			return err
		}
	}
	if l == nil || len(l.order) == 0 {
		return b.err
	}
	piles := make([]directory.Pile, min(len(l.order), maxPiles))
	for i, p := range l.order[:len(piles)] {
		piles[i] = directory.Pile{Work: p.work, Holders: slices.Sorted(maps.Keys(p.holders)), Authors: slices.Sorted(maps.Keys(p.authors))}
	}
	sizes, err := b.site.directory.Count(b.http.Context(), piles, b.Person.ID)
	if err != nil {
		return err
	}
	for i, p := range l.order {
		size := Uncounted
		if i < len(sizes) && sizes[i] != directory.Uncountable {
			size = sizes[i]
		} else if p.small && !slices.ContainsFunc(p.claims, b.asStaff) {
			size = 0
		}
		if size == 0 {
			continue
		}
		b.total.work += size
		for _, c := range p.claims {
			c.isOwn, c.losesOthers = false, true
			if p.work.Steps[0].Table == gradesTable {
				c.lostKinds = Grades
			}
		}
	}
	return b.err
}

// asStaff reports whether the person is staff at any place that a claim leads to.
func (b *builder) asStaff(c *claim) bool {
	found := false
	for _, place := range b.places[c.from:c.to] {
		if found = found || place != nil; place != nil && b.Person.StaffAt(place) {
			return true
		}
	}
	return !found && b.Person.Staff()
}

func (b *builder) gatherLoss(l *loss, c *claim) error {
	var categories []int64
	for i := c.from; i < c.to && b.spend(1+len(b.contents[b.refs[i]])); i++ {
		place, ref := b.places[i], b.refs[i]
		if place == nil && ref.Kind.Certain() {
			continue
		}
		for _, work := range b.named[i].work {
			l.add(c, work, ref.ID).small = true
		}
		if place == nil || !c.contents {
			continue
		}
		for activity := range b.contentsOf(c, i) {
			b.gatherActivity(l, c, activity)
		}
		switch at := spotOf(place); {
		case at.cm != 0:
			b.gatherActivity(l, c, place)
		case c.area.module || ref.Kind.InSection():
		case at.course != 0:
			l.add(c, manualGrades, at.course)
		case at.category != 0:
			categories = append(categories, at.category)
		}
	}
	if c.leaves {
		b.gatherLeavers(l, c)
	}
	if len(categories) == 0 {
		return nil
	}
	courses, err := b.site.directory.Courses(b.http.Context(), categories)
	for _, course := range courses {
		l.add(c, manualGrades, course)
	}
	c.courses = len(courses)
	// A query costs far more than a step, and a batch can ask for thousands.
	b.spend(queryCost)
	return err
}

// gatherActivity takes a module that no table describes for one with grades.
func (b *builder) gatherActivity(l *loss, c *claim, activity *directory.Place) {
	module := b.site.tables.modules[activity.Module]
	if module != nil && !module.holdsWork || !isName(activity.Module) {
		return
	}
	if l.grades[activity.Module] == nil {
		l.grades[activity.Module] = moduleGrades(activity.Module)
	}
	l.add(c, l.grades[activity.Module], activity.Instance)
	if module != nil {
		for _, work := range module.work {
			l.add(c, work, activity.Instance)
		}
	}
}

// gatherLeavers adds the grades of the people who are taken out of a course, or off the site.
func (b *builder) gatherLeavers(l *loss, c *claim) {
	leave := func(course int64, people ...int64) {
		for _, id := range people {
			if id <= 0 || !b.spend(1) {
				continue
			}
			p := l.pile(pileKey{allGrades, course}, c)
			if p.authors[id], p.small = true, true; course > 0 {
				p.holders[course] = true
			}
		}
	}
	if c.from == c.to {
		leave(-1, c.people...)
	}
	for i := c.from; i < c.to; i++ {
		place := b.places[i]
		if place == nil {
			continue
		}
		course := place.CourseID
		if course == 0 {
			course = -1
		}
		leave(course, c.people...)
		leave(course, place.Owner, place.User)
		if b.refs[i].Kind.HasOwner() && place.Owner == 0 && b.Person.Staff() {
			b.total.work, c.lostKinds = Uncounted, Grades
		}
	}
	if c.uncounted {
		b.total.work, c.lostKinds = Uncounted, Grades
	}
}
