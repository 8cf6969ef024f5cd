package confirm

import (
	"context"
	"slices"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// Factors is where people's second factors are; a *directory.Directory is one.
type Factors interface {
	Factors(ctx context.Context, user int64, kind directory.FactorKind) ([]directory.Factor, error)
}

// earlierFactors returns those that the person had before the client became suspect.
// Moodle keeps whole seconds, so one from that very second may be the thief's.
func earlierFactors(ctx context.Context, from Factors, c *Claim, kind directory.FactorKind) ([]directory.Factor, error) {
	factors, err := from.Factors(ctx, c.Person.ID, kind)
	return slices.DeleteFunc(factors, func(f directory.Factor) bool { return f.Made.Unix() >= c.Since.Unix() }), err
}
