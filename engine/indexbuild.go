package engine

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
)

const (
	// leafSize is how many policies are cheaper to test than to tell apart.
	leafSize = 2
	// maxCopies bounds the places that a policy takes beyond those of its first
	// guard, which keeps the index linear in the size of the policies.
	maxCopies = 12
	// substringCost is what trying every offset of a text costs, in policies tested.
	substringCost = 16
)

// indexBuilder numbers the keys, so that counting them needs no map.
type indexBuilder struct {
	policies []compiledPolicy
	numbers  map[key]int32
	keys     []key
	counts   []int32 // for each key, how many policies of the node being built have it
	options  map[*predicate][]*option
}

// option is a guard with its keys numbered.
type option struct {
	keys   []int32
	proves *predicate // nil unless the guard is exact
}

// entry is a policy on its way down the tree.
type entry struct {
	position int32
	copies   int32 // 0 until it is first filed
	rest     []*predicate
	options  []*option
}

func buildIndex(policies []compiledPolicy) *node {
	b := indexBuilder{policies: policies, numbers: map[key]int32{}, options: map[*predicate][]*option{}}
	entries := make([]entry, len(policies))
	for i := range policies {
		all := policies[i].all
		options := b.number(rangeGuards(all), nil)
		for _, p := range all {
			if p.op != opCompare {
				options = append(options, b.optionsOf(p)...)
			}
		}
		entries[i] = entry{position: int32(i), rest: all, options: options}
	}
	b.counts = make([]int32, len(b.keys))
	return b.node(entries)
}

func (b *indexBuilder) optionsOf(p *predicate) []*option {
	options, ok := b.options[p]
	if !ok {
		options = b.number(guardsOf(p), p)
		b.options[p] = options
	}
	return options
}

func (b *indexBuilder) number(guards []guard, of *predicate) []*option {
	options := make([]*option, len(guards))
	for i, g := range guards {
		o := &option{keys: make([]int32, len(g.keys))}
		for j, k := range g.keys {
			n, ok := b.numbers[k]
			if !ok {
				n = int32(len(b.keys))
				b.numbers[k], b.keys = n, append(b.keys, k)
			}
			o.keys[j] = n
		}
		slices.Sort(o.keys)
		o.keys = slices.Compact(o.keys)
		if g.exact {
			o.proves = of
		}
		options[i] = o
	}
	return options
}

// node files each policy under the guard that it shares with the fewest others,
// and goes on with the policies that end up together.
func (b *indexBuilder) node(entries []entry) *node {
	n := &node{}
	var order []int32 // of first use, so that the tree is the same every time
	groups := map[int32][]entry{}
	b.count(entries, 1)
	for _, e := range entries {
		best := b.rarest(&e, len(entries))
		if best < 0 {
			n.candidates = append(n.candidates, candidate{b.policies[e.position].rank, e.rest, e.position})
			continue
		}
		filed := e.under(best)
		for _, k := range e.options[best].keys {
			if groups[k] == nil {
				order = append(order, k)
			}
			groups[k] = append(groups[k], filed)
		}
	}
	b.count(entries, -1)

	slices.SortStableFunc(n.candidates, func(x, y candidate) int { return cmp.Compare(y.rank, x.rank) })
	places := map[probe]int{}
	for _, k := range order {
		key := &b.keys[k]
		place, ok := places[key.probe]
		if !ok {
			place = len(n.branches)
			places[key.probe], n.branches = place, append(n.branches, branch{probe: key.probe})
		}
		n.branches[place].add(key, b.node(groups[k]))
	}
	return n
}

func (b *indexBuilder) count(entries []entry, step int32) {
	if len(entries) <= leafSize {
		return
	}
	for _, e := range entries {
		for _, o := range e.options {
			if e.affords(o) {
				for _, k := range o.keys {
					b.counts[k] += step
				}
			}
		}
	}
}

// rarest returns the option of e whose keys are least used, or -1 if e is best tested where it is.
func (b *indexBuilder) rarest(e *entry, among int) int {
	best, lowest := -1, math.MaxInt
	for i, o := range e.options {
		if among <= leafSize || !e.affords(o) {
			continue
		}
		cost, slow := 0, false
		for _, k := range o.keys {
			cost += int(b.counts[k])
			slow = slow || b.keys[k].by == bySubstring
		}
		if slow {
			cost += substringCost
		}
		if cost < lowest && (!slow || cost < among) {
			best, lowest = i, cost
		}
	}
	return best
}

func (e *entry) affords(o *option) bool { return int(e.copies)*len(o.keys) <= maxCopies }

// under returns the entry as it stands once filed under one of its options.
func (e entry) under(chosen int) entry {
	o := e.options[chosen]
	e.copies = max(1, e.copies*int32(len(o.keys)))
	e.options = slices.Concat(e.options[:chosen], e.options[chosen+1:])
	if i := slices.Index(e.rest, o.proves); i >= 0 {
		e.rest = slices.Concat(e.rest[:i], e.rest[i+1:])
	}
	return e
}

func (b *branch) add(k *key, child *node) {
	var length int
	switch {
	case k.by == byNetwork:
		length, b.networks = k.network.Bits(), with(b.networks, k.network, child)
	case k.by == byRange || k.block != block{}:
		length, b.numbers = int(k.block.length), with(b.numbers, k.block, child)
	default:
		length, b.texts = len(k.text), with(b.texts, k.text, child)
	}
	if i, found := slices.BinarySearch(b.lengths, length); !found {
		b.lengths = slices.Insert(b.lengths, i, length)
	}
}

func with[K string | block | netip.Prefix](children map[K]*node, k K, child *node) map[K]*node {
	if children == nil {
		children = map[K]*node{}
	}
	children[k] = child
	return children
}
