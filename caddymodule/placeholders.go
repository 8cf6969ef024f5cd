package caddymodule

import (
	"strings"

	"github.com/riskgate/riskgate/internal/gateway"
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
		return string(p.Main.Method), true
	case "resource":
		return p.Main.Resource, true
	case "policies":
		return strings.Join(p.Main.Policies, ","), true
	}
	return nil, false
}
