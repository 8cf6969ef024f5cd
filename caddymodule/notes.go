package caddymodule

import (
	"fmt"
	"path/filepath"

	"github.com/caddyserver/caddy/v2"
	"go.uber.org/zap"

	"github.com/riskgate/riskgate/internal/gateway/notes"
	"github.com/riskgate/riskgate/internal/risk/store"
)

// openNotes returns the notes on a site's sessions. They have a file whatever the
// risk service is, and are shared by the machines that share risk history. c may be nil.
func (c *RiskConfig) openNotes(l *lifetime, logger *zap.Logger, site string) (*notes.Book, error) {
	path := filepath.Join(caddy.AppDataDir(), "riskgate", "sessions", site+".db")
	cfg, key := notes.Config{Logger: logger}, path
	var err error
	if cfg.Local, err = share(l, path, func() (*store.Local, error) { return store.NewLocal(path, logger), nil }); err != nil {
		return nil, err
	}
	if c != nil && c.Embedded != nil && c.Embedded.Redis != "" {
		url := expand(c.Embedded.Redis)
		key += fingerprint(url)
		cfg.Shared, err = share(l, key, func() (*store.Shared, error) {
			// No site's name has a slash, so these keys are apart from all risk history.
			return store.NewShared(store.SharedConfig{URL: url, Name: site + "/sessions", Copies: cfg.Local, Retention: notes.Retention, Logger: logger})
		})
		if err != nil {
			return nil, fmt.Errorf("redis: %w", err)
		}
	}
	return share(l, key, func() (*notes.Book, error) { return notes.Open(cfg), nil })
}
