package moodle

import (
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

// Uncounted stands for a number of items or of pieces of work that cannot be told.
const Uncounted = directory.MaxWork

// countItems notes how many things a claim is about, and whom its stakes name.
func (rd *reader) countItems(c *claim, params *phpreq.Node) {
	for i := range c.who {
		s := &c.who[i]
		rd.walk(s.path, nil, params, func(_, n *phpreq.Node) {
			rd.scalars(n, func(value string) {
				for id := range s.ids(value) {
					// Some scripts take -1 for a user yet to be made, who is not the person.
					if id != 0 && rd.spend(1) {
						c.people = append(c.people, id)
					}
				}
			})
		})
	}
	slices.Sort(c.people)
	c.people = slices.Compact(c.people)
	c.count = max(c.count, len(c.people))

	listed := 0
	for i := range c.items {
		s := &c.items[i]
		rd.walk(s.path, nil, params, func(_, n *phpreq.Node) { listed += s.entries(n) })
	}
	if listed > 0 {
		c.count = listed
	}
	if c.uncounted {
		c.count = Uncounted
	}
}

// entries counts what one parameter lists. Its readings are alternatives, so they do not add up.
func (s *source) entries(n *phpreq.Node) int {
	if s.path[len(s.path)-1].op == stepGlob {
		return 1
	}
	count := n.Len()
	for _, value := range n.Values() {
		switch {
		case value == "":
		case s.list:
			count = max(count, strings.Count(strings.Trim(value, ","), ",")+1)
		default:
			count = max(count, 1)
		}
	}
	return count
}

// weigh works out what needs the places: whose each claim's things are, and how many the
// whole request touches.
func (b *builder) weigh() error {
	for i := range b.claims {
		c := &b.claims[i]
		c.count, c.isOwn = max(c.count, 1), b.isOwn(c)
	}
	if err := b.countLoss(); err != nil {
		return err
	}
	for act := range b.acts() {
		// The claims of one act are readings of the same things, so the largest stands for it.
		var most tally
		for i := range act {
			c := &act[i]
			if c.work && !c.isOwn && c.method == Delete {
				most.work = max(most.work, c.count)
			}
			c.count += b.inside(c)
			most.items[c.class()] = max(most.items[c.class()], c.count)
			if c.asks()&onMany != 0 {
				most.crowd = max(most.crowd, c.count)
			}
		}
		b.total.add(&most)
	}
	return nil
}

// tally is how much an act, or the whole request, does.
type tally struct {
	// items is indexed by the class of an effect.
	items [classes]int
	// crowd counts the items of the effects that are sensitive only for many.
	crowd int
	work  int
}

func (t *tally) add(other *tally) {
	for class, n := range other.items {
		t.items[class] += n
	}
	t.crowd += other.crowd
	t.work += other.work
}

// isOwn needs something that says so, and nothing that says otherwise.
func (b *builder) isOwn(c *claim) bool {
	if !b.signedIn() || c.own {
		return b.signedIn()
	}
	own := c.who != nil
	for _, id := range c.people {
		if id != b.Person.ID {
			return false
		}
	}
	for i := c.from; i < c.to; i++ {
		switch place := b.places[i]; {
		case b.refs[i].Kind.HasOwner():
			if own = place != nil && place.Owner == b.Person.ID; !own {
				return false
			}
		case place != nil && place.User != 0:
			if own = place.User == b.Person.ID; !own {
				return false
			}
		}
	}
	return own
}

func (rd *reader) signedIn() bool { return rd.Person != nil && rd.Person.ID != 0 && !rd.Person.Guest }

// inside counts the courses and activities in the places that a claim takes whole.
func (b *builder) inside(c *claim) int {
	if !c.contents {
		return 0
	}
	seen := make(map[int64]bool)
	for i := c.from; i < c.to && b.spend(len(b.contents[b.refs[i]])); i++ {
		for activity := range b.contentsOf(c, i) {
			seen[activity.CMID] = true
		}
	}
	return len(seen) + c.courses
}

// sensitive returns the kinds that a claim has at a place.
func (b *builder) sensitive(c *claim, place *directory.Place) Sensitive {
	kinds := c.lostKinds
	if len(c.kinds) == 0 {
		return kinds
	}
	var holding circumstances
	hold := func(circumstance circumstances, holds bool) {
		if holds {
			holding |= circumstance
		}
	}
	// An object that cannot be found may be anywhere.
	unknown, staff := place == nil && (c.lost || c.from < c.to), b.staffFor(c, place)
	hold(byStaff, staff || slices.ContainsFunc(b.others, (*directory.Person).Staff))
	hold(onOthers, !c.isOwn)
	hold(onMany, b.total.crowd >= many)
	hold(inCourse, unknown && staff || place != nil && place.CourseID != 0)
	hold(onSite, place == nil && (!unknown || staff) || place != nil && place.CourseID == 0 && place.User == 0)
	hold(broadcast, unknown || place != nil && place.Announcements)
	return kinds | c.under(holding)
}

// staffFor reports whether the person makes a claim at a place as staff.
func (b *builder) staffFor(c *claim, place *directory.Place) bool {
	if place == nil && b.gone(c) {
		// Moodle can do nothing to it, so a student who also teaches gets the benefit of the doubt.
		return b.Person.OnlyStaff()
	}
	return b.Person.StaffAt(place)
}

// gone reports whether the ids of a claim that leads nowhere are known to name nothing.
func (b *builder) gone(c *claim) bool {
	return c.from < c.to && !c.inferred && !slices.ContainsFunc(b.refs[c.from:c.to], func(r directory.Ref) bool { return !r.Kind.Certain() })
}
