package risk

import (
	"fmt"
	"time"

	"github.com/riskgate/riskgate/riskclient"
)

const (
	// firstDay is how long after a person's first device their others are expected to turn up.
	firstDay = 16 * time.Hour
	// overlap is how lately they must have used that device for another to be odd even then.
	overlap = 10 * time.Minute
	// A device becomes familiar after quickTrust if it has been on one of the
	// person's networks, and otherwise after slowTrust and slowTrustDays of use.
	quickTrust    = 12 * time.Hour
	slowTrust     = 7 * day
	slowTrustDays = 3
	// amnesiaDays of turning up at home with a new cookie show that a browser keeps none.
	amnesiaDays = 2
)

type device struct {
	id id
	usage
	family string
	// origin is the session in which it was first seen.
	origin   id
	familiar bool
	// vouched: it has been on a known network, or came on the person's first day.
	vouched bool
	// indoors: it has been on one of their own networks, which a trusted one is not.
	indoors bool
	// overlapped: it came while the person was busy on their own device.
	overlapped bool
	// spoilt: it was blocked on the day of last, which therefore does not count.
	spoilt bool
	// amnesia counts the days on which its twin has appeared with a new cookie.
	amnesia uint64
}

// deviceEvidence says whether the device is known to this person.
func (sc *scene) deviceEvidence() evidence {
	say := func(value float64, format string) evidence {
		return evidence{value, func() string { return fmt.Sprintf(format, sc.family) }}
	}
	first, established := sc.established()
	switch {
	case sc.proven():
		return say(0, "A familiar device (%s).")
	case sc.owner():
		return say(0.1, "A familiar browser or app (%s), without a known device cookie.")
	case sc.familiar():
		return say(0.5, "A familiar browser or app (%s), but no device cookie proves that it is the same one.")
	case sc.alarm != nil:
		return say(1, "A device (%s) that has not been trusted since it raised an alarm.")
	case !established:
		return say(0.5, "The first device seen for this person (%s).")
	case sc.now.since(first) < firstDay && !sc.overlaps():
		return say(0.5, "Another device (%s) on this person's first day.")
	case sc.dev != nil && sc.dev.indoors && sc.cookie && !sc.knownNetwork():
		return say(0.5, "A new device (%s) that has been on this person's own network.")
	case sc.twin() != nil:
		return say(0.9, "A device new to this person, though they use the same browser elsewhere (%s).")
	}
	return say(1, "A device new to this person (%s).")
}

// twin finds, for an unfamiliar client, the familiar device with the same browser that was used last.
func (sc *scene) twin() (twin *device) {
	if sc.dev != nil && sc.dev.familiar {
		return nil
	}
	for i := range sc.devices {
		if d := &sc.devices[i]; d.familiar && d.family == sc.family && (twin == nil || d.last > twin.last) {
			twin = d
		}
	}
	return twin
}

// learnAmnesia notices a browser that is set to forget cookies, which could
// otherwise never be familiar. A lab's computers are on a trusted network, and
// must not make the commonest browser familiar from anywhere.
func (sc *scene) learnAmnesia() {
	twin := sc.twin()
	if twin != nil && sc.cookie && sc.trusted == "" && sc.knownNetwork() && twin.touch(sc.now) {
		twin.amnesia++
	}
}

func (sc *scene) overlaps() bool {
	if sc.dev != nil {
		return sc.dev.overlapped
	}
	return find(sc.devices, func(d *device) bool { return d.familiar && sc.now.near(d.last, overlap) }) != nil
}

// cookielessSelf finds this browser as it was before it got its cookie: the same
// family, first seen in this session, and either on this network or only for a moment.
func (sc *scene) cookielessSelf() *device {
	bare := sc.bare()
	return find(sc.devices, func(d *device) bool {
		return d.id == bare && d.origin == sc.session && (sc.sess.networks.has(sc.netID) || d.last.near(d.first, time.Minute))
	})
}

// learnDevice moves a device towards being familiar. Only days of untroubled
// use do that, so no number of retries can.
func (sc *scene) learnDevice(kind riskclient.Kind, credible bool) {
	first, established := sc.established()
	if sc.dev == nil {
		if credible {
			sc.learnAmnesia()
		}
		sc.dev = sc.admitDevice(device{
			usage: usage{first: sc.now, last: sc.now}, family: sc.family, origin: sc.session, overlapped: sc.overlaps(),
			vouched: established && sc.now.since(first) < firstDay,
		})
	}
	d := sc.dev
	if sc.adopted && sc.alarm != nil {
		sc.alarm.device = sc.device
	}
	d.id = sc.device
	if d.touch(sc.now) && d.spoilt {
		d.days, d.spoilt = d.days-1, false
	}
	switch age := sc.now.since(d.first); {
	case d.familiar:
		d.amnesia = 0 // it has kept its cookie after all
	case sc.alarm != nil:
		d.usage, d.vouched, d.indoors, d.spoilt = usage{first: sc.now, last: sc.now}, false, false, true
	case !credible || kind == riskclient.Denied:
		d.spoilt = true
	case !established:
		d.familiar = true // someone has to be first
	case kind != riskclient.Delete && kind != riskclient.Export && !d.spoilt:
		d.vouched = d.vouched || sc.knownNetwork()
		d.indoors = d.indoors || sc.knownNetwork() && sc.trusted == ""
		d.familiar = d.vouched && d.days >= 1 && age >= quickTrust || d.days >= slowTrustDays && age >= slowTrust
	}
}

// admitDevice keeps a third of the places for unfamiliar devices, and the rest
// safe from them: fresh cookies cannot push out the person's own.
func (p *profile) admitDevice(d device) *device {
	unfamiliar := 0
	for _, other := range p.devices {
		if !other.familiar {
			unfamiliar++
		}
	}
	spare := unfamiliar >= maxDevices/3
	return admit(&p.devices, maxDevices, d, func(other *device) instant {
		if other.familiar == spare {
			return other.worth() + 1<<50
		}
		return other.worth()
	})
}
