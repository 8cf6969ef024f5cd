package integration

import (
	"testing"

	"github.com/riskgate/riskgate/integration/standin"
)

// An admin lists what the gateway guessed at, pastes the output and reloads.
func TestAPastedDraftTakesOverFromTheGuess(t *testing.T) {
	site := standin.Start(t, standin.Options{})
	config := inFrontOf(site, "allow all\n deny tidying {\n action.sensitive contains content\n action.method is Delete\n }")
	caddy := startCaddy(t, config.String())
	teacher := newBrowser(t, caddy.URL).Login("teacher1")
	const view, purge = "/local/tidy/run.php?courseid=2", "/local/tidy/run.php?courseid=2&action=purgeall&sesskey=x"
	teacher.Get(view)
	guessed := caddy.RecordOf(teacher.Get(purge))

	caddy.expectCommand("", 0, "Tried to use local/tidy/run.php in SCI101, which seems to delete something", "log", "--config", "Caddyfile", "--kind", "content")
	config.Moodle += "\n" + caddy.expectCommand("", 0, "1 Read, 1 Delete", "unknown", "--config", "Caddyfile")
	must(t, caddy.Reload(config.String()))

	mapped := caddy.RecordOf(teacher.Get(purge))
	if known, _ := mapped.Accesses[0].Request.Action.Attributes.Get("known").AsBool(); !known || !guessed.Blocked() || !mapped.Blocked() {
		t.Errorf("guessed %+v\nmapped %+v", guessed, mapped)
	}
	if viewed := caddy.RecordOf(teacher.Get(view)); viewed.Blocked() || viewed.Accesses[0].Request.Action.ID != "Read" {
		t.Errorf("a view became %+v", viewed)
	}
	caddy.expectCommand("", 0, "0 unknown", "unknown", "--config", "Caddyfile")
}
