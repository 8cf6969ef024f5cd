package riskclient

import (
	"context"
	"errors"
	"fmt"
	"math"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"
)

// counter is a service that turns High at the twentieth delete.
type counter struct {
	delay                  time.Duration
	down, deaf             atomic.Bool
	calls, flying, overlap atomic.Int64
	deletes, events        atomic.Int64
	changed                func(string)
	device                 Device
	contained              bool
}

func (s *counter) wait(ctx context.Context) error {
	if s.down.Load() {
		return errors.New("down")
	}
	select {
	case <-time.After(s.delay):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *counter) Assess(ctx context.Context, _ Query) (Assessment, error) {
	s.calls.Add(1)
	if s.flying.Add(1) > 1 {
		s.overlap.Add(1)
	}
	defer s.flying.Add(-1)
	a := Assessment{Level: Low, Score: 10, Device: s.device, Contained: s.contained}
	if s.deletes.Load() >= 20 {
		a = Assessment{Level: High, Score: 90}
	}
	return a, s.wait(ctx)
}

func (s *counter) Report(ctx context.Context, events []Event) error {
	if s.deaf.Load() {
		<-ctx.Done()
		return ctx.Err()
	}
	if err := s.wait(ctx); err != nil {
		return err
	}
	for _, e := range events {
		s.events.Add(1)
		if e.Kind == Delete {
			s.deletes.Add(1)
		}
	}
	return nil
}

func (s *counter) Subscribe(changed func(string)) func() {
	s.changed = changed
	return func() { s.changed = nil }
}

var alice = Query{User: "alice", Session: "s", IP: "192.0.2.1", UserAgent: "Firefox", Device: "d"}

// onFakeClock runs a test in which sleeping only moves a fake clock.
func onFakeClock(t *testing.T, s Service, opts Options, test func(*testing.T, *Client)) {
	t.Helper()
	synctest.Test(t, func(t *testing.T) {
		c, err := New(s, opts)
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		test(t, c)
	})
}

func expect(t *testing.T, c *Client, q Query, level Level, available bool) {
	t.Helper()
	if a := c.Assess(t.Context(), q); a.Level != level || a.Available != available {
		t.Fatalf("got %s, available %t; want %s, %t", a.Level, a.Available, level, available)
	}
}

func TestAnswersAreCachedForTheTTL(t *testing.T) {
	s := &counter{}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		expect(t, c, alice, Low, true)
		s.deletes.Store(20)
		c.Report(Event{Kind: Read, Query: alice})
		expect(t, c, alice, Low, true)
		time.Sleep(5 * time.Second)
		expect(t, c, alice, High, true)
		if got := c.Stats(); got.Hits != 1 || got.Misses != 2 || got.EventsSent != 1 {
			t.Errorf("%+v", got)
		}
	})
}

func TestEveryPartOfTheQueryIsInTheKey(t *testing.T) {
	s := &counter{}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		expect(t, c, alice, Low, true)
		s.deletes.Store(20)
		for i := range 5 {
			q := alice
			*[]*string{&q.User, &q.Session, &q.IP, &q.UserAgent, &q.Device}[i] += "2"
			expect(t, c, q, High, true)
		}
	})
}

func TestOneCallPerKey(t *testing.T) {
	s := &counter{delay: 100 * time.Millisecond}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		gone, hangUp := context.WithCancel(t.Context())
		var wg sync.WaitGroup
		wg.Go(func() { c.Assess(gone, alice) })
		synctest.Wait()
		hangUp() // the caller that leads the call must not take it down
		for range 50 {
			wg.Go(func() {
				if a := c.Assess(t.Context(), alice); !a.Available {
					t.Error("no answer")
				}
			})
		}
		wg.Wait()
		if s.calls.Load() != 1 {
			t.Errorf("%d calls", s.calls.Load())
		}
	})
}

func TestASpreeIsSeenThroughTheCache(t *testing.T) {
	for _, workers := range []int{1, 10, 100} {
		s := &counter{delay: 7 * time.Millisecond}
		onFakeClock(t, s, Options{TTL: time.Hour}, func(t *testing.T, c *Client) {
			expect(t, c, alice, Low, true)
			var allowed atomic.Int64
			var wg sync.WaitGroup
			for w := range workers {
				wg.Go(func() {
					time.Sleep(time.Duration(w) * time.Millisecond)
					for range 100 / workers {
						c.Report(Event{Kind: Delete, Query: alice})
						if c.Assess(t.Context(), alice).Level == Low {
							allowed.Add(1)
						}
					}
				})
			}
			wg.Wait()
			if n := allowed.Load(); n > 19 || workers == 1 && n != 19 || s.overlap.Load() != 0 {
				t.Errorf("%d workers: %d allowed, %d overlapping calls", workers, n, s.overlap.Load())
			}
		})
	}
}

func TestWhichEventsEndACachedAnswer(t *testing.T) {
	for kind, want := range map[Kind]Level{Login: High, LoginFailed: High, Delete: High, Export: High, Denied: High, Read: Low, Write: Low} {
		s := &counter{}
		onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
			expect(t, c, alice, Low, true)
			s.deletes.Store(20)
			c.Report(Event{Kind: kind, Query: alice})
			expect(t, c, alice, want, true)
		})
	}
	s := &counter{}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		for range 2 * downloadsPerAssessment {
			c.Report(Event{Kind: Read, Query: alice, Download: true})
			expect(t, c, alice, Low, true)
		}
		if s.calls.Load() != 3 {
			t.Errorf("%d calls", s.calls.Load())
		}
	})
}

// knowsAll is a Sieve that would ignore everything of alice's.
type knowsAll struct{ counter }

func (*knowsAll) Redundant(e Event) bool { return e.User == alice.User }

func TestASieveIsSparedOnlyPlainReadsAndWrites(t *testing.T) {
	for e, want := range map[Event]int64{
		{Kind: Read, Query: alice}:                 0,
		{Kind: Write, Query: alice}:                0,
		{Kind: Read, Query: Query{User: "bob"}}:    1,
		{Kind: Read, Query: alice, Download: true}: 1,
		{Kind: Delete, Query: alice}:               1,
		{Kind: Login, Query: alice}:                1,
	} {
		s := &knowsAll{}
		onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
			c.Report(e)
			if c.Flush(); s.events.Load() != want || c.Stats().EventsDropped != 0 {
				t.Errorf("%+v: %d sent, want %d; %+v", e, s.events.Load(), want, c.Stats())
			}
		})
	}
}

func TestANotifierEndsCachedAnswers(t *testing.T) {
	for _, user := range []string{"alice", ""} {
		s := &counter{}
		onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
			expect(t, c, alice, Low, true)
			s.deletes.Store(20)
			s.changed(user)
			expect(t, c, alice, High, true)
		})
		if s.changed != nil {
			t.Error("still subscribed after Close")
		}
	}
}

func TestALastKnownAnswerKeepsTheDeviceAndContainment(t *testing.T) {
	s := &counter{device: Device{Familiarity: Proven}, contained: true}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		c.Assess(t.Context(), alice)
		s.down.Store(true)
		time.Sleep(time.Minute)
		if a := c.Assess(t.Context(), alice); a.Available || a.Device != s.device || !a.Contained {
			t.Errorf("%+v", a)
		}
		// One request for thirty ends it as thirty would.
		c.Report(Event{Kind: Delete, Query: alice, Items: 30})
		if a := c.Assess(t.Context(), alice); a.Level != High || a.Device.IsFamiliar() {
			t.Errorf("%+v", a)
		}
	})
}

func TestLastKnownThenFallbackThenRecovery(t *testing.T) {
	for configured, want := range map[Level]Level{0: High, Medium: Medium} {
		s := &counter{}
		onFakeClock(t, s, Options{Fallback: configured}, func(t *testing.T, c *Client) {
			expect(t, c, alice, Low, true)
			s.down.Store(true)
			time.Sleep(4 * time.Minute)
			expect(t, c, alice, Low, false)
			expect(t, c, Query{User: "bob"}, want, false)
			time.Sleep(time.Minute)
			expect(t, c, alice, want, false)
			if got := c.Stats(); !got.Failing || got.LastKnown != 1 || got.Fallbacks != 2 || got.Errors != 3 {
				t.Errorf("%+v", got)
			}
			s.down.Store(false)
			expect(t, c, alice, Low, true)
		})
	}
}

func TestAnOutageDoesNotCoverASpree(t *testing.T) {
	s := &counter{}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		expect(t, c, alice, Low, true)
		s.down.Store(true)
		for range 9 {
			c.Report(Event{Kind: Delete, Query: alice})
			expect(t, c, alice, Low, false)
		}
		c.Report(Event{Kind: Export, Query: alice})
		expect(t, c, alice, High, false)
	})
}

func TestAnAnswerThatAnAdminOverruledDoesNotStandIn(t *testing.T) {
	s := &counter{}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		expect(t, c, alice, Low, true)
		s.down.Store(true)
		c.Invalidate("alice")
		expect(t, c, alice, High, false)
	})
}

func TestTimeoutAndBreaker(t *testing.T) {
	s := &counter{delay: time.Hour}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		start := time.Now()
		for range 100 {
			expect(t, c, alice, High, false)
		}
		if took := time.Since(start); s.calls.Load() != 5 || took != 5*time.Second {
			t.Errorf("%d calls in %s", s.calls.Load(), took)
		}
		s.delay = 0
		time.Sleep(3 * time.Second)
		expect(t, c, alice, Low, true)
	})
}

func TestReportNeverBlocksAndCountsWhatItDrops(t *testing.T) {
	s := &counter{}
	s.deaf.Store(true)
	onFakeClock(t, s, Options{QueueSize: 10}, func(t *testing.T, c *Client) {
		start := time.Now()
		for range 100 {
			c.Report(Event{Kind: Read, Query: alice})
		}
		c.Report(Event{Kind: Delete, Query: alice})
		if got := c.Stats().EventsDropped; got != 90 || time.Since(start) != 0 {
			t.Errorf("dropped %d in %s", got, time.Since(start))
		}
		// An answer that may have missed the delete is used, but not reused.
		expect(t, c, alice, Low, true)
		s.deletes.Store(20)
		expect(t, c, alice, High, true)
	})
}

func TestCloseSendsQueuedEventsAndLateRequestsAreAnswered(t *testing.T) {
	s := &counter{}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		for range 1234 {
			c.Report(Event{Kind: Read, Query: alice})
		}
		c.Close()
		if s.events.Load() != 1234 {
			t.Errorf("%d events arrived", s.events.Load())
		}
		c.Report(Event{Kind: Delete, Query: alice})
		expect(t, c, alice, Low, true)
	})
}

type says struct {
	Service
	answer Assessment
}

func (s says) Assess(context.Context, Query) (Assessment, error) { return s.answer, nil }

func TestNonsenseFromAnyServiceIsAFailure(t *testing.T) {
	for _, a := range []Assessment{{}, {Level: 9}, {Level: Low, Score: 101}, {Level: Low, Score: math.NaN()}} {
		onFakeClock(t, says{Fixed(Low), a}, Options{}, func(t *testing.T, c *Client) { expect(t, c, alice, High, false) })
	}
}

func TestBadOptionsAreRefused(t *testing.T) {
	for _, opts := range []Options{{Fallback: 7}, {Timeout: -1}, {BreakerPause: -1}, {QueueSize: -1}} {
		if _, err := New(&counter{}, opts); err == nil {
			t.Errorf("%+v was accepted", opts)
		}
	}
	if _, err := New(Fixed(0), Options{}); err == nil {
		t.Error("a fixed service without a level was accepted")
	}
}

func ExampleFixed() {
	client, _ := New(Fixed(Medium), Options{})
	defer client.Close()
	client.Report(Event{Kind: Delete, Query: Query{User: "student1"}})
	risk := client.Assess(context.Background(), Query{User: "student1"})
	fmt.Println(risk.Level, risk.Score, risk.Available)
	// Output: Medium 50 true
}

func BenchmarkWarmAssessAndReport(b *testing.B) {
	c, _ := New(&counter{}, Options{})
	defer c.Close()
	b.ReportAllocs()
	for b.Loop() {
		c.Assess(context.Background(), alice)
		c.Report(Event{Kind: Read, Query: alice})
	}
}

func TestFlushSendsQueuedReadsAtOnce(t *testing.T) {
	s := &counter{delay: time.Millisecond}
	onFakeClock(t, s, Options{}, func(t *testing.T, c *Client) {
		began := time.Now()
		c.Report(Event{Kind: Read, Query: alice})
		if c.Flush(); s.events.Load() != 1 || time.Since(began) != s.delay {
			t.Errorf("%d events arrived after %s", s.events.Load(), time.Since(began))
		}
	})
}
