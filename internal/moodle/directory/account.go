package directory

import (
	"context"
	"database/sql"
	"errors"
	"strings"
	"time"
)

// Account is what ties a person to an identity provider.
type Account struct {
	// Auth is the plugin that they sign in with, such as "manual" or "saml2".
	Auth     string
	IDNumber string
	// Modified is when the profile, which holds IDNumber, was last saved.
	Modified time.Time
}

const accountColumns = "auth idnumber timemodified"

// ErrNoAccount is the answer for an id that Moodle has no user for.
var ErrNoAccount = errors.New("there is no such account in Moodle")

// Account reads a user's account, past every cache. The error is a *GrantError when
// the database account may not.
func (d *Directory) Account(ctx context.Context, id int64) (Account, error) {
	var (
		auth, idNumber sql.NullString
		modified       int64
		outcome        = ErrNoAccount
	)
	err := d.uncached(ctx, func(ctx context.Context, s *site) error {
		// No query has failed, so this must not cast doubt on the catalog at each call.
		for _, c := range columnsOf("user", accountColumns) {
			if d.reach(s, c) != readable {
				outcome = &GrantError{d.db.prefix + c.Table, c.Name}
				return nil
			}
		}
		q := d.db.statement()
		q.add("SELECT auth, idnumber, timemodified FROM {user} WHERE id = %d", id)
		return d.db.query(ctx, q, func(row scanner) error {
			outcome = nil
			return row.Scan(&auth, &idNumber, &modified)
		})
	})
	if err != nil {
		return Account{}, err
	}
	return Account{auth.String, idNumber.String, time.Unix(modified, 0)}, outcome
}

// GrantAccounts returns the statement that lets the database account read an Account, if it can't yet.
func (a *Rights) GrantAccounts() []string { return a.grant("user", strings.Fields(accountColumns)...) }
