package learn

import (
	"cmp"
	"context"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/decision"
	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/policy"
	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/learn/eventlog"
	"github.com/riskgate/riskgate/riskclient"
)

// The made-up clients.
const (
	browserAgent = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0"
	appAgent     = "Mozilla/5.0 (Linux; Android 15) Mobile MoodleMobile 5.0.0"
)

var (
	eventKinds = [...]riskclient.Kind{
		eventlog.Read: riskclient.Read, eventlog.Login: riskclient.Login, eventlog.Write: riskclient.Write,
		eventlog.Export: riskclient.Export, eventlog.Delete: riskclient.Delete,
	}
	accessMethods = [...]moodle.Method{
		eventlog.Read: moodle.Read, eventlog.Login: moodle.Login, eventlog.Write: moodle.Write,
		eventlog.Export: moodle.Read, eventlog.Delete: moodle.Delete,
	}
)

// stage does with each act what the gateway does with a request, under one guess.
type stage struct {
	*Rehearsal
	guess    Guess
	service  *risk.Service
	policies *policy.Set
	point    decision.Point
}

// troubles is one person's confirmations under one guess.
type troubles struct {
	count  int
	causes []Cause
	// client passed the latest.
	client       string
	passed, used time.Time
}

func (s *stage) play(ctx context.Context, a *actor, act *eventlog.Act) error {
	event := s.eventOf(a, act)
	if err := s.service.Report(ctx, []riskclient.Event{event}); err != nil || !atStake(act) {
		return err
	}
	assessment, err := s.service.Assess(ctx, event.Query)
	if err != nil {
		return err
	}
	// A token is the same everywhere, and is confirmed for one client at a time.
	client := event.Session
	if act.App {
		client += a.told.network.String()
	}
	var t *troubles
	if a.troubles != nil {
		t = &a.troubles[s.guess]
	}
	confirmed := t != nil && t.client == client && act.Time.Sub(t.used) < s.Lasts && act.Time.Sub(t.passed) < s.AtMost
	verdict := s.policies.Decide(s.request(act, assessment, confirmed)).Decision
	switch {
	case verdict.Lifted:
		t.used = act.Time
		return nil
	case !verdict.Asks:
		return verdict.Err()
	case t == nil:
		a.troubles = new([guesses]troubles)
		t = &a.troubles[s.guess]
	}
	t.count, t.client, t.passed, t.used = t.count+1, client, act.Time, act.Time
	t.blame(s.causeOf(act, verdict, assessment))
	return s.service.Report(ctx, []riskclient.Event{{Kind: riskclient.Confirmed, Query: event.Query, OwnDevice: true, Staff: a.Staff}})
}

func (s *stage) eventOf(a *actor, act *eventlog.Act) riskclient.Event {
	q := riskclient.Query{User: a.Username, IP: act.Addr.String(), Time: act.Time}
	if id := strconv.FormatInt(a.ID, 10); act.App {
		q.UserAgent, q.Via, q.Session = appAgent, riskclient.ViaToken, id
	} else {
		if q.UserAgent, q.Device = browserAgent, id; s.guess == BrowserPerNetwork {
			q.Device += " " + a.told.network.String()
		}
		q.Session = q.Device + " " + strconv.Itoa(a.sessions)
	}
	return riskclient.Event{
		Kind: eventKinds[act.Method], Query: q, Staff: a.Staff,
		Sensitive: act.Kinds, Items: act.Items, OthersWork: act.OthersWork, Own: act.Own,
		Empty:   act.Method == eventlog.Delete && act.OthersWork == 0 && act.Kinds&(moodle.Account|moodle.Privileges) == 0,
		Teaches: a.Staff && !a.SiteAdmin && a.Role != "manager",
	}
}

// request holds those of the gateway's attributes that the log can tell.
func (s *stage) request(act *eventlog.Act, assessment riskclient.Assessment, confirmed bool) *engine.Request {
	method := string(accessMethods[act.Method])
	r := &engine.Request{
		Subject: engine.Entity{ID: act.Person.Username, Attributes: engine.Attributes{
			{Name: "authenticated", Value: engine.Bool(true)},
			{Name: "confirmed", Value: engine.Bool(confirmed)},
		}},
		Resource: engine.Entity{ID: "site", Attributes: engine.Attributes{{Name: "own", Value: engine.Bool(act.Own)}}},
		Action: engine.Entity{ID: method, Attributes: engine.Attributes{
			{Name: "method", Value: engine.String(method)},
			{Name: "export", Value: engine.Bool(act.Method == eventlog.Export)},
			{Name: "sensitive", Value: engine.Strings(act.Kinds.Names())},
			{Name: "items", Value: engine.Int(int64(act.Items))},
		}},
		Context: s.point.AppendContext(nil, act.Time, act.Addr, assessment),
	}
	if act.Method == eventlog.Delete {
		r.Action.Attributes = append(r.Action.Attributes, engine.Attribute{Name: "others_work", Value: engine.Int(int64(act.OthersWork))})
	}
	return r
}

func (s *stage) causeOf(act *eventlog.Act, verdict policy.Decision, assessment riskclient.Assessment) Cause {
	atBest := riskclient.Assessment{Level: riskclient.Low, Available: true, Device: riskclient.Device{Familiarity: riskclient.Proven}}
	anyway := s.policies.Decide(s.request(act, atBest, false)).Decision
	if anyway.Asks {
		verdict = anyway
	}
	c := Cause{Count: 1, Latest: act.Time, Act: strings.Join(append([]string{string(eventKinds[act.Method])}, act.Kinds.Names()...), " ")}
	c.Rule, _, _ = strings.Cut(verdict.AppendPolicies(nil)[0], "#")
	if act.App {
		c.Act += " by web service"
	}
	if act.OthersWork > 0 {
		c.Act += ", losing " + strconv.Itoa(act.OthersWork) + " pieces of others' work"
	}
	switch {
	case anyway.Asks:
		c.Reason = "This always needs a confirmation."
	case !assessment.Device.IsFamiliar():
		c.Sign, c.Reason = "device", "The device is not familiar."
	case len(assessment.Factors) > 0:
		strongest := slices.MaxFunc(assessment.Factors, func(a, b riskclient.Factor) int { return cmp.Compare(a.Value, b.Value) })
		c.Sign, c.Reason = strongest.Name, "Risk is "+assessment.Level.String()+". "+strongest.Reason
	}
	return c
}

func (t *troubles) blame(c Cause) {
	i := slices.IndexFunc(t.causes, func(known Cause) bool { return known.Rule == c.Rule && known.Sign == c.Sign })
	if i < 0 {
		t.causes = append(t.causes, c)
		return
	}
	c.Count += t.causes[i].Count
	t.causes[i] = c
}
