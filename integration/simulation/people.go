package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/riskgate/riskgate/riskclient"
)

// person is an honest user and their habits.
type person struct {
	name    string
	teacher bool
	// perDay is their mean number of sessions; they centre on hour, give or take spread.
	perDay, hour, spread float64
	laptop, phone        *device
	// forgetful people lose their cookies after each session.
	forgetful bool
	// The chances, for each session, of the phone, a lab's computer, the campus, a
	// café and a VPN; of a typing mistake; and for each day, of a new home address.
	onPhone, inLab, atCampus, inCafe, onVPN, clumsy, renumbered float64

	home, away     site
	awayUntil      int
	mobileProvider int
	// tidiness is the chance that a run of deletes goes on.
	tidiness float64
	// last is their latest session in a browser, which a thief may take.
	last *visit
}

func newPerson(r *rand.Rand, i int) *person {
	sometimes := func(share, low, high float64) float64 {
		if chance(r, share) {
			return between(r, low, high)
		}
		return 0
	}
	p := &person{
		name: fmt.Sprint("user", i), teacher: chance(r, 0.08),
		perDay: math.Exp(r.NormFloat64()*0.7 - 0.3), hour: between(r, 10, 21), spread: between(r, 1.5, 4),
		laptop: newDevice(r, pickBrowser(r, desktops)), phone: newDevice(r, pickBrowser(r, phones)), forgetful: chance(r, 0.06),
		onPhone: sometimes(0.75, 0.1, 0.6), inLab: sometimes(0.3, 0.05, 0.3), atCampus: sometimes(0.85, 0.2, 0.7),
		inCafe: sometimes(0.4, 0.02, 0.15), onVPN: sometimes(0.07, 0.1, 0.7), clumsy: between(r, 0.02, 0.25),
		renumbered: sometimes(0.4, 0.02, 0.5), home: broadband(r, 0), mobileProvider: mobileProviders + r.IntN(3), tidiness: 0.3,
	}
	if chance(r, 0.15) {
		p.home = broadband(r, r.IntN(len(cities))) // a distance learner
		p.atCampus, p.inLab = 0, 0
	}
	if p.teacher {
		p.perDay, p.onPhone, p.hour, p.tidiness = 1.5*p.perDay, p.onPhone/2, between(r, 9, 17), between(r, 0.3, 0.8)
	}
	return p
}

// newDay brings the things that change in a life.
func (p *person) newDay(r *rand.Rand, day int) {
	if chance(r, p.renumbered) {
		p.home.block = r.IntN(256)
	}
	if chance(r, 1.0/700) {
		p.laptop = newDevice(r, pickBrowser(r, desktops))
	}
	if chance(r, 1.0/600) {
		p.phone = newDevice(r, pickBrowser(r, phones))
	}
	if chance(r, 1.0/150) && p.laptop.cookie != "" {
		p.laptop.cookie = token(r)
	}
	if day >= p.awayUntil && chance(r, 1.0/80) {
		p.away, p.awayUntil = broadband(r, r.IntN(len(cities))), day+2+r.IntN(8)
	}
}

// mobile addresses come from a carrier's pool, and are often placed in the wrong city.
func (p *person) mobile(r *rand.Rand, city int) site {
	if city < homeCities {
		city = r.IntN(homeCities)
	}
	return site{city, p.mobileProvider, r.IntN(64), r.IntN(2) == 0}
}

func (p *person) whereabouts(r *rand.Rand, day int) (*device, site) {
	d, where := p.laptop, p.home
	switch {
	case day < p.awayUntil:
		where = p.away
	case chance(r, p.inLab):
		return newDevice(r, desktops[r.IntN(2)]), onCampus(r)
	case chance(r, p.atCampus):
		where = onCampus(r)
	case chance(r, p.inCafe):
		where = broadband(r, where.city)
	}
	switch {
	case chance(r, 0.003):
		d = newDevice(r, pickBrowser(r, desktops)) // borrowed
	case chance(r, p.onPhone):
		if d = p.phone; chance(r, 0.5) {
			where = p.mobile(r, where.city)
		}
	case chance(r, p.onVPN):
		where = hosting(r, r.IntN(len(cities)))
	}
	if p.forgetful && d == p.laptop {
		d.cookie = token(r)
	}
	return d, where
}

// session plays one honest session. exam puts it in a hall, on a shared address.
func (p *person) session(t *term, r *rand.Rand, start time.Time, exam bool) *visit {
	d, where := p.whereabouts(r, t.day)
	if exam {
		d, where = newDevice(r, desktops[0]), site{provider: homeProviders, block: 1}
	}
	v := t.newVisit(r, p, d, where, start)
	if v.Session = d.session; d.name != app || d.session == "" {
		mistakes := 0
		if chance(r, 0.002) {
			mistakes = 3 + r.IntN(7) // they have forgotten the password, and reset it
		} else if chance(r, p.clumsy) {
			mistakes = several(r, 0.3)
		}
		v.repeat(riskclient.LoginFailed, mistakes, 8)
		v.login(r)
	}
	if d.name == app {
		d.session = v.Session
	} else {
		p.last = v
	}

	v.do(riskclient.Read, 5)
	if chance(r, 0.08) {
		v.IP = p.mobile(r, where.city).address(r)
	} else if where.ipv6 {
		v.IP = where.address(r)
	}
	v.do(riskclient.Write, between(r, 60, 900))
	if chance(r, 0.02) {
		v.repeat(riskclient.Denied, several(r, 0.5), 15)
	}
	if !exam {
		p.work(r, v, d.form == "phone")
	}
	return v
}

// work is the honest deleting and exporting that could be mistaken for harm.
func (p *person) work(r *rand.Rand, v *visit, onPhone bool) {
	deletes, bulk, exports := 0.015, 0.0, 0.002
	if p.teacher && !onPhone {
		deletes, bulk, exports = 0.15, 0.01, 0.06
	}
	if chance(r, deletes) {
		v.repeat(riskclient.Delete, several(r, p.tidiness), between(r, 8, 60))
	}
	if chance(r, bulk) {
		v.repeat(riskclient.Delete, 2+several(r, 0.8), 0) // ticked and deleted at once
	}
	if chance(r, exports) {
		v.repeat(riskclient.Export, several(r, 0.4), between(r, 20, 120))
	}
}
