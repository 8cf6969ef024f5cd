package auditread

import (
	"slices"
	"strings"
	"time"

	"github.com/riskgate/riskgate/internal/audit"
)

// Filter picks records. A zero field picks all.
type Filter struct {
	// User is a username, in any case.
	User string
	// ID is a reference id or its beginning, in any case: people read it out over the phone.
	ID string
	// Decision is that of the whole request.
	Decision audit.Decision
	// Gateway is the name of the gateway that decided.
	Gateway string
	// Policy is the uid of a policy that decided one of the accesses.
	Policy string
	// Since is inclusive and Until is not.
	Since, Until time.Time
}

// Match reports whether the filter picks r.
func (f *Filter) Match(r *audit.Record) bool {
	return f.matchHeader(r) && (f.Policy == "" ||
		slices.ContainsFunc(r.Accesses, func(a audit.Access) bool { return slices.Contains(a.Policies, f.Policy) }))
}

// matchHeader leaves out the accesses, so that they are parsed only for records that pass.
func (f *Filter) matchHeader(r *audit.Record) bool {
	return (f.User == "" || strings.EqualFold(f.User, r.User)) &&
		strings.EqualFold(f.ID, r.ID[:min(len(f.ID), len(r.ID))]) &&
		(f.Decision == "" || f.Decision == r.Decision) &&
		(f.Gateway == "" || f.Gateway == r.Gateway) &&
		(f.Since.IsZero() || !r.Time.Before(f.Since)) &&
		(f.Until.IsZero() || r.Time.Before(f.Until))
}
