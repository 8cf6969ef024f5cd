package engine

// valueSet is a list that is searched for members.
type valueSet struct {
	items    []Value
	hashable int // how many items come before the first list or object
	// A long list keeps its strings and numbers in maps, numbers under the
	// nearest float, which equal numbers share.
	strings map[string]struct{}
	numbers map[float64][]Value
	others  []Value
}

// shortList is the length up to which a scan is faster than a map.
const shortList = 8

// newValueSet returns a set that scans its items.
func newValueSet(items []Value) valueSet {
	return valueSet{items: items, hashable: firstUnhashable(items), others: items}
}

// index makes has take constant time.
func (s *valueSet) index() {
	s.strings, s.numbers, s.others = map[string]struct{}{}, map[float64][]Value{}, nil
	for _, item := range s.items {
		switch {
		case item.kind == KindString:
			s.strings[item.text] = struct{}{}
		case item.isNumber():
			s.numbers[item.nearest()] = append(s.numbers[item.nearest()], item)
		default:
			s.others = append(s.others, item)
		}
	}
}

func (s *valueSet) has(v *Value) bool {
	switch {
	case s.strings != nil && v.kind == KindString:
		_, ok := s.strings[v.text]
		return ok
	case s.numbers != nil && v.isNumber():
		return contains(s.numbers[v.nearest()], v)
	}
	return contains(s.others, v)
}

// contains is Python's "v in items".
func contains(items []Value, v *Value) bool {
	if v.kind == KindString {
		for i := range items {
			if items[i].text == v.text && items[i].kind == KindString {
				return true
			}
		}
		return false
	}
	for i := range items {
		if equal(&items[i], v) {
			return true
		}
	}
	return false
}
