package moodle

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/testenv"
)

// accounts gives each recorded user a session, a token and a key named after them, and lets
// testdata add rows without filling columns that the gateway never reads.
const accounts = `
INSERT INTO mdl_sessions (sid, userid, timecreated, timemodified) SELECT 's' || username, id, 1, 1 FROM mdl_user;
INSERT INTO mdl_external_tokens (token, tokentype, userid, externalserviceid, contextid, timecreated)
	SELECT 't' || username, 0, id, 1, 1, 1 FROM mdl_user;
INSERT INTO mdl_user_private_key (script, value, userid) SELECT 'core_files', 'k' || username, id FROM mdl_user;`

// testSite loads a recorded site, with the rows of any testdata files besides.
func testSite(t testing.TB, version string, o Options, rows ...string) *Site {
	t.Helper()
	url := testenv.MoodleSite(t, version)
	testenv.Exec(t, url, accounts)
	for _, name := range rows {
		script := readFile(t, filepath.Join("testdata", name))
		testenv.Exec(t, url, relax(script), script)
	}
	return newSite(t, openDirectory(t, url), o)
}

var insertedTable = regexp.MustCompile(`INSERT INTO (\w+)`)

// relax drops the constraints of the tables that a script fills.
func relax(script string) string {
	var tables []string
	for _, match := range insertedTable.FindAllStringSubmatch(script, -1) {
		tables = append(tables, "'"+match[1]+"'")
	}
	return fmt.Sprintf(`DO $$ DECLARE c record; BEGIN
		FOR c IN SELECT attrelid::regclass AS tab, attname FROM pg_attribute
			WHERE attrelid::regclass::text IN (%[1]s) AND attnotnull AND NOT atthasdef AND attnum > 0
		LOOP EXECUTE format('ALTER TABLE %%s ALTER %%I DROP NOT NULL', c.tab, c.attname); END LOOP;
		FOR c IN SELECT indexrelid::regclass AS name FROM pg_index
			WHERE indrelid::regclass::text IN (%[1]s) AND indisunique AND NOT indisprimary
		LOOP EXECUTE format('DROP INDEX %%s', c.name); END LOOP;
	END $$`, strings.Join(tables, ", "))
}

// request builds a request from "VERB target [body]", with student1's session. A body that starts
// with a bracket is JSON. "CALL function {args}" is an AJAX batch of one.
func request(t testing.TB, text string) *http.Request {
	t.Helper()
	verb, rest, _ := strings.Cut(text, " ")
	target, body, _ := strings.Cut(rest, " ")
	if verb == "CALL" {
		verb, target, body = "POST", "/lib/ajax/service.php?sesskey=x", fmt.Sprintf(`[{"index":0,"methodname":%q,"args":%s}]`, target, body)
	}
	r, err := http.NewRequest(verb, "http://moodle.test"+target, nil)
	if err != nil {
		t.Fatal(err)
	}
	r.Header.Set("Cookie", "MoodleSession=sstudent1")
	if body != "" {
		r.Body, r.ContentLength = io.NopCloser(strings.NewReader(body)), int64(len(body))
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		if strings.ContainsAny(body[:1], "[{") {
			r.Header.Set("Content-Type", "application/json")
		}
	}
	return r
}

// outcome describes what the site makes of a request. It names the person unless that is student1.
func outcome(t testing.TB, site *Site, r *http.Request) string {
	t.Helper()
	if site.Undecided(r) {
		return "undecided"
	}
	reading, err := site.Read(r)
	t.Cleanup(reading.Close)
	if status := refusal(err); status != 0 {
		return fmt.Sprint(status)
	}
	if err != nil {
		t.Fatal(err)
	}
	text := describe(reading.Accesses)
	switch name := username(reading.Person); {
	case name == "":
		text = "nobody: " + text
	case reading.Unproven:
		text = name + "?: " + text
	case name != "student1":
		text = name + ": " + text
	}
	return text
}

// eachCase reads a file of requests, each followed by an indented line that says what is wanted.
func eachCase(t *testing.T, name string, check func(where, request, want string)) {
	t.Helper()
	lines := strings.Split(readFile(t, filepath.Join("testdata", name)), "\n")
	count := 0
	for i, line := range lines {
		if want, ok := strings.CutPrefix(line, "\t"); ok {
			check(fmt.Sprintf("%s:%d", name, i), lines[i-1], want)
			count++
		}
	}
	if count == 0 {
		t.Fatalf("%s has no cases", name)
	}
}

var caseFiles = []string{"pages.txt", "calls.txt", "doors.txt", "unknown.txt"}

func TestCases(t *testing.T) {
	for _, version := range versions {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			site := testSite(t, version, Options{})
			for _, name := range caseFiles {
				eachCase(t, name, func(where, text, want string) {
					if got := outcome(t, site, request(t, text)); got != want {
						t.Errorf("%s: %s\n got %s\nwant %s", where, text, got, want)
					}
				})
			}
		})
	}
}

// mobileCalls writes a REST request that runs calls, given as name and JSON arguments, in a batch.
func mobileCalls(calls ...string) string {
	form := url.Values{"wstoken": {"tstudent1"}, "wsfunction": {mobileBatch}}
	for i := 0; i < len(calls); i += 2 {
		form.Set(fmt.Sprintf("requests[%d][function]", i/2), calls[i])
		form.Set(fmt.Sprintf("requests[%d][arguments]", i/2), calls[i+1])
	}
	return "POST /webservice/rest/server.php " + form.Encode()
}
