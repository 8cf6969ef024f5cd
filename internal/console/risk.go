package console

import (
	"context"
	"errors"
	"net/http"
	"time"

	"go.uber.org/zap"

	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/riskclient"
)

// peopleListed is how many people at risk a reply holds, riskiest first.
const peopleListed = 200

// withRisk makes an endpoint depend on the embedded risk service.
func (c *Console) withRisk(serve endpoint) endpoint {
	return func(w http.ResponseWriter, r call) error {
		if c.Risk == nil {
			return failure(http.StatusNotFound, "this gateway's risk is fixed or comes from another service, so it cannot be seen or set here")
		}
		err := serve(w, r)
		if errors.Is(err, risk.ErrInvalid) {
			return invalid(err)
		}
		return err
	}
}

type riskReply struct {
	risk.Overview
	// More is set when there are more people at risk than are listed.
	More bool `json:"more"`
}

func (c *Console) risk(r call) (riskReply, error) {
	overview, err := c.Risk.Overview(r.Context(), peopleListed+1)
	more := len(overview.People) > peopleListed
	if more {
		overview.People = overview.People[:peopleListed]
	}
	return riskReply{overview, more}, err
}

func (c *Console) userRisk(r call) (risk.Status, error) {
	return c.Risk.Show(r.Context(), r.param("user"))
}

// setting is the body that sets a level.
type setting struct {
	Level riskclient.Level `json:"level"`
	// For is how long it lasts, such as "90m" or "24h".
	For  string `json:"for"`
	Note string `json:"note"`
}

// setLevel reads a setting, applies it and logs it.
func (c *Console) setLevel(r call, what string, apply func(context.Context, risk.Override) error, details ...zap.Field) error {
	s, err := decode[setting](r)
	if err != nil {
		return err
	}
	lasts, err := time.ParseDuration(s.For)
	if err != nil {
		return failure(http.StatusBadRequest, "for: found %q; allowed: a duration such as 90m or 24h", s.For)
	}
	override := risk.Override{Level: s.Level, Until: c.Now().Add(lasts), By: r.user, Note: s.Note}
	if err := apply(r.Context(), override); err != nil {
		return err
	}
	c.changed(r, what, append(details, zap.Stringer("risk", s.Level), zap.Time("until", override.Until), zap.String("note", s.Note))...)
	return nil
}

func (c *Console) setUserRisk(r call) error {
	user := r.param("user")
	apply := func(ctx context.Context, o risk.Override) error { return c.Risk.SetOverride(ctx, user, o) }
	return c.setLevel(r, "risk set", apply, zap.String("user", user))
}

func (c *Console) clearUserRisk(r call) error {
	user, trust := r.param("user"), r.param("trust") == "true"
	forgive := c.Risk.Clear
	if trust {
		forgive = c.Risk.Trust
	}
	if err := forgive(r.Context(), user); err != nil {
		return err
	}
	c.changed(r, "risk cleared", zap.String("user", user), zap.Bool("device_trusted", trust))
	return nil
}

func (c *Console) setThreat(r call) error { return c.setLevel(r, "threat level set", c.Risk.SetThreat) }

func (c *Console) clearThreat(r call) error {
	if err := c.Risk.ClearThreat(r.Context()); err != nil {
		return err
	}
	c.changed(r, "threat level cleared")
	return nil
}
