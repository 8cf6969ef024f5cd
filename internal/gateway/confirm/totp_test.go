package confirm

import (
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/testenv"
)

const totpSeed, otherSeed = "MFRGGZDFMZTWQ2LK", "NNWG23TPOBYXE43U"

func oathtool(t *testing.T, seed string, at time.Time) string {
	t.Helper()
	out, err := exec.Command(testenv.Need(t, "oathtool"), "--totp", "--base32", fmt.Sprint("--now=@", at.Unix()), seed).Output()
	if err != nil {
		t.Fatal(err)
	}
	return strings.TrimSpace(string(out))
}

func TestTOTP(t *testing.T) {
	c := factorClaim()
	at := func(steps int) time.Time { return c.Now.Add(time.Duration(steps) * 30 * time.Second) }
	code := oathtool(t, totpSeed, c.Now)
	for name, test := range map[string]struct {
		typed    string
		lastUsed time.Time
		once     string
		err      error
	}{
		"right":                    {typed: code, once: "totp/2/60000120"},
		"with spaces":              {typed: " " + code[:3] + "\u00a0" + code[3:] + " ", once: "totp/2/60000120"},
		"a step behind":            {typed: oathtool(t, totpSeed, at(-1)), once: "totp/2/60000119"},
		"a step ahead":             {typed: oathtool(t, totpSeed, at(1)), once: "totp/2/60000121"},
		"another factor":           {typed: oathtool(t, otherSeed, c.Now), lastUsed: c.Now, once: "totp/1/60000120"},
		"two steps behind":         {typed: oathtool(t, totpSeed, at(-2)), err: ErrWrong},
		"two steps ahead":          {typed: oathtool(t, totpSeed, at(2)), err: ErrWrong},
		"empty":                    {err: ErrWrong},
		"cut short":                {typed: code[:5], err: ErrWrong},
		"too long":                 {typed: code + "0", err: ErrWrong},
		"taken by Moodle":          {typed: code, lastUsed: c.Now, err: ErrSpent},
		"taken a step early":       {typed: code, lastUsed: at(-1), err: ErrSpent},
		"newer than Moodle's last": {typed: code, lastUsed: at(-2), once: "totp/2/60000120"},
	} {
		m := NewTOTP(factorList{directory.TOTP: {
			{ID: 0, Secret: "not base32!", Made: lastYear}, {ID: 1, Secret: otherSeed, Made: lastYear},
			{ID: 2, Secret: totpSeed, Made: lastYear}, {ID: 3, Secret: totpSeed, Made: lastYear, LastUsed: test.lastUsed},
		}})
		if proof, err := m.Check(t.Context(), c, Challenge{}, factorAnswer(test.typed)); proof.Once != test.once || !errors.Is(err, test.err) {
			t.Errorf("%s: got %+v, %v", name, proof, err)
		}
	}
}
