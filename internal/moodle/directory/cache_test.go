package directory

import (
	"context"
	"errors"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// source stands for the database: it finds the keys in has, and can be held up.
type source struct {
	mu      sync.Mutex
	has     map[int]bool
	batches [][]int
	delay   time.Duration
}

func (s *source) fetch(ctx context.Context, keys []int) ([]answer[int], error) {
	s.mu.Lock()
	s.batches = append(s.batches, keys)
	answers := make([]answer[int], len(keys))
	for i, key := range keys {
		if s.has[key] {
			answers[i].value = key
		}
	}
	delay := s.delay
	s.mu.Unlock()
	select {
	case <-time.After(delay):
		return answers, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

func (s *source) add(keys ...int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, key := range keys {
		s.has[key] = true
	}
}

func (s *source) queries() int {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.batches)
}

// withCache runs a test on a simulated clock, where a query takes a millisecond.
func withCache(t *testing.T, test func(*testing.T, *cache[int, int], *source, context.CancelFunc)) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithCancel(context.Background())
		start, s := time.Now(), &source{has: map[int]bool{}, delay: time.Millisecond}
		timing := timing{ctx, func() time.Duration { return time.Since(start) }, DefaultTTL, DefaultTimeout}
		c := newCache(timing, 16<<20, s.fetch, func(v int) int64 { return int64(min(v, 1)) })
		defer c.close()
		defer cancel()
		test(t, c, s, cancel)
	})
}

func wantValue(t *testing.T, c *cache[int, int], key, want int) {
	t.Helper()
	if got, err := c.get(t.Context(), key); got != want || err != nil {
		t.Errorf("key %d: got %d, %v; want %d", key, got, err, want)
	}
}

func TestOneQueryForEveryoneWhoWantsAKey(t *testing.T) {
	withCache(t, func(t *testing.T, c *cache[int, int], s *source, _ context.CancelFunc) {
		s.add(7)
		impatient, leave := context.WithCancel(t.Context())
		var all sync.WaitGroup
		all.Go(func() {
			if _, err := c.get(impatient, 7); !errors.Is(err, context.Canceled) {
				t.Errorf("got %v", err)
			}
		})
		synctest.Wait()
		leave() // the first to ask leaves; the others still get their answer
		for range 100 {
			all.Go(func() { wantValue(t, c, 7, 7) })
		}
		all.Wait()
		wantValue(t, c, 7, 7)
		if got := s.queries(); got != 1 {
			t.Errorf("got %d queries", got)
		}
	})
}

func TestAQueryFromBeforeALoginDoesNotHideIt(t *testing.T) {
	withCache(t, func(t *testing.T, c *cache[int, int], s *source, _ context.CancelFunc) {
		var early sync.WaitGroup
		early.Go(func() { wantValue(t, c, 7, 0) })
		synctest.Wait()
		s.add(7)
		wantValue(t, c, 7, 7)
		early.Wait()
	})
}

func TestManyLiveKeysAreRenewedInFewQueriesAndNobodyWaits(t *testing.T) {
	withCache(t, func(t *testing.T, c *cache[int, int], s *source, _ context.CancelFunc) {
		const keys, perTick, tick = 10_000, 100, 100 * time.Millisecond
		all := make([]int, keys)
		for i := range all {
			all[i] = i + 1
		}
		s.add(all...)
		if _, err := c.load(t.Context(), all); err != nil {
			t.Fatal(err)
		}
		queries, ticks := s.queries(), int(3*DefaultTTL/tick)
		for n := range ticks {
			for _, key := range all[n*perTick%keys:][:perTick] {
				wantValue(t, c, key, key)
			}
			time.Sleep(tick)
		}
		if waited := c.misses.Load() - keys; waited != 0 {
			t.Errorf("%d lookups waited", waited)
		}
		if got := s.queries() - queries; got > 5*int(3*DefaultTTL/time.Second) {
			t.Errorf("got %d queries in %v", got, 3*DefaultTTL)
		}
	})
}

func TestAFloodIsPacedAndKnownKeysPassIt(t *testing.T) {
	withCache(t, func(t *testing.T, c *cache[int, int], s *source, _ context.CancelFunc) {
		s.add(7, 8)
		wantValue(t, c, 7, 7)
		time.Sleep(DefaultTTL)

		const clients, seconds = 100, 3
		end := time.Now().Add(seconds * time.Second)
		var flood sync.WaitGroup
		for client := range clients {
			flood.Go(func() {
				for key := -1 - client; time.Now().Before(end); key -= clients {
					wantValue(t, c, key, 0)
				}
			})
		}
		time.Sleep(2 * time.Second)
		for key, limit := range map[int]time.Duration{7: time.Millisecond, 8: 25 * time.Millisecond} {
			asked := time.Now()
			wantValue(t, c, key, key)
			if waited := time.Since(asked); waited > limit {
				t.Errorf("key %d waited %v", key, waited)
			}
		}
		flood.Wait()
		if got := s.queries(); got > (seconds+1)*fruitlessPerSecond+10 {
			t.Errorf("got %d queries in %d s", got, seconds)
		}
	})
}

func TestHugeRequestsCrowdOutOnlyEachOther(t *testing.T) {
	withCache(t, func(t *testing.T, c *cache[int, int], s *source, _ context.CancelFunc) {
		s.add(7)
		for half := range 2 {
			keys := make([]int, queueSize/2)
			for i := range keys {
				keys[i] = -1 - i - half*queueSize
			}
			go c.load(t.Context(), keys) //nolint:errcheck // only fills the lane
		}
		synctest.Wait()
		if _, err := c.load(t.Context(), make([]int, 3*batchSize)); !errors.Is(err, ErrBusy) {
			t.Errorf("got %v", err)
		}
		wantValue(t, c, 7, 7)
	})
}

func TestCloseEndsWaitingLookups(t *testing.T) {
	withCache(t, func(t *testing.T, c *cache[int, int], s *source, cancel context.CancelFunc) {
		s.add(7)
		var waiting sync.WaitGroup
		waiting.Go(func() {
			if _, err := c.get(t.Context(), 7); err == nil {
				t.Error("got an answer")
			}
		})
		synctest.Wait()
		cancel()
		c.close()
		waiting.Wait()
		if _, err := c.get(t.Context(), 7); !errors.Is(err, ErrClosed) {
			t.Errorf("got %v", err)
		}
	})
}
