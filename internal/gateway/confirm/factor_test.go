package confirm

import (
	"context"
	"errors"
	"net/url"
	"slices"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// factorList is the factors of user 5.
type factorList map[directory.FactorKind][]directory.Factor

func (l factorList) Factors(_ context.Context, user int64, kind directory.FactorKind) ([]directory.Factor, error) {
	if user != 5 {
		return nil, nil
	}
	return slices.Clone(l[kind]), nil
}

// suspectSince is in the middle of a second, and lastYear is long before.
var suspectSince, lastYear = time.Unix(1800000000, 5e8), time.Unix(1770000000, 0)

func factorClaim() *Claim {
	return &Claim{Person: &directory.Person{ID: 5}, Since: suspectSince, Now: suspectSince.Add(time.Hour), Origin: "https://moodle.example.edu:8443"}
}

func factorAnswer(code string) url.Values { return url.Values{AnswerField: {code}} }

func TestOnlyEarlierFactorsCount(t *testing.T) {
	key := newSoftKey(t, "ES256")
	for made, want := range map[int64]bool{-1: true, 0: false, 1: false} {
		at, c := time.Unix(suspectSince.Unix()+made, 0), factorClaim()
		factors := factorList{directory.TOTP: {{Secret: totpSeed, Made: at}}, directory.Passkey: {{Secret: key.registration(t), Made: at}}}
		challenge := Challenge{Secret: []byte("a challenge from before")}
		for m, answer := range map[Method]string{
			NewTOTP(&factors): oathtool(t, totpSeed, c.Now), NewPasskey(&factors): key.sign(t, rightCeremony(challenge)),
		} {
			usable, err := m.Usable(t.Context(), c)
			_, wrong := m.Check(t.Context(), c, challenge, factorAnswer(answer))
			if err != nil || usable != want || want && wrong != nil || !want && !errors.Is(wrong, ErrWrong) {
				t.Errorf("%s made %d s after: usable %v, %v; check: %v", m.Name(), made, usable, err, wrong)
			}
		}
	}
}

type factorsDown struct{}

func (factorsDown) Factors(context.Context, int64, directory.FactorKind) ([]directory.Factor, error) {
	return nil, directory.ErrBusy
}

func TestUnreadFactorsAreAnOutage(t *testing.T) {
	challenge := Challenge{Secret: []byte("a challenge")}
	answer := factorAnswer(newSoftKey(t, "ES256").sign(t, rightCeremony(challenge)))
	for _, m := range []Method{NewTOTP(factorsDown{}), NewPasskey(factorsDown{})} {
		_, unusable := m.Usable(t.Context(), factorClaim())
		_, err := m.Check(t.Context(), factorClaim(), challenge, answer)
		if !errors.Is(unusable, directory.ErrBusy) || !errors.Is(err, directory.ErrBusy) || errors.Is(err, ErrWrong) {
			t.Errorf("%s: got %v and %v", m.Name(), unusable, err)
		}
	}
}
