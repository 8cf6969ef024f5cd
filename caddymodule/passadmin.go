package caddymodule

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/caddyserver/caddy/v2"

	"github.com/riskgate/riskgate/internal/cli"
	"github.com/riskgate/riskgate/internal/gateway/confirm"
)

func init() {
	caddy.RegisterModule(passAdmin{})
}

// passAdmin puts the call behind `caddy riskgate pass` in Caddy's admin API.
type passAdmin struct{}

// CaddyModule returns the Caddy module information.
func (passAdmin) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "admin.api.riskgate_pass", New: func() caddy.Module { return new(passAdmin) }}
}

// Routes implements caddy.AdminRouter.
func (passAdmin) Routes() []caddy.AdminRoute {
	return []caddy.AdminRoute{{Pattern: cli.PassPath, Handler: caddy.AdminHandlerFunc(servePassAdmin)}}
}

func servePassAdmin(w http.ResponseWriter, r *http.Request) error {
	refuse := func(status int, err error) error { return caddy.APIError{HTTPStatus: status, Err: err} }
	if r.Method != http.MethodPost {
		return refuse(http.StatusMethodNotAllowed, errors.New("allowed: POST"))
	}
	var order cli.PassOrder
	in := json.NewDecoder(io.LimitReader(r.Body, 1<<12))
	in.DisallowUnknownFields()
	if err := in.Decode(&order); err != nil {
		return refuse(http.StatusBadRequest, fmt.Errorf(`%w; send {"user": "teacher1"}`, err))
	}
	app, _ := caddy.ActiveContext().AppIfConfigured("riskgate")
	running, ok := app.(*registry)
	if !ok {
		running = new(registry)
	}
	p, err := running.find(r.URL.Query().Get("gateway"))
	if err == nil && p.gateway == nil {
		err = fmt.Errorf("%s is a decision API, which has no pages on which to type a pass", p.Name)
	}
	if err != nil {
		return refuse(http.StatusNotFound, err)
	}
	running.lifetime.enter()
	defer running.lifetime.leave()

	issued, err := p.gateway.IssuePass(r.Context(), order.User, confirm.PassOrder{
		By: cmp.Or(order.By, "admin API"), Life: time.Duration(order.Seconds) * time.Second, Reference: order.Reference,
	})
	switch {
	case errors.Is(err, confirm.ErrBadOrder):
		return refuse(http.StatusBadRequest, err)
	case err != nil:
		return refuse(http.StatusServiceUnavailable, err)
	}
	w.Header().Set("Content-Type", "application/json")
	w.Header().Set("Cache-Control", "no-store")
	return json.NewEncoder(w).Encode(issued)
}

var _ caddy.AdminRouter = passAdmin{}
