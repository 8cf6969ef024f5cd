package engine

import (
	"net/netip"

	"github.com/riskgate/riskgate/internal/python"
)

// node is a tree that leads a request to the few policies that may match it.
// Each policy sits under keys that any request it matches must have, such as a
// service's name or the prefix of an id, and is tested there for the rest.
type node struct {
	candidates []candidate // highest rank first
	branches   []branch
}

// candidate is a policy, less the predicates that the way to it has proved.
type candidate struct {
	rank     uint64
	rest     []*predicate
	position int32
}

// branch holds a node's children for one way of looking at one attribute.
type branch struct {
	probe
	texts    map[string]*node
	numbers  map[block]*node
	networks map[netip.Prefix]*node
	// lengths lists the keys' distinct lengths, ascending: in bytes for text, in
	// bits for blocks and networks. A lookup is tried for each.
	lengths []int
}

func (n *node) search(ev *evaluation, d *Decision) {
	if n == nil {
		return
	}
	for i := range n.branches {
		n.branches[i].search(ev, d)
	}
	for i := range n.candidates {
		c := &n.candidates[i]
		if c.rank < d.rank {
			return
		}
		if allHold(c.rest, ev) {
			d.add(c.position, c.rank)
		}
	}
}

func (b *branch) search(ev *evaluation, d *Decision) {
	var scratch Value
	v := ev.read(b.attribute, &scratch)
	switch {
	case b.by == byValue:
		b.child(v).search(ev, d)
	case b.by == byMember:
		items := v.items()
		for i := range items {
			if i >= shortList || !contains(items[:i], &items[i]) {
				b.child(&items[i]).search(ev, d)
			}
		}
	case b.by == byRange && v.isNumber():
		point := ordinal(v.nearest())
		for _, length := range b.lengths {
			b.numbers[blockAround(point, length)].search(ev, d)
		}
	case v.kind != KindString || b.by == byRange:
	case b.by == byNetwork:
		b.searchNetworks(v.text, ev, d)
	case b.lower:
		var buffer [textBuffer]byte
		searchText(b, python.AppendLower(buffer[:0], v.text), ev, d)
	default:
		searchText(b, v.text, ev, d)
	}
}

// child returns the child for a whole value, or nil.
func (b *branch) child(v *Value) *node {
	switch {
	case v.kind == KindString:
		return b.texts[v.text]
	case v.isNumber():
		return b.numbers[blockAround(ordinal(v.nearest()), 64)]
	}
	return nil
}

func (b *branch) searchNetworks(text string, ev *evaluation, d *Decision) {
	addr, ok := python.Address(text)
	for _, length := range b.lengths {
		if !ok || length > addr.BitLen() {
			return
		}
		b.networks[netip.PrefixFrom(addr, length).Masked()].search(ev, d)
	}
}

func searchText[T string | []byte](b *branch, text T, ev *evaluation, d *Decision) {
	if b.by == byText {
		b.texts[string(text)].search(ev, d)
		return
	}
	for _, length := range b.lengths {
		first, last := 0, len(text)-length
		switch {
		case last < 0:
			return
		case b.by == byPrefix:
			last = 0
		case b.by == bySuffix:
			first = last
		}
		for at := first; at <= last; at++ {
			b.texts[string(text[at:at+length])].search(ev, d)
		}
	}
}
