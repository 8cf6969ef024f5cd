package moodle

import (
	"net/http"
	"strings"

	"github.com/riskgate/riskgate/internal/phpreq"
)

// outcomeEffects are the operations of LTI 1.1 that Moodle carries out itself.
var outcomeEffects = map[string]effect{
	"readResultRequest":    {method: Read},
	"replaceResultRequest": {method: Write, stakes: mustStakes("+grades")},
	"deleteResultRequest":  {method: Delete, stakes: mustStakes("+grades +work")},
}

// readOutcome reads a tool's message about one grade. The tool signs it, so there is no person.
// Moodle runs the last operation in the body, on the first record of that operation.
func (rd *reader) readOutcome() {
	if rd.input == "" {
		rd.claimIfIdle()
		return
	}
	envelope, err := phpreq.ParseXML(rd.input, rd.site.options.Limits.Limits)
	if err != nil {
		rd.failUnlessOpen(ltiDoor, err)
		return
	}
	for _, body := range envelope.Elements("imsx_POXBody") {
		for name := range body.Children() {
			if isOperation(name) {
				rd.claimOperation(name, body.Elements(name))
			}
		}
	}
	rd.claimIfIdle()
}

func isOperation(name string) bool { return name != "comment" && name != phpreq.XMLAttributes }

func (rd *reader) claimOperation(name string, operations []*phpreq.Node) {
	e, known := outcomeEffects[name]
	if !known {
		// An ltisource plugin may add operations.
		if e.method = Write; strings.HasPrefix(name, "read") || strings.HasPrefix(name, "get") {
			e.method = Read
		}
		e = raise(e, name)
	}
	c := claim{effect: e, area: areaNamed("lti"), inferred: !known, lost: true, from: len(rd.refs)}
	for _, sourced := range descend(operations, "resultRecord", "sourcedGUID", "sourcedId") {
		for _, id := range rd.decode(sourced, stepJSON) {
			rd.scalars(id.Get("data").Get("instanceid"), func(instance string) { rd.addID(rd.site.tables.kinds["lti"], instance) })
		}
	}
	rd.claim(c)
}

// descend returns the elements that a path of names leads to.
func descend(elements []*phpreq.Node, path ...string) []*phpreq.Node {
	for _, name := range path {
		var below []*phpreq.Node
		for _, e := range elements {
			below = append(below, e.Elements(name)...)
		}
		elements = below
	}
	return elements
}

// OutcomeMessage is what the answer to an LTI 1.1 tool repeats of its request.
type OutcomeMessage struct {
	ID string
	// Operation is such as "replaceResult".
	Operation string
}

// OutcomeMessage describes a request to the door [Outcomes] that will not be forwarded. Like
// Moodle, it calls the operation "unknown" when it cannot tell.
func (s *Site) OutcomeMessage(r *http.Request) OutcomeMessage {
	m := OutcomeMessage{Operation: "unknown"}
	request, err := phpreq.Read(r, phpreq.Options{Limits: s.options.Limits.Limits, Raw: true})
	request.Close() // the request is not forwarded, and Raw outlives the body
	if err != nil {
		return m
	}
	envelope, err := phpreq.ParseXML(request.Raw, s.options.Limits.Limits)
	if err != nil {
		return m
	}
	m.ID = envelope.Get("imsx_POXHeader").Get("imsx_POXRequestHeaderInfo").Get("imsx_messageIdentifier").Last()
	for name := range envelope.Get("imsx_POXBody").Children() {
		if operation, ok := strings.CutSuffix(name, "Request"); ok && isName(operation) {
			m.Operation = operation
		}
	}
	return m
}
