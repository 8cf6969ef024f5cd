package riskclient

import (
	"hash/maphash"
	"sync"
	"sync/atomic"
	"time"

	"github.com/dgraph-io/ristretto/v2"
)

// key is all of a Query but its time. A stolen session differs from its owner's
// only in address and device, and must not get the owner's cached answer.
type key struct{ user, session, ip, userAgent, device string }

func keyOf(q Query) key { return key{q.User, q.Session, q.IP, q.UserAgent, q.Device} }

// answer is an assessment and the state of things when it was asked for.
type answer struct {
	Assessment
	key        key
	time       time.Time
	generation uint64
	harm       uint32
	// complete is false if the user's events were still on their way.
	complete bool
}

func (a *answer) age(now time.Time) time.Duration { return now.Sub(a.time).Abs() }

// cache keeps each key's newest answer.
//
// Ristretto queues the Set of a new key and may lose a second Set meanwhile,
// which would leave Low cached after High. So it holds slots: put waits for a
// new slot to land, and later answers go into the slot without Ristretto's help.
type cache struct {
	seed  maphash.Seed
	keep  time.Duration
	slots *ristretto.Cache[uint64, *atomic.Pointer[answer]]
	// closing keeps Close away from Get and Set, which would panic beside it.
	closing sync.RWMutex
}

func newCache(size int, keep time.Duration) (*cache, error) {
	slots, err := ristretto.NewCache(&ristretto.Config[uint64, *atomic.Pointer[answer]]{
		NumCounters: 10 * int64(size), MaxCost: int64(size), BufferItems: 64, IgnoreInternalCost: true,
	})
	return &cache{seed: maphash.MakeSeed(), keep: keep, slots: slots}, err
}

func (c *cache) get(k key) *answer {
	c.closing.RLock()
	slot, ok := c.slots.Get(maphash.Comparable(c.seed, k))
	c.closing.RUnlock()
	if !ok {
		return nil
	}
	if a := slot.Load(); a.key == k {
		return a
	}
	return nil
}

// put is only called by a key's one flight.
func (c *cache) put(a *answer) {
	c.closing.RLock()
	defer c.closing.RUnlock()
	hash := maphash.Comparable(c.seed, a.key)
	slot, known := c.slots.Get(hash)
	if !known {
		slot = new(atomic.Pointer[answer])
	}
	slot.Store(a)
	// Ristretto keeps a map for each distinct expiry, even one that later Sets have emptied.
	untilTheMinute := time.Until(time.Now().Add(c.keep + time.Minute).Truncate(time.Minute))
	if c.slots.SetWithTTL(hash, slot, 1, untilTheMinute) && !known {
		c.slots.Wait()
	}
}

func (c *cache) close() {
	c.closing.Lock()
	defer c.closing.Unlock()
	c.slots.Close()
}
