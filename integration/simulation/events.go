package main

import (
	"time"

	"github.com/riskgate/riskgate/internal/gateway"
	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/riskclient"
)

// query describes a step's client as the gateway does.
func (s *step) query(p *person, now time.Time) riskclient.Query {
	q := riskclient.Query{
		User: p.name, Session: s.device.session, IP: s.addr.String(), UserAgent: s.userAgent, Device: s.device.cookie, Time: now,
		Fetch: s.download,
	}
	switch {
	case s.device.browser.usesToken():
		q.Via = riskclient.ViaToken
	case s.device.browser == imageProxy:
		q.Via = riskclient.ViaKey
	}
	return q
}

// event is the gateway's for an act. One with something at stake is reported before it is assessed.
func (s *step) event(p *person, q riskclient.Query) (e riskclient.Event, atStake bool) {
	access := s.access()
	kind := gateway.KindOf(access)
	if e, atStake = gateway.StakesOf(&moodle.Reading{Accesses: []moodle.Access{*access}}, kind); !atStake {
		e = riskclient.Event{Kind: kind, Download: s.download}
	}
	// The gateway has these from Moodle's roles.
	e.Query, e.Staff, e.Teaches = q, p.role != student, atStake && s.inCourse && p.role == teacher
	return e, atStake
}

// notice is the event of something that is no act.
func notice(kind riskclient.Kind, p *person, q riskclient.Query) riskclient.Event {
	// Whether Moodle wants a second factor shows only after the login.
	q.MFAPending = kind == riskclient.Login && q.Via == ""
	return riskclient.Event{Kind: kind, Query: q, Staff: p.role != student && kind != riskclient.LoginFailed && kind != riskclient.Confirmed}
}
