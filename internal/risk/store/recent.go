package store

import "sync"

// maxRecentBytes holds the records of 10,000 to 50,000 people at work.
const maxRecentBytes = 32 << 20

// recent holds the records that were lately read or written, and nil for a key that
// has none. Every assessment reads five, which takes the file four times as long.
// When it is full it starts again.
type recent struct {
	mu      sync.Mutex
	records map[shortKey]record
	bytes   int
}

// shortKey is a key after its length. It has no pointer for the collector to follow.
type shortKey [40]byte

func shorten(key string) (short shortKey, fits bool) {
	short[0] = byte(len(key))
	return short, copy(short[1:], key) == len(key)
}

// entryBytes is about what a map takes for an entry, with its spare room.
const entryBytes = 128

// get fills in the records of all the keys, or reports that it cannot.
func (c *recent) get(keys []string, records []record) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	for i, key := range keys {
		short, ok := shorten(key)
		if ok {
			records[i], ok = c.records[short]
		}
		if !ok {
			return false
		}
	}
	return true
}

func (c *recent) put(key string, r record) {
	short, fits := shorten(key)
	if !fits {
		return
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if old, known := c.records[short]; known {
		c.bytes -= entryBytes + len(old)
	}
	if c.records == nil || c.bytes+entryBytes+len(r) > maxRecentBytes {
		c.records, c.bytes = map[shortKey]record{}, 0
	}
	c.records[short] = r
	c.bytes += entryBytes + len(r)
}

func (c *recent) clear() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.records, c.bytes = nil, 0
}
