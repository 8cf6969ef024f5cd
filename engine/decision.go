package engine

import "slices"

// fewPolicies is how many policies a Decision can name without allocating.
const fewPolicies = 16

// Decision is the answer to a request. The zero Decision denies.
type Decision struct {
	set  *Set
	err  error
	rank uint64
	// The deciding policies, by position in the set: the first few in place, in
	// the order found. The index may find one twice, so many can hold repeats.
	count   int32
	allowed bool
	few     [fewPolicies]int32
	many    []int32
}

// Allowed reports whether the request may go ahead.
func (d Decision) Allowed() bool { return d.allowed }

// Effect returns Allow if the request may go ahead, and otherwise Deny.
func (d Decision) Effect() Effect {
	if d.Allowed() {
		return Allow
	}
	return Deny
}

// Err returns the evaluation error that denied the request, if one did.
func (d Decision) Err() error { return d.err }

// AppendPolicies appends the uids of the policies that made the decision, in
// the set's order: those that matched and were not overridden, or the one that
// met an error. It appends none if the request was denied because none matched.
func (d Decision) AppendPolicies(uids []string) []string {
	switch d.count {
	case 0:
		return uids
	case 1:
		return append(uids, d.set.policies[d.few[0]].uid)
	}
	positions := d.few[:d.count]
	if len(d.many) > 0 {
		positions = slices.Concat(positions, d.many)
	}
	slices.Sort(positions)
	for _, i := range slices.Compact(positions) {
		uids = append(uids, d.set.policies[i].uid)
	}
	return uids
}

// add counts a matching policy.
func (d *Decision) add(position int32, rank uint64) {
	if rank > d.rank {
		d.rank, d.count, d.many = rank, 0, d.many[:0]
	}
	switch {
	case rank < d.rank, slices.Contains(d.few[:d.count], position):
	case d.count < fewPolicies:
		d.few[d.count], d.allowed = position, d.set.algorithm.allows(rank)
		d.count++
	default:
		d.many = append(d.many, position)
	}
}
