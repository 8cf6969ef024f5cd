package engine

import (
	"cmp"
	"math"
	"slices"
	"strings"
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
	keys  []int32
	of    *predicate // nil for a range, which may come from several
	exact bool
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
		o := &option{make([]int32, len(g.keys)), of, g.exact}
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
		options[i] = o
	}
	return options
}

// node files each policy under the guard that it shares with the fewest others,
// and goes on with the policies that end up together.
func (b *indexBuilder) node(entries []entry) *node {
	n := &node{shared: hoist(entries)}
	var order []int32 // of first use, so that the tree is the same every time
	groups := map[int32][]entry{}
	b.count(entries, 1)
	for _, e := range entries {
		best := b.rarest(&e, len(entries))
		if best < 0 {
			n.candidates = append(n.candidates, candidate{b.policies[e.position].rank, cheapFirst(e.rest), e.position})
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
	for i := range n.branches {
		nestSpans(n.branches[i].spans)
	}
	return n
}

// hoist takes out of the entries the predicates that all of them have, so that each is tested once.
func hoist(entries []entry) (shared []*predicate) {
	if len(entries) < 2 {
		return nil
	}
	for _, p := range entries[0].rest {
		if !slices.ContainsFunc(entries, func(e entry) bool { return !slices.Contains(e.rest, p) }) {
			shared = append(shared, p)
		}
	}
	if shared == nil {
		return nil
	}
	for i := range entries {
		e := &entries[i]
		e.rest = slices.DeleteFunc(slices.Clone(e.rest), func(p *predicate) bool { return slices.Contains(shared, p) })
		e.options = slices.DeleteFunc(slices.Clone(e.options), func(o *option) bool { return slices.Contains(shared, o.of) })
	}
	return shared
}

// cheapFirst reorders predicates, which is safe where none can fail.
func cheapFirst(all []*predicate) []*predicate {
	cost := func(p *predicate) op {
		if p.oneOf != nil {
			return 0
		}
		return 1 + p.op
	}
	return slices.SortedStableFunc(slices.Values(all), func(x, y *predicate) int { return cmp.Compare(cost(x), cost(y)) })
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
	if i := slices.Index(e.rest, o.of); i >= 0 && o.exact {
		e.rest = slices.Concat(e.rest[:i], e.rest[i+1:])
	}
	return e
}

func (b *branch) add(k *key, child *node) {
	var length int
	switch {
	case k.by == byNetwork:
		length, b.networks = int(k.network.length), with(b.networks, k.network, child)
	case k.by == byRange:
		b.spans = append(b.spans, span{block: k.block, child: child})
	case k.block != block{}:
		b.numbers = with(b.numbers, k.block.first, child)
	default:
		// Copies lie side by side in memory, where the originals are spread among the policies.
		length, b.texts = len(k.text), with(b.texts, strings.Clone(k.text), child)
	}
	if i, found := slices.BinarySearch(b.lengths, length); !found {
		b.lengths = slices.Insert(b.lengths, i, length)
	}
}

func with[K comparable](children map[K]*node, k K, child *node) map[K]*node {
	if children == nil {
		children = map[K]*node{}
	}
	children[k] = child
	return children
}
