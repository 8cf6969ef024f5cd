package main

import (
	"context"
	"net/netip"
	"slices"
	"time"

	"github.com/riskgate/riskgate/internal/risk"
)

// logDays is how far back Moodle's log goes, for `risk learn`.
const logDays = 56

// learn teaches the service what Moodle's log would show of a person's networks and
// hours, had they lived as they do now. It leaves their volumes unknown.
func (t *term) learn(p *person, r dice) {
	before := *t
	before.r = r
	earlier, past := *p, risk.Past{User: p.name}
	for ago := logDays; ago > 0; ago-- {
		before.day = (t.day + logDays - ago) % 7 // the same weekday
		midnight := t.midnight().AddDate(0, 0, -ago)
		var hours [24]bool
		for range r.times(p.perDay) {
			_, where := earlier.whereabouts(&before)
			at := midnight.Add(p.usualTime(r))
			hours[at.Hour()], past.Last = true, at
			past.Networks = withUse(past.Networks, where.address(r), midnight)
		}
		for hour, active := range hours {
			if active {
				past.Hours[hour]++
			}
		}
	}
	if !past.Last.IsZero() {
		t.gate.clock.Store(t.midnight().Unix())
		_, err := t.gate.service.Teach(context.Background(), []risk.Past{past})
		t.gate.fail(err)
	}
}

func withUse(networks []risk.PastNetwork, addr netip.Addr, day time.Time) []risk.PastNetwork {
	i := slices.IndexFunc(networks, func(n risk.PastNetwork) bool { return risk.NetworkOf(n.Address).Contains(addr) })
	switch {
	case i < 0:
		return append(networks, risk.PastNetwork{Address: addr, Days: 1, First: day, Last: day})
	case networks[i].Last.Before(day):
		networks[i].Days, networks[i].Last = networks[i].Days+1, day
	}
	return networks
}
