package traffic

import "github.com/riskgate/riskgate/internal/audit"

// Outcome is a record's decision, with the denials that report mode let
// through told apart.
type Outcome string

// The outcomes.
const (
	Allow  = Outcome(audit.Allow)
	Deny   = Outcome(audit.Deny)
	Refuse = Outcome(audit.Refuse)
	Error  = Outcome(audit.Error)

	Report Outcome = "report"
)

// OutcomeOf returns a record's outcome.
func OutcomeOf(r *audit.Record) Outcome {
	if r.Decision == audit.Deny && !r.Enforced {
		return Report
	}
	return Outcome(r.Decision)
}

// Outcomes counts records by outcome.
type Outcomes struct {
	Allow  int `json:"allow"`
	Deny   int `json:"deny"`
	Report int `json:"report"`
	Refuse int `json:"refuse"`
	Error  int `json:"error"`
}

func (o *Outcomes) count(outcome Outcome) {
	switch outcome {
	case Allow:
		o.Allow++
	case Deny:
		o.Deny++
	case Report:
		o.Report++
	case Refuse:
		o.Refuse++
	case Error:
		o.Error++
	}
}

func (o *Outcomes) add(other Outcomes) {
	o.Allow += other.Allow
	o.Deny += other.Deny
	o.Report += other.Report
	o.Refuse += other.Refuse
	o.Error += other.Error
}
