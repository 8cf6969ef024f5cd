package risk

import (
	"time"

	"github.com/riskgate/riskgate/riskclient"
)

// scene is all that the risk agents see: a client, at an instant, against a
// person's history and the site's.
type scene struct {
	*profile
	client
	now      instant
	zone     *time.Location
	failures *failures // nil if there are none
	site     *site
	threat   riskclient.Level // the site's, if an admin has set one

	netID id
	// These point into the profile, and are nil where it has no match.
	dev   *device
	net   *network
	sess  *session
	alarm *alarm
	// adopted is set when a browser shows the cookie that it has just been given.
	adopted bool
	// forgetful is set when its cookie is new, as that of this person's browser always is.
	forgetful bool
}

// evidence is a risk agent's answer. The reason is worked out only if someone asks.
type evidence struct {
	value  float64
	reason func() string
}

func plain(value float64, reason string) evidence {
	return evidence{value, func() string { return reason }}
}

func strongest(first evidence, others ...evidence) evidence {
	for _, e := range others {
		if e.value > first.value {
			first = e
		}
	}
	return first
}

// The risk agents. A model's inputs take their names.
const (
	deviceAgent = iota
	locationAgent
	timeAgent
	historyAgent
	sessionAgent
	systemAgent
	agentCount
)

var agentNames = [agentCount]string{"device", "location", "time", "history", "session", "system"}

// recognise finds the client in the profile. A login starts its session anew.
func (sc *scene) recognise(login bool) {
	sc.netID = sc.networkID()
	sc.net = find(sc.networks, func(n *network) bool { return n.id == sc.netID })
	sc.dev = find(sc.devices, func(d *device) bool { return d.id == sc.device })
	if !login {
		sc.sess = find(sc.sessions, func(s *session) bool { return s.id == sc.session })
	}
	if sc.dev == nil && sc.cookie && sc.sess != nil {
		sc.dev = sc.cookielessSelf()
		sc.adopted = sc.dev != nil
	}
	twin := sc.twin()
	sc.forgetful = twin != nil && twin.amnesia >= amnesiaDays
	sc.alarm = sc.findAlarm()
}

// familiar reports whether the device is one of the person's own, or looks like one.
func (sc *scene) familiar() bool { return sc.dev != nil && sc.dev.familiar || sc.forgetful || sc.blank }

// proven reports whether a cookie shows it to be one of their own.
func (sc *scene) proven() bool { return sc.cookie && sc.dev != nil && sc.dev.familiar }

// owner reports whether the client is, as far as can be told, the person. A
// browser's name is easy to copy, so without a cookie the network must agree.
func (sc *scene) owner() bool { return sc.proven() || sc.blank || sc.familiar() && sc.knownNetwork() }

// gather asks every risk agent.
func (sc *scene) gather() (all [agentCount]evidence) {
	all[deviceAgent] = sc.deviceEvidence()
	all[locationAgent] = sc.locationEvidence()
	all[timeAgent] = sc.timeEvidence()
	all[historyAgent] = strongest(sc.historyEvidence(), sc.alarmEvidence())
	all[sessionAgent] = sc.sessionEvidence()
	all[systemAgent] = sc.systemEvidence()
	if sc.blank {
		silent := plain(0, "The caller did not describe the client.")
		all[deviceAgent], all[locationAgent], all[sessionAgent] = silent, silent, silent
	}
	return all
}

// learn adds an event to the profile, and returns the level that it leaves the
// client at. override is the person's, if an admin has set one.
func (sc *scene) learn(e *riskclient.Event, model *Model, override riskclient.Level) riskclient.Level {
	sc.recognise(e.Kind == riskclient.Login)
	sc.count(e)
	all := sc.gather()
	level := model.level(&all)
	if sc.sight(&sc.client, sc.now); sc.blank {
		return level
	}

	// An alarm needs evidence about this client that stands by itself: not an
	// earlier alarm, or retrying would never let it end, nor the state of the site.
	if level == riskclient.High && !sc.owner() && override != riskclient.Low {
		all[historyAgent], all[systemAgent] = sc.historyEvidence(), evidence{}
		if model.level(&all) == riskclient.High {
			sc.raiseAlarm(strongest(all[historyAgent], all[sessionAgent], impossibleTravel(all[locationAgent])))
		}
	}
	credible := level != riskclient.High && override != riskclient.High && sc.alarm == nil
	sc.learnSession()
	sc.learnDevice(e.Kind, credible)
	if credible && sc.familiar() {
		sc.learnLocation()
		sc.learnHour()
	}
	return level
}
