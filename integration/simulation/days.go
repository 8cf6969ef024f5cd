package main

import (
	"slices"
	"time"

	"github.com/riskgate/riskgate/riskclient"
)

// sessionTimeout is Moodle's default.
const sessionTimeout = 8 * time.Hour

// planDay puts a person's visits of today on the agenda.
func (t *term) planDay(p *person) {
	if p.job != nil {
		p.job(t, p)
		return
	}
	r := t.r
	if p.newDay(r, t.day); t.day < p.joins {
		return
	}
	rate := p.perDay
	if t.day%7 >= 5 {
		rate /= 2.5
	}
	starts := make([]time.Duration, r.times(rate))
	for i := range starts {
		starts[i] = p.usualTime(r)
	}
	slices.Sort(starts)
	for _, start := range starts {
		d, where := p.whereabouts(t)
		t.agenda.add(t.sitting(p, d, where, t.midnight().Add(start)))
	}
	if p.role == student && p.onCampus > 0 && t.day%14 == 9 && r.chance(0.2) {
		d := newDevice(r, "exam computer", chrome)
		v := t.arrive(p, &d, examHall, t.midnight().Add(9*time.Hour+r.seconds(0, 300)))
		v.repeat(8, answerQuiz, 120, 600)
		t.agenda.add(v)
	}
	if p.testAccount != nil && p.came >= 0 && r.chance(0.1) {
		d := p.laptop
		d.session = ""
		test := *p.testAccount
		v := t.arrive(&test, &d, p.home, t.midnight().Add(p.usualTime(r)))
		v.repeat(3, answerQuiz, 10, 60)
		t.agenda.add(v)
	}
}

// sitting is a whole visit by the account's owner.
func (t *term) sitting(p *person, d *device, where place, start time.Time) *visit {
	v := t.arrive(p, d, where, start)
	t.wander(v)
	t.work(v)
	d.used = v.end()
	return v
}

// arrive begins an owner's visit, with a sign-in unless the device still has a session.
func (t *term) arrive(p *person, d *device, where place, start time.Time) *visit {
	r := t.r
	if !d.browser.usesToken() && (start.Sub(d.used) > sessionTimeout || r.chance(0.4)) {
		if d.session = ""; p.forgetful && d == &p.laptop {
			d.clearCookies(r)
		}
	}
	v := t.newVisit(p, d, where, start)
	if v.react = t.ownerOf(v); p.came < 0 {
		p.came = t.day
	}
	if d.session == "" {
		wrong := 0
		if r.chance(0.002) {
			wrong = r.count(3, 9) // they have forgotten the password, and reset it
		} else if r.chance(p.clumsy) {
			wrong = r.several(0.3)
		}
		v.signIn(wrong)
		d.session = v.client.device.session
	}
	v.do(read, 1, 5)
	return v
}

// wander brings the honest changes within a session that look like its theft.
func (t *term) wander(v *visit) {
	r, p, c := t.r, v.who, v.client
	phone := c.device.browser == iPhone || c.device.browser == android
	switch {
	case !c.device.own:
		return
	case r.chance(0.06): // they leave the house, or tether
		v.moveTo(carrier(r, p.carrier, c.place.city))
	case r.chance(p.onVPN / 5):
		v.moveTo(p.vpn)
	case c.place.ipv6:
		v.moveTo(c.place)
	}
	switch before := v.client; {
	case phone && r.chance(0.04):
		v.switchTo(c.device.browser.desktopSite(), c.device.cookie)
	case r.chance(0.01):
		v.switchTo(mediaPlayer, "")
		v.repeat(3, download, 5, 100)
		v.client = before
	case r.chance(0.01): // a picture in a forum's mail, by the person's key
		proxy := device{name: "image proxy", browser: imageProxy, session: "key of " + p.name}
		v.client = t.newClient(&proxy, hosting(r, foreignCity(r)))
		v.do(download, 5, 100)
		v.client = before
	}
}

// ownerOf returns the reactions of an account's owner: they confirm when asked,
// and try again. A service account cannot.
func (t *term) ownerOf(v *visit) func(step, answer) {
	var met troubles
	retrying := false
	return func(s step, a answer) {
		if s.kind == "" {
			stuck := a.verdict == blocked || a.verdict == asked && (v.who.role == service || retrying)
			t.ledger.note(v, &s, &a, stuck, &met)
			if retrying = a.verdict == asked && !stuck; retrying {
				// Their own dice, or what the model answers would change everyone's later life.
				ticked := s.device.own && t.whims.chance(v.who.ticks)
				confirm := step{kind: riskclient.Confirmed, client: s.client, after: 40 * time.Second, ticked: ticked}
				s.after = 3 * time.Second
				v.steps = append([]step{confirm, s}, v.steps...)
			}
		}
		if len(v.steps) == 0 {
			t.ledger.close(v.who, met)
		}
	}
}
