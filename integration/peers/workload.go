package main

import (
	"fmt"
	"math/rand/v2"
)

// workload is policies, each written for all four engines, and requests. A deny
// overrides an allow, and a request that nothing matches is denied.
type workload struct {
	name     string
	policies []policy
	requests []request
	// Casbin has one matcher for all policies, and a row of these fields for each.
	casbinFields, casbinMatcher string
}

type policy struct {
	effect string // allow or deny
	pyabac string // "rules" and "targets"
	rego   string // a rule's body
	cedar  string // a when clause
	casbin []string
}

type request struct {
	Role, Device, Connection, Service, Method, Risk string
	Resource, Course, IP                            string
	CourseID, CMID, Score, Hour                     int
}

func pick(rng *rand.Rand, from ...string) string { return from[rng.IntN(len(from))] }

func is(condition, value string) string {
	return fmt.Sprintf(`{"condition":%q,"value":%q}`, condition, value)
}

func equalsAny(a, b, c string) string {
	return fmt.Sprintf(`{"condition":"AnyOf","values":[%s,%s,%s]}`, is("Equals", a), is("Equals", b), is("Equals", c))
}

// scenario has a pair of policies without targets for each service: course
// members on their laptop and the VPN may do anything at low risk, and may not
// delete at high risk.
func scenario(n, requests int, seed uint64) workload {
	w := workload{
		name:         "Scenario: a pair of policies without targets for each service",
		casbinFields: "service, risk, method",
		casbinMatcher: `r.service == p.service && r.risk == p.risk && (r.method == p.method || p.method == "*" && r.method in ("Read", "Write", "Delete"))` +
			` && r.role in ("editingteacher", "teacher", "student") && r.device == "Personal Laptop" && r.connection == "VPN"`,
	}
	for i := range n {
		service := fmt.Sprintf("Service %d", i/2)
		effect, risk, casbinMethod := "allow", "Low", "*"
		method := equalsAny("Read", "Write", "Delete")
		regoMethod, cedarMethod := `input.method in {"Read", "Write", "Delete"}`, `["Read", "Write", "Delete"].contains(context.method)`
		if i%2 == 1 {
			effect, risk, casbinMethod = "deny", "High", "Delete"
			method, regoMethod, cedarMethod = is("Equals", "Delete"), `input.method == "Delete"`, `context.method == "Delete"`
		}
		w.policies = append(w.policies, policy{
			effect: effect,
			pyabac: fmt.Sprintf(`"rules":{"subject":{"$.role":%s,"$.device_type":%s,"$.connection_type":%s},`+
				`"resource":{"$.service":%s},"action":{"$.method":%s},"context":{"$.risk":%s}},"targets":{}`,
				equalsAny("editingteacher", "teacher", "student"), is("Equals", "Personal Laptop"), is("Equals", "VPN"),
				is("Equals", service), method, is("Equals", risk)),
			rego: fmt.Sprintf(`input.service == %q; input.risk == %q; input.device == "Personal Laptop"; input.connection == "VPN"; `+
				`%s; input.role in {"editingteacher", "teacher", "student"}`, service, risk, regoMethod),
			cedar: fmt.Sprintf(`context.service == %q && context.risk == %q && context.device == "Personal Laptop" && context.connection == "VPN" && `+
				`%s && ["editingteacher", "teacher", "student"].contains(context.role)`, service, risk, cedarMethod),
			casbin: []string{service, risk, casbinMethod},
		})
	}
	w.requests = requestMix(rand.New(rand.NewPCG(seed, 1)), requests, n/2)
	return w
}

// mixed has five policies for each course: allows by a glob of the resource and
// by network, and denies by regular expression, by ranges and by the hour. Cedar
// has no regular expressions, so it gets the same test as two wildcards.
func mixed(n, requests int, seed uint64) workload {
	w := workload{
		name:         "Mixed: globs, networks, regular expressions, ranges and denies that override",
		casbinFields: "kind, course, pattern",
		casbinMatcher: `p.kind == "glob" && keyMatch(r.resource, p.pattern) && r.role in ("student", "teacher")` +
			` || p.kind == "network" && r.courseid == p.course && ipMatch(r.ip, p.pattern)` +
			` || p.kind == "regex" && r.method == "Delete" && matches(r.course, p.pattern)` +
			` || p.kind == "range" && r.score >= 70 && r.cmid >= number(p.pattern) && r.cmid < number(p.pattern) + 40` +
			` || p.kind == "hour" && r.courseid == p.course && r.method == "Write" && r.hour < 6`,
	}
	for i := range n {
		w.policies = append(w.policies, mixedPolicy(i%5, i/5))
	}
	w.requests = requestMix(rand.New(rand.NewPCG(seed, 2)), requests, n/5)
	return w
}

func mixedPolicy(kind, course int) policy {
	id, f := fmt.Sprint(course), fmt.Sprintf
	switch kind {
	case 0:
		glob := f("course/%d/*", course)
		return policy{"allow",
			f(`"rules":{"subject":{"$.role":{"condition":"IsIn","values":["student","teacher"]}}},"targets":{"resource_id":%q}`, glob),
			f(`glob.match("course/%d/*/*", ["/"], input.resource); input.role in {"student", "teacher"}`, course),
			f(`context.resource like %q && ["student", "teacher"].contains(context.role)`, glob),
			[]string{"glob", id, glob}}
	case 1:
		network := f("10.%d.%d.0/24", course/256%256, course%256)
		return policy{"allow",
			f(`"rules":{"resource":{"$.course_id":{"condition":"Eq","value":%d}},"context":{"$.ip":%s}}`, course, is("CIDR", network)),
			f(`input.course_id == %d; net.cidr_contains(%q, input.ip)`, course, network),
			f(`context.course_id == %d && context.ip.isInRange(ip(%q))`, course, network),
			[]string{"network", id, network}}
	case 2:
		regex := f("^C%d-(exam|final)-", course)
		return policy{"deny",
			f(`"rules":{"resource":{"$.course":%s},"action":{"$.method":%s}}`, is("RegexMatch", regex), is("Equals", "Delete")),
			f(`input.method == "Delete"; regex.match(%q, input.course)`, regex),
			f(`context.method == "Delete" && (context.course like "C%d-exam-*" || context.course like "C%[1]d-final-*")`, course),
			[]string{"regex", id, regex}}
	case 3:
		low, high := course*100+30, course*100+70
		return policy{"deny",
			f(`"rules":{"resource":{"$.cmid":{"condition":"AllOf","values":[{"condition":"Gte","value":%d},{"condition":"Lt","value":%d}]}},`+
				`"context":{"$.risk_score":{"condition":"Gte","value":70}}}`, low, high),
			f(`input.score >= 70; input.cmid >= %d; input.cmid < %d`, low, high),
			f(`context.score >= 70 && context.cmid >= %d && context.cmid < %d`, low, high),
			[]string{"range", id, fmt.Sprint(low)}}
	}
	return policy{"deny",
		f(`"rules":{"resource":{"$.course_id":{"condition":"Eq","value":%d}},"action":{"$.method":%s},"context":{"$.hour":{"condition":"Lt","value":6}}}`,
			course, is("Equals", "Write")),
		f(`input.course_id == %d; input.method == "Write"; input.hour < 6`, course),
		f(`context.course_id == %d && context.method == "Write" && context.hour < 6`, course),
		[]string{"hour", id, ""}}
}

// requestMix spreads requests evenly over the places, with one in twenty for a place that has no policy.
func requestMix(rng *rand.Rand, count, places int) []request {
	requests := make([]request, count)
	for i := range requests {
		place := rng.IntN(places)
		if rng.IntN(20) == 0 {
			place += places + 1
		}
		cmid := place*100 + rng.IntN(100)
		requests[i] = request{
			Role:       pick(rng, "student", "student", "student", "teacher", "editingteacher", "guest"),
			Device:     pick(rng, "Personal Laptop", "Personal Laptop", "Personal Laptop", "Personal Laptop", "Phone"),
			Connection: pick(rng, "VPN", "VPN", "VPN", "VPN", "Public"),
			Service:    fmt.Sprintf("Service %d", place),
			Method:     pick(rng, "Read", "Read", "Write", "Delete"),
			Risk:       pick(rng, "Low", "Low", "Low", "Medium", "High"),
			Resource:   fmt.Sprintf("course/%d/quiz/%d", place, cmid),
			Course:     fmt.Sprintf("C%d-%s-2026", place, pick(rng, "exam", "final", "lab", "lecture")),
			IP:         pick(rng, fmt.Sprintf("10.%d.%d.%d", place/256%256, place%256, rng.IntN(256)), "198.51.100.7"),
			CourseID:   place, CMID: cmid, Score: rng.IntN(100), Hour: rng.IntN(24),
		}
	}
	return requests
}
