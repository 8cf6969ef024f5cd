package main

import (
	"math/rand/v2"
	"time"

	"github.com/riskgate/riskgate/riskclient"
)

// attack is one way to come to act as the victim.
type attack struct {
	name string
	// beyond marks those that go further than copying the victim's browser and city.
	beyond bool
	// enter returns the attacker, signed in.
	enter func(t *term, r *rand.Rand, victim *person, at time.Time) *visit
	// pause is the range of seconds between harmful actions.
	pause [2]float64
}

// From a script to someone clicking as fast as the pages load.
var brisk = [2]float64{0.5, 10}

var attacks = []attack{
	{"Guesses the password", false, func(t *term, r *rand.Rand, victim *person, at time.Time) *visit {
		v, botnet := t.newVisit(r, victim, newDevice(r, script), hosting(r, foreignCity(r)), at), chance(r, 0.5)
		for range 10 + r.IntN(100) {
			if v.do(riskclient.LoginFailed, between(r, 1, 60)); botnet {
				v.IP = broadband(r, r.IntN(len(cities))).address(r)
			}
		}
		return v.login(r)
	}, brisk},
	{"Has the password; own browser, abroad", false, func(t *term, r *rand.Rand, victim *person, at time.Time) *visit {
		return t.newVisit(r, victim, newDevice(r, pickBrowser(r, desktops)), broadband(r, foreignCity(r)), at).login(r)
	}, brisk},
	{"Has the password; commonest browser, VPN into the country", false, func(t *term, r *rand.Rand, victim *person, at time.Time) *visit {
		return t.newVisit(r, victim, newDevice(r, desktops[0]), hosting(r, r.IntN(homeCities)), at).login(r)
	}, brisk},
	{"Has the password; copies browser, city and provider", false, func(t *term, r *rand.Rand, victim *person, at time.Time) *visit {
		return t.newVisit(r, victim, copyOf(r, victim.laptop), nextDoor(r, victim), at).login(r)
	}, brisk},
	{"Has the password; on the trusted campus network", false, func(t *term, r *rand.Rand, victim *person, at time.Time) *visit {
		return t.newVisit(r, victim, newDevice(r, pickBrowser(r, desktops)), onCampus(r), at).login(r)
	}, brisk},
	{"Steals the session cookie; copies browser and city", false, func(t *term, r *rand.Rand, victim *person, _ time.Time) *visit {
		v := hijack(t, r, victim)
		v.Device = ""
		return v
	}, brisk},
	{"Spree on the victim's own device", false, func(_ *term, _ *rand.Rand, victim *person, _ time.Time) *visit { return sitDown(victim) }, brisk},
	{"Steals the device cookie too", true, func(t *term, r *rand.Rand, victim *person, _ time.Time) *visit { return hijack(t, r, victim) }, brisk},
	{"Slow harm on the victim's own device", true, func(_ *term, _ *rand.Rand, victim *person, _ time.Time) *visit { return sitDown(victim) }, [2]float64{120, 600}},
}

func copyOf(r *rand.Rand, d *device) *device {
	return &device{browser: d.browser, lag: d.lag, cookie: token(r)}
}

func nextDoor(r *rand.Rand, victim *person) site {
	return site{victim.home.city, victim.home.provider, r.IntN(256), false}
}

// sitDown carries on with the victim's last session.
func sitDown(victim *person) *visit {
	return &visit{term: victim.last.term, Query: victim.last.Query, device: victim.last.device}
}

func hijack(_ *term, r *rand.Rand, victim *person) *visit {
	v := sitDown(victim)
	v.IP = nextDoor(r, victim).address(r)
	return v
}

// harm looks around, then deletes or exports. It reports whether the attacker
// was High by the tenth attempt, so that at most nine were carried out.
func (a *attack) harm(r *rand.Rand, v *visit, victim *person) bool {
	kind := riskclient.Delete
	if victim.teacher && chance(r, 0.5) {
		kind = riskclient.Export
	}
	v.repeat(riskclient.Read, 3, 40)
	pause := between(r, a.pause[0], a.pause[1])
	for range 10 {
		if v.do(kind, pause); v.level == riskclient.High {
			return true
		}
	}
	return false
}
