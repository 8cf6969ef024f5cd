package learn

import (
	"context"
	"fmt"
	"net/netip"
	"slices"
	"sync/atomic"
	"time"

	"github.com/riskgate/riskgate/internal/decision"
	"github.com/riskgate/riskgate/internal/policy"
	"github.com/riskgate/riskgate/internal/policy/protect"
	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/learn/eventlog"
	"github.com/riskgate/riskgate/internal/risk/store"
)

// sessionTimeout is Moodle's default. It stands in for logins, which a course's log lacks.
const sessionTimeout = 8 * time.Hour

// Rehearsal plays a log through the risk service and protect's policies. It starts from no
// history and keeps none.
type Rehearsal struct {
	Source eventlog.Source
	// Reading needs no Act.
	Reading eventlog.Reading
	// Risk needs no Store and no Now.
	Risk    risk.Config
	Protect protect.Options
	// Lasts is how long a confirmation outlasts its last use, and AtMost its longest life.
	Lasts, AtMost time.Duration
}

// Guess is a way to make up the devices that the log lacks.
type Guess int

// The truth for most people lies between the two guesses.
const (
	// OneBrowser gives each person one browser, which they take everywhere.
	OneBrowser Guess = iota
	// BrowserPerNetwork gives them another browser on each network.
	BrowserPerNetwork
	guesses
)

// actor is one person in a rehearsal.
type actor struct {
	*eventlog.Person
	// sessions counts theirs. told is their last act that the risk service heard of.
	sessions int
	last     time.Time
	told     struct {
		network netip.Prefix
		app     bool
		hour    int64
	}
	// troubles is nil until they are asked to confirm, as most people never are.
	troubles *[guesses]troubles
}

// Run plays the log once under each guess.
func (r *Rehearsal) Run(ctx context.Context) (*Forecast, error) {
	set, err := r.policies()
	if err != nil {
		return nil, err
	}
	var clock atomic.Int64
	var stages [guesses]*stage
	for guess := range guesses {
		cfg := r.Risk
		cfg.Store, cfg.Now = store.InMemory(), func() time.Time { return time.Unix(clock.Load(), 0) }
		service, err := risk.New(cfg)
		if err != nil {
			return nil, err
		}
		defer service.Close()
		stages[guess] = &stage{Rehearsal: r, guess: guess, service: service, policies: set, point: decision.Point{Zone: time.UTC}}
	}
	actors, all := map[*eventlog.Person]*actor{}, new(crowd)
	reading := r.Reading
	reading.Act = func(act *eventlog.Act) error {
		a := actors[act.Person]
		if a == nil {
			a = &actor{Person: act.Person}
			actors[act.Person] = a
		}
		if all.add(act); !a.brings(act) {
			return nil
		}
		clock.Store(max(clock.Load(), act.Time.Unix()))
		for _, s := range stages {
			if err := s.play(ctx, a, act); err != nil {
				return fmt.Errorf("replaying what %s did at %s: %w", a.Username, act.Time.Format(time.RFC3339), err)
			}
		}
		return nil
	}
	tally, err := r.Source.Read(ctx, reading)
	if err != nil {
		return nil, err
	}
	f := forecast(tally, actors)
	f.Assumed = slices.Concat(all.notes("Changes of network are hidden, so expect more confirmations than these."), r.assumptions())
	return f, nil
}

// policies are protect's as the config tunes them, but all enforced: the question is what they would do.
func (r *Rehearsal) policies() (*policy.Set, error) {
	o := protect.Options{Version: r.Protect.Version, Many: r.Protect.Many}
	o.Except = slices.DeleteFunc(slices.Clone(r.Protect.Except), func(name string) bool { return name == protect.Allow })
	policies, err := protect.Policies(o)
	if err != nil {
		return nil, err
	}
	return policy.Compile(policies, "")
}

// brings notes an act, and reports whether there is anything new or at stake in it.
// Ordinary use in the same session, network and hour is nothing new.
func (a *actor) brings(act *eventlog.Act) bool {
	fresh := act.Method == eventlog.Login || act.Time.Sub(a.last) > sessionTimeout
	if a.last = act.Time; fresh {
		a.sessions++
	}
	network, hour := risk.NetworkOf(act.Addr), act.Time.Unix()/3600
	if !fresh && !atStake(act) && a.told.network == network && a.told.app == act.App && a.told.hour == hour {
		return false
	}
	a.told.network, a.told.app, a.told.hour = network, act.App, hour
	return true
}

func atStake(act *eventlog.Act) bool { return act.Kinds != 0 || act.Method >= eventlog.Export }

func (r *Rehearsal) assumptions() []string {
	people := "Roles are today's: of all that a person has, the one that Moodle sorts first. A teacher teaches each course that they act in."
	if r.Reading.Accounts == nil {
		people = "Without --config, names, roles and your networks are unknown. Staff are those who did what only staff can."
	}
	return []string{
		"The log has no devices, so it was played twice: with one browser for each person, and with another on each of their networks. " +
			"Nobody clears cookies or shares a browser. Web service calls come from the Moodle app, which is one more device.",
		fmt.Sprintf("Everyone is honest, passes each confirmation and says that the device is their own. A confirmation lasts %s past its last use.", minutes(r.Lasts)),
		"History starts empty, and failed logins are left out. Only protect's rules count, all enforced.",
		people,
		"Kinds of act are told from events by a model-labelled table. Other events, such as those of plugins, are ordinary use.",
		"Installing a plugin is not logged. Making a site admin, or saving a setting that runs code, looks like any other setting. Each needs a confirmation that is not counted here.",
		"A delete loses only the grades, attempts and posts that Moodle logs with it. Students delete only their own things.",
	}
}

func minutes(d time.Duration) string { return fmt.Sprintf("%.0f minutes", d.Minutes()) }
