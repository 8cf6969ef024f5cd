package integration

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/riskgate/riskgate/integration/standin"
)

// expectCommand runs `caddy riskgate args…` and returns its standard output. want is
// looked for there, or in standard error when the command could not run.
func (c *caddyProcess) expectCommand(stdin string, code int, want string, args ...string) string {
	c.t.Helper()
	stdout, stderr, got := c.Run(stdin, append([]string{"riskgate"}, args...)...)
	text := stdout
	if code == 2 {
		text = stderr
	}
	if got != code || !strings.Contains(text, want) || code == 0 && stderr != "" {
		c.t.Errorf("%v: want exit code %d and %q; got %d\n%s%s", args, code, want, got, stdout, stderr)
	}
	return stdout
}

// An admin looks a denial up, turns it into a test case and tries a draft, all beside
// the running gateway and with nothing but its Caddyfile.
func TestCommandsFollowADenialToADraft(t *testing.T) {
	site, caddy := startStandIn(t, riskyDeleteRules+"risk fixed High")
	student := newBrowser(t, caddy.URL).Login("student1")
	student.Get("/mod/data/view.php?id=11")
	denial := student.DeleteEntry(addEntry(t, site))
	request := caddy.RecordOf(denial).Accesses[0].Request.AppendJSON(nil)
	file := func(name, text string) string {
		must(t, os.WriteFile(filepath.Join(caddy.Dir, name), []byte(text), 0o600))
		return name
	}

	caddy.expectCommand("", 0, "Delete Science (course/2/data/11) denied by risky-deletes", "log", "--config", "Caddyfile", "--id", denial.ID())
	caddy.expectCommand(string(request), 0, `"decision":"deny"`, "eval", "--config", "Caddyfile")
	caddy.expectCommand("", 1, "expected allow, but it was denied by risky-deletes",
		"test", "--config", "Caddyfile", file("case.json", `{"expect":"allow","request":`+string(request)+"}"))
	caddy.expectCommand("", 0, "0 errors, 0 warnings", "check", "--config", "Caddyfile")
	caddy.expectCommand("", 0, "Newly blocked: nothing", "replay", "--config", "Caddyfile", "--fail-on", "changed")

	draft := file("draft.json", `{"uid":"closed","effect":"deny","rules":{"resource":{"$.service":{"condition":"Equals","value":"Science"}}}}`)
	report := caddy.expectCommand("", 1, "newly_blocked", "replay", "--config", "Caddyfile", "--policies", draft, "--fail-on", "blocked", "--json")
	if got := gjson.Get(report, "newly_blocked.[requests,users.0.name,accesses.0.action,policies.0.name]").Raw; got != `[1,"student1","Read","closed"]` {
		t.Errorf("got %s", report)
	}
}

func TestCommandsPickAGatewayOutOfAConfig(t *testing.T) {
	site := standin.Start(t, standin.Options{})
	open, shut := inFrontOf(site, "name open\n allow all"), inFrontOf(site, "name shut\n deny all")
	open.Address, shut.Address = "http://open.test:8001, http://open.test:8002", "http://shut.test:8001"
	caddy := newCaddy(t)
	caddy.Configure(open.String() + shut.String())

	caddy.expectCommand("", 2, "choose one with --gateway, of: open, shut\n", "check", "--config", "Caddyfile")
	caddy.expectCommand("", 1, "blocks sign in", "check", "--config", "Caddyfile", "--gateway", "shut")
	adapted, _, _ := caddy.Run("", "adapt", "--config", "Caddyfile")
	must(t, os.WriteFile(filepath.Join(caddy.Dir, "caddy.json"), []byte(adapted), 0o600))
	caddy.expectCommand("", 0, "0 errors", "check", "--config", "caddy.json", "--gateway", "open")

	caddy.Configure(inFrontOf(site, "deny x {\n context.risk is high\n }").String())
	caddy.expectCommand("", 2, "Caddyfile:", "check", "--config", "Caddyfile")
	caddy.expectCommand("", 2, "unknown flag", "check", "--polices", ".")
}
