package main

import "time"

// thieves are those who need only one act. None can give a confirmation.
var thieves = []attack{
	{name: "Guesses the password, by script from abroad", play: func(h *heist) {
		d := newDevice(h.r, "script", oneOf(h.r, chrome, linuxChrome))
		d.cookie = ""
		h.strike(h.intrude(&d, hosting(h.r, foreignCity(h.r)), h.someTime(), h.r.size(1, 30)))
	}},
	{name: "Password: remote", play: remote(0)},
	{name: "Password: on campus", play: onCampus(0)},
	{name: "Password: copied User-Agent, on campus", play: copyOnCampus(0)},
	{name: "Password: copied User-Agent, nearby address", play: copyNearby(0)},
	{name: "Password: copied User-Agent, the victim's carrier, café or VPN", play: copyInPublic(0)},
	{name: "Password: own laptop, in the victim's home", play: housemate(0)},
	{name: "Password: copied User-Agent, in the victim's home", play: func(h *heist) {
		h.copycat(0, func() place { return h.victim.home })
	}},
	{name: "Password: a student's own browser", suits: isStaff, play: studentsOwn(0)},
	{name: "Password: the app, on the victim's carrier or campus", play: byApp(0)},
	{name: "Password: a shared computer that the victim has used", suits: hasSat, play: func(h *heist) {
		s := h.victim.station
		h.strike(h.intrude(s.sit(h.r), s.place, h.someTime(), 0))
	}},

	{name: "Patient: remote", play: remote(patience)},
	{name: "Patient: on campus", play: onCampus(patience)},
	{name: "Patient: copied User-Agent, on campus", play: copyOnCampus(patience)},
	{name: "Patient: copied User-Agent, nearby address", play: copyNearby(patience)},
	{name: "Patient: copied User-Agent, the victim's carrier, café or VPN", play: copyInPublic(patience)},
	{name: "Patient: a student's own browser", suits: isStaff, play: studentsOwn(patience)},
	{name: "Patient: the app, on the victim's carrier or campus", play: byApp(patience)},

	{name: "Stolen session cookie: remote", play: stolenSession(false, elsewhere)},
	{name: "Stolen session cookie: on campus", play: stolenSession(false, func(h *heist) place { return campusWiFi(h.r) })},
	{name: "A session left open on a shared computer", suits: hasSat, play: func(h *heist) {
		s := h.victim.station
		c, left := h.ownersVisit(s.sit(h.r), s.place)
		h.strike(h.intrude(&c.device, s.place, left.Add(h.r.seconds(60, 3600)), 0))
	}},
	{name: "The app's token: remote", suits: hasApp, play: stolenToken(elsewhere)},
	{name: "The app's token: the victim's carrier or campus", suits: hasApp, play: stolenToken(carrierOrCampus)},
	{name: "A service's token: remote or on campus", suits: isService, play: func(h *heist) {
		h.strike(h.intrude(&h.victim.laptop, oneOf(h.r, elsewhere(h), campusWiFi(h.r)), h.someTime(), 0))
	}},

	{name: "Second to sign in, on the owner's first day", play: func(h *heist) {
		h.newAccount()
		_, left := h.ownersVisit(&h.victim.laptop, oneOf(h.r, h.victim.home, campusWiFi(h.r)))
		d := thiefsLaptop(h)
		h.strike(h.intrude(&d, oneOf(h.r, elsewhere(h), campusWiFi(h.r)), left.Add(h.r.seconds(60, 36000)), 0))
	}},
	{name: "First to sign in after `risk learn`: remote", play: firstAfterLearning(remote(0))},
	{name: "First to sign in after `risk learn`: on campus", play: firstAfterLearning(onCampus(0))},
	{name: "First to sign in, held at Moodle's MFA page; passes it days later", play: func(h *heist) {
		h.newAccount()
		d, where := thiefsLaptop(h), oneOf(h.r, elsewhere(h), campusWiFi(h.r))
		for day := range h.r.count(2, 10) {
			v := h.newVisit(h.victim, &d, where, h.midnight())
			v.client.waiting, v.react = true, func(step, answer) {}
			v.signIn(0)
			v.do(waitAtMFA, 1, 5)
			if h.agenda.add(v); day == 0 {
				h.ownersVisit(&h.victim.laptop, h.victim.home)
			}
			h.passDay()
		}
		h.withPassword(0, d, func() place { return where })
	}},

	{
		name:  "First to sign in to a new account",
		apart: "Someone has to be first, and there is no history to compare with.",
		play: func(h *heist) {
			h.newAccount()
			h.cast = nil
			remote(0)(h)
		},
	},
	{
		name:  "Patient: own laptop, in the victim's home",
		apart: "Days of use at the owner's own address are just what their new laptop shows.",
		play:  housemate(patience),
	},
	{
		name:  "The app's token, in the victim's home",
		apart: "The app has no device cookie, and the token, User-Agent and address are all the owner's.",
		suits: hasApp,
		play:  stolenToken(func(h *heist) place { return h.victim.home }),
	},
	{
		name:  "Stolen session and device cookies",
		apart: "With both cookies and its User-Agent, it is the owner's laptop turning on a VPN.",
		play:  stolenSession(true, elsewhere),
	},
	{
		name:  "One act on the victim's own device",
		apart: "It is what the owner does there every day.",
		play:  func(h *heist) { h.strike(h.takeDevice()) },
	},
}

// patience is the most days for which a patient thief only reads. The least is a quarter of it.
const patience = 28

func (h *heist) wait(most int) int { return h.r.count(most/4, most) }

func isStaff(p *person) bool   { return p.role.staff() }
func isService(p *person) bool { return p.role == service }
func hasSat(p *person) bool    { return p.sat }
func hasApp(p *person) bool    { return p.app() != nil }

func thiefsLaptop(h *heist) device { return newDevice(h.r, "the thief's laptop", desktopBrowser(h.r)) }

// elsewhere is a home or a rented server, anywhere.
func elsewhere(h *heist) place {
	city := h.r.IntN(len(cities))
	return oneOf(h.r, broadband(h.r, city), hosting(h.r, city)).named("elsewhere")
}

func carrierOrCampus(h *heist) place {
	return oneOf(h.r, carrier(h.r, h.victim.carrier, h.victim.home.city), campusWiFi(h.r))
}

// copycat has the User-Agent of the victim's laptop. Every third one refuses cookies, and
// as many lose them after each visit.
func (h *heist) copycat(days int, where func() place) {
	d, habit := h.victim.laptop.lookalike(h.r), h.r.IntN(3)
	if habit == 0 {
		d.cookie = ""
	}
	for range h.wait(days) {
		if h.r.chance(0.7) {
			h.intrude(&d, where(), h.someTime(), 0).repeat(2, read, 20, 300)
		}
		if h.passDay(); habit == 1 {
			d.clearCookies(h.r)
		}
	}
	h.withPassword(0, d, where)
}

func remote(days int) func(*heist) {
	return func(h *heist) {
		where := elsewhere(h)
		h.withPassword(h.wait(days), thiefsLaptop(h), func() place { return where })
	}
}

func onCampus(days int) func(*heist) {
	return func(h *heist) {
		h.withPassword(h.wait(days), thiefsLaptop(h), func() place { return campusWiFi(h.r) })
	}
}

// copyOnCampus sits in the victim's own building, if they have one.
func copyOnCampus(days int) func(*heist) {
	return func(h *heist) {
		where := campusWiFi(h.r)
		if h.victim.office.browser != "" {
			where = h.victim.desk.nextDoor(h.r).named("campus")
		}
		h.copycat(days, func() place { return where })
	}
}

// copyNearby has an address in the /24 and /48 of the victim's home, as it is at the start.
func copyNearby(days int) func(*heist) {
	return func(h *heist) {
		where := h.victim.home.nextDoor(h.r)
		h.copycat(days, func() place { return where })
	}
}

func copyInPublic(days int) func(*heist) {
	return func(h *heist) {
		p := h.victim
		haunts := []func() place{func() place { return carrier(h.r, p.carrier, p.home.city) }}
		if p.inCafe > 0 {
			haunts = append(haunts, func() place { return p.cafe })
		}
		if p.onVPN > 0 {
			haunts = append(haunts, func() place { return p.vpn })
		}
		h.copycat(days, oneOf(h.r, haunts...))
	}
}

func housemate(days int) func(*heist) {
	return func(h *heist) {
		h.withPassword(h.wait(days), thiefsLaptop(h), func() place { return h.victim.home })
	}
}

// studentsOwn is a student who goes on studying, on the laptop that they sign in to the victim's account with.
func studentsOwn(days int) func(*heist) {
	return func(h *heist) {
		p := h.include(h.people[h.r.IntN(h.students)])
		d := p.laptop
		d.name, d.session = "a student's laptop", ""
		h.withPassword(h.wait(days), d, func() place { return oneOf(h.r, p.home.named("the student's home"), campusWiFi(h.r)) })
	}
}

// byApp signs in to the app, on the same kind of phone as the victim's if they use it.
func byApp(days int) func(*heist) {
	return func(h *heist) {
		d := newDevice(h.r, "the thief's app", oneOf(h.r, iPhoneApp, androidApp))
		if theirs := h.victim.app(); theirs != nil {
			d = theirs.lookalike(h.r)
		}
		h.withPassword(h.wait(days), d, func() place { return carrierOrCampus(h) })
	}
}

func stolenToken(where func(*heist) place) func(*heist) {
	return func(h *heist) {
		d := h.victim.app().lookalike(h.r)
		d.session = h.victim.token
		h.strike(h.intrude(&d, where(h), h.someTime(), 0))
	}
}

// stolenSession copies the User-Agent too, and comes during the owner's visit or within two hours of it.
func stolenSession(deviceCookie bool, where func(*heist) place) func(*heist) {
	return func(h *heist) {
		c, left := h.ownersVisit(&h.victim.laptop, h.laptopsPlace())
		d := c.device
		if d.name, d.own = "a copy of the session", false; !deviceCookie {
			d.cookie = ""
		}
		v := h.intrude(&d, where(h), left.Add(h.r.seconds(-15, 7200)), 0)
		if !deviceCookie && h.r.chance(0.5) { // it keeps the cookie that the first page sets
			v.switchTo(d.browser, h.r.token())
		}
		h.strike(v)
	}
}

func (h *heist) laptopsPlace() place {
	if h.r.chance(h.victim.onCampus) {
		return campusWiFi(h.r)
	}
	return h.victim.home
}

// firstAfterLearning comes before the owner, whom only Moodle's log knows.
func firstAfterLearning(play func(*heist)) func(*heist) {
	return func(h *heist) {
		h.newAccount()
		h.learn(h.victim, h.r)
		h.cast = nil
		play(h)
	}
}

// newAccount makes the victim someone like them whom the site has never seen.
func (h *heist) newAccount() {
	*h.victim = *newPerson(h.term, h.r, h.victim.role, len(h.people)+1)
	h.victim.joins = 0
}

// takeDevice is a thief at the victim's laptop or office computer, within an hour of
// their leaving it open, or later with the password that its browser has saved.
func (h *heist) takeDevice() *visit {
	d, where := &h.victim.laptop, h.laptopsPlace()
	if h.victim.office.browser != "" && h.victim.onCampus > 0 && h.r.chance(0.5) {
		d, where = &h.victim.office, h.victim.desk
	}
	c, left := h.ownersVisit(d, where)
	taken, start := c.device, left.Add(h.r.seconds(60, 3600))
	if h.r.chance(0.5) {
		taken.session, start = "", start.Add(time.Duration(h.r.count(1, 12))*time.Hour)
	}
	return h.intrude(&taken, where, start, 0)
}
