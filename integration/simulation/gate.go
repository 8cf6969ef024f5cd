package main

import (
	"cmp"
	"context"
	"fmt"
	"net/netip"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"go.uber.org/zap"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/decision"
	"github.com/riskgate/riskgate/internal/gateway"
	"github.com/riskgate/riskgate/internal/gateway/confirm"
	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/moodle/reply"
	"github.com/riskgate/riskgate/internal/policy"
	"github.com/riskgate/riskgate/internal/policy/protect"
	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/store"
	"github.com/riskgate/riskgate/riskclient"
)

// gate is a gateway without HTTP, Moodle or a clock of its own: the risk service
// with its default settings, and protect alone.
type gate struct {
	service *risk.Service
	// source is the service, unless the level is fixed.
	source        riskclient.Service
	point         decision.Point
	confirmations map[string]*confirmation
	// clock is the simulated time in seconds. The service's own goroutine reads it too.
	clock atomic.Int64
	err   error
}

type confirmation struct {
	// by has the time at which it was passed.
	by   confirm.Client
	used time.Time
}

type verdict string

const (
	allowed verdict = "allowed"
	asked   verdict = "asked"
	blocked verdict = "blocked"
)

// answer is the gate's to an act.
type answer struct {
	verdict verdict
	// lifted marks one that is allowed by a confirmation.
	lifted bool
	risk   riskclient.Assessment
}

func (a *answer) String() string {
	text := []string{fmt.Sprintf("%s; %s %.0f, %s.", a.verdict, a.risk.Level, a.risk.Score, cmp.Or(a.risk.Device.Familiarity, "no familiarity"))}
	if a.lifted {
		text = append(text, "The session is confirmed.")
	}
	for _, f := range a.risk.Factors {
		text = append(text, fmt.Sprintf("[%s %.2f] %s", f.Name, f.Value, f.Reason))
	}
	return strings.Join(text, " ")
}

var recommended = sync.OnceValues(func() (*policy.Set, error) {
	policies, err := protect.Policies(protect.Options{})
	if err != nil {
		return nil, err
	}
	return policy.Compile(policies, engine.DenyOverrides)
})

func newGate(s setup, history store.Store, people []*person) (*gate, error) {
	set, err := recommended()
	if err != nil {
		return nil, err
	}
	g := &gate{confirmations: map[string]*confirmation{}}
	cfg := risk.Config{Store: history, Zone: time.UTC, ServiceAccounts: map[string][]netip.Prefix{}}
	cfg.Now = func() time.Time { return time.Unix(g.clock.Load(), 0) }
	for _, p := range people {
		if p.role == service {
			cfg.ServiceAccounts[p.name] = []netip.Prefix{p.home.block24()}
		}
	}
	if s.campus {
		cfg.Trusted = []risk.Network{{Name: "Campus", Ranges: []netip.Prefix{campus}}}
	}
	if s.geo {
		cfg.Locator = atlas{}
	}
	g.point = decision.Point{Policies: func() *policy.Set { return set }, Zone: time.UTC, Audit: audit.Into(zap.NewNop())}
	g.service, err = risk.New(cfg)
	if g.source = g.service; s.fixed != 0 {
		g.source = riskclient.Fixed(s.fixed)
	}
	return g, err
}

func (g *gate) close() { g.fail(g.service.Close()) }

func (g *gate) fail(err error) { g.err = cmp.Or(g.err, err) }

func (g *gate) report(e riskclient.Event) {
	g.fail(g.source.Report(context.Background(), []riskclient.Event{e}))
}

// pass takes a step through the gate, in the gateway's order.
func (g *gate) pass(p *person, s *step, now time.Time) answer {
	g.clock.Store(now.Unix())
	query := s.query(p, now)
	client := confirm.Client{Query: query, Token: query.Via != ""}
	if s.kind == riskclient.Confirmed {
		g.confirmations[keyOf(&client)] = &confirmation{client, now}
	}
	if s.kind != "" {
		e := notice(s.kind, p, query)
		e.OwnDevice = s.ticked
		g.report(e)
		return answer{verdict: allowed}
	}

	event, atStake := s.event(p, query)
	if atStake {
		g.report(event)
	}
	a := g.decide(s, &client)
	switch {
	case a.verdict == asked:
		g.report(notice(riskclient.Asked, p, query))
	case a.verdict == blocked:
		g.report(notice(riskclient.Denied, p, query))
	case !atStake && s.method != moodle.Login:
		g.report(event)
	}
	if a.verdict == allowed && a.risk.MFAPending && !s.waiting && reply.ShowsMFAState(s.script) {
		g.report(notice(riskclient.MFAPassed, p, query))
	}
	return a
}

func (g *gate) decide(s *step, client *confirm.Client) answer {
	assessment, err := g.source.Assess(context.Background(), client.Query)
	g.fail(err)

	held := g.confirmationOf(client)
	request := engine.Request{Context: g.point.AppendContext(nil, client.Time, s.addr, assessment)}
	request.Subject.Attributes = engine.Attributes{{Name: "authenticated", Value: engine.Bool(true)}, {Name: "confirmed", Value: engine.Bool(held != nil)}}
	request.Resource, request.Action = gateway.Describe(s.access())
	switch outcome := g.point.Decide(client.Time, client.User, nil, []audit.Access{{Request: request}}); {
	case outcome.Confirmation == audit.Asked:
		return answer{verdict: asked, risk: assessment}
	case outcome.Blocked():
		return answer{verdict: blocked, risk: assessment}
	case outcome.Lifted:
		held.used = client.Time
		return answer{verdict: allowed, lifted: true, risk: assessment}
	}
	return answer{verdict: allowed, risk: assessment}
}

// keyOf names a session's confirmation. The app has the same token on each of a
// person's devices, so each of those has its own.
func keyOf(c *confirm.Client) string {
	if c.Token {
		addr := netip.MustParseAddr(c.IP)
		return c.Session + c.UserAgent + netip.PrefixFrom(addr, min(addr.BitLen(), 64)).Masked().String()
	}
	return c.Session
}

// confirmationOf returns the one in force, or nil. One ends when its session turns up on another device.
func (g *gate) confirmationOf(client *confirm.Client) *confirmation {
	key := keyOf(client)
	c, now := g.confirmations[key], client.Time
	if c != nil && (!client.Is(&c.by) || now.Sub(c.used) >= confirm.DefaultLasts || now.Sub(c.by.Time) >= confirm.DefaultAtMost) {
		delete(g.confirmations, key)
		return nil
	}
	return c
}
