package console_test

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/decision"
	"github.com/riskgate/riskgate/internal/gateway/confirm"
)

const confirmGrades = `{"uid":"grades","description":"Grades change only once the teacher has confirmed","effect":"deny","confirm":true,
	"rules":{"action":{"$.sensitive":{"condition":"AnyIn","values":["grades"]}}}}`

var grading = act{user: "teacher1", role: "editingteacher", method: "Write", module: "assign", activity: "Essay", kinds: []string{"grades"}}

func (g *gateway) confirmedGrading() engine.Request {
	request := g.request(grading)
	request.Subject.Attributes = request.Subject.Attributes.With("confirmed", engine.Bool(true))
	return request
}

// confirmation has a teacher be asked, mistype a code, confirm and go on. It returns the id of the first request.
func (g *gateway) confirmation() string {
	g.call(http.StatusNoContent, http.MethodPost, "policies", confirmGrades)
	id := g.decide(grading).ID
	for _, step := range []decision.Step{{Confirmation: audit.Begun}, {Confirmation: audit.Failed, Reason: "wrong answer"}, {Confirmation: audit.Passed}} {
		step.User, step.Method, step.For, step.IP = grading.user, "mail", id, "192.0.2.7"
		g.point.LogStep(step)
	}
	g.point.Decide(time.Now(), grading.user, nil, []audit.Access{{Request: g.confirmedGrading()}})
	return id
}

const passCode = "4821 0937 5516"

// offerPasses returns the orders that reach the gateway.
func (g *gateway) offerPasses() <-chan string {
	orders := make(chan string, 10)
	g.config.IssuePass = func(_ context.Context, user, by string, life time.Duration) (string, time.Time, error) {
		switch user {
		case "nobody":
			return "", time.Time{}, fmt.Errorf("%w: Moodle has no such account", confirm.ErrBadOrder)
		case "unlucky":
			return "", time.Time{}, errors.New("the store is down")
		}
		orders <- fmt.Sprint(user, " ", by, " ", life)
		return passCode, time.Now().Add(life), nil
	}
	return orders
}

func TestStepsAreShownAndAreNoRequests(t *testing.T) {
	g := newGateway(t)
	id := g.confirmation()
	expect(t, g.get("overview"), "outcomes", `{"allow":1,"asked":1,"deny":0,"report":0,"refuse":0,"error":0}`, "risk.Low", "2", "confirms", `["grades"]`,
		"confirmations", `{"asked":1,"begun":1,"ended":0,"failed":1,"issued":0,"passed":1,"used":1}`)
	g.point.Audit.Flush()
	for query, want := range map[string]string{
		"": "allow asked begun failed passed", "outcome=asked": "asked", "outcome=deny": "", "outcome=allow": "allow",
		"confirmation=failed,used": "allow failed", "q=" + id: "asked begun failed passed", "q=wrong+e-mail": "failed",
	} {
		for _, in := range []string{"memory", "log"} {
			var got []string
			for _, outcome := range g.get("decisions?in=" + in + "&" + query).Get("decisions.#.outcome").Array() {
				got = append(got, outcome.Str)
			}
			if slices.Sort(got); strings.Join(got, " ") != want {
				t.Errorf("%s in %s: got %v, want %s", query, in, got, want)
			}
		}
	}
	expect(t, g.get("decision?id="+id), "outcome", `"asked"`)
	mentions(t, g.call(http.StatusBadRequest, http.MethodGet, "decisions?confirmation=pass", "").Get("error"), "passed")

	post := func(path, body string, pairs ...string) {
		t.Helper()
		expect(t, g.call(http.StatusOK, http.MethodPost, path, body), pairs...)
	}
	post("explain", toJSON(t, g.request(grading)), "[outcome,decision,confirmation,policies,confirms]", `["asked","deny","asked",["grades"],["grades"]]`)
	post("explain", toJSON(t, g.confirmedGrading()), "[outcome,decision,confirmation,policies]", `["allow","allow","used",["everyday-use"]]`)
	post("preview?uid=grades", strings.Replace(confirmGrades, `"confirm":true,`, "", 1),
		"effect.records", "2", "effect.newly_blocked.[requests,were_asked]", "[2,1]")
	post("preview?uid=grades", strings.Replace(confirmGrades, `["grades"]`, `["code"]`, 1), "effect.newly_allowed.requests", "1", "findings", "[]")
}

func TestIssuingAPass(t *testing.T) {
	g := newGateway(t)
	expect(t, g.get("session"), "passes", "false")
	g.call(http.StatusNotFound, http.MethodPost, "pass?user=teacher1", "{}")

	orders := g.offerPasses()
	foreign := newCall(editor, http.MethodPost, "pass?user=teacher1", "{}")
	foreign.Header.Set("Sec-Fetch-Site", "same-site")
	for _, r := range []*http.Request{newCall(viewer, http.MethodPost, "pass?user=teacher1", "{}"), foreign} {
		if w := g.serve(r); w.Code != http.StatusForbidden {
			t.Errorf("got %d, want 403", w.Code)
		}
	}
	g.call(http.StatusMethodNotAllowed, http.MethodGet, "pass?user=teacher1", "")
	for _, bad := range [][2]string{{"", "{}"}, {"nobody", "{}"}, {"a", `{"for":"5h"}`}, {"a", `{"for":"0s"}`}, {"a", `{"for":"soon"}`}} {
		g.call(http.StatusBadRequest, http.MethodPost, "pass?user="+bad[0], bad[1])
	}
	g.call(http.StatusServiceUnavailable, http.MethodPost, "pass?user=unlucky", "{}")

	g.logs.TakeAll()
	expect(t, g.call(http.StatusOK, http.MethodPost, "pass?user=+Teacher1", `{"for":"1h"}`), "user", `"teacher1"`, "code", `"`+passCode+`"`)
	if order := <-orders; order != "teacher1 alice 1h0m0s" || len(orders) > 0 {
		t.Errorf("ordered %s, and %d more", order, len(orders))
	}
	if logged := g.logs.TakeAll(); len(logged) != 1 || logged[0].ContextMap()["by"] != editor || strings.Contains(fmt.Sprint(logged[0].ContextMap()), passCode) {
		t.Errorf("logged %v, want one entry without the code", logged)
	}
}

func TestAPassIsShownOnce(t *testing.T) {
	g := newGateway(t)
	g.config.Risk = nil // a pass needs no embedded risk service
	orders := g.offerPasses()
	looker := g.open(t, viewer)
	looker.visit("risk", "cannot be seen")
	looker.until(`!document.getElementById('pass')`)

	b := g.open(t, editor)
	b.visit("risk", "Issue a pass")
	b.activate("Issue a pass")
	b.press("nobody", kb.Enter)
	b.sees("no such account")
	b.screenshot("pass-asked")
	b.paste("#pass-user", "teacher1")
	b.press(kb.Enter)
	b.sees(passCode)
	b.screenshot("pass-shown")
	for _, flaw := range evaluate[[]string](b, flaws) {
		t.Error(flaw)
	}
	b.press(kb.Enter)
	b.until(fmt.Sprintf(`!document.documentElement.outerHTML.includes(%q)`, passCode))
	if order := <-orders; order != "teacher1 alice 15m0s" {
		t.Errorf("ordered %s", order)
	}
}

func TestTheFormMakesAConfirmPolicy(t *testing.T) {
	g := newGateway(t)
	g.call(http.StatusNoContent, http.MethodPost, "policies", strings.Replace(noWrites, `"rules"`, `"sign_in_again":true,"message":"Sure?","rules"`, 1))
	g.decide(grading)
	b := g.open(t, editor)
	b.visit("policy?uid=no-writes", "Conflicts")
	b.do(chromedp.Click(chromedp.CSS("label:has(#effect-allow)")), chromedp.Click(chromedp.CSS("label:has(#effect-confirm)")))
	b.tabTo("Language code")
	b.press("de", kb.Enter)
	b.sees("Message in German")
	b.press("Sicher?")
	b.sees("1 newly asked to confirm")
	b.screenshot("policy-asked")
	b.do(chromedp.Click(chromedp.ID("save")))
	b.sees("Saved")
	saved, _ := g.config.Policies.Current().Policy("no-writes")
	if got := toJSON(t, saved.Extras()); got != `{"message":{"de":"Sicher?","default":"Sure?"},"confirm":true}` {
		t.Errorf("saved %s", got)
	}

	b.visit("whatif?id="+g.decide(grading).ID, "Asked to confirm")
	b.activate("Save as a test")
	b.press("Grading needs a confirmation", kb.Enter)
	b.sees("Saved as a test")
	expect(t, g.get("tests"), "results.#.[expect,outcome,passed]", `[["confirm","confirm",true]]`)
}

func TestFollowingAConfirmation(t *testing.T) {
	g := newGateway(t)
	id := g.confirmation()
	b := g.open(t, viewer)
	b.visit("overview", "Confirmations")
	b.activate("1 failed")
	b.sees("Failed to confirm with a code sent by e-mail")
	b.until(`document.querySelectorAll('tbody tr').length === 1 && document.getElementById('outcome').value === ':failed'`)
	b.do(chromedp.Click(chromedp.CSS("tbody a.open")))
	b.sees("Wrong answer")
	b.activate(id)
	b.sees("until they confirm")
	b.sees("Confirmed with a code sent by e-mail")

	b.visit("decisions?confirmation=used", "Allowed, confirmed")
	b.do(chromedp.Click(chromedp.CSS("tbody a.open")))
	b.sees("is lifted: the person has confirmed")
}
