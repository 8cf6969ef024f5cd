package main

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/casbin/casbin/v2"
	"github.com/casbin/casbin/v2/model"
	"github.com/cedar-policy/cedar-go"
	"github.com/cedar-policy/cedar-go/types"
	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/metrics"
	"github.com/open-policy-agent/opa/v1/rego"

	"github.com/riskgate/riskgate/engine"
)

// prepareRiskgate also has each decision name its policies, as the gateway does.
func prepareRiskgate(w workload) (decider, error) {
	policies := make([]engine.Policy, len(w.policies))
	for i, p := range w.policies {
		var err error
		if policies[i], err = engine.ParsePolicy(fmt.Appendf(nil, `{"uid":"%d","effect":%q,%s}`, i, p.effect, p.pyabac)); err != nil {
			return nil, err
		}
	}
	set, err := engine.Compile(policies, engine.DenyOverrides)
	if err != nil {
		return nil, err
	}
	requests := make([]engine.Request, len(w.requests))
	for i, r := range w.requests {
		requests[i], err = engine.ParseRequest(fmt.Appendf(nil, `{
			"subject": {"id": "someone", "attributes": {"role": %q, "device_type": %q, "connection_type": %q}},
			"resource": {"id": %q, "attributes": {"service": %q, "course": %q, "course_id": %d, "cmid": %d}},
			"action": {"id": %[9]q, "attributes": {"method": %[9]q}},
			"context": {"risk": %q, "risk_score": %d, "ip": %q, "hour": %d}}`,
			r.Role, r.Device, r.Connection, r.Resource, r.Service, r.Course, r.CourseID, r.CMID, r.Method, r.Risk, r.Score, r.IP, r.Hour))
		if err != nil {
			return nil, err
		}
	}
	var uids []string
	return func(i int) (bool, error) {
		decision := set.Decide(&requests[i])
		uids = decision.AppendPolicies(uids[:0])
		return decision.Allowed(), decision.Err()
	}, nil
}

func prepareOPA(w workload) (decider, error) { return prepareOPAWith(w) }

// prepareOPAWith uses a prepared query and parsed input. The rules lead with
// equalities, which OPA's rule index works on.
func prepareOPAWith(w workload, options ...rego.EvalOption) (decider, error) {
	var module strings.Builder
	module.WriteString("package peers\ndefault decision := false\ndecision if { allow; not deny }\n")
	for _, p := range w.policies {
		fmt.Fprintf(&module, "%s if { %s }\n", p.effect, p.rego)
	}
	ctx := context.Background()
	query, err := rego.New(rego.Query("data.peers.decision"), rego.Module("peers.rego", module.String())).PrepareForEval(ctx)
	if err != nil {
		return nil, err
	}
	inputs := make([][]rego.EvalOption, len(w.requests))
	for i, r := range w.requests {
		input, err := ast.InterfaceToValue(map[string]any{
			"role": r.Role, "device": r.Device, "connection": r.Connection, "service": r.Service, "method": r.Method, "risk": r.Risk,
			"resource": r.Resource, "course": r.Course, "ip": r.IP, "course_id": r.CourseID, "cmid": r.CMID, "score": r.Score, "hour": r.Hour,
		})
		if err != nil {
			return nil, err
		}
		inputs[i] = append([]rego.EvalOption{rego.EvalParsedInput(input), rego.EvalMetrics(metrics.NoOp())}, options...)
	}
	return func(i int) (bool, error) {
		results, err := query.Eval(ctx, inputs[i]...)
		return results.Allowed(), err
	}, nil
}

func prepareCedar(w workload) (decider, error) {
	var text strings.Builder
	verbs := map[string]string{"allow": "permit", "deny": "forbid"}
	for _, p := range w.policies {
		fmt.Fprintf(&text, "%s (principal, action, resource) when { %s };\n", verbs[p.effect], p.cedar)
	}
	set, err := cedar.NewPolicySetFromBytes("peers.cedar", []byte(text.String()))
	if err != nil {
		return nil, err
	}
	requests := make([]cedar.Request, len(w.requests))
	for i, r := range w.requests {
		ip, err := types.ParseIPAddr(r.IP)
		if err != nil {
			return nil, err
		}
		requests[i] = cedar.Request{
			Principal: cedar.NewEntityUID("User", "someone"),
			Action:    cedar.NewEntityUID("Action", cedar.String(r.Method)),
			Resource:  cedar.NewEntityUID("Activity", cedar.String(r.Resource)),
			Context: cedar.NewRecord(cedar.RecordMap{
				"role": cedar.String(r.Role), "device": cedar.String(r.Device), "connection": cedar.String(r.Connection),
				"service": cedar.String(r.Service), "method": cedar.String(r.Method), "risk": cedar.String(r.Risk),
				"resource": cedar.String(r.Resource), "course": cedar.String(r.Course), "ip": ip,
				"course_id": cedar.Long(r.CourseID), "cmid": cedar.Long(r.CMID), "score": cedar.Long(r.Score), "hour": cedar.Long(r.Hour),
			}),
		}
	}
	entities := cedar.EntityMap{}
	return func(i int) (bool, error) {
		decision, diagnostic := cedar.Authorize(set, entities, requests[i])
		if len(diagnostic.Errors) > 0 {
			return false, errors.New(diagnostic.Errors[0].String())
		}
		return decision == cedar.Allow, nil
	}, nil
}

func prepareCasbin(w workload) (decider, error) {
	m := model.NewModel()
	m.AddDef("r", "r", "role, device, connection, service, method, risk, resource, course, ip, courseid, cmid, score, hour")
	m.AddDef("p", "p", w.casbinFields+", eft")
	m.AddDef("e", "e", "some(where (p.eft == allow)) && !some(where (p.eft == deny))")
	m.AddDef("m", "m", w.casbinMatcher)
	enforcer, err := casbin.NewEnforcer(m)
	if err != nil {
		return nil, err
	}
	rows := make([][]string, len(w.policies))
	// Casbin's own regexMatch compiles its pattern at every call, which would be unfair to it.
	regexes := map[string]*regexp.Regexp{}
	for i, p := range w.policies {
		if rows[i] = append(p.casbin, p.effect); p.casbin[0] == "regex" {
			regexes[p.casbin[2]] = regexp.MustCompile(p.casbin[2])
		}
	}
	enforcer.AddFunction("matches", func(a ...any) (any, error) { return regexes[a[1].(string)].MatchString(a[0].(string)), nil })
	enforcer.AddFunction("number", func(a ...any) (any, error) { return strconv.ParseFloat(a[0].(string), 64) })
	if _, err := enforcer.AddPolicies(rows); err != nil {
		return nil, err
	}
	requests := make([][]any, len(w.requests))
	for i, r := range w.requests {
		requests[i] = []any{r.Role, r.Device, r.Connection, r.Service, r.Method, r.Risk, r.Resource, r.Course, r.IP,
			strconv.Itoa(r.CourseID), float64(r.CMID), float64(r.Score), float64(r.Hour)}
	}
	return func(i int) (bool, error) { return enforcer.Enforce(requests[i]...) }, nil
}
