package gateway

import (
	"context"
	"fmt"
	"strings"

	"github.com/riskgate/riskgate/internal/gateway/confirm"
	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// account returns the person with a username, as a help desk types it; nil if there is none.
func (g *Gateway) account(ctx context.Context, typed string) (*directory.Person, error) {
	person, err := g.Directory.Person(ctx, directory.Credential{Via: directory.Password, Secret: strings.ToLower(strings.TrimSpace(typed))})
	if !scored(person) {
		return nil, err
	}
	return person, nil
}

// IssuePass makes a pass with which a person can confirm once.
func (g *Gateway) IssuePass(ctx context.Context, user string, order confirm.PassOrder) (confirm.IssuedPass, error) {
	person, err := g.account(ctx, user)
	if person == nil && err == nil {
		err = fmt.Errorf("%w: Moodle has no account with the username %.100q", confirm.ErrBadOrder, user)
	}
	if err != nil {
		return confirm.IssuedPass{}, err
	}
	return g.Confirmations.IssuePass(ctx, person, order)
}

// Erase removes what confirmations keep about a person, if Moodle has such an account.
func (g *Gateway) Erase(ctx context.Context, user string) error {
	person, err := g.account(ctx, user)
	if person != nil {
		err = g.Confirmations.Records.Erase(ctx, person.ID)
	}
	if !g.confirms() {
		return nil // a site that asks for none can erase risk history while Moodle's database is down
	}
	return err
}
