package caddymodule

import (
	"strings"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/gateway"
	"github.com/riskgate/riskgate/internal/moodle"
)

// placeholders works a value out only when a config asks for it.
type placeholders struct{ *gateway.Passage }

// get is a caddy.ReplacerFunc.
func (p placeholders) get(key string) (any, bool) {
	name, ours := strings.CutPrefix(key, "riskgate.")
	if !ours {
		return nil, false
	}
	switch name {
	case "id":
		return p.ID, true
	case "decision":
		return string(p.Decision), true
	case "enforced":
		return p.Enforced, true
	case "user":
		return p.User, true
	case "risk":
		return p.Risk.Level.String(), true
	case "risk_score":
		return p.Risk.Score, true
	case "method":
		return p.mainAccess().Request.Action.ID, true
	case "resource":
		return p.mainAccess().Request.Resource.ID, true
	case "policies":
		return strings.Join(p.mainAccess().Policies, ","), true
	}
	return nil, false
}

// mainAccess is the first that was denied, or else the first of the gravest.
func (p placeholders) mainAccess() *audit.Access {
	gravity := map[moodle.Method]int{moodle.Login: 1, moodle.Read: 2, moodle.Write: 3, moodle.Delete: 4}
	main := new(audit.Access)
	for i := range p.Accesses {
		access := &p.Accesses[i]
		if access.Decision == audit.Deny {
			return access
		}
		if gravity[moodle.Method(access.Request.Action.ID)] > gravity[moodle.Method(main.Request.Action.ID)] {
			main = access
		}
	}
	return main
}
