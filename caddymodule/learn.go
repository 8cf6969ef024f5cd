package caddymodule

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"github.com/riskgate/riskgate/internal/cli"
	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/geo"
)

// learning gathers what `caddy riskgate risk learn` uses. It leaves the history alone.
func (d decider) learning() (*cli.Learning, error) {
	if d.gateway == nil {
		return nil, errors.New("found a decision API without a Moodle; learning needs a riskgate directive")
	}
	site, err := d.gateway.Moodle.resolve()
	if err != nil {
		return nil, err
	}
	e := cmp.Or(cmp.Or(d.Risk, new(RiskConfig)).Embedded, new(EmbeddedRisk))
	l := &cli.Learning{Directory: site.directory, Risk: risk.Config{Retention: time.Duration(e.Retention), MaxUsers: e.MaxUsers}}
	if c := d.gateway.Confirmation; c != nil {
		l.Lasts, l.AtMost = time.Duration(c.Lasts), time.Duration(c.AtMost)
	}
	if l.Risk.Zone, err = loadZone(d.TimeZone); err != nil {
		return nil, fmt.Errorf("time_zone: %w", err)
	}
	networks, err := d.networks()
	if err != nil {
		return nil, err
	}
	if l.Risk.Trusted, err = e.trusted(networks); err != nil {
		return nil, err
	}
	if l.Risk.ServiceAccounts, err = e.serviceAccounts(networks); err != nil {
		return nil, err
	}
	if e.Model != "" {
		text, err := readModel(expand(e.Model))
		if err == nil {
			l.Risk.Model, err = risk.ParseModel(expand(e.Model), text)
		}
		if err != nil {
			return nil, fmt.Errorf("model: %w", err)
		}
	}
	var paths []string
	for _, path := range e.GeoIP {
		paths = append(paths, expand(path))
	}
	if len(paths) > 0 {
		if l.Risk.Locator, err = geo.Open(paths...); err != nil {
			return nil, fmt.Errorf("geoip: %w", err)
		}
	}
	return l, nil
}
