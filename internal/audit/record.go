// Package audit defines the record of a decision and writes records as JSON
// Lines.
package audit

import (
	"encoding/binary"
	"encoding/hex"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/riskclient"
)

// Version is the format of the records that this release writes. Fields may
// be added within a version; none changes its meaning.
const Version = 1

// Decision is what became of a request or of one of its accesses.
type Decision string

// The decisions. An access is only ever allowed or denied.
const (
	Allow  Decision = "allow"
	Deny   Decision = "deny"
	Refuse Decision = "refuse" // unreadable, or past a limit
	Error  Decision = "error"  // a dependency failed, so nothing could be decided
)

// Decisions lists every Decision.
var Decisions = [...]Decision{Allow, Deny, Refuse, Error}

// Confirmation is the step of a confirmation that a record tells of.
type Confirmation string

// The steps. The first two are requests; the others have no accesses.
const (
	// Asked is a denial that a confirmation would lift.
	Asked Confirmation = "asked"
	// Used is a request that was allowed only because of one.
	Used Confirmation = "used"
	// Begun, Passed and Failed are a method's being chosen, and the answers to it.
	Begun  Confirmation = "begun"
	Passed Confirmation = "passed"
	Failed Confirmation = "failed"
	// Ended is a confirmed session's turning up on another device.
	Ended Confirmation = "ended"
	// Issued is the help desk's making a pass.
	Issued Confirmation = "issued"
)

// Confirmations lists every Confirmation.
var Confirmations = [...]Confirmation{Asked, Used, Begun, Passed, Failed, Ended, Issued}

// Record is one line of the audit log.
type Record struct {
	V    int       `json:"v"`
	Time time.Time `json:"time"`
	// ID is the reference that a blocked person is shown.
	ID       string   `json:"id"`
	User     string   `json:"user"`
	Decision Decision `json:"decision"`
	// Enforced is false when report mode let the request through whatever the
	// decision.
	Enforced bool `json:"enforced"`
	// Confirmation is empty unless one had a part.
	Confirmation Confirmation `json:"confirmation,omitempty"`
	// Method is how the person confirmed, or tried to.
	Method string `json:"confirmation_method,omitempty"`
	// For is the ID of the request that such a step follows from.
	For string `json:"confirmation_for,omitempty"`
	// IP is the client's address in a record of a step, which has no accesses to hold it.
	IP string `json:"ip,omitempty"`
	// Gateway tells apart the gateways that share a log.
	Gateway string `json:"gateway,omitempty"`
	// Revision names the policy set that decided.
	Revision string `json:"revision,omitempty"`
	// Reason says why a request was refused or could not be decided, or more of a step.
	Reason string `json:"reason,omitempty"`
	// Script is what such a request asked for, as far as that is known.
	Script string `json:"script,omitempty"`
	// Factors is the evidence behind the risk level.
	Factors  []riskclient.Factor `json:"risk_factors,omitempty"`
	Accesses []Access            `json:"accesses"`
}

// Access is one thing that a request does, and the decision on it.
type Access struct {
	Request  engine.Request `json:"request"`
	Decision Decision       `json:"decision"`
	// Policies made the decision. A denial without any means that no policy
	// matched.
	Policies []string `json:"policies"`
	// Error is the evaluation error that caused a denial.
	Error string `json:"error,omitempty"`
}

// IsStep reports whether the record is of a step of a confirmation, and of no request to Moodle.
func (r *Record) IsStep() bool {
	return r.Confirmation != "" && r.Confirmation != Asked && r.Confirmation != Used
}

// Blocked reports whether the request was kept from Moodle.
func (r *Record) Blocked() bool {
	return r.Enforced && r.Decision != Allow && !r.IsStep()
}

// Clone returns a copy that has lists of attributes of its own. The gateway uses
// those of a record again, once it has been logged.
func (r *Record) Clone() *Record {
	clone := *r
	clone.Accesses = slices.Clone(r.Accesses)
	// The accesses of a batch mostly share their subject and context, and still do.
	var from, to [4]engine.Attributes
	for i := range clone.Accesses {
		q := &clone.Accesses[i].Request
		for j, list := range [...]*engine.Attributes{&q.Subject.Attributes, &q.Resource.Attributes, &q.Action.Attributes, &q.Context} {
			if !sameList(*list, from[j]) {
				from[j], to[j] = *list, slices.Clone(*list)
			}
			*list = to[j]
		}
	}
	return &clone
}

// sameList reports whether two lists are one in memory.
func sameList(a, b engine.Attributes) bool { return len(a) > 0 && len(a) == len(b) && &a[0] == &b[0] }

// NewID returns a reference id: 64 random bits, short enough to read out to a
// help desk. It is no secret.
func NewID() string {
	var id [8]byte
	binary.BigEndian.PutUint64(id[:], rand.Uint64())
	return hex.EncodeToString(id[:])
}
