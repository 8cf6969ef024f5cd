package risk

import (
	"context"
	"errors"
	"slices"
	"time"

	"go.uber.org/zap"

	"github.com/riskgate/riskgate/riskclient"
)

// maxRound bounds how long one update holds the store.
const maxRound = 256

// happening is an event made ready for the risk agents.
type happening struct {
	*riskclient.Event
	client client
	at     instant
	// routine is zero unless it is a plain read or write.
	routine mark
	// quiet keeps it out of the site's counts.
	quiet bool
	// spots are its browser and address, and visits what it adds to their census.
	spots  [2]id
	visits []*visit
}

// person is one person's share of a round.
type person struct {
	user             string
	keys             keys
	events, failures []*happening
	created, flagged bool
}

// round is events that can be stored together: for each person, their other
// events come before their failed logins.
type round struct {
	people map[string]*person
	order  []*person
	events []*happening
}

// Redundant implements riskclient.Sieve.
func (s *Service) Redundant(e riskclient.Event) bool {
	return s.routine.has(s.routine.markOf(&e, s.clock(e.Time)))
}

// Report implements riskclient.Service.
func (s *Service) Report(ctx context.Context, events []riskclient.Event) error {
	var r round
	now := s.cfg.Now()
	for i := range events {
		e := &events[i]
		at := instantOf(now)
		if !e.Time.IsZero() {
			at = instantOf(e.Time)
		}
		routine := s.routine.markOf(e, at)
		if s.routine.has(routine) {
			continue
		}
		p := r.people[e.User]
		if routine != 0 && p != nil && len(p.events) > 0 && p.events[len(p.events)-1].routine == routine {
			continue
		}
		if len(r.events) == maxRound || p != nil && len(p.failures) > 0 && e.Kind != riskclient.LoginFailed {
			if err := s.record(ctx, &r); err != nil {
				return err
			}
			r = round{}
		}
		r.add(&happening{Event: e, client: s.clientOf(&e.Query), at: at, routine: routine})
	}
	return s.record(ctx, &r)
}

func (r *round) add(h *happening) {
	p := r.people[h.User]
	if p == nil {
		if r.people == nil {
			r.people = map[string]*person{}
		}
		p = &person{user: h.User, keys: keysOf(h.User)}
		r.people[h.User], r.order = p, append(r.order, p)
	}
	if r.events = append(r.events, h); h.Kind == riskclient.LoginFailed {
		p.failures = append(p.failures, h)
	} else {
		p.events = append(p.events, h)
		h.spots[0], h.spots[1] = h.client.spots()
	}
}

func (r *round) those(match func(*person) bool, key func(keys) string) (people []*person, names []string) {
	for _, p := range r.order {
		if match(p) {
			people, names = append(people, p), append(names, key(p.keys))
		}
	}
	return people, names
}

func (s *Service) record(ctx context.Context, r *round) error {
	for _, step := range []func(context.Context, *round) error{s.recordProfiles, s.recordCensus, s.recordFailures, s.recordSite, s.recordFlags} {
		if err := step(ctx, r); err != nil {
			return err
		}
	}
	for _, h := range r.events {
		if h.routine != 0 {
			s.routine.add(h.routine)
		}
	}
	for _, p := range r.order {
		if p.created {
			s.welcome()
		}
	}
	// Other machines drop their cached answers: the person's next request may go to any.
	for _, h := range r.events {
		if h.Kind == riskclient.Confirmed {
			if err := s.cfg.Store.Announce(ctx, h.User); err != nil {
				return err
			}
		}
	}
	return nil
}

func (s *Service) recordProfiles(ctx context.Context, r *round) error {
	people, profiles := r.those(func(p *person) bool { return len(p.events) > 0 }, keys.profile)
	if len(people) == 0 {
		return nil
	}
	background := []string{siteKey, threatKey}
	for _, p := range people {
		background = append(background, p.keys.failures(), p.keys.override())
	}
	pages := r.censusKeys()
	records, err := s.cfg.Store.Get(ctx, append(background, pages...)...)
	if err != nil {
		return err
	}
	census := readCensus(pages, records[len(background):])
	return s.cfg.Store.Update(ctx, profiles, func(i int, old []byte) ([]byte, error) {
		p, f, failed := people[i], &file{}, bucket{}
		var threatErr, overrideErr error
		f.threat, threatErr = s.inForce(records[1])
		f.override, overrideErr = s.inForce(records[3+2*i])
		if err := errors.Join(decode(old, &f.profile), decode(records[0], &f.site), decode(records[2+2*i], &failed), threatErr, overrideErr); err != nil {
			// Their assessments fail too, and say so. Others' events must still count.
			s.cfg.Logger.Error("a person's risk history cannot be read", zap.String("user", p.user), zap.Error(err))
			return old, nil
		}
		f.profile.user, f.failures = p.user, failed.of(p.keys.name)
		p.created, p.flagged = old == nil, false
		for _, h := range p.events {
			sc := s.scene(f, h.client, h.at)
			census.around(sc, h, p.keys.name, func() {
				p.flagged = sc.learn(h.Event, s.cfg.Model, f.override.level()) > riskclient.Low || p.flagged
			})
			h.quiet = h.Kind == riskclient.Denied && (sc.alarm != nil || sc.proxy || sc.total(denials) > waveDenials)
		}
		return encode(&f.profile), nil
	})
}

func (s *Service) recordFailures(ctx context.Context, r *round) error {
	people, buckets := r.those(func(p *person) bool { return len(p.failures) > 0 && p.user != "" }, keys.failures)
	if len(people) == 0 {
		return nil
	}
	distinct := slices.Compact(slices.Sorted(slices.Values(buckets)))
	return s.cfg.Store.Update(ctx, distinct, func(i int, old []byte) ([]byte, error) {
		var b bucket
		err := decode(old, &b)
		for j, p := range people {
			if buckets[j] == distinct[i] {
				for _, h := range p.failures {
					b.add(p.keys.name, &h.client, h.at)
				}
			}
		}
		return encode(&b), err
	})
}

func (s *Service) recordSite(ctx context.Context, r *round) error {
	counts := func(h *happening) bool {
		return h.Kind == riskclient.Login || h.Kind == riskclient.LoginFailed || h.Kind == riskclient.Denied && !h.quiet
	}
	if !slices.ContainsFunc(r.events, counts) {
		return nil
	}
	return s.cfg.Store.Update(ctx, []string{siteKey}, func(_ int, old []byte) ([]byte, error) {
		var all site
		err := decode(old, &all)
		for _, h := range r.events {
			if counts(h) {
				all.add(h.Kind, h.at)
			}
		}
		return encode(&all), err
	})
}

func (s *Service) recordFlags(ctx context.Context, r *round) error {
	people, flags := r.those(func(p *person) bool { return p.flagged }, keys.flag)
	if len(people) == 0 {
		return nil
	}
	// The minute makes the record differ, so that the store notes it as changed.
	minute := instantOf(s.cfg.Now().Truncate(time.Minute))
	return s.cfg.Store.Update(ctx, flags, func(i int, _ []byte) ([]byte, error) { return encode(&flag{people[i].user, minute}), nil })
}
