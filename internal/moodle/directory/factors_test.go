package directory

import (
	"errors"
	"fmt"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/testenv"
)

const factorsSite = `
ALTER TABLE {user} ADD lang varchar(30);
ALTER TABLE {user} ADD auth varchar(20);
ALTER TABLE {user} ADD idnumber varchar(255);
ALTER TABLE {user} ADD timemodified bigint NOT NULL DEFAULT 0;
UPDATE {user} SET lang = 'pt_br', auth = 'saml2', idnumber = 'S-17', timemodified = 1700 WHERE id = 3;
CREATE TABLE {tool_mfa} (id bigint PRIMARY KEY, userid bigint, factor varchar(100), secret varchar(1333),
	timecreated bigint, lastverified bigint, revoked smallint, lockcounter integer);
INSERT INTO {tool_mfa} VALUES (1, 3, 'totp', 'SEED', 100, 150, 0, 9), (2, 3, 'webauthn', '{"a":"\\/"}', 200, NULL, 0, 0),
	(3, 3, 'webauthn', 'revoked', 200, 0, 1, 10), (4, 3, 'webauthn', 'undated', NULL, 0, 0, 0), (5, 3, 'email', '123456', 200, 0, 0, 10),
	(6, 3, 'totp', NULL, 100, 0, 0, 0), (7, 4, 'totp', 'LOCKED', 100, 0, 0, 10), (8, 4, 'totp', 'WITHIT', 100, 0, 0, 0),
	(9, 4, 'webauthn', 'key', 300, 310, 0, 0)`

func describeFactors(t *testing.T, d *Directory) string {
	t.Helper()
	var all []string
	for _, user := range []int64{3, 4} {
		for _, kind := range []FactorKind{Passkey, TOTP} {
			factors, err := d.Factors(t.Context(), user, kind)
			if err != nil {
				t.Fatal(err)
			}
			for _, f := range factors {
				if f.Locked {
					all = append(all, fmt.Sprint(f, " locked"))
					continue
				}
				// MySQL reads the fixture's two backslashes as one.
				all = append(all, fmt.Sprintf("%v %s %d %d", f, strings.ReplaceAll(f.Secret, `\\`, `\`), f.Made.Unix(), f.LastUsed.Unix()))
			}
		}
	}
	return strings.Join(all, ", ")
}

const (
	allFactors   = `factor 2 {"a":"\/"} 200 0, factor 1 SEED 100 150, factor 9 key 300 310, factor 7 locked, factor 8 locked`
	onlyPasskeys = `factor 2 {"a":"\/"} 200 0, factor 9 key 300 310`
)

func testFactors(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	if got := describeFactors(t, d); got != "" || d.Stats().Errors > 0 {
		t.Errorf("without tool_mfa: got %s, %+v", got, d.Stats())
	}
	f.exec(t, factorsSite)
	d, _ = f.open(t, Config{})
	if got := describeFactors(t, d); got != allFactors {
		t.Errorf("got %s", got)
	}
	for id := range maxFactors {
		f.exec(t, fmt.Sprintf("INSERT INTO {tool_mfa} VALUES (%d, 4, 'webauthn', 'more', 400, 0, 0, 0)", 100+id))
	}
	if got, err := d.Factors(t.Context(), 4, Passkey); err != nil || len(got) != maxFactors || got[0].ID != 9 {
		t.Errorf("want the oldest, got %v, %v", got, err)
	}
}

func testAccount(t *testing.T, f *fixture) {
	f.exec(t, factorsSite)
	d, _ := f.open(t, Config{})
	for id, want := range map[int64]Account{3: {"saml2", "S-17", time.Unix(1700, 0)}, 4: {Modified: time.Unix(0, 0)}} {
		if got, err := d.Account(t.Context(), id); got != want || err != nil {
			t.Errorf("user %d: got %v, %v", id, got, err)
		}
	}
	if _, err := d.Account(t.Context(), 99); !errors.Is(err, ErrNoAccount) {
		t.Errorf("nobody: got %v", err)
	}
	if got := mustPerson(t, d, Session, "student").Language; got != "pt_br" {
		t.Errorf("got the language %q", got)
	}
}

func testPasskeyView(t *testing.T, f *fixture) {
	f.exec(t, factorsSite)
	u, err := url.Parse(f.url)
	if err != nil {
		t.Fatal(err)
	}
	u.User = url.UserPassword("viewer", "x")
	account, create := "viewer", "CREATE USER viewer PASSWORD 'x'"
	upgrade := "ALTER TABLE {tool_mfa} ALTER secret TYPE text, ALTER factor TYPE varchar(255), ALTER lockcounter TYPE bigint"
	// This fails if its condition ever sees the seed.
	peek := "SELECT id FROM riskgate_uni_passkeys WHERE 1 / (CASE WHEN secret = 'SEED' THEN 0 ELSE 1 END) = 1"
	if u.Scheme == "mysql" {
		account = "viewer@'127.0.0.1'"
		create = fmt.Sprintf("CREATE USER %s IDENTIFIED BY 'x'; GRANT REFERENCES ON %s.* TO %[1]s", account, u.Path[1:])
		upgrade = "ALTER TABLE {tool_mfa} MODIFY secret longtext"
		peek = "SELECT id FROM riskgate_Uni_passkeys WHERE EXP(IF(secret = 'SEED', 1000, 1)) > 0"
	}
	f.exec(t, create)
	for table, columns := range coreColumns {
		f.exec(t, fmt.Sprintf("GRANT SELECT (%s) ON {%s} TO %s", strings.ReplaceAll(strings.TrimSuffix(columns, " currentlogin"), " ", ", "), table, account))
	}
	d, clock := f.open(t, Config{URL: u.String()})
	expect := func(when, want string, seeds bool) *Rights {
		t.Helper()
		clock.advance(catalogAge + DefaultTTL)
		rights, err := d.Rights(t.Context(), Needs{})
		if err != nil {
			t.Fatal(err)
		}
		if got := describeFactors(t, d); got != want || rights.ReadsSeeds != seeds || d.Stats().Errors > 0 {
			t.Errorf("%s: got %s, seeds %v, %+v", when, got, rights.ReadsSeeds, d.Stats())
		}
		return rights
	}
	rights := expect("without grants", "", false)
	if _, err := d.Account(t.Context(), 3); !errors.As(err, new(*GrantError)) {
		t.Errorf("an account without the grant: got %v", err)
	}
	if got := mustPerson(t, d, Session, "student").Language; got != "" {
		t.Errorf("got the language %q without the grant", got)
	}

	testenv.Exec(t, f.url, rights.GrantFactors(Passkey)...)
	f.exec(t, upgrade)
	rights = expect("through the view", onlyPasskeys, false)
	if again := rights.GrantFactors(Passkey); again != nil {
		t.Errorf("still asks for %q", again)
	}
	testenv.Exec(t, u.String(), peek)
	if u.Scheme == "mysql" {
		// This is how Moodle lists its tables.
		var table string
		if err := f.db.QueryRow(`SHOW TABLES LIKE 'Uni\_%passkeys'`).Scan(&table); err == nil {
			t.Errorf("Moodle would take %s for its own", table)
		}
	}

	testenv.Exec(t, f.url, rights.GrantFactors(TOTP)...)
	expect("with the table", allFactors, true)
}
