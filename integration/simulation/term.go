package main

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"net/netip"
	"slices"
	"time"

	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/store"
	"github.com/riskgate/riskgate/riskclient"
)

// setup is the size of a simulated term.
type setup struct {
	users, days int
	// attacksPerDay is of each kind.
	attacksPerDay int
	geo           bool
}

// term is one run: the real risk service, with default settings and no history
// on the first day, beside the login model.
type term struct {
	service *risk.Service
	store   *rehearsal
	logins  loginModel
	day     int
	err     error
}

// outcome is what one run measured.
type outcome struct {
	sessions, high, medium int
	// honest holds the login model's score for each honest session.
	honest []float64
	// attacks are by kind.
	attacks [][]attempt
}

type attempt struct {
	stopped    bool
	loginScore float64
}

var firstMonday = time.Date(2026, 9, 21, 0, 0, 0, 0, time.UTC)

func simulate(s setup, seed uint64) (*outcome, error) {
	t := &term{store: &rehearsal{Store: store.InMemory()}}
	cfg := risk.Config{Store: t.store, Zone: time.UTC, Trusted: []risk.Network{{Name: "Campus", Ranges: []netip.Prefix{campus}}}}
	if s.geo {
		cfg.Locator = world{}
	}
	var err error
	if t.service, err = risk.New(cfg); err != nil {
		return nil, err
	}
	defer t.service.Close()

	r := rand.New(rand.NewPCG(seed, 0))
	people := make([]*person, s.users)
	for i := range people {
		people[i] = newPerson(r, i)
	}
	out := &outcome{attacks: make([][]attempt, len(attacks))}
	for t.day = range s.days {
		t.liveDay(r, people, out)
		for range s.attacksPerDay {
			for kind := range attacks {
				out.attacks[kind] = append(out.attacks[kind], t.attack(r, &attacks[kind], people))
			}
		}
	}
	return out, t.err
}

func (t *term) liveDay(r *rand.Rand, people []*person, out *outcome) {
	type plan struct {
		*person
		start time.Time
		exam  bool
	}
	var plans []plan
	midnight := firstMonday.AddDate(0, 0, t.day)
	for _, p := range people {
		p.newDay(r, t.day)
		rate := p.perDay
		if t.day%7 >= 5 {
			rate /= 2
		}
		for x := r.ExpFloat64(); x < rate; x += r.ExpFloat64() {
			hour := math.Mod(p.hour+p.spread*r.NormFloat64()+48, 24)
			plans = append(plans, plan{p, midnight.Add(seconds(3600 * hour)), false})
		}
		if t.day%14 == 9 && !p.teacher && p.atCampus > 0 && chance(r, 0.2) {
			plans = append(plans, plan{p, midnight.Add(9*time.Hour + seconds(between(r, 0, 300))), true})
		}
	}
	slices.SortStableFunc(plans, func(a, b plan) int { return a.start.Compare(b.start) })
	for _, plan := range plans {
		v := plan.session(t, r, plan.start, plan.exam)
		out.sessions++
		out.honest = append(out.honest, v.loginScore)
		switch v.worst {
		case riskclient.High:
			out.high++
		case riskclient.Medium:
			out.medium++
		}
	}
}

// attack is played on a copy of the history, so that attacks do not warn of each
// other. Half of the victims are teachers, and all have signed in at least once.
func (t *term) attack(r *rand.Rand, a *attack, people []*person) attempt {
	victim, teacher := people[0], chance(r, 0.5)
	for tries := 0; tries == 0 || victim.last == nil || victim.teacher != teacher && tries < 1000; tries++ {
		victim = people[r.IntN(len(people))]
	}
	t.store.changes = map[string][]byte{}
	defer func() { t.store.changes = nil }()
	v := a.enter(t, r, victim, firstMonday.AddDate(0, 0, t.day+1).Add(seconds(between(r, 0, 86400))))
	return attempt{a.harm(r, v, victim), v.loginScore}
}

// visit is a session, honest or not.
type visit struct {
	term *term
	riskclient.Query
	device       *device
	level, worst riskclient.Level
	// loginScore is the login model's, and 0 if there was no login for it to judge.
	loginScore float64
}

func (t *term) newVisit(r *rand.Rand, p *person, d *device, where site, start time.Time) *visit {
	return &visit{term: t, device: d, Query: riskclient.Query{
		User: p.name, IP: where.address(r), UserAgent: fmt.Sprintf(d.userAgent, d.version(t.day)), Device: d.cookie, Time: start,
	}}
}

func (v *visit) login(r *rand.Rand) *visit {
	login := views(v, v.term.day)
	v.loginScore = v.term.logins.score(v.User, login)
	if v.term.store.changes == nil {
		v.term.logins.learn(v.User, login)
	}
	v.Session = token(r)
	v.do(riskclient.Login, 5)
	return v
}

// do follows the gateway: a delete or an export is reported before it is
// assessed, and is blocked at High; a read or a write is reported afterwards.
func (v *visit) do(kind riskclient.Kind, after float64) {
	v.Time = v.Time.Add(seconds(after))
	harmful := kind == riskclient.Delete || kind == riskclient.Export
	if harmful {
		v.report(kind)
	}
	if kind != riskclient.Login && kind != riskclient.LoginFailed {
		a, err := v.term.service.Assess(context.Background(), v.Query)
		v.level, v.worst = a.Level, max(v.worst, a.Level)
		v.term.fail(err)
	}
	if !harmful {
		v.report(kind)
	} else if v.level == riskclient.High {
		v.report(riskclient.Denied)
	}
}

func (v *visit) repeat(kind riskclient.Kind, times int, every float64) {
	for range times {
		v.do(kind, every)
	}
}

func (v *visit) report(kind riskclient.Kind) {
	v.term.fail(v.term.service.Report(context.Background(), []riskclient.Event{{Kind: kind, Query: v.Query}}))
}

func (t *term) fail(err error) {
	if t.err == nil {
		t.err = err
	}
}

func seconds(s float64) time.Duration { return time.Duration(s * float64(time.Second)) }

// rehearsal is a store whose changes can be thrown away: while changes is not
// nil, they go there.
type rehearsal struct {
	store.Store
	changes map[string][]byte
}

func (s *rehearsal) Get(ctx context.Context, keys ...string) ([][]byte, error) {
	values, err := s.Store.Get(ctx, keys...)
	for i, key := range keys {
		if value, changed := s.changes[key]; changed {
			values[i] = value
		}
	}
	return values, err
}

func (s *rehearsal) Update(ctx context.Context, keys []string, change store.Change) error {
	if s.changes == nil {
		return s.Store.Update(ctx, keys, change)
	}
	values, err := s.Get(ctx, keys...)
	for i := 0; i < len(keys) && err == nil; i++ {
		var value []byte
		if value, err = change(i, values[i]); !bytes.Equal(value, values[i]) {
			s.changes[keys[i]] = value
		}
	}
	return err
}
