package main

import (
	"bytes"
	"context"

	"github.com/riskgate/riskgate/internal/risk/store"
)

// draft is a store whose changes are thrown away. Under them it shows another's records.
type draft struct {
	store.Store
	changes map[string][]byte
}

func newDraft(of store.Store) *draft { return &draft{of, map[string][]byte{}} }

// Get implements store.Store.
func (d *draft) Get(ctx context.Context, keys ...string) ([][]byte, error) {
	values, err := d.Store.Get(ctx, keys...)
	for i := range values {
		if value, changed := d.changes[keys[i]]; changed {
			values[i] = value
		}
	}
	return values, err
}

// Update implements store.Store.
func (d *draft) Update(ctx context.Context, keys []string, change store.Change) error {
	values, err := d.Get(ctx, keys...)
	if err != nil {
		return err
	}
	for i, old := range values {
		value, err := change(i, old)
		if err != nil {
			return err
		}
		if !bytes.Equal(value, old) {
			d.changes[keys[i]] = value
		}
	}
	return nil
}
