package main

import (
	"time"

	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/riskclient"
)

// query describes a step's client as the gateway does.
func (s *step) query(p *person, now time.Time) riskclient.Query {
	q := riskclient.Query{
		User: p.name, Session: s.device.session, IP: s.addr.String(), UserAgent: s.userAgent, Device: s.device.cookie, Time: now,
		Fetch: s.download, MFAPending: s.waiting,
	}
	switch {
	case s.device.browser.usesToken():
		q.Via = riskclient.ViaToken
	case s.device.browser == imageProxy:
		q.Via = riskclient.ViaKey
	}
	return q
}

// event describes an act as the gateway does.
func (s *step) event(p *person, q riskclient.Query) riskclient.Event {
	e := riskclient.Event{
		Kind: riskclient.Read, Query: q, Download: s.download, Staff: p.role != student,
		Sensitive: riskclient.Sensitive(s.kinds), Items: s.items, OthersWork: s.work, Own: s.own, Teaches: s.inCourse && p.role == teacher,
	}
	if s.work >= uncounted {
		e.OthersWork = 0
	}
	if s.items >= uncounted {
		if e.Items = 5; s.export {
			e.Items = 1
		}
	}
	switch {
	case s.method == moodle.Delete:
		e.Kind, e.Empty = riskclient.Delete, s.work == 0
	case s.export:
		e.Kind, e.Empty = riskclient.Export, s.kinds == 0
	case s.method == moodle.Write:
		e.Kind = riskclient.Write
	}
	return e
}
