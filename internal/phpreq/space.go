package phpreq

// Space is room for one ordinary Request and its Nodes, to be used for one after
// another. What does not fit is allocated, and so is everything in a nil Space.
type Space struct {
	request Request
	used    int
	nodes   [96]Node
}

// Reset frees the room. No Request or Node that was read with it may be used
// afterwards; the strings that came from them stay good.
func (s *Space) Reset() {
	clear(s.nodes[:s.used])
	s.request, s.used = Request{}, 0
}

func (s *Space) newRequest() *Request {
	if s == nil {
		return new(Request)
	}
	return &s.request
}

func (s *Space) take(n int) []Node {
	if s == nil || s.used+n > len(s.nodes) {
		return make([]Node, n)
	}
	s.used += n
	return s.nodes[s.used-n : s.used]
}
