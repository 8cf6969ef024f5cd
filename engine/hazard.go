package engine

// hazards are the attributes through which a request can cause an evaluation
// error. Py-ABAC evaluates every policy, so an error in any of them denies, even
// in one that the index would pass over. A request that touches a hazard, which
// is rare, is therefore decided by a plain scan.
type hazards struct {
	list []hazard
	seen map[hazard]bool
}

// hazard is an attribute whose path may fail, or whose list may.
type hazard struct {
	attribute *attribute
	nested    bool // a list that holds a list or an object fails
	anyList   bool // any list may fail: the policy's own values hold a list or an object
}

func (h *hazards) add(z hazard) {
	if h.seen == nil {
		h.seen = map[hazard]bool{}
	}
	if !h.seen[z] {
		h.seen[z] = true
		h.list = append(h.list, z)
	}
}

// watch notes how p can fail, other than by its paths.
func (h *hazards) watch(p *predicate) {
	if p.op != opAllIn && p.op != opAnyIn {
		return
	}
	h.add(hazard{p.attribute, true, p.values != nil && p.values.hashable < len(p.values.items)})
	if p.other != nil {
		h.add(hazard{attribute: p.other, nested: true})
	}
}

// touches reports whether the request's own values may cause an error.
func (z *hazard) touches(ev *evaluation) bool {
	attributes := ev.attributes[z.attribute.element]
	if z.attribute.name != "" {
		v := attributes.find(z.attribute.name)
		return v != nil && z.failsOn(v)
	}
	v, err := z.attribute.walk(attributes)
	return err != nil || z.failsOn(&v)
}

func (z *hazard) failsOn(v *Value) bool {
	return v.kind == KindList && (z.anyList || z.nested && firstUnhashable(v.items()) < len(v.items()))
}
