package mongo

import (
	"testing"

	"github.com/riskgate/riskgate/internal/policystore/storetest"
)

func BenchmarkPropagation(b *testing.B) {
	s := newServer(b)
	storetest.Propagation(b, func(*testing.B) string { return s.newLocation(nil) }, 1000)
}
