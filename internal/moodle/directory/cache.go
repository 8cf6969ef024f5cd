package directory

import (
	"context"
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/ristretto/v2"
)

// remembered is how long an entry outlives its TTL. It is never served then, but
// it proves that its key is not made up, which earns the key a lane of its own.
const remembered = 8 * time.Hour

// timing is what the caches of one directory share.
type timing struct {
	ctx          context.Context // ends at Close
	now          func() time.Duration
	ttl, timeout time.Duration
}

// answer is the outcome for one key. The zero value of V means "no such thing".
type answer[V any] struct {
	value V
	err   error
}

// cache holds recent answers in Ristretto, and fetches the others in batches.
type cache[K comparable, V any] struct {
	timing
	// fetch answers keys in order. Its error stands for all of them.
	fetch func(context.Context, []K) ([]answer[V], error)
	// size is a value's cost in bytes, or 0 for one that must not be cached.
	size func(V) int64

	seed         maphash.Seed
	hits, misses atomic.Uint64

	// alive guards store against close: Ristretto panics on a Get that races with it.
	alive sync.RWMutex
	store *ristretto.Cache[uint64, *entry[K, V]]
	// newest was stored last. It spares Ristretto the site's settings, which are
	// the only key of their cache and are wanted twice for each request.
	newest atomic.Pointer[entry[K, V]]

	mu                               sync.Mutex // guards the rest
	flights                          map[K]*flight[K, V]
	strangers, bulk, known, renewals lane[K, V]
	workers                          sync.WaitGroup
}

type entry[K comparable, V any] struct {
	key      K // Ristretto compares only hashes
	value    V
	asked    time.Duration // when the query began
	renewing atomic.Bool
}

func newCache[K comparable, V any](t timing, bytes int64, fetch func(context.Context, []K) ([]answer[V], error), size func(V) int64) *cache[K, V] {
	store, err := ristretto.NewCache(&ristretto.Config[uint64, *entry[K, V]]{
		MaxCost: bytes, NumCounters: max(bytes/256, 64), BufferItems: 64,
	})
	if err != nil {
		panic(err) // only for a zero in the constants above
	}
	return &cache[K, V]{
		timing: t, fetch: fetch, size: size, seed: maphash.MakeSeed(), store: store,
		flights:   map[K]*flight[K, V]{},
		strangers: lane[K, V]{width: 2, pace: newPace()},
		bulk:      lane[K, V]{width: 1, pace: newPace()},
		known:     lane[K, V]{width: 2},
		renewals:  lane[K, V]{width: 1, linger: min(t.ttl/20, 250*time.Millisecond)},
	}
}

// close follows the end of timing.ctx, after which no worker starts.
func (c *cache[K, V]) close() {
	c.mu.Lock()
	c.mu.Unlock() //nolint:staticcheck // waits out whoever saw the context alive
	c.workers.Wait()
	c.alive.Lock()
	defer c.alive.Unlock()
	c.store.Close()
	c.newest.Store(nil)
}

func (c *cache[K, V]) entry(key K) *entry[K, V] {
	if e := c.newest.Load(); e != nil && e.key == key {
		return e
	}
	c.alive.RLock()
	e, _ := c.store.Get(maphash.Comparable(c.seed, key))
	c.alive.RUnlock()
	if e == nil || e.key != key {
		return nil
	}
	return e
}

// peek returns a cached value, and starts to renew one that is past half its life.
func (c *cache[K, V]) peek(key K) (value V, ok bool) {
	e := c.entry(key)
	if e == nil {
		return value, false
	}
	age := c.now() - e.asked
	if age >= c.ttl {
		return value, false
	}
	if age >= c.ttl/2 && e.renewing.CompareAndSwap(false, true) {
		c.renew(e.key)
	}
	c.hits.Add(1)
	return e.value, true
}

func (c *cache[K, V]) get(ctx context.Context, key K) (V, error) {
	value, ok := c.peek(key)
	if ok {
		return value, nil
	}
	values, err := c.load(ctx, []K{key})
	if err != nil {
		return value, err
	}
	return values[0], nil
}

// keep stores an answer, or forgets the key when there is nothing to keep. It
// reports whether it stored. Only the key's one flight calls it, and waits for
// Ristretto before it lands, so no two Sets of a key are ever queued together.
func (c *cache[K, V]) keep(key K, a answer[V], asked time.Duration) bool {
	if a.err != nil {
		return false
	}
	hash, size := maphash.Comparable(c.seed, key), c.size(a.value)
	if size == 0 {
		if c.entry(key) != nil {
			c.newest.Store(nil)
			c.store.Del(hash)
		}
		return false
	}
	e := &entry[K, V]{key: key, value: a.value, asked: asked}
	c.newest.Store(e)
	c.store.SetWithTTL(hash, e, size, untilTheHour(c.ttl+remembered))
	return true
}

// untilTheHour lengthens a TTL to end on the hour. Ristretto has a map for every
// five seconds in which something was to expire, and keeps it at full size until
// then, even when renewals have emptied it.
func untilTheHour(ttl time.Duration) time.Duration {
	return time.Until(time.Now().Add(ttl + time.Hour).Truncate(time.Hour))
}
