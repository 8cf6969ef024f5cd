package decision

import (
	"cmp"
	"fmt"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/policy"
)

// Each policy matches the actions that hold its letter.
const policies = `
{"uid":"all","effect":"allow","rules":{},"targets":{"action_id":"[!n]*"}}
{"uid":"quiet","effect":"deny","confirm":true,"rules":{},"targets":{"action_id":"*q*"}}
{"uid":"confirm","effect":"deny","confirm":true,"message":"Confirm.","rules":{},"targets":{"action_id":"*c*"}}
{"uid":"trial","effect":"deny","confirm":true,"mode":"report","rules":{},"targets":{"action_id":"*t*"}}
{"uid":"deny","effect":"deny","rules":{},"targets":{"action_id":"*d*"}}
{"uid":"sign-in","effect":"deny","sign_in_again":true,"rules":{},"targets":{"action_id":"*s*"}}
{"uid":"report","effect":"deny","mode":"report","rules":{},"targets":{"action_id":"*r*"}}`

func newPoint(t *testing.T, mode policy.Mode) *Point {
	t.Helper()
	parsed, err := policy.Parse("policies", []byte(policies))
	if err != nil {
		t.Fatal(err)
	}
	set, err := policy.Compile(parsed, "")
	if err != nil {
		t.Fatal(err)
	}
	return &Point{Policies: func() *policy.Set { return set }, Mode: mode, Audit: audit.Into(zap.NewNop())}
}

func TestConfirmationsInARequest(t *testing.T) {
	for _, c := range []struct {
		name, user, actions string
		confirmed           bool
		mode                policy.Mode
		// want is the decision, what happens, the confirmation, who speaks, and each access's policies.
		want string
	}{
		{"nothing to confirm", "ann", "x", true, "", "allow forwarded - - [all]"},
		{"asked", "ann", "x c", false, "", "deny stopped asked confirm [all] [confirm]"},
		{"used", "ann", "x c", true, "", "allow lifted used - [all] [all]"},
		{"a message speaks first", "ann", "q c", false, "", "deny stopped asked confirm [quiet] [confirm]"},
		{"a plain deny of another access", "ann", "c d c", false, "", "deny stopped - deny [confirm] [deny] [confirm]"},
		{"a plain deny of the same access", "ann", "cd", false, "", "deny stopped - deny [deny]"},
		{"a plain deny of the confirmed", "ann", "c d", true, "", "deny stopped - deny [all] [deny]"},
		{"signing in again comes first", "ann", "c s", false, "", "deny stopped - sign-in [confirm] [sign-in]"},
		{"no allow behind it", "ann", "nc", false, "", "deny stopped - - []"},
		{"a visitor", "", "c", false, "", "deny stopped - confirm [confirm]"},
		{"a confirm in report mode", "ann", "t", false, "", "deny forwarded asked - [trial]"},
		{"which uses no confirmation", "ann", "t", true, "", "allow forwarded - - [all]"},
		{"and one that is enforced", "ann", "tq", false, "", "deny stopped asked quiet [quiet trial]"},
		{"a deny in report mode", "ann", "cr", false, "", "deny stopped asked confirm [report confirm]"},
		{"which lets the confirmed by", "ann", "cr", true, "", "deny lifted - - [report]"},
		{"both in report mode", "ann", "t r", false, "", "deny forwarded - - [trial] [report]"},
		{"a gateway in report mode", "ann", "c", false, policy.Report, "deny forwarded asked confirm [confirm]"},
	} {
		var accesses []audit.Access
		subject := engine.Entity{ID: c.user, Attributes: engine.Attributes{{Name: "confirmed", Value: engine.Bool(c.confirmed)}}}
		for action := range strings.FieldsSeq(c.actions) {
			accesses = append(accesses, audit.Access{Request: engine.Request{Subject: subject, Action: engine.Entity{ID: action}}})
		}
		outcome := newPoint(t, c.mode).Decide(time.Now(), c.user, nil, accesses)
		happens, speaker := "forwarded", "-"
		if outcome.Blocked() {
			happens = "stopped"
		} else if outcome.Lifted {
			happens = "lifted"
		}
		if outcome.Policy != nil {
			speaker = outcome.Policy.UID
		}
		got := fmt.Sprintf("%s %s %s %s", outcome.Decision, happens, cmp.Or(outcome.Confirmation, "-"), speaker)
		for _, access := range outcome.Accesses {
			got += fmt.Sprint(" ", access.Policies)
		}
		if got != c.want || outcome.IsStep() {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestAStepIsNoBlockedRequest(t *testing.T) {
	for step, want := range map[audit.Confirmation]audit.Decision{
		audit.Begun: audit.Allow, audit.Passed: audit.Allow, audit.Issued: audit.Allow, audit.Failed: audit.Deny, audit.Ended: audit.Deny,
	} {
		p, got := newPoint(t, ""), new(audit.Record)
		p.Observers = []Observer{func(r *audit.Record, _ time.Duration) { got = r }}
		p.LogStep(Step{User: "ann", Confirmation: step, Method: "mail", For: "beef", IP: "192.0.2.7", Reason: "why"})
		if fields := fmt.Sprintln(got.User, got.Method, got.For, got.IP, got.Reason); !got.IsStep() || got.Blocked() || got.Decision != want || fields != "ann mail beef 192.0.2.7 why\n" {
			t.Errorf("%s: %+v", step, got)
		}
	}
}
