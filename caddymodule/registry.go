package caddymodule

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/caddyserver/caddy/v2"

	"github.com/riskgate/riskgate/internal/rules"
)

func init() {
	caddy.RegisterModule(new(registry))
}

// registry is the Caddy app that joins the handlers of one config. It has no
// settings: the first handler to be provisioned brings it into being.
type registry struct {
	lifetime lifetime
	// mu guards points while the config is provisioned: Caddy's admin API
	// serves the new metrics registry before that is over.
	mu      sync.Mutex
	points  map[string]*point
	waiting []func() error
	started bool
}

// CaddyModule returns the Caddy module information.
func (*registry) CaddyModule() caddy.ModuleInfo {
	return caddy.ModuleInfo{ID: "riskgate", New: func() caddy.Module { return new(registry) }}
}

func registryOf(ctx caddy.Context) (*registry, error) {
	app, err := ctx.App("riskgate")
	if err != nil {
		return nil, err
	}
	return app.(*registry), nil
}

// Provision implements caddy.Provisioner.
func (r *registry) Provision(ctx caddy.Context) error {
	r.lifetime.logger = ctx.Logger()
	r.points = map[string]*point{}
	return ctx.GetMetricsRegistry().Register(collector{r})
}

// add opens a decision point, unless the config has its twin: Caddy provisions
// a site block once for each port that it listens on. wanted is the name that
// the admin gave, if any; fallback is used without one.
func (r *registry) add(wanted, fallback, config string, open func(name string) (*point, error)) (*point, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	name := cmp.Or(wanted, fallback)
	for n := 2; r.points[name] != nil; n++ {
		switch {
		case r.points[name].config == config:
			return r.points[name], nil
		case wanted != "":
			return nil, fmt.Errorf("two different gateways are named %q; give each its own name", wanted)
		}
		name = fmt.Sprintf("%s-%d", fallback, n)
	}
	p, err := open(name)
	if err != nil {
		return nil, err
	}
	p.config, r.points[name] = config, p
	return p, nil
}

// all returns the decision points.
func (r *registry) all() []*point {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Values(r.points))
}

// find returns the decision point of that name, or the only one for "". A
// handler that needs another's calls it from atStart, since the order in
// which handlers are provisioned is not fixed.
func (r *registry) find(name string) (*point, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	names := slices.Sorted(maps.Keys(r.points))
	switch {
	case len(names) == 0:
		return nil, errors.New("this config has no riskgate gateway")
	case name == "" && len(names) == 1:
		return r.points[names[0]], nil
	case name == "":
		return nil, fmt.Errorf("this config has several gateways; choose one with `gateway NAME`, of: %s", strings.Join(names, ", "))
	case r.points[name] == nil:
		return nil, errors.New(rules.Unexpected("gateway", name, names))
	}
	return r.points[name], nil
}

// atStart runs f once every handler is provisioned; an error stops the config
// from loading. Caddy starts its apps in no fixed order, so a request may
// arrive a moment before f has run.
func (r *registry) atStart(f func() error) {
	r.waiting = append(r.waiting, f)
}

// Start implements caddy.App.
func (r *registry) Start() error {
	for _, f := range r.waiting {
		if err := f(); err != nil {
			return err
		}
	}
	r.started = true
	return nil
}

// Stop implements caddy.App.
func (r *registry) Stop() error { return nil }

// Cleanup implements caddy.CleanerUpper. It runs after every app has stopped.
func (r *registry) Cleanup() error {
	for _, p := range r.all() {
		p.Audit.Flush()
	}
	r.lifetime.retire(r.started)
	return nil
}

var (
	_ caddy.App          = (*registry)(nil)
	_ caddy.Provisioner  = (*registry)(nil)
	_ caddy.CleanerUpper = (*registry)(nil)
)
