package integration

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/riskgate/riskgate/integration/standin"
	"github.com/riskgate/riskgate/internal/audit"
)

const pausedDeletes = `
	risk fixed High
	allow everyday-use
	deny secret-rule-name {
		description "secret description"
		action.method is Delete
		message "Deleting is <paused>."
		message ru "Удаление приостановлено."
	}
`

// expect checks a response's status and parts of its body.
func (r response) expect(t testing.TB, status int, parts ...string) response {
	t.Helper()
	if r.StatusCode != status {
		t.Errorf("%s %s: status %d, want %d\n%.600s", r.Request.Method, r.Request.URL, r.StatusCode, status, r.Main())
	}
	for _, part := range parts {
		if !strings.Contains(r.Text, part) {
			t.Errorf("%s %s: want %q in\n%.600s", r.Request.Method, r.Request.URL, part, r.Main())
		}
	}
	return r
}

func TestWhatABlockedPersonSees(t *testing.T) {
	site, caddy := startStandIn(t, pausedDeletes)
	entry := addEntry(t, site)
	student := newBrowser(t, caddy.URL).Login("student1")

	page := student.DeleteEntry(entry)
	page.expect(t, 403, `<html lang="en">`, "<h1>This action is blocked</h1>", "Deleting is &lt;paused&gt;.", page.ID(), `href="/mod/data/view.php?id=11"`)
	if strings.Contains(page.Text, "secret") || strings.Contains(page.Text, "High") || page.Header.Get("Cache-Control") != "no-store" {
		t.Errorf("the page gives internals away or may be cached:\n%v\n%s", page.Header, page.Text)
	}
	for accept, want := range map[string]string{"de, ru-RU;q=0.8, en;q=0.5": "Удаление приостановлено.", "en-GB, ru;q=0.9": "Deleting is", "zz;;": "Deleting is"} {
		student.Header.Set("Accept-Language", accept)
		student.DeleteEntry(entry).expect(t, 403, want)
	}
	student.Header.Del("Accept-Language") // the map's order would choose it

	batch := fmt.Sprintf(`[{"index":0,"methodname":"core_session_touch","args":{}},
		{"index":1,"methodname":"mod_data_delete_entry","args":{"entryid":%d}}]`, entry)
	ajax := student.Do("POST", "/lib/ajax/service.php?sesskey="+student.Sesskey(), "application/json", strings.NewReader(batch)).expect(t, 200)
	if gjson.Get(ajax.Text, "#.error").Raw != "[true,true]" || gjson.Get(ajax.Text, "0.exception.message").Str != "Deleting is <paused>. (Reference: "+ajax.ID()+")" {
		t.Errorf("AJAX reply: %s", ajax.Text)
	}

	app := newBrowser(t, caddy.URL)
	token := gjson.Get(app.Post("/login/token.php", url.Values{"username": {"student1"}, "password": {standin.Password}}).Text, "token").Str
	call := url.Values{"wstoken": {token}, "wsfunction": {"mod_data_delete_entry"}, "entryid": {fmt.Sprint(entry)}}
	rest := app.Post("/webservice/rest/server.php?moodlewsrestformat=json", call).expect(t, 200, `"exception":"moodle_exception"`, "Deleting is")
	if record := caddy.RecordOf(rest); record.User != "student1" || rest.Header.Get("Access-Control-Allow-Origin") != "*" {
		t.Errorf("REST call by %q with headers %v", record.User, rest.Header)
	}
	app.Post("/webservice/rest/server.php", call).expect(t, 200, `<EXCEPTION class="moodle_exception">`, "<MESSAGE>Deleting is &lt;paused&gt;.")

	student.Get("/mod/data/view.php%00.css").expect(t, 400, "This request could not be read")
	expectEntry(t, site, entry, true)

	caddy.Stop()
	log, err := os.ReadFile(caddy.AuditFile())
	must(t, err)
	for _, secret := range []string{token, student.Sesskey(), student.Cookie(standin.CookieName), standin.Password} {
		if strings.Contains(string(log)+caddy.Log(), secret) {
			t.Errorf("the secret %q is in a log", secret)
		}
	}
}

func TestAnonymousVisitorGoesToLoginAndBack(t *testing.T) {
	for _, base := range []string{"", "/learn/moodle"} {
		site := standin.Start(t, standin.Options{BasePath: base})
		const members = "risk fixed Low\nallow members {\nany {\nsubject.authenticated is true\naction.method is Login\n}\n}"
		caddy := startCaddy(t, inFrontOf(site, members).String())
		visitor := newBrowser(t, caddy.URL+base)

		const wanted = "/mod/data/view.php?id=12&page=0"
		if to := visitor.Get(wanted).expect(t, 303).Header.Get("Location"); to != base+"/login/index.php" {
			t.Errorf("sent to %q", to)
		}
		visitor.Do("POST", "/lib/ajax/service.php", "application/json", strings.NewReader(`[{"index":0,"methodname":"core_session_touch","args":{}}]`)).
			expect(t, 200, "servicerequireslogin")
		if asset := visitor.Get("/theme/styles.php/boost/1/all").expect(t, 200); asset.ID() != "" {
			t.Error("an asset was decided")
		}
		if page := visitor.TryPassword("student1", standin.Password).expect(t, 200); page.Request.URL.RequestURI() != base+wanted {
			t.Errorf("after signing in, at %s", page.Request.URL)
		}

		// With the login page itself blocked, a redirect would never end.
		must(t, caddy.Reload(inFrontOf(site, "risk fixed Low\ndeny closed").String()))
		newBrowser(t, caddy.URL+base).Get("/login/index.php").expect(t, 403)
	}
}

func TestHandleErrorsReplacesThePage(t *testing.T) {
	site := standin.Start(t, standin.Options{})
	caddy := startCaddy(t, inFrontOf(site, pausedDeletes).String())
	student, entry := newBrowser(t, caddy.URL).Login("student1"), addEntry(t, site)
	must(t, os.WriteFile(filepath.Join(caddy.Dir, "blocked.html"), []byte(`<p>{{placeholder "riskgate.message" | html}}</p>`), 0o600))

	for handler, want := range map[string]string{
		"handle_errors 403 {\nrespond `ours: {riskgate.id} {riskgate.user} {riskgate.method} {riskgate.resource} {riskgate.risk} {riskgate.policies} {err.message}`\n}": "ours: ID student1 Delete course/2/data/11 High secret-rule-name Deleting is <paused>.",
		"handle_errors 403 {\nrewrite * /blocked.html\ntemplates\nfile_server\n}":                                                                                       "<p>Deleting is &lt;paused&gt;.</p>",
		"handle_errors 502 {\nrespond `upstream down`\n}":                                                                                                               "This action is blocked",
		"handle_errors 403 {\nrewrite * /absent.html\nfile_server\n}":                                                                                                   "This action is blocked",
	} {
		config := inFrontOf(site, pausedDeletes)
		config.Extra = handler
		must(t, caddy.Reload(config.String()))
		page := student.DeleteEntry(entry)
		page.expect(t, 403, strings.Replace(want, "ID", page.ID(), 1))
	}
	expectEntry(t, site, entry, true)
}

func TestReportModeBlocksNothing(t *testing.T) {
	site, caddy := startStandIn(t, pausedDeletes+"mode report")
	student := newBrowser(t, caddy.URL).Login("student1")
	deleteOne := func(wantEnforced bool) {
		t.Helper()
		entry := addEntry(t, site)
		if record := caddy.RecordOf(student.DeleteEntry(entry)); record.Decision != audit.Deny || record.Enforced != wantEnforced {
			t.Errorf("decision %s, enforced %t; want deny, %t", record.Decision, record.Enforced, wantEnforced)
		}
		expectEntry(t, site, entry, wantEnforced)
	}
	deleteOne(false)
	hits := site.Hits()
	if record := caddy.RecordOf(student.Get("/mod/data/view.php%00.css")); record.Decision != audit.Refuse || record.Enforced || site.Hits() == hits {
		t.Errorf("an unreadable request was not just reported: %+v", record)
	}

	const trial = "risk fixed Low\ndeny trial {\naction.method is Delete\nmode report\nmessage \"On trial\"\n}\n"
	must(t, caddy.Reload(inFrontOf(site, trial+"allow all").String()))
	deleteOne(false)
	// One policy on trial lets nothing through that the others would block.
	must(t, caddy.Reload(inFrontOf(site, trial+"allow reading {\naction.method is Read\n}").String()))
	deleteOne(true)
	if page := student.DeleteEntry(1); strings.Contains(page.Text, "On trial") {
		t.Error("a policy in report mode spoke to the person")
	}
}

// Decided as anonymous, a request must not reach Moodle as somebody.
func TestASessionThatTheGatewayCannotFind(t *testing.T) {
	site := standin.Start(t, standin.Options{})
	for name, config := range map[string]gatewaySite{
		"another store":       {Database: standin.Start(t, standin.Options{}).DatabaseURL()},
		"another cookie name": {Database: site.DatabaseURL(), Moodle: "cookie MoodleSessionOther"},
	} {
		t.Run(name, func(t *testing.T) {
			config.Upstream, config.Extra = site.Addr, "riskgate_ready /ready"
			config.Riskgate = "risk fixed Low\nallow all\ndeny student {\nsubject.username is student1\n}"
			caddy := startCaddy(t, config.String())
			student, entry := newBrowser(t, caddy.URL), addEntry(t, site)
			student.Post("/login/index.php", url.Values{"username": {"student1"}, "password": {standin.Password}}).expect(t, http.StatusSeeOther)
			student.DeleteEntry(entry)
			expectEntry(t, site, entry, true)

			student.Get("/ready").expect(t, 200, `"failing":["sessions"]`)
			if !strings.Contains(caddy.Log(), "a session that riskgate cannot find") || caddy.Metric("riskgate_dependency_up", `"sessions"`) != 0 {
				t.Error("no alarm was raised")
			}
		})
	}
}
