package confirm

import (
	"context"
	"fmt"
	"net/url"

	"github.com/pquerna/otp/hotp"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

const (
	totpPeriod = 30 // seconds
	// totpSkew is how many steps a phone's clock may be off, here and in Moodle.
	totpSkew = 1
)

type totpMethod struct{ factors Factors }

// NewTOTP returns the method that takes a code from the authenticator app that
// the person has set up in Moodle.
func NewTOTP(factors Factors) Method { return totpMethod{factors} }

func (totpMethod) Name() Name { return TOTP }

func (m totpMethod) Usable(ctx context.Context, c *Claim) (bool, error) {
	factors, err := earlierFactors(ctx, m.factors, c, directory.TOTP)
	if len(factors) > 0 && factors[0].Locked {
		return false, errLocked
	}
	return len(factors) > 0, err
}

func (totpMethod) Begin(context.Context, *Claim) (Challenge, error) { return Challenge{}, nil }

func (m totpMethod) Check(ctx context.Context, c *Claim, _ Challenge, form url.Values) (Proof, error) {
	factors, err := earlierFactors(ctx, m.factors, c, directory.TOTP)
	if err != nil {
		return Proof{}, err
	}
	var proof Proof
	code, now := typedCode(form), c.Now.Unix()/totpPeriod
	// One seed may be set up twice, so every factor has its say, and the oldest names the code.
	for _, f := range factors {
		for step := now - totpSkew; step <= now+totpSkew; step++ {
			switch {
			case f.Locked || !hotp.Validate(code, uint64(step), f.Secret): // in constant time
			case step <= f.LastUsed.Unix()/totpPeriod+totpSkew:
				// Moodle notes when it took a code, not which. A phished one must not serve twice.
				return Proof{}, ErrSpent
			case proof.Once == "":
				proof.Once = fmt.Sprintf("totp/%d/%d", f.ID, step)
			}
		}
	}
	if proof.Once == "" {
		return Proof{}, ErrWrong
	}
	return proof, nil
}
