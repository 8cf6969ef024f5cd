package moodle

import (
	"fmt"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/phpreq"
)

// paramPath leads from a request's parameters, or a call's arguments, to some of their values.
// It is written with dots: "events.*.eventid", "formdata.@form.cmid".
type paramPath []step

type step struct {
	op  stepOp
	key string
	// patterns are those of a stepGlob, each split at its stars.
	patterns [][]string
}

func (s *step) matches(key string) bool {
	return slices.ContainsFunc(s.patterns, func(parts []string) bool {
		last := len(parts) - 1
		rest, ok := strings.CutPrefix(key, parts[0])
		if !ok || last == 0 {
			return ok && rest == ""
		}
		for _, part := range parts[1:last] {
			if _, rest, ok = strings.Cut(rest, part); !ok {
				return false
			}
		}
		return strings.HasSuffix(rest, parts[last])
	})
}

type stepOp uint8

const (
	stepKey  stepOp = iota
	stepGlob        // "_qf__*", "s_*_path*", or "*" for every child
	stepJSON        // the value is a JSON document
	stepForm        // the value is a URL-encoded form
	stepURL         // the value is a URL; its query
	stepPair        // "@pair:cmid": the value named cmid in a list of {name, value} or {name, values}
)

var decoders = map[string]stepOp{"@json": stepJSON, "@form": stepForm, "@url": stepURL}

func parseParamPath(text string) (paramPath, error) {
	var path paramPath
	for part := range strings.SplitSeq(text, ".") {
		var s step
		var ok bool
		if s.op, ok = decoders[part]; ok {
			path = append(path, s)
			continue
		}
		if s.key, ok = strings.CutPrefix(part, "@pair:"); ok {
			s.op = stepPair
		} else if strings.Contains(part, "*") {
			s.op, s.patterns = stepGlob, [][]string{strings.Split(part, "*")}
		}
		if !isName(strings.NewReplacer("-", "_", "*", "_").Replace(s.key)) {
			return nil, fmt.Errorf("bad parameter %q; write a name such as cmid, or a path such as entries.*.id", text)
		}
		path = append(path, s)
	}
	return path, nil
}

// maxSteps bounds the nodes walked and decoded for one request. Without it, a long batch could
// make the gateway scan a large form once for each call.
const maxSteps = 1_000_000

func (rd *reader) spend(steps int) bool {
	if rd.steps += steps; rd.steps > maxSteps {
		rd.fail(pastLimit(maxSteps, "values to read"))
	}
	return rd.err == nil
}

// walk visits each node that the path leads to, with the node that holds it.
func (rd *reader) walk(path paramPath, parent, n *phpreq.Node, visit func(parent, n *phpreq.Node)) {
	if n == nil || !rd.spend(1) {
		return
	}
	if len(path) == 0 {
		visit(parent, n)
		return
	}
	s, rest := &path[0], path[1:]
	switch s.op {
	case stepKey:
		rd.walk(rest, n, n.Get(s.key), visit)
	case stepGlob, stepPair:
		if !rd.spend(n.Len()) {
			return
		}
		for key, child := range n.Children() {
			if s.op == stepGlob && s.matches(key) {
				rd.walk(rest, n, child, visit)
			} else if s.op == stepPair && anyEquals(child.Get("name").Values(), fold(s.key)) {
				rd.walk(rest, child, child.Get("value"), visit)
				rd.walk(rest, child, child.Get("values"), visit)
			}
		}
	default:
		for _, document := range rd.decode(n, s.op) {
			rd.walk(rest, n, document, visit)
		}
		if s.op == stepForm {
			// A form falls back on the request's own parameters for what it was not given.
			rd.walk(rest, n, rd.params, visit)
		}
	}
}

// values visits every scalar that the path leads to, and the items of a list there.
func (rd *reader) values(path paramPath, params *phpreq.Node, visit func(string)) {
	rd.walk(path, nil, params, func(_, n *phpreq.Node) { rd.scalars(n, visit) })
}

func (rd *reader) scalars(n *phpreq.Node, visit func(string)) {
	if !rd.spend(len(n.Values()) + n.Len()) {
		return
	}
	for _, v := range n.Values() {
		visit(v)
	}
	for _, child := range n.Children() {
		if !rd.spend(len(child.Values())) {
			return
		}
		for _, v := range child.Values() {
			visit(v)
		}
	}
}

type decoding struct {
	node *phpreq.Node
	op   stepOp
}

// decode parses the documents inside a parameter, once for each request. One that does not parse
// refuses the request: PHP's limits are not ours, so it may well parse there.
func (rd *reader) decode(n *phpreq.Node, op stepOp) []*phpreq.Node {
	if documents, ok := rd.decoded[decoding{n, op}]; ok {
		return documents
	}
	var documents []*phpreq.Node
	for _, text := range n.Values() {
		if text == "" || !rd.spend(strings.Count(text, ",")+strings.Count(text, "&")+strings.Count(text, "[")) {
			continue
		}
		document, err := parseDocument(text, op, rd.site.options.Limits.Limits)
		if err != nil {
			rd.fail(err)
			return nil
		}
		documents = append(documents, document)
	}
	if rd.decoded == nil {
		rd.decoded = make(map[decoding][]*phpreq.Node)
	}
	rd.decoded[decoding{n, op}] = documents
	return documents
}

func parseDocument(text string, op stepOp, limits phpreq.Limits) (*phpreq.Node, error) {
	switch op {
	case stepJSON:
		return phpreq.ParseJSON(text, limits)
	case stepURL:
		text, _, _ = strings.Cut(text, "#")
		_, text, _ = strings.Cut(text, "?")
		text = strings.ReplaceAll(text, "&amp;", "&")
	}
	return phpreq.ParseQuery(text, limits)
}
