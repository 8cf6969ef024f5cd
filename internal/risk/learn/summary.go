// Package learn gives the risk service a past, from Moodle's own log, and tells what the
// recommended rules would have done over that past.
package learn

import (
	"cmp"
	"iter"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/learn/eventlog"
)

const (
	// maxNetworks is twice what a history keeps, so that a new home can outgrow old cafés.
	maxNetworks = 40
	// burstSpan is the five minutes of risk.Past.
	burstSpan = 5 * 60
	day       = 24 * 60 * 60
)

// summary is all that is learned. Its fields are exported for the bookmark.
type summary struct {
	People map[string]*habits
	Crowd  crowd
}

// habits is one person's share. Times are in seconds since 1970, and days in days.
type habits struct {
	Networks []network
	// Hours counts the days with an act in each hour of UTC. Seen is the latest of those days.
	Hours, Seen      [24]uint16
	Deletes, Exports burst
	Last             uint32
}

type network struct {
	Address           [16]byte
	First, Last, Days uint32
}

func (n *network) addr() netip.Addr { return netip.AddrFrom16(n.Address).Unmap() }

// worth orders networks as a history does: a day of use is as good as being three days fresher.
func (n *network) worth() uint32 { return n.Last + 3*day*min(n.Days, 20) }

func (s *summary) add(act *eventlog.Act) error {
	h := s.People[act.Person.Username]
	if h == nil {
		if s.People == nil {
			s.People = map[string]*habits{}
		}
		h = new(habits)
		s.People[act.Person.Username] = h
	}
	s.Crowd.add(act)
	at := uint32(act.Time.Unix())
	h.Last = max(h.Last, at)
	h.use(act.Addr, at)
	if hour, today := at%day/3600, uint16(at/day); today > h.Seen[hour] {
		h.Hours[hour], h.Seen[hour] = h.Hours[hour]+1, today
	}
	switch {
	case act.Method == eventlog.Delete && !act.Own:
		h.Deletes.add(at, act.Items)
	case act.Method == eventlog.Export:
		h.Exports.add(at, act.Items)
	}
	return nil
}

func (h *habits) use(addr netip.Addr, at uint32) {
	around := risk.NetworkOf(addr)
	for i := range h.Networks {
		if n := &h.Networks[i]; around.Contains(n.addr()) {
			if at/day > n.Last/day {
				n.Days++
			}
			n.First, n.Last = min(n.First, at), max(n.Last, at)
			return
		}
	}
	if len(h.Networks) == maxNetworks {
		slices.SortStableFunc(h.Networks, func(a, b network) int { return cmp.Compare(b.worth(), a.worth()) })
		h.Networks = h.Networks[:maxNetworks-1]
	}
	h.Networks = append(h.Networks, network{addr.As16(), at, at, 1})
}

// burst finds the most that was done within burstSpan.
type burst struct {
	Most   int
	Recent []moment
}

type moment struct {
	At    uint32
	Items int
}

func (b *burst) add(at uint32, items int) {
	b.Recent = slices.DeleteFunc(b.Recent, func(m moment) bool { return max(at, m.At)-min(at, m.At) >= burstSpan })
	if last := len(b.Recent) - 1; last >= 0 && b.Recent[last].At == at {
		b.Recent[last].Items += items
	} else {
		b.Recent = append(b.Recent, moment{at, items})
	}
	sum := 0
	for _, m := range b.Recent {
		sum += m.Items
	}
	b.Most = max(b.Most, sum)
}

// pasts yields everyone's past, by name. A proxy's address is nobody's network.
func (s *summary) pasts() iter.Seq[risk.Past] {
	proxy := risk.NetworkOf(s.Crowd.proxy())
	moment := func(at uint32) time.Time { return time.Unix(int64(at), 0).UTC() }
	return func(yield func(risk.Past) bool) {
		for _, user := range slices.Sorted(maps.Keys(s.People)) {
			h := s.People[user]
			past := risk.Past{User: user, Deletes: h.Deletes.Most, Exports: h.Exports.Most, Last: moment(h.Last)}
			for hour, days := range h.Hours {
				past.Hours[hour] = int(days)
			}
			for _, n := range h.Networks {
				if !proxy.Contains(n.addr()) {
					past.Networks = append(past.Networks, risk.PastNetwork{Address: n.addr(), Days: int(n.Days), First: moment(n.First), Last: moment(n.Last)})
				}
			}
			if !yield(past) {
				return
			}
		}
	}
}
