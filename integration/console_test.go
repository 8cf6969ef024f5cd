package integration

import (
	"encoding/base64"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
	"golang.org/x/crypto/bcrypt"

	"github.com/riskgate/riskgate/integration/standin"
)

const consolePassword = "console-password"

// consoleAccounts is a basic_auth directive for the users alice and victor.
func consoleAccounts(t *testing.T, matcher string) string {
	hash, err := bcrypt.GenerateFromPassword([]byte(consolePassword), bcrypt.MinCost)
	must(t, err)
	return fmt.Sprintf("basic_auth %s {\nalice %[2]s\nvictor %[2]s\n}\n", matcher, hash)
}

func consoleClient(t *testing.T, url, user, password string) *browser {
	b := newBrowser(t, url)
	b.Header.Set("Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user+":"+password)))
	return b
}

func consoleWants(t *testing.T, what string, got response, status int) {
	t.Helper()
	if got.StatusCode != status {
		t.Errorf("%s: got %s %.200s, want %d", what, got.Status, got.Text, status)
	}
}

func TestConsoleOpensOnlyBehindAuthentication(t *testing.T) {
	site := inFrontOf(standin.Start(t, standin.Options{}), "allow everyday-use")
	site.Extra = consoleAccounts(t, "/guarded*") + `
		riskgate_console /guarded*
		riskgate_console /forgotten*
		handle_path /stripped* {
			` + consoleAccounts(t, "") + `
			riskgate_console
		}`
	c := startCaddy(t, site.String())
	moodleAdmin := newBrowser(t, c.URL).Login("admin")
	moodleAdmin.Header.Set("Remote-User", "alice")
	alice := consoleClient(t, c.URL, "alice", consolePassword)

	for _, path := range []string{"/", "/assets/js/main.js", "/api/v1/decisions"} {
		consoleWants(t, "a Moodle admin without basic_auth", moodleAdmin.Get("/forgotten"+path), http.StatusForbidden)
		consoleWants(t, "a password that nothing checks", alice.Get("/forgotten"+path), http.StatusForbidden)
		for _, mount := range []string{"/guarded", "/stripped"} {
			consoleWants(t, "a Moodle admin", moodleAdmin.Get(mount+path), http.StatusUnauthorized)
			consoleWants(t, "a wrong password", consoleClient(t, c.URL, "alice", "guess").Get(mount+path), http.StatusUnauthorized)
			consoleWants(t, mount+path, alice.Get(mount+path), http.StatusOK)
		}
	}
	for _, mount := range []string{"/guarded", "/stripped"} {
		if page := alice.Follow(alice.Get(mount)); page.Request.URL.Path != mount+"/" || !strings.Contains(page.Text, "assets/js/main.js") {
			t.Errorf("%s leads to %s: %.200s", mount, page.Request.URL, page.Text)
		}
	}
	consoleWants(t, "a change with no editors named",
		alice.Do(http.MethodDelete, "/guarded/api/v1/risk/site", "", nil), http.StatusForbidden)

	// Three consoles show this gateway, and each record must count once.
	id := moodleAdmin.Get("/course/view.php?id=2").ID()
	if found := gjson.Get(alice.Get("/guarded/api/v1/decisions?q="+id).Text, "decisions.#").Int(); id == "" || found != 1 {
		t.Errorf("decision %q is listed %d times", id, found)
	}
}

func TestConsoleChangesWhatTheGatewayDoes(t *testing.T) {
	const pause = `{"uid":"pause","effect":"deny","rules":{"context":{"$.risk":{"condition":"Equals","value":"High"}}}}`
	folder, addr := t.TempDir(), freeAddr(t)
	site := inFrontOf(standin.Start(t, standin.Options{}), "allow everyday-use\npolicies "+folder).String()
	sites := func(options string) string {
		return fmt.Sprintf("http://%s {\n%sriskgate_console {\neditors alice\n%s\n}\n}\n%s", addr, consoleAccounts(t, ""), options, site)
	}
	c := startCaddy(t, sites(""))
	student := newBrowser(t, c.URL).Login("student1")
	alice, victor := consoleClient(t, "http://"+addr, "alice", consolePassword), consoleClient(t, "http://"+addr, "victor", consolePassword)
	send := func(b *browser, method, path, body string) response {
		return b.Do(method, "/api/v1/"+path, "application/json", strings.NewReader(body))
	}

	consoleWants(t, "a viewer's change", send(victor, http.MethodPost, "policies", pause), http.StatusForbidden)
	alice.Header.Set("Origin", c.URL)
	consoleWants(t, "a change from Moodle's origin", send(alice, http.MethodPost, "policies", pause), http.StatusForbidden)
	alice.Header.Del("Origin")
	consoleWants(t, "an editor's change", send(alice, http.MethodPost, "policies", pause), http.StatusNoContent)

	const course = "/course/view.php?id=2"
	consoleWants(t, "at Low", student.Get(course), http.StatusOK)
	consoleWants(t, "setting High", send(alice, http.MethodPut, "risk/user?user=student1", `{"level":"High","for":"1h"}`), http.StatusNoContent)
	blocked := student.Get(course)
	consoleWants(t, "at High", blocked, http.StatusForbidden)
	consoleWants(t, "clearing", send(alice, http.MethodDelete, "risk/user?user=student1", ""), http.StatusNoContent)
	consoleWants(t, "once cleared", student.Get(course), http.StatusOK)
	for _, change := range []string{"policy created", "risk set", "risk cleared"} {
		if !strings.Contains(c.Log(), fmt.Sprintf(`"msg":%q,"by":"alice"`, change)) {
			t.Errorf("Caddy's log lacks %q", change)
		}
	}
	if health := victor.Get("/api/v1/health").Text; !gjson.Get(health, `checks.#(name=="database").ok`).Bool() {
		t.Errorf("the database is not shown as well: %s", health)
	}

	remembers := func(when string) {
		t.Helper()
		found := victor.Get("/api/v1/decisions?outcome=deny").Text
		if got := gjson.Get(found, "decisions.#.id").Raw; got != `["`+blocked.ID()+`"]` {
			t.Errorf("%s, the blocks in memory are %s, want %s", when, got, blocked.ID())
		}
	}
	remembers("at first")
	must(t, c.Reload(sites("")))
	remembers("after a reload")
	c.Stop()
	c.Start()
	remembers("after a restart")

	for options, complaint := range map[string]string{
		"gateway nowhere": "nowhere",
		"editor victor":   "editors",
		"tests " + filepath.Join(folder, "tests.json"): "would be read as policies",
	} {
		if err := c.Reload(sites(options)); err == nil || !strings.Contains(err.Error(), complaint) {
			t.Errorf("%s: got %v, want a complaint about %q", options, err, complaint)
		}
	}
	remembers("after refused reloads")
}
