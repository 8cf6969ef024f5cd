package integration

import (
	"net/http"
	"net/url"
	"slices"
	"testing"

	"github.com/riskgate/riskgate/integration/standin"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/testenv"
)

const scenarioNames = `
	network VPN 10.8.0.0/16
	device "Personal Laptop" header_regexp User-Agent Windows|Macintosh
	allow signing-in {
		action.method is Login
	}
`

const scenarioRules = `
	allow 5 {
		subject.role in editingteacher teacher student
		subject.device_type is "Personal Laptop"
		subject.connection_type is VPN
		resource.service is Science
		action.method in Read Write Delete
		context.risk is Low
	}
	deny 9 {
		subject.role in editingteacher teacher student
		subject.device_type is "Personal Laptop"
		subject.connection_type is VPN
		resource.service is Science
		action.method is Delete
		context.risk is High
	}
`

func TestScenario(t *testing.T) {
	sources := map[string]func(*testing.T) string{
		"Caddyfile": func(*testing.T) string { return scenarioRules },
		"JSON":      func(t *testing.T) string { return "policies " + testenv.Shared(t, "scenario/policies.json") },
	}
	for name, source := range sources {
		t.Run(name, func(t *testing.T) {
			rules := scenarioNames + source(t)
			site, caddy := startStandIn(t, rules+"\nrisk fixed Low")
			student := newBrowser(t, caddy.URL).From("10.8.1.2").Login("student1")

			expect := func(r response, decision audit.Decision, policies ...string) {
				t.Helper()
				record := caddy.RecordOf(r)
				if record.Decision != decision || (r.StatusCode == http.StatusForbidden) != (decision == audit.Deny) {
					t.Fatalf("%s: decision %s with status %d, want %s", r.Request.URL, record.Decision, r.StatusCode, decision)
				}
				if got := record.Accesses[0].Policies; !slices.Equal(got, policies) {
					t.Errorf("%s: decided by %v, want %v", r.Request.URL, got, policies)
				}
			}
			read := func() response { return student.Get("/mod/data/view.php?id=11") }
			write := func() response {
				return student.Post("/mod/data/edit.php", url.Values{"d": {"1"}, "field_1": {"Optics"}, "sesskey": {student.Sesskey()}})
			}

			gone, kept := addEntry(t, site), addEntry(t, site)
			expect(read(), audit.Allow, "5")
			expect(write(), audit.Allow, "5")
			expect(student.DeleteEntry(gone), audit.Allow, "5")
			expectEntry(t, site, gone, false)

			must(t, caddy.Reload(inFrontOf(site, rules+"\nrisk fixed High").String()))
			hits := site.Hits()
			expect(read(), audit.Deny)
			expect(write(), audit.Deny)
			expect(student.DeleteEntry(kept), audit.Deny, "9")
			expectEntry(t, site, kept, true)
			if site.Hits() != hits {
				t.Error("a blocked request reached the site")
			}

			must(t, caddy.Reload(inFrontOf(site, rules+"\nrisk fixed Low").String()))
			student.From("192.0.2.1")
			expect(read(), audit.Deny)
			student.From("10.8.1.2").Header.Set("User-Agent", androidChrome)
			expect(read(), audit.Deny)
		})
	}
}

func addEntry(t testing.TB, site *standin.Server) int64 {
	t.Helper()
	id, err := site.AddEntry(standin.Science, "student1", "An entry")
	must(t, err)
	return id
}

func expectEntry(t testing.TB, site *standin.Server, id int64, want bool) {
	t.Helper()
	got, err := site.HasEntry(id)
	must(t, err)
	if got != want {
		t.Errorf("entry %d exists: %t, want %t", id, got, want)
	}
}
