package riskclient

import (
	"encoding/binary"
	"hash/maphash"
	"sync"
	"time"

	"github.com/dgraph-io/ristretto/v2"
)

// key is all of a Query but its time. A stolen session differs from its owner's
// only in address and device, and must not get the owner's cached answer.
type key struct{ user, session, ip, userAgent, device string }

func keyOf(q Query) key { return key{q.User, q.Session, q.IP, q.UserAgent, q.Device} }

// packedKey is room for the usual key, packed.
type packedKey [320]byte

// pack joins the parts, each after its length. Kept that way, a key is one object
// for the collector, and holds on to no request's headers.
func (k *key) pack(room *packedKey) []byte {
	packed := room[:0]
	for _, part := range [...]string{k.user, k.session, k.ip, k.userAgent, k.device} {
		packed = append(binary.AppendUvarint(packed, uint64(len(part))), part...)
	}
	return packed
}

// answer is an assessment and the state of things when it was asked for.
type answer struct {
	Assessment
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
	slots *ristretto.Cache[uint64, *slot]
	// closing keeps Close away from Get and Set, which would panic beside it.
	closing sync.RWMutex
}

type slot struct {
	key string // packed; Ristretto compares only hashes

	mu      sync.Mutex
	answer  answer
	expires time.Time
}

func newCache(size int, keep time.Duration) (*cache, error) {
	slots, err := ristretto.NewCache(&ristretto.Config[uint64, *slot]{
		NumCounters: 10 * int64(size), MaxCost: int64(size), BufferItems: 64, IgnoreInternalCost: true,
	})
	return &cache{seed: maphash.MakeSeed(), keep: keep, slots: slots}, err
}

// find needs c.closing. The slot is nil if the key has none.
func (c *cache) find(packed []byte) (*slot, uint64) {
	hash := maphash.Bytes(c.seed, packed)
	if s, ok := c.slots.Get(hash); ok && s.key == string(packed) {
		return s, hash
	}
	return nil, hash
}

func (c *cache) get(k key) (a answer, ok bool) {
	c.closing.RLock()
	s, _ := c.find(k.pack(new(packedKey)))
	c.closing.RUnlock()
	if s == nil {
		return a, false
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.answer, true
}

// put is only called by a key's one flight.
func (c *cache) put(k key, a answer) {
	c.closing.RLock()
	defer c.closing.RUnlock()
	packed := k.pack(new(packedKey))
	s, hash := c.find(packed)
	known := s != nil
	if !known {
		s = &slot{key: string(packed)}
	}
	// Ristretto keeps a map for each distinct expiry, even one that later Sets have emptied.
	expires := time.Now().Add(c.keep + time.Minute).Truncate(time.Minute)
	s.mu.Lock()
	extended := !expires.Equal(s.expires)
	s.answer, s.expires = a, expires
	s.mu.Unlock()
	if extended && c.slots.SetWithTTL(hash, s, 1, time.Until(expires)) && !known {
		c.slots.Wait()
	}
}

func (c *cache) close() {
	c.closing.Lock()
	defer c.closing.Unlock()
	c.slots.Close()
}
