package confirm

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// How long a pass can be used.
const (
	DefaultPassLife = 15 * time.Minute
	MaxPassLife     = 4 * time.Hour
)

// pass is the one that a person has been given.
type pass struct {
	Salt string `json:"salt"`
	Sum  string `json:"sum"`
	// Session, if set, is the only one that can use it.
	Session string    `json:"session,omitempty"`
	Expires time.Time `json:"expires"`
}

// PassOrder asks for a pass.
type PassOrder struct {
	// By is who issues it.
	By string
	// Life defaults to DefaultPassLife.
	Life time.Duration
	// Reference, if set, binds it to the session that was shown this reference.
	Reference string
}

// IssuedPass is a pass as the help desk gets it.
type IssuedPass struct {
	User  string    `json:"user"`
	Code  string    `json:"code"`
	Until time.Time `json:"until"`
}

// ErrBadOrder marks an error in a PassOrder, as against a fault of the store.
var ErrBadOrder = errors.New("no pass was made")

// IssuePass makes a pass for a person, in place of any earlier one.
func (s *Service) IssuePass(ctx context.Context, person *directory.Person, order PassOrder) (IssuedPass, error) {
	if order.Life == 0 {
		order.Life = DefaultPassLife
	}
	if order.Life < 0 || order.Life > MaxPassLife {
		return IssuedPass{}, fmt.Errorf("%w: found a life of %v; allowed: up to %v", ErrBadOrder, order.Life, MaxPassLife)
	}
	code, until := newCode(12), s.now().Add(order.Life)
	issued := pass{Salt: rand.Text(), Expires: until}
	issued.Sum = digest(issued.Salt, code)
	reference := strings.ToLower(strings.Join(strings.Fields(order.Reference), ""))
	var stop *Stop
	err := change(ctx, s.Records, deskKey(person.ID), func(d *desk) error {
		if reference != "" {
			i := slices.IndexFunc(d.Stops, func(s Stop) bool { return s.Reference == reference || slices.Contains(s.Earlier, reference) })
			if i < 0 {
				return fmt.Errorf("%w: no request of %s with the reference %.40q waits for a confirmation", ErrBadOrder, person.Username, reference)
			}
			stop = &d.Stops[i]
			issued.Session = stop.Client.Session
		}
		d.Pass = &issued
		d.Spent = slices.DeleteFunc(d.Spent, func(s spending) bool { return s.Method == Pass })
		return nil
	})
	if err != nil {
		return IssuedPass{}, err
	}
	s.Records.sync()
	s.log(&Party{Person: person}, audit.Issued, Pass, stop, fmt.Sprintf("by %.100s", order.By))
	return IssuedPass{person.Username, code[:4] + "-" + code[4:8] + "-" + code[8:], until}, nil
}

// NewPass returns the method that takes a pass from the help desk.
func NewPass() Method { return passMethod{} }

type passMethod struct{}

func (passMethod) Name() Name                                       { return Pass }
func (passMethod) Usable(context.Context, *Claim) (bool, error)     { return true, nil }
func (passMethod) Begin(context.Context, *Claim) (Challenge, error) { return Challenge{}, nil }

func (passMethod) Check(_ context.Context, c *Claim, _ Challenge, answer url.Values) (Proof, error) {
	p := c.pass
	if p == nil || !same(digest(p.Salt, typedCode(answer)), p.Sum) || p.Session != "" && p.Session != c.client.Session {
		return Proof{}, ErrWrong
	}
	return Proof{Once: p.Salt}, nil
}
