package risk

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"time"
)

// census is the pages that bear on a round, with its own visits added as they are learnt.
type census map[string]*page

func (r *round) censusKeys() (keys []string) {
	for _, h := range r.events {
		for _, spot := range h.spots {
			if spot != 0 {
				keys = append(keys, pageKey(spot))
			}
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys)
}

// readCensus takes a damaged page for an empty one, which the next visit replaces.
func readCensus(keys []string, records [][]byte) census {
	c := make(census, len(keys))
	for i, key := range keys {
		if c[key] = new(page); decode(records[i], c[key]) != nil {
			c[key] = new(page)
		}
	}
	return c
}

func (c census) members(at, name id, now instant) ([]member, member) {
	if at == 0 {
		return nil, member{}
	}
	return c[pageKey(at)].members(at, name, now)
}

// around runs learn between the scene's meeting the census and the census's counting the scene.
func (c census) around(sc *scene, h *happening, name id, learn func()) {
	atBrowser, knownAtBrowser := c.members(h.spots[0], name, h.at)
	atAddress, knownAtAddress := c.members(h.spots[1], name, h.at)
	staff := h.Staff || knownAtBrowser.staff
	sc.meet(companyOf(atBrowser, atAddress, staff, cmp.Or(knownAtBrowser.first, h.at)))
	if learn(); sc.proxy || sc.pending {
		return
	}
	m := member{name: name, usage: usage{first: h.at, last: h.at}}
	address := visit{h.spots[1], m}
	m.staff, m.familiar = staff, sc.proven()
	for v, known := range map[*visit]member{{h.spots[0], m}: knownAtBrowser, &address: knownAtAddress} {
		if v.news(known) {
			c[pageKey(v.spot)].add(v)
			h.visits = append(h.visits, v)
		}
	}
}

func (s *Service) recordCensus(ctx context.Context, r *round) error {
	visits := map[string][]*visit{}
	for _, h := range r.events {
		for _, v := range h.visits {
			visits[pageKey(v.spot)] = append(visits[pageKey(v.spot)], v)
		}
	}
	if len(visits) == 0 {
		return nil
	}
	keys := slices.Sorted(maps.Keys(visits))
	return s.cfg.Store.Update(ctx, keys, func(i int, old []byte) ([]byte, error) {
		p := readCensus(keys[i:i+1], [][]byte{old})[keys[i]]
		for _, v := range visits[keys[i]] {
			p.drop(nil, func(m member) bool { return v.last.since(m.last) > min(memberLife, s.cfg.Retention) })
			p.add(v)
		}
		return encode(p), nil
	})
}

// eraseFromCensus reads every page, since a person's history does not name all that they have used.
func (s *Service) eraseFromCensus(ctx context.Context, name id) error {
	without := func(old []byte) []byte {
		var p page
		if decode(old, &p) != nil {
			return nil
		}
		return p.drop(old, func(m member) bool { return m.name == name })
	}
	var keys []string
	err := s.cfg.Store.Scan(ctx, censusPrefix, time.Time{}, func(key string, value []byte) error {
		if len(without(value)) != len(value) {
			keys = append(keys, key)
		}
		return nil
	})
	if err != nil || len(keys) == 0 {
		return err
	}
	return s.cfg.Store.Update(ctx, keys, func(_ int, old []byte) ([]byte, error) { return without(old), nil })
}
