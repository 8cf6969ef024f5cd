package riskclient

import (
	"context"
	"errors"
	"fmt"
	"hash/maphash"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/sony/gobreaker/v2"
)

const (
	// maxUserAgent keeps a client from filling the cache and the queue with its header.
	maxUserAgent = 512
	// maxUnscoredHarm ends a last known level: an outage must not cover a spree.
	maxUnscoredHarm = 10
	// downloadsPerAssessment lets a page's images share an answer, but not a bulk download.
	downloadsPerAssessment = 16
)

// Client asks a Service. It is safe for concurrent use.
type Client struct {
	service Service
	opts    Options
	now     func() time.Time
	// constant is the only answer of a Fixed service, which needs nothing below.
	constant *Assessment

	seed     maphash.Seed
	tallies  *[1 << 14]tally
	everyone atomic.Uint64 // generation added to every user's
	cache    *answers
	breaker  *gobreaker.TwoStepCircuitBreaker[struct{}]
	events   *reporter
	sieve    Sieve // nil unless the service is one

	mu      sync.Mutex
	flights map[key]*flight

	unsubscribe func()
	closeOnce   sync.Once

	hits, misses, errors, lastKnown, fallbacks atomic.Uint64
	failing                                    atomic.Bool
}

// tally is what has happened to a user. Users share a fixed number of them, so
// memory is bounded and a collision only costs a call. Nothing here may live in
// Ristretto, which can drop a Set.
type tally struct {
	generation atomic.Uint64 // rises when cached answers stop being true
	queued     atomic.Uint64 // sequence number of the newest event
	harm       atomic.Uint32 // things deleted and exported
	downloads  atomic.Uint32
}

// question is a Query, with what is worked out for it once.
type question struct {
	Query
	key   key
	tally *tally
	now   time.Time
}

// flight is a call in progress. Its assessment is not Available if it failed.
type flight struct {
	generation uint64
	// done is made by the first who waits, under Client.mu. Mostly nobody does.
	done       chan struct{}
	assessment Assessment
}

// New returns a Client for service. It makes no call. Close it when done.
func New(service Service, opts Options) (*Client, error) {
	if service == nil {
		return nil, errors.New("no risk service was given")
	}
	opts, err := opts.withDefaults()
	if err != nil {
		return nil, err
	}
	c := &Client{service: service, opts: opts, now: time.Now}
	if level, ok := service.(fixed); ok {
		if !Level(level).valid() {
			return nil, fmt.Errorf("found fixed level %d; allowed: Low, Medium, High", level)
		}
		c.constant = &Assessment{Level: Level(level), Score: Level(level).Score(), Available: true}
		return c, nil
	}
	if c.cache, err = newAnswers(opts.CacheSize, max(opts.TTL, opts.LastKnown, time.Second)); err != nil {
		return nil, err
	}
	c.seed, c.tallies, c.flights = maphash.MakeSeed(), new([1 << 14]tally), map[key]*flight{}
	c.breaker = gobreaker.NewTwoStepCircuitBreaker[struct{}](gobreaker.Settings{
		Timeout:     opts.BreakerPause,
		ReadyToTrip: func(n gobreaker.Counts) bool { return int(n.ConsecutiveFailures) >= opts.BreakerFailures },
	})
	c.events = newReporter(service, opts, c.failed)
	c.sieve, _ = service.(Sieve)
	if notifier, ok := service.(Notifier); ok {
		c.unsubscribe = notifier.Subscribe(func(user string) {
			if user == "" {
				c.InvalidateAll()
			} else {
				c.Invalidate(user)
			}
		})
	}
	return c, nil
}

// Assess returns a person's risk, and always has an answer. The answer reflects
// every event reported before the call, whatever is cached, except that Plain
// ones count within the TTL.
func (c *Client) Assess(ctx context.Context, q Query) Assessment {
	if c.constant != nil {
		return *c.constant
	}
	q.UserAgent = clip(q.UserAgent)
	asked := question{Query: q, key: keyOf(&q), tally: c.tally(q.User), now: q.Time}
	if asked.now.IsZero() {
		asked.now = c.now()
	}
	generation := c.generation(asked.tally)
	if a, ok := c.fresh(&asked, generation); ok {
		c.hits.Add(1)
		return a
	}
	c.misses.Add(1)
	if a := c.share(ctx, &asked, generation); a.Available {
		return a
	}
	if a, ok := c.cache.get(asked.key); ok && a.age(asked.now) < c.opts.LastKnown &&
		(a.Level >= c.opts.Fallback || asked.tally.harm.Load()-a.harm < maxUnscoredHarm) {
		c.lastKnown.Add(1)
		known := a.Assessment
		known.Until, known.Then, known.Available = time.Time{}, 0, false
		return known
	}
	c.fallbacks.Add(1)
	return Assessment{Level: c.opts.Fallback, Score: c.opts.Fallback.Score()}
}

// fresh returns the cached assessment, if it can be given again.
func (c *Client) fresh(q *question, generation uint64) (Assessment, bool) {
	a, ok := c.cache.get(q.key)
	return a.Assessment, ok && a.complete && a.generation == generation && a.age(q.now) < c.opts.TTL
}

// share makes the key's one call, or waits for it. A call that began before the
// caller's own event cannot reflect it: all who find so share the next call.
func (c *Client) share(ctx context.Context, q *question, generation uint64) Assessment {
	for {
		c.mu.Lock()
		f, flying := c.flights[q.key]
		if !flying {
			f = &flight{generation: c.generation(q.tally)}
			c.flights[q.key] = f
		} else if f.done == nil {
			f.done = make(chan struct{})
		}
		c.mu.Unlock()
		if !flying {
			c.lead(ctx, f, q)
			return f.assessment
		}
		select {
		case <-f.done:
		case <-ctx.Done():
			return Assessment{}
		}
		if !f.assessment.Available || f.generation >= generation {
			return f.assessment
		}
	}
}

// lead makes a flight's call.
func (c *Client) lead(ctx context.Context, f *flight, q *question) {
	defer func() {
		c.mu.Lock()
		defer c.mu.Unlock()
		if delete(c.flights, q.key); f.done != nil {
			close(f.done)
		}
	}()
	// Another flight may have landed since this caller looked.
	if a, ok := c.fresh(q, f.generation); ok {
		f.assessment = a
		return
	}
	finish, err := c.breaker.Allow()
	if err != nil {
		return
	}
	// Others wait for this call, and a browser that hangs up is no fault of the service.
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), c.opts.Timeout)
	defer cancel()

	a := answer{time: q.now, generation: f.generation, harm: q.tally.harm.Load()}
	a.complete = c.events.await(q.tally.queued.Load(), c.opts.Timeout/2)
	a.Assessment, err = c.service.Assess(ctx, q.Query)
	if err == nil {
		err = a.check()
	}
	finish(err)
	c.failing.Store(err != nil)
	if err != nil {
		c.failed(fmt.Errorf("assessing risk: %w", err))
		return
	}
	a.Available = true
	c.cache.put(q.key, a)
	f.assessment = a.Assessment
}

func (a *Assessment) check() error {
	if !a.Level.valid() {
		return errors.New("the reply has no level")
	}
	if !(a.Score >= 0 && a.Score <= 100) {
		return fmt.Errorf("the reply's score is %v; allowed: 0 to 100", a.Score)
	}
	return nil
}

// Report queues an event and returns at once.
func (c *Client) Report(e Event) {
	if c.constant != nil {
		return
	}
	e.UserAgent = clip(e.UserAgent)
	plain := e.Plain()
	if plain && !e.Download && c.sieve != nil && c.sieve.Redundant(e) {
		return
	}
	t := c.tally(e.User)
	urgent := !plain || e.Download && t.downloads.Add(1)%downloadsPerAssessment == 0
	c.events.add(e, urgent, &t.queued)
	if (e.Kind == Delete || e.Kind == Export) && !e.Own {
		t.harm.Add(uint32(min(max(e.Items, e.OthersWork, 1), maxUnscoredHarm)))
	}
	// After the event is queued: whoever sees this generation will wait for it.
	if urgent {
		t.generation.Add(1)
	}
}

// Flush waits, for at most the timeout, until the events reported so far have
// been sent or dropped.
func (c *Client) Flush() {
	if c.constant == nil {
		c.events.await(c.events.newest(), c.opts.Timeout)
	}
}

// Invalidate makes the next assessments of user ask the service. Their earlier
// answers are known to be out of date, and no longer stand in if it fails.
func (c *Client) Invalidate(user string) {
	if c.constant == nil {
		t := c.tally(user)
		t.harm.Add(maxUnscoredHarm)
		t.generation.Add(1)
	}
}

// InvalidateAll makes everyone's next assessment ask the service.
func (c *Client) InvalidateAll() { c.everyone.Add(1) }

// Stats returns the counts so far.
func (c *Client) Stats() Stats {
	s := Stats{
		Hits: c.hits.Load(), Misses: c.misses.Load(), Errors: c.errors.Load(),
		LastKnown: c.lastKnown.Load(), Fallbacks: c.fallbacks.Load(), Failing: c.failing.Load(),
	}
	if c.events != nil {
		s.EventsSent, s.EventsDropped = c.events.sent.Load(), c.events.dropped.Load()
	}
	return s
}

// Close sends the events still queued and frees the cache. It does not close
// the Service. Requests that outlive it are still assessed, without a cache.
func (c *Client) Close() error {
	if c.constant != nil {
		return nil
	}
	c.closeOnce.Do(func() {
		if c.unsubscribe != nil {
			c.unsubscribe()
		}
		c.events.close()
		c.cache.close()
		if h, ok := c.service.(*httpService); ok {
			h.client.CloseIdleConnections()
		}
	})
	return nil
}

func (c *Client) tally(user string) *tally {
	return &c.tallies[maphash.String(c.seed, user)%uint64(len(c.tallies))]
}

func (c *Client) generation(t *tally) uint64 { return t.generation.Load() + c.everyone.Load() }

func (c *Client) failed(err error) {
	c.errors.Add(1)
	c.opts.OnError(err)
}

func clip(userAgent string) string {
	if len(userAgent) > maxUserAgent {
		return strings.Clone(userAgent[:maxUserAgent])
	}
	return userAgent
}
