package moodle

import "slices"

// dropRedundant removes what another access of the act already says: the plain read of a place
// that is also changed, the access to an activity beside the same access to an item in it, and
// the same access under other stakes. What stays takes over their kinds.
func dropRedundant(act []Access) []Access {
	type where struct {
		spot
		kind, function string
	}
	// deed is an access without its stakes.
	deed := func(a *Access, item int64) accessKey {
		key := keyOf(a)
		key.item, key.sensitive, key.own, key.presumed = item, 0, false, false
		return key
	}
	type merged struct {
		kinds Sensitive
		// others says that some part is not shown to be the person's own; foreign, not even presumed so.
		others, foreign, taken bool
	}
	var (
		changed  = make(map[where]bool)
		read     = make(map[where]Sensitive)
		itemised = make(map[accessKey]bool)
		deeds    = make(map[accessKey]merged)
	)
	for i := range act {
		a := &act[i]
		if at := (where{spotOf(a.Place), a.Type, a.Function}); a.Method != Read || a.Export {
			changed[at] = true
		} else {
			read[at] |= a.Sensitive
		}
		if a.ItemID != 0 {
			itemised[deed(a, 0)] = true
		}
		m := deeds[deed(a, a.ItemID)]
		deeds[deed(a, a.ItemID)] = merged{kinds: m.kinds | a.Sensitive, others: m.others || !a.Own, foreign: m.foreign || !a.Own && !a.PresumedOwn}
	}
	kept := act[:0]
	for _, a := range act {
		at, key := where{spotOf(a.Place), a.Type, a.Function}, deed(&a, a.ItemID)
		plain, m := a.Method == Read && !a.Export, deeds[key]
		if m.taken || plain && changed[at] || itemised[key] {
			continue
		}
		m.taken = true
		deeds[key] = m
		whole := deeds[deed(&a, 0)]
		a.Sensitive, a.Own = m.kinds|whole.kinds, !m.others && !whole.others
		a.PresumedOwn = !a.Own && !m.foreign && !whole.foreign
		if !plain {
			a.Sensitive |= read[at]
		}
		kept = append(kept, a)
	}
	return slices.Clip(kept)
}
