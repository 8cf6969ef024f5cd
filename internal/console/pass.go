package console

import (
	"cmp"
	"errors"
	"net/http"
	"strings"
	"time"

	"go.uber.org/zap"

	"github.com/riskgate/riskgate/internal/gateway/confirm"
)

// The bounds of a call for a pass. Moodle's usernames have at most 100 characters.
const (
	shortestPass = time.Minute
	maxUsername  = 400
)

type passOrder struct {
	// For is how long it can be used, such as "15m".
	For string `json:"for"`
}

type passReply struct {
	User  string    `json:"user"`
	Code  string    `json:"code"`
	Until time.Time `json:"until"`
}

// issuePass is the only place where the code is ever shown.
func (c *Console) issuePass(r call) (reply passReply, err error) {
	if c.IssuePass == nil {
		return reply, failure(http.StatusNotFound, "this gateway asks for no confirmations, so it has no passes")
	}
	// Moodle's usernames are lower-case.
	reply.User = strings.ToLower(strings.TrimSpace(r.param("user")))
	if reply.User == "" || len(reply.User) > maxUsername {
		return reply, failure(http.StatusBadRequest, "user: found %.60q; allowed: a username of up to %d bytes", reply.User, maxUsername)
	}
	order, err := decode[passOrder](r)
	if err != nil {
		return reply, err
	}
	life, err := time.ParseDuration(cmp.Or(order.For, "15m"))
	if err != nil || life < shortestPass || life > confirm.MaxPassLife {
		return reply, failure(http.StatusBadRequest, "for: found %.60q; allowed: a duration from 1m to 4h", order.For)
	}
	if reply.Code, reply.Until, err = c.IssuePass(r.Context(), reply.User, r.user, life); errors.Is(err, confirm.ErrBadOrder) {
		return reply, invalid(err)
	} else if err != nil {
		return reply, err
	}
	c.changed(r, "pass issued", zap.String("user", reply.User), zap.Time("until", reply.Until))
	return reply, nil
}
