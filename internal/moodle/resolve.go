package moodle

import (
	"errors"
	"iter"
	"slices"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// resolve turns the claims into accesses.
func (rd *reader) resolve() error {
	var places []*directory.Place
	if len(rd.refs) > 0 {
		var err error
		if places, err = rd.site.directory.Places(rd.http.Context(), rd.refs); err != nil {
			return err
		}
	}
	rd.Accesses = make([]Access, 0, min(len(rd.claims), scanLimit))
	b := builder{reader: rd, places: places}
	if err := b.guessAgain(); err != nil {
		return err
	}
	if err := b.listContents(); err != nil {
		return err
	}
	if err := b.weigh(); err != nil {
		return err
	}
	for act := range b.acts() {
		if err := b.addAct(act); err != nil {
			return err
		}
	}

	own := len(rd.Accesses)
	if limit := rd.site.options.Limits.Accesses; own*(1+len(rd.others)) > limit {
		return tooManyAccesses(limit)
	}
	for _, person := range rd.others {
		for _, a := range rd.Accesses[:own] {
			a.Person, a.Implied, a.Own, a.PresumedOwn = person, true, false, false
			rd.Accesses = append(rd.Accesses, a)
		}
	}
	return nil
}

// builder gathers a request's accesses, without repeats.
type builder struct {
	*reader
	places []*directory.Place
	// start is the index of the current act's first access.
	start int
	// seen holds what has been added, once there is too much to scan.
	seen map[accessKey]int
	// contents holds the activities inside the refs that need them.
	contents map[directory.Ref][]*directory.Place
	total    tally
}

// acts yields the claims of each page or call.
func (rd *reader) acts() iter.Seq[[]claim] {
	return func(yield func([]claim) bool) {
		for claims := rd.claims; len(claims) > 0; {
			n := 1
			for n < len(claims) && claims[n].act == claims[0].act {
				n++
			}
			if !yield(claims[:n]) {
				return
			}
			claims = claims[n:]
		}
	}
}

// spot identifies a place; the directory may give several values for one.
type spot struct{ cm, course, category int64 }

func spotOf(p *directory.Place) spot {
	switch {
	case p == nil:
		return spot{}
	case p.CourseID == 0 && len(p.Categories) > 0:
		return spot{category: p.Categories[len(p.Categories)-1]}
	}
	return spot{cm: p.CMID, course: p.CourseID}
}

type accessKey struct {
	spot
	method           Method
	export, resolved bool
	known            bool
	kind, function   string
	item             int64
	sensitive        Sensitive
	own, presumed    bool
}

func keyOf(a *Access) accessKey {
	return accessKey{spotOf(a.Place), a.Method, a.Export, a.Resolved, a.Known, a.Type, a.Function, a.ItemID, a.Sensitive, a.Own, a.PresumedOwn}
}

// addAct adds the accesses of one page or call. The most harmful comes first and stands for the
// act; the others are implied.
func (b *builder) addAct(claims []claim) error {
	b.start = len(b.Accesses)
	for i := range claims {
		if err := b.addClaim(&claims[i]); err != nil {
			return err
		}
	}
	act := b.Accesses[b.start:]
	if len(act) > 1 {
		act = dropRedundant(act)
		slices.SortStableFunc(act, func(x, y Access) int { return weight(y.Method, y.Export) - weight(x.Method, x.Export) })
		b.Accesses = b.Accesses[:b.start+len(act)]
	}
	for i := range act {
		act[i].Implied = i > 0
	}
	return nil
}

func (b *builder) addClaim(c *claim) error {
	found := false
	for i := c.from; i < c.to; i++ {
		place := b.places[i]
		if !c.canBeAt(place) {
			continue
		}
		found = true
		if err := b.add(c, place, b.item(i), true); err != nil {
			return err
		}
		for activity := range b.contentsOf(c, i) {
			if err := b.add(c, activity, 0, true); err != nil {
				return err
			}
		}
	}
	if found {
		// Moodle can do nothing with the ids that lead nowhere.
		return nil
	}
	var item int64
	if c.from < c.to {
		item = b.item(c.from)
	}
	return b.add(c, nil, item, c.from == c.to && !c.lost)
}

// canBeAt allows for a script that no table names, which may not use id as its module's own pages do.
func (c *claim) canBeAt(place *directory.Place) bool {
	return place != nil && (c.module == "" || place.CMID == 0 || place.Module == c.module)
}

// contentsOf yields the activities inside one of a claim's refs that the claim extends to.
func (b *builder) contentsOf(c *claim, ref int) iter.Seq[*directory.Place] {
	return func(yield func(*directory.Place) bool) {
		if !c.contents {
			return
		}
		for _, activity := range b.contents[b.refs[ref]] {
			if (!c.area.module || activity.Module == c.area.inCourse) && !yield(activity) {
				return
			}
		}
	}
}

// listContents finds the activities inside the places that are deleted or exported whole.
func (b *builder) listContents() error {
	var refs []directory.Ref
	for i := range b.claims {
		c := &b.claims[i]
		for j := c.from; c.contents && j < c.to; j++ {
			place, ref := b.places[j], b.refs[j]
			if _, listed := b.contents[ref]; listed || spotOf(place) == (spot{}) || place.CMID != 0 && place.Module != "subsection" {
				continue
			}
			if b.contents == nil {
				b.contents = make(map[directory.Ref][]*directory.Place)
			}
			b.contents[ref], refs = nil, append(refs, ref)
		}
	}
	if len(refs) == 0 {
		return nil
	}
	lists, err := b.site.directory.ActivitiesOfEach(b.http.Context(), refs)
	if errors.Is(err, directory.ErrTooManyActivities) {
		return tooManyAccesses(b.site.options.Limits.Accesses)
	}
	for i, list := range lists {
		b.contents[refs[i]] = list
	}
	return err
}

func (b *builder) add(c *claim, place *directory.Place, item int64, resolved bool) error {
	a := Access{
		Person: b.Person, Place: place, Method: c.method, Export: c.export,
		Known: !c.inferred, Resolved: resolved, Download: c.download, Background: c.background,
		Type: c.area.elsewhere, Script: b.Script, Function: c.function, ItemID: item,
		Sensitive: b.sensitive(c, place), Own: c.isOwn, Items: b.total.items[c.class()],
	}
	switch {
	case c.method == Delete:
		a.OthersWork, a.PresumedOwn = min(b.total.work, directory.MaxWork), b.presumesOwn(c, place)
	case c.plain():
		// What a page loads beside a thing is not more of that thing.
		a.Items = c.count
	}
	switch {
	case place != nil && place.CMID != 0:
		a.Type = place.Module
	case place != nil && place.CourseID != 0 || !resolved:
		a.Type = c.area.inCourse
	}
	// Repeats cost time too: a request can name one large course thousands of times.
	if !b.spend(1) || b.repeats(&a, c.plain()) {
		return b.err
	}
	if limit := b.site.options.Limits.Accesses; len(b.Accesses) >= limit {
		return tooManyAccesses(limit)
	}
	b.Accesses = append(b.Accesses, a)
	return nil
}

// scanLimit is the number of accesses up to which a scan beats a map.
const scanLimit = 16

// repeats reports whether the act has this access already. For a plain read, an earlier act's
// will do: a batch that loads fifty strings is one access, but fifty deletes are fifty.
func (b *builder) repeats(a *Access, plain bool) bool {
	key, from := keyOf(a), b.start
	if plain {
		from = 0
	}
	if b.seen == nil && len(b.Accesses) <= scanLimit {
		for i := from; i < len(b.Accesses); i++ {
			if keyOf(&b.Accesses[i]) == key {
				return true
			}
		}
		return false
	}
	if b.seen == nil {
		b.seen = make(map[accessKey]int)
		for i := range b.Accesses {
			b.seen[keyOf(&b.Accesses[i])] = min(i, b.start)
		}
	}
	// The value is where the act that added the access starts.
	if start, ok := b.seen[key]; ok && start >= from {
		return true
	}
	b.seen[key] = b.start
	return false
}
