// Package replay decides recorded requests again, under draft policies, and sums up
// what would change.
package replay

import (
	"time"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/audit/recall"
	"github.com/riskgate/riskgate/internal/policy"
)

// outcome is what becomes of a request, from the mildest to the hardest.
type outcome int

const (
	allowed  outcome = iota
	reported         // denied, but let through by report mode
	blocked
)

// verdict is the outcome of one access, and the policies behind it.
type verdict struct {
	outcome  outcome
	policies []string
}

// Replay takes records one at a time. Its memory grows with the number of people and
// activities whose outcome changes, not with the number of records.
type Replay struct {
	draft, baseline *policy.Set
	report          Report
	blocked         tally
	allowed         tally
	reported        tally
	uncertain       tally
	// readsStakes says that a policy reads an attribute that old records lack.
	readsStakes bool
}

// New compares draft with baseline or, if that is nil, with the recorded decisions.
func New(draft, baseline *policy.Set) *Replay {
	return &Replay{draft: draft, baseline: baseline, readsStakes: draft.ReadsStakes() || baseline != nil && baseline.ReadsStakes()}
}

// Add replays one record. It keeps nothing of it.
func (r *Replay) Add(record *audit.Record) {
	r.report.span(record.Time)
	r.report.Records++
	if len(record.Accesses) == 0 || record.Decision != audit.Allow && record.Decision != audit.Deny {
		r.report.Undecided++
		return
	}
	filled := record
	if recall.Needed(record) {
		r.report.Recalled++
		// Filling in costs more than deciding, and only matters to a policy that reads the result.
		if r.readsStakes {
			filled = recall.Record(record)
		}
	}
	before, after := r.outcomes(filled)
	switch {
	case after == before:
		r.report.Unchanged++
	case after == blocked:
		r.blocked.add(record, before == reported, r.causes(filled, before, after))
	case after > before:
		r.reported.add(record, false, r.causes(filled, before, after))
	default:
		r.allowed.add(record, before == reported, r.causes(filled, before, after))
	}
	if filled != record {
		r.weighDoubts(record, before, after)
	}
}

// outcomes decides a record both ways. A request fares as its worst access does.
func (r *Replay) outcomes(record *audit.Record) (before, after outcome) {
	if r.baseline == nil {
		before = recorded(record, record.Decision)
	}
	for i := range record.Accesses {
		after = max(after, decide(r.draft, &record.Accesses[i], false).outcome)
		if r.baseline != nil {
			before = max(before, decide(r.baseline, &record.Accesses[i], false).outcome)
		}
	}
	return before, after
}

// weighDoubts counts an old record as uncertain if what it does not say could put it in another group.
func (r *Replay) weighDoubts(record *audit.Record, before, after outcome) {
	for _, doubt := range recall.Doubts(record) {
		was, is := r.outcomes(doubt)
		switch {
		case was == is && before == after, was == before && is == after:
			continue
		case was == is:
			doubt, was, is = recall.Record(record), before, after
		}
		r.uncertain.add(record, false, r.causes(doubt, was, is))
		return
	}
}

// causes lists the accesses behind a change. When a request is newly held back, those
// are the ones that the draft denies; when it is newly let through, those that had
// held it back. Either way the policies are the ones that deny or denied.
func (r *Replay) causes(record *audit.Record, before, after outcome) []cause {
	var causes []cause
	for i := range record.Accesses {
		access := &record.Accesses[i]
		v := verdict{recorded(record, access.Decision), access.Policies}
		if after > before {
			v = decide(r.draft, access, true)
		} else if r.baseline != nil {
			v = decide(r.baseline, access, true)
		}
		if v.outcome == max(before, after) {
			causes = append(causes, cause{&access.Request, v.policies})
		}
	}
	return causes
}

func recorded(record *audit.Record, decision audit.Decision) outcome {
	switch {
	case decision == audit.Allow:
		return allowed
	case record.Enforced:
		return blocked
	}
	return reported
}

// decide names the policies only when asked: that allocates, and most records don't change.
func decide(set *policy.Set, access *audit.Access, named bool) verdict {
	v := set.Decide(&access.Request)
	result, decision := verdict{outcome: blocked}, v.Enforced
	if v.Decision.Allowed() {
		return verdict{outcome: allowed}
	}
	if v.Enforced.Allowed() {
		result.outcome, decision = reported, v.Decision
	}
	if named {
		result.policies = decision.AppendPolicies(nil)
	}
	return result
}

// Report sums up the records added so far.
func (r *Replay) Report() Report {
	report := r.report
	report.NewlyBlocked, report.NewlyAllowed, report.NewlyReported = r.blocked.change(), r.allowed.change(), r.reported.change()
	report.Uncertain = r.uncertain.change()
	return report
}

// Report is the effect of a draft. Every record is in exactly one of its five groups.
type Report struct {
	Records int `json:"records"`
	// From and To are the times of the earliest and the latest record.
	From time.Time `json:"from,omitzero"`
	To   time.Time `json:"to,omitzero"`

	Unchanged int `json:"unchanged"`
	// Undecided counts requests that were refused or met an error: no policy was asked.
	Undecided int `json:"undecided"`
	// NewlyBlocked requests reached Moodle, and now would not.
	NewlyBlocked Change `json:"newly_blocked"`
	// NewlyAllowed requests were blocked and now would reach Moodle, or were denied in
	// report mode and now would not be.
	NewlyAllowed Change `json:"newly_allowed"`
	// NewlyReported requests were allowed, and now a policy in report mode denies them.
	NewlyReported Change `json:"newly_reported"`

	// Recalled counts the records that do not say what was at stake, for which it was worked out.
	Recalled int `json:"recalled"`
	// Uncertain are those of them that might belong in another group, had it been recorded.
	Uncertain Change `json:"uncertain"`
}

func (r *Report) span(t time.Time) {
	if r.Records == 0 || t.Before(r.From) {
		r.From = t
	}
	if t.After(r.To) {
		r.To = t
	}
}
