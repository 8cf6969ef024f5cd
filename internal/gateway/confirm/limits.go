package confirm

import (
	"slices"
	"time"
)

// Each limit holds for an hour, and three times over for a day.
const (
	shortWindow = time.Hour
	longWindow  = 24 * time.Hour
	longFactor  = 3
	// maxUncapped bounds the spendings of a kind that has no limit for the person.
	maxUncapped = 100
)

// expense is something that is limited.
type expense struct {
	Method Name `json:"method"`
	// Guess is an answer; else it is a beginning.
	Guess bool `json:"guess,omitempty"`
}

// limits are how often something may be spent by one session, from one network, and
// by a person; 0 is no limit. Each is less than the next, so that an intruder on one
// network leaves some for the owner. The person's familiar devices have a budget apart.
//
// A pass has no wider limit, so that nobody can shut the last way in. It is too long to guess.
var limits = map[expense]struct{ session, network, person int }{
	{Mail, false}: {3, 5, 8},
	{Mail, true}:  {10, 15, 25},
	{TOTP, true}:  {5, 8, 12},
	{Pass, true}:  {10, 0, 0},
}

type spending struct {
	expense
	Session  string    `json:"session"`
	Network  string    `json:"network"`
	Familiar bool      `json:"familiar,omitempty"`
	At       time.Time `json:"at"`
}

// LimitError says that a method has been tried too often.
type LimitError struct {
	// Until is when it can be tried again.
	Until time.Time
}

func (*LimitError) Error() string { return "too many attempts" }

// spend counts an expense, or returns a *LimitError.
func (d *desk) spend(e expense, p *Party, now time.Time) error {
	limit, limited := limits[e]
	if !limited {
		return nil
	}
	this := spending{e, p.Client.Session, p.Client.network(), p.Risk.Device.IsFamiliar(), now}
	var session, network, person []time.Time
	for _, s := range d.Spent {
		if s.expense != e || s.Familiar != this.Familiar {
			continue
		}
		if person = append(person, s.At); s.Network != this.Network {
			continue // an intruder elsewhere may have the same session or token
		}
		if network = append(network, s.At); s.Session == this.Session {
			session = append(session, s.At)
		}
	}
	until := slices.MaxFunc([]time.Time{
		reopens(session, limit.session), reopens(network, limit.network), reopens(person, limit.person),
	}, time.Time.Compare)
	if until.After(now) {
		return &LimitError{until}
	}
	if len(person) >= maxUncapped {
		oldest := slices.IndexFunc(d.Spent, func(s spending) bool { return s.expense == e && s.Familiar == this.Familiar })
		d.Spent = slices.Delete(d.Spent, oldest, oldest+1)
	}
	d.Spent = append(d.Spent, this)
	return nil
}

// reopens returns when there is room for one more after the given times, oldest first.
func reopens(times []time.Time, limit int) (at time.Time) {
	if limit > 0 && len(times) >= limit {
		at = times[len(times)-limit].Add(shortWindow)
	}
	if daily := longFactor * limit; limit > 0 && len(times) >= daily {
		if day := times[len(times)-daily].Add(longWindow); day.After(at) {
			at = day
		}
	}
	return at
}

// refund takes back an expense that came to nothing through no fault of the party's.
func (d *desk) refund(e expense, p *Party) {
	for i, s := range slices.Backward(d.Spent) {
		if s.expense == e && s.Session == p.Client.Session {
			d.Spent = slices.Delete(d.Spent, i, i+1)
			return
		}
	}
}

// forgive takes back all that a party has spent, now that it has proved to be the person.
func (d *desk) forgive(p *Party) {
	d.Spent = slices.DeleteFunc(d.Spent, func(s spending) bool {
		return s.Session == p.Client.Session && s.Network == p.Client.network()
	})
}
