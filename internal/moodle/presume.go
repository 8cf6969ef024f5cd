package moodle

import "github.com/riskgate/riskgate/internal/moodle/directory"

// presumesOwn reports whether a delete is taken for the person's own although nothing proves it:
// the row is gone, its owner may not be read, or no table names one. Moodle lets someone who is
// not staff delete only their own, so for them it takes evidence to think otherwise.
func (b *builder) presumesOwn(c *claim, place *directory.Place) bool {
	if c.isOwn || c.losesOthers || !b.signedIn() || b.sensitive(c, place) != 0 || b.staffFor(c, place) {
		return false
	}
	for _, id := range c.people {
		if id != b.Person.ID {
			return false
		}
	}
	// Work that is picked by no row with an owner, such as a report's ticked responses, is anybody's.
	couldBeOwn := !c.work || place == nil && c.from < c.to
	for i := c.from; i < c.to; i++ {
		couldBeOwn = couldBeOwn || b.refs[i].Kind.HasOwner()
		if at := b.places[i]; at != nil && (b.isAnother(at.Owner) || b.isAnother(at.User)) {
			return false
		}
	}
	return couldBeOwn
}

func (b *builder) isAnother(id int64) bool { return id != 0 && id != b.Person.ID }
