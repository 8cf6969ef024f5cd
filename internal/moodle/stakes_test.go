package moodle

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/testenv"
)

// staffAccounts does for the staff site what accounts does for the other.
const staffAccounts = `
DELETE FROM mdl_sessions;
INSERT INTO mdl_sessions (sid, userid, timecreated, timemodified) SELECT rpad(username, 26, '0'), id, 1, 1 FROM mdl_user WHERE username ~ '^[a-z]+[1-9]?$';
INSERT INTO mdl_external_tokens (token, tokentype, userid, externalserviceid, contextid, timecreated)
	SELECT 't' || username, 0, id, 1, 1, 1 FROM mdl_user;`

// staffSite returns the URL of a staff site, with the rows of a testdata file if there is one.
func staffSite(t testing.TB, version, rows string) string {
	t.Helper()
	site := testenv.StaffSite(t, version)
	testenv.Exec(t, site, staffAccounts)
	if script, err := os.ReadFile(rows); err == nil {
		testenv.Exec(t, site, relax(string(script)), string(script))
	}
	return site
}

// requestOf is request, after the name of who sends it.
func requestOf(t testing.TB, text string) *http.Request {
	t.Helper()
	user, rest, _ := strings.Cut(text, " ")
	r := request(t, rest)
	if r.Header.Del("Cookie"); user != "nobody" {
		r.Header.Set("Cookie", "MoodleSession="+user+strings.Repeat("0", 26-len(user)))
	}
	return r
}

// describeStakes adds to each access what is at stake: "Delete course/2/data/11 #90 [content] own items=2 work=3".
// Of more than eight accesses it gives the first three.
func describeStakes(accesses []Access) string {
	var parts []string
	for i, a := range accesses {
		if i == 3 && len(accesses) > 8 {
			parts = append(parts, fmt.Sprintf("%d more", len(accesses)-i))
			break
		}
		text := describe([]Access{a})
		if a.Sensitive != 0 {
			text += fmt.Sprintf(" %v", a.Sensitive.Names())
		}
		if a.Own {
			text += " own"
		}
		if a.Items != 1 {
			text += fmt.Sprintf(" items=%d", a.Items)
		}
		if a.OthersWork != 0 {
			text += fmt.Sprintf(" work=%d", a.OthersWork)
		}
		parts = append(parts, text)
	}
	return strings.Join(parts, "; ")
}

func stakesOf(t testing.TB, site *Site, text string) string {
	t.Helper()
	reading, err := site.Read(requestOf(t, text))
	t.Cleanup(reading.Close)
	if status := refusal(err); status != 0 {
		return fmt.Sprint(status)
	} else if err != nil {
		return err.Error()
	}
	return describeStakes(reading.Accesses)
}

// eachStakesFile calls check with the name of each file of cases, and its site.
func eachStakesFile(t *testing.T, check func(t *testing.T, name, site string)) {
	files, err := filepath.Glob("testdata/stakes/*.txt")
	if err != nil || len(files) == 0 {
		t.Fatalf("no cases: %v", err)
	}
	for _, file := range files {
		stem := strings.TrimSuffix(file, ".txt")
		t.Run(filepath.Base(stem), func(t *testing.T) {
			t.Parallel()
			version := "5.1"
			if strings.HasSuffix(stem, "4.3") {
				version = "4.3"
			}
			check(t, "stakes/"+filepath.Base(file), staffSite(t, version, stem+".sql"))
		})
	}
}

func TestStakes(t *testing.T) {
	eachStakesFile(t, func(t *testing.T, name, address string) {
		site := newSite(t, openDirectory(t, address), Options{})
		eachCase(t, name, func(where, text, want string) {
			if got := stakesOf(t, site, text); got != want {
				t.Errorf("%s: %s\n got %s\nwant %s", where, text, got, want)
			}
		})
	})
}

// releasedAccount returns the site's URL for an account with the grants of the first release.
func releasedAccount(t testing.TB, site string) string {
	t.Helper()
	u, err := url.Parse(site)
	if err != nil {
		t.Fatal(err)
	}
	account := "v1" + u.Path[1:]
	var granted []string
	for line := range strings.Lines(readFile(t, "testdata/grants-v1.txt")) {
		if w := strings.Fields(line); w[0] != "#" {
			for _, column := range w[1:] {
				granted = append(granted, fmt.Sprintf("('mdl_%s', '%s')", w[0], column))
			}
		}
	}
	testenv.Exec(t, site, fmt.Sprintf(`CREATE USER %[1]s PASSWORD 'x'; DO $$ DECLARE c record; BEGIN
		FOR c IN SELECT table_name, column_name FROM information_schema.columns WHERE table_schema = 'public' AND ((table_name, column_name) IN (%[2]s)
			OR column_name IN ('id', 'name') AND table_name IN (SELECT 'mdl_' || name FROM mdl_modules))
		LOOP EXECUTE format('GRANT SELECT (%%I) ON %%I TO %[1]s', c.column_name, c.table_name); END LOOP;
	END $$`, account, strings.Join(granted, ", ")))
	u.User = url.UserPassword(account, "x")
	return u.String()
}

// Whatever the account may not read, no request fails, and none looks more harmless.
func TestReleasedGrantsFallBackOnCaution(t *testing.T) {
	eachStakesFile(t, func(t *testing.T, name, address string) {
		full := newSite(t, openDirectory(t, address), Options{})
		released := newSite(t, openDirectory(t, releasedAccount(t, address)), Options{})
		sum := func(site *Site, text string) (kinds Sensitive, work int, own bool, err error) {
			reading, err := site.Read(requestOf(t, text))
			t.Cleanup(reading.Close)
			for _, a := range reading.Accesses {
				kinds, work, own = kinds|a.Sensitive, max(work, a.OthersWork), own || a.Own
			}
			if !reading.Person.Staff() {
				work = 0 // Moodle lets them delete only their own
			}
			return kinds, work, own, err
		}
		eachCase(t, name, func(where, text, _ string) {
			kinds, work, own, err := sum(full, text)
			gotKinds, gotWork, gotOwn, gotErr := sum(released, text)
			if (gotErr == nil) != (err == nil) || kinds&^gotKinds != 0 || gotWork < work || gotOwn && !own && work > 0 {
				t.Errorf("%s: %s\n got %s\nwith every grant %s", where, text, stakesOf(t, released, text), stakesOf(t, full, text))
			}
		})
	})
}

func TestReleasedGrantsHoldEveryRequiredRow(t *testing.T) {
	granted := map[string][]string{}
	for line := range strings.Lines(readFile(t, "testdata/grants-v1.txt")) {
		w := strings.Fields(line)
		granted[w[0]] = w[1:]
	}
	for name, r := range mustTables(t).rows {
		if !r.optional && (!slices.Contains(granted[r.table], r.key) || !slices.Contains(granted[r.table], r.column)) {
			t.Errorf("@row %s needs a grant that released accounts lack; make it optional", name)
		}
	}
}

func TestStaffRecordings(t *testing.T) {
	for _, version := range versions {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			site := newSite(t, openDirectory(t, testenv.StaffSite(t, version)), Options{})
			for line := range strings.Lines(readFile(t, testenv.Shared(t, "moodle/"+version+"/staff.jsonl"))) {
				var rec testenv.StaffRecording
				if err := json.Unmarshal([]byte(line), &rec); err != nil {
					t.Fatal(err)
				}
				reading, err := site.Read(parseRequest(t, rec.Request))
				t.Cleanup(reading.Close)
				var seen []testenv.SeenAccess
				for _, a := range reading.Accesses {
					access := testenv.SeenAccess{Method: string(a.Method), Export: a.Export, Items: int64(a.Items), Sensitive: a.Sensitive.Names()}
					if a.Place != nil {
						access.CMID = a.Place.CMID
					}
					seen = append(seen, access)
				}
				if err != nil || !rec.Agrees(username(reading.Person), seen) {
					t.Errorf("%s: %v\n got %s\nwant %s", rec.Name, err, describeStakes(reading.Accesses), rec.Want)
				}
			}
		})
	}
}
