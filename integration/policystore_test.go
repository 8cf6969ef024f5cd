package integration

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/policy"
	"github.com/riskgate/riskgate/internal/testenv"
)

const (
	storeRules   = "risk fixed Low\nallow everyday\npolicies "
	scienceIsOff = `{"uid": "closed", "effect": "deny", "message": "Science is closed today.",
		"rules": {"resource": {"$.service": {"condition": "Equals", "value": "Science"}}}}`
	sciencePage = "/mod/data/view.php?d=1"
)

// awaitScience waits until Science answers with a status, and returns the
// revision in that answer's audit record.
func awaitScience(t *testing.T, caddy *caddyProcess, student *browser, status int) (revision string) {
	t.Helper()
	var page response
	testenv.Eventually(t, func() error {
		if page = student.Get(sciencePage); page.StatusCode != status {
			return fmt.Errorf("the page answers %s", page.Status)
		}
		return nil
	})
	if status == http.StatusForbidden && !strings.Contains(page.Text, "Science is closed today.") {
		t.Errorf("the blocked page lacks the policy's message:\n%s", page.Text)
	}
	revision = caddy.RecordOf(page).Revision
	if revision == "" || !strings.Contains(caddy.Log(), revision) {
		t.Errorf("the revision %q is not in Caddy's log", revision)
	}
	return revision
}

func awaitLogLine(t *testing.T, caddy *caddyProcess, text string) {
	t.Helper()
	testenv.Eventually(t, func() error {
		if !strings.Contains(caddy.Log(), text) {
			return fmt.Errorf("no %q in Caddy's log", text)
		}
		return nil
	})
}

func changePolicies(t *testing.T, caddy *caddyProcess, stdin string, args ...string) {
	t.Helper()
	args = slices.Concat([]string{"riskgate", "policy"}, args, []string{"--config", caddy.Caddyfile()})
	if stdout, stderr, code := caddy.Run(stdin, args...); code != 0 {
		t.Fatalf("%v: exit code %d\n%s%s", args, code, stdout, stderr)
	}
}

func TestAPolicyFileIsFollowedWithoutAReload(t *testing.T) {
	folder := t.TempDir()
	file := filepath.Join(folder, "closed.json")
	_, caddy := startStandIn(t, storeRules+folder)
	student := newBrowser(t, caddy.URL).Login("student1")
	open := awaitScience(t, caddy, student, http.StatusOK)

	must(t, os.WriteFile(file, []byte(scienceIsOff), 0o600))
	closed := awaitScience(t, caddy, student, http.StatusForbidden)
	if closed == open {
		t.Errorf("the revision stayed %s", open)
	}

	must(t, os.WriteFile(file, []byte(strings.Replace(scienceIsOff, "$.service", "$.servise", 1)), 0o600))
	awaitLogLine(t, caddy, `closed.json:2: policy \"closed\": unknown attribute resource.servise`)
	if got := awaitScience(t, caddy, student, http.StatusForbidden); got != closed {
		t.Errorf("a bad change made revision %s of %s", got, closed)
	}

	changePolicies(t, caddy, "", "delete", "closed")
	if got := awaitScience(t, caddy, student, http.StatusOK); got != open {
		t.Errorf("the first policies now have revision %s, not %s", got, open)
	}
}

func TestADatabaseStoreReachesEveryGatewayAndSurvivesAnOutage(t *testing.T) {
	server := testenv.Postgres(t)
	rules := storeRules + server.NewDatabase(t)
	site, first := startStandIn(t, rules)
	second := startCaddy(t, inFrontOf(site, rules).String())
	student, other := newBrowser(t, first.URL).Login("student1"), newBrowser(t, second.URL).Login("student1")
	awaitScience(t, second, other, http.StatusOK)

	changePolicies(t, first, scienceIsOff, "put", "-")
	closed := awaitScience(t, first, student, http.StatusForbidden)
	if got := awaitScience(t, second, other, http.StatusForbidden); got != closed {
		t.Errorf("the gateways have revisions %s and %s", closed, got)
	}

	server.Stop()
	awaitLogLine(t, first, "the last good ones stay in force")
	must(t, first.Reload(inFrontOf(site, rules).String()))
	if page := student.Get(sciencePage); page.StatusCode != http.StatusForbidden || first.RecordOf(page).Revision != closed {
		t.Errorf("after a reload without the store: %s", page.Status)
	}
	second.Kill()
	second.Start()
	if page := other.Get(sciencePage); page.StatusCode != http.StatusServiceUnavailable {
		t.Errorf("after a restart without the store: %s", page.Status)
	}

	server.Start()
	awaitScience(t, second, other, http.StatusForbidden)
	changePolicies(t, first, "", "rollback", "0")
	awaitScience(t, first, student, http.StatusOK)
	awaitScience(t, second, other, http.StatusOK)
}

// The lint refuses what the vocabulary rules out, so the gateway must supply
// nothing that it rules out.
func TestTheGatewaySuppliesWhatTheVocabularySays(t *testing.T) {
	site, caddy := startStandIn(t, "risk embedded {\nservice_account teacher1 127.0.0.1\n}\nallow everyday")
	student := newBrowser(t, caddy.URL).Login("student1")
	caddy.RecordOf(student.DeleteEntry(addEntry(t, site)))
	caddy.RecordOf(newBrowser(t, caddy.URL).Login("teacher1").DeleteEntry(addEntry(t, site)))
	admin := newBrowser(t, caddy.URL).Login("admin")
	caddy.RecordOf(admin.Get("/course/loginas.php?id=2&user=3&sesskey=" + admin.Sesskey()))

	kinds := map[policy.Type]engine.Kind{
		policy.String: engine.KindString, policy.Integer: engine.KindInt, policy.Number: engine.KindFloat,
		policy.Boolean: engine.KindBool, policy.StringList: engine.KindList, policy.IntegerList: engine.KindList,
	}
	vocabulary := policy.NewVocabulary(policy.VocabularyOptions{})
	// These two need a web service call and a country database.
	seen := map[string]bool{"resource.function": true, "context.country": true}
	for _, record := range caddy.Records() {
		for _, access := range record.Accesses {
			for element := range engine.Context + 1 {
				for _, attribute := range access.Request.Attributes(element) {
					info, known := vocabulary.Lookup(element, attribute.Name)
					values, isList := attribute.Value.AsList()
					if !isList {
						values = []engine.Value{attribute.Value}
					}
					ruledOut := slices.ContainsFunc(values, func(v engine.Value) bool {
						text, _ := v.AsString()
						return info.Values != nil && !slices.Contains(info.Values, text)
					})
					if !known || attribute.Value.Kind() != kinds[info.Type] || ruledOut {
						t.Errorf("%s.%s is %s; the vocabulary has %+v", element, attribute.Name, attribute.Value, info)
					}
					seen[info.String()] = true
				}
			}
		}
	}
	for _, info := range vocabulary.Attributes() {
		if !seen[info.String()] {
			t.Errorf("no access had %s", info)
		}
	}
}
