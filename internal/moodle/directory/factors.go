package directory

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"
)

// FactorKind is a factor plugin of Moodle's multi-factor authentication, tool_mfa.
type FactorKind string

// The kinds that prove something outside Moodle.
const (
	Passkey FactorKind = "webauthn"
	TOTP    FactorKind = "totp"
)

// Factor is a second factor that a person has set up. Moodle never changes its secret
// or takes a revocation back: a replacement is a new factor, with its own time.
type Factor struct {
	ID int64
	// Secret is a TOTP's seed in base32, or a passkey's registration as JSON.
	Secret string
	// Made and LastUsed are in whole seconds. LastUsed is when Moodle's login last
	// took the factor, or the start of 1970.
	Made, LastUsed time.Time
	// Locked says that Moodle's login refuses it, after too many wrong answers.
	Locked bool
}

// String leaves the secret out, so that printing a Factor can't leak it.
func (f Factor) String() string { return fmt.Sprint("factor ", f.ID) }

const (
	factorTable   = "tool_mfa"
	factorColumns = "id userid factor secret timecreated lastverified revoked lockcounter"
	// passkeyView is the view's name in the catalog.
	passkeyView = "riskgate_passkeys"
	// maxFactors are read of a kind. They are the oldest, so that adding more pushes none out.
	maxFactors = 20
	// lockout is Moodle's default. Its setting, like the one that turns a kind off, is in
	// config_plugins, which also holds other plugins' passwords and so stays closed.
	lockout = 10
)

// passkeyViewName does not begin with the prefix. On MySQL, Moodle takes whatever does for a
// table of its own: its schema check would report the view, and its replace tool write to it.
func passkeyViewName(prefix string) string { return "riskgate_" + prefix + "passkeys" }

// factorSource returns the table or view in which the account can read a kind, or "".
func (c *catalog) factorSource(prefix string, kind FactorKind) string {
	reads := func(table string) bool {
		for name := range strings.FieldsSeq(factorColumns) {
			if !c.tables[table][name].readable {
				return false
			}
		}
		return true
	}
	switch {
	case reads(factorTable):
		return prefix + factorTable
	case kind == Passkey && reads(passkeyView):
		return passkeyViewName(prefix)
	}
	return ""
}

// Factors returns a user's factors of a kind that are not revoked, oldest
// first and past every cache. There are none where the account can't read that kind.
func (d *Directory) Factors(ctx context.Context, user int64, kind FactorKind) ([]Factor, error) {
	var (
		factors []Factor
		locked  bool
	)
	err := d.uncached(ctx, func(ctx context.Context, s *site) error {
		source := s.factorSource(d.db.prefix, kind)
		if source == "" {
			return nil
		}
		q := d.db.statement()
		q.add(`SELECT id, secret, timecreated, lastverified, lockcounter FROM %s
			WHERE userid = %d AND factor = %s AND revoked = 0 AND timecreated > 0 AND secret <> '' ORDER BY id LIMIT %d`,
			q.quoted(source), user, q.param(string(kind)), maxFactors)
		return d.db.query(ctx, q, func(row scanner) error {
			var (
				f              Factor
				made, failures int64
				used           sql.NullInt64
			)
			err := row.Scan(&f.ID, &f.Secret, &made, &used, &failures)
			f.Made, f.LastUsed = time.Unix(made, 0), time.Unix(used.Int64, 0)
			// Moodle locks a person's factors of one kind together.
			factors, locked = append(factors, f), locked || failures >= lockout
			return err
		})
	})
	if err != nil {
		return nil, err
	}
	for i := range factors {
		factors[i].Locked = locked
	}
	return factors, nil
}

// HasFactors reports whether the account can see that the site has tool_mfa.
func (a *Rights) HasFactors() bool {
	return a.seen.has(factorTable, "secret") || a.seen.has(passkeyView, "secret")
}

// GrantFactors returns the statements that let the account read a kind, if it can't yet.
// Those for passkeys leave the seeds closed.
func (a *Rights) GrantFactors(kind FactorKind) []string {
	if !a.HasFactors() || a.seen.factorSource(a.db.prefix, kind) != "" {
		return nil
	}
	if kind != Passkey {
		return a.grant(factorTable, strings.Fields(factorColumns)...)
	}
	q := a.db.statement()
	view := q.quoted(passkeyViewName(a.db.prefix))
	return []string{
		fmt.Sprintf(a.db.passkeyView, view, q.quoted(a.db.prefix+factorTable)),
		fmt.Sprintf("GRANT SELECT ON %s TO %s;", view, a.Name),
	}
}
