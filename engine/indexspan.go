package engine

import (
	"cmp"
	"encoding/binary"
	"math"
	"math/bits"
	"net/netip"
	"slices"
)

// ordinal maps floats to integers in the same order, and none to zero.
func ordinal(f float64) uint64 {
	if f < 0 {
		return ^math.Float64bits(f)
	}
	return math.Float64bits(f) | 1<<63 // -0 and 0 come out alike
}

// block is the ordinals that start with the same bits, as a network is for
// addresses. Two blocks are either nested or apart.
type block struct{ first, last uint64 }

// blockOver returns the smallest block that holds both ordinals.
func blockOver(x, y uint64) block {
	free := uint64(math.MaxUint64) >> bits.LeadingZeros64(x^y)
	return block{x &^ free, x | free}
}

// rangeKeys covers a range with two blocks that meet at its roundest number.
// Neither is more than twice as wide as its part of the range.
func rangeKeys(a *attribute, low, high uint64) []key {
	whole := blockOver(low, high)
	middle := whole.first + (whole.last-whole.first)/2 + 1
	by := probe{attribute: a, by: byRange}
	return []key{{probe: by, block: blockOver(low, middle-1)}, {probe: by, block: blockOver(middle, high)}}
}

// span is a branch's child for a block.
type span struct {
	block
	outer int // the span that most closely encloses this one, or -1
	child *node
}

// nestSpans sorts spans by where they start, outermost first, and links each to the one around it.
func nestSpans(spans []span) {
	slices.SortFunc(spans, func(x, y span) int { return cmp.Or(cmp.Compare(x.first, y.first), cmp.Compare(y.last, x.last)) })
	for i := range spans {
		outer := i - 1
		for outer >= 0 && spans[outer].last < spans[i].first {
			outer = spans[outer].outer
		}
		spans[i].outer = outer
	}
}

// searchSpans visits every span that holds the point: they all enclose the last one to start at or before it.
func (b *branch) searchSpans(point uint64, ev *evaluation, d *Decision) {
	low, high := 0, len(b.spans)
	for low < high {
		if middle := (low + high) / 2; b.spans[middle].first <= point {
			low = middle + 1
		} else {
			high = middle
		}
	}
	for i := low - 1; i >= 0; i = b.spans[i].outer {
		if point <= b.spans[i].last {
			b.spans[i].child.search(ev, d)
		}
	}
}

// networkKey is a network in a form that hashes in one step, which a netip.Prefix does not.
type networkKey struct {
	high, low    uint64
	length, size uint32 // in bits: of the prefix, and of an address
}

func networkAround(addr netip.Addr, length int) networkKey {
	bytes, free := addr.As16(), addr.BitLen()-length
	return networkKey{
		high:   binary.BigEndian.Uint64(bytes[:8]) & (math.MaxUint64 << max(0, free-64)),
		low:    binary.BigEndian.Uint64(bytes[8:]) & (math.MaxUint64 << free),
		length: uint32(length),
		size:   uint32(addr.BitLen()),
	}
}
