package main

import (
	"fmt"
	"math"
	"time"
)

type role int

const (
	student role = iota
	teacher
	manager
	admin
	service
	roleCount
)

var roleNames = [roleCount]string{"Students", "Teachers", "Managers", "Admins", "Service accounts"}

func (r role) staff() bool { return r != student && r != service }

// person is an account's owner and their habits. A copy of it lives a life of its own.
type person struct {
	name, token string
	role        role
	// joins is the first day on which they may come, and came the one on which they did, or -1.
	joins, came int
	// perDay is their mean number of visits; these centre on hour, give or take spread.
	perDay, hour, spread float64

	// office and secondPhone have no browser for those without one.
	laptop, office, phone, secondPhone device
	// station is the lab computer or lectern that they mostly take, and sat says that they have.
	station *station
	sat     bool
	// forgetful people's laptops lose their cookies when the browser closes.
	forgetful bool
	// testAccount is a student's account that a member of staff keeps, on their own laptop.
	testAccount *person

	// The chances, for each visit, of these places and devices, and of a mistyped password.
	onPhone, atStation, onCampus, inCafe, onVPN, clumsy float64
	// renumbered is the chance, each day, of a new address at home.
	renumbered float64
	// ticks is the chance that they tick "my own device" when it is.
	ticks float64

	home, desk, cafe, vpn, away place
	awayUntil, carrier          int

	// courses is how many they teach, class how many students each has, and tidy how readily they delete.
	courses, class int
	tidy           float64
	// job is what a service account does each day.
	job func(*term, *person)
}

func newPerson(t *term, r dice, role role, n int) *person {
	p := &person{
		name: fmt.Sprint([]string{"student", "teacher", "manager", "admin"}[role], n), token: r.token(), role: role, came: -1,
		perDay: math.Exp(r.NormFloat64()*0.7 - 0.3), hour: r.between(10, 21), spread: r.between(1.5, 4),
		laptop: ownDevice(r, "laptop", desktopBrowser(r)), phone: ownDevice(r, "phone", phoneBrowser(r)),
		station: &t.labs[r.IntN(len(t.labs))], forgetful: r.chance(0.06),
		onPhone: r.habit(0.75, 0.1, 0.6), atStation: r.habit(0.3, 0.05, 0.4), onCampus: r.habit(0.9, 0.2, 0.7),
		inCafe: r.habit(0.4, 0.02, 0.15), onVPN: r.habit(0.1, 0.1, 0.8), clumsy: r.between(0.02, 0.25),
		renumbered: r.habit(0.4, 0.02, 0.5), ticks: r.habit(0.85, 0.5, 1),
		home: broadband(r, 0), cafe: cafe(r, 0), vpn: hosting(r, r.IntN(len(cities))), carrier: mobileProviders + r.IntN(3),
	}
	if r.chance(0.2) {
		p.secondPhone = ownDevice(r, "second phone", phoneBrowser(r))
	}
	if r.chance(0.05) {
		p.joins = r.IntN(t.days())
	}
	if role.staff() {
		p.employ(t, r)
	} else if r.chance(0.3) {
		p.home, p.renumbered = oneOf(r, desk(r, 32, 39).named("a hall on campus"), privateHall), 0
	}
	if r.chance(0.12) { // they study or teach at a distance
		p.home = broadband(r, r.IntN(len(cities)))
		p.cafe, p.onCampus, p.atStation = cafe(r, p.home.city), 0, 0
	}
	return p
}

func (p *person) employ(t *term, r dice) {
	p.perDay, p.hour, p.onPhone = 1.8*p.perDay, r.between(10, 16), p.onPhone/2
	p.courses, p.class, p.tidy = r.size(1, 10), r.size(12, 300), r.between(0.3, 1.7)
	p.station, p.atStation = &t.lecterns[r.IntN(len(t.lecterns))], r.habit(0.5, 0.05, 0.25)
	if r.chance(0.55) {
		p.office, p.desk = ownDevice(r, "office computer", oneOf(r, chrome, edge, firefox)), desk(r, 16, 23)
	}
	if r.chance(0.2) {
		p.vpn, p.onVPN = universityVPN, r.between(0.2, 0.9)
	}
	if r.chance(0.1) || p.role == admin {
		p.testAccount = &person{name: p.name + "-test", role: student}
	}
}

// newDay brings the things that change in a life.
func (p *person) newDay(r dice, day int) {
	if r.chance(p.renumbered) {
		if p.home.host = r.count(1, 250); r.chance(0.7) {
			p.home.block = r.IntN(256)
		}
	}
	if r.chance(1.0 / 700) {
		p.laptop = ownDevice(r, "new laptop", desktopBrowser(r))
	}
	if r.chance(1.0 / 600) {
		p.phone = ownDevice(r, "new phone", phoneBrowser(r))
	}
	if r.chance(1.0 / 120) {
		oneOf(r, &p.laptop, &p.laptop, &p.office, &p.phone).clearCookies(r)
	}
	if day >= p.awayUntil && r.chance(1.0/70) {
		p.away, p.awayUntil = broadband(r, r.IntN(len(cities))).named("a trip"), day+r.count(2, 9)
	}
}

// whereabouts picks the device and place of a visit.
func (p *person) whereabouts(t *term) (*device, place) {
	r, d, where := t.r, &p.laptop, p.home
	switch weekday := t.day%7 < 5; {
	case t.day < p.awayUntil:
		where = p.away
	case weekday && r.chance(p.atStation):
		s := p.station
		if p.role == student && r.chance(0.6) {
			s = &t.labs[r.IntN(len(t.labs))]
		}
		p.sat = p.sat || s == p.station
		return s.sit(r), s.place
	case weekday && r.chance(p.onCampus):
		if where = campusWiFi(r); p.office.browser != "" && r.chance(0.8) {
			return &p.office, p.desk
		}
	case r.chance(p.inCafe):
		where = p.cafe
	}
	switch {
	case r.chance(0.003):
		borrowed := newDevice(r, "borrowed computer", desktopBrowser(r))
		d = &borrowed
	case r.chance(p.onPhone):
		if d = &p.phone; p.secondPhone.browser != "" && r.chance(0.35) {
			d = &p.secondPhone
		}
		if r.chance(0.5) {
			where = carrier(r, p.carrier, where.city)
		}
	case where.provider != 0 && r.chance(p.onVPN):
		where = p.vpn
	}
	return d, where
}

// usualTime is a time of day at which they might come.
func (p *person) usualTime(r dice) time.Duration {
	return time.Duration(math.Mod(p.hour+p.spread*r.NormFloat64()+48, 24) * float64(time.Hour))
}

// app returns a phone on which they have signed in to the Moodle app, or nil.
func (p *person) app() *device {
	for _, d := range []*device{&p.phone, &p.secondPhone} {
		if d.browser.isApp() && d.session != "" {
			return d
		}
	}
	return nil
}
