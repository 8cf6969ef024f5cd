package store

import (
	"math/rand/v2"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"go.uber.org/zap"
)

func TestAReadSeesTheLastWriteWhereverItIsHeld(t *testing.T) {
	l, random := newLocal(t), rand.New(rand.NewPCG(1, 2))
	// The long ones differ only past what a shortKey holds.
	long := strings.Repeat("k", len(shortKey{})-1)
	keys, want := []string{"a", "a\x00", "b", long, long + "1", long + "2"}, map[string]string{}
	for step := range 2000 {
		key := keys[random.IntN(len(keys))]
		switch n := random.IntN(100); {
		case n < 2:
			must(t, l.Sync())
		case n < 4:
			must(t, l.Sweep(t.Context(), key, func(at string, _ []byte, _ time.Time) bool { return at == key }))
			want[key] = ""
		case n < 10:
			l.recent.clear()
		case n < 20:
			must(t, set(t, l, key, ""))
			want[key] = ""
		default:
			want[key] = strconv.Itoa(step)
			must(t, set(t, l, key, want[key]))
		}
		asked := []string{keys[random.IntN(len(keys))], keys[random.IntN(len(keys))]}
		got, err := l.Get(t.Context(), asked...)
		must(t, err)
		for i, key := range asked {
			if string(got[i]) != want[key] {
				t.Fatalf("step %d: %q is %q, want %q", step, key, got[i], want[key])
			}
		}
	}
}

func TestRecentRecordsAreBounded(t *testing.T) {
	var c recent
	megabyte, found := make(record, 1<<20), make([]record, 1)
	for range 100 {
		c.put("rewritten", megabyte)
	}
	if c.bytes != entryBytes+len(megabyte) {
		t.Errorf("one record counts as %d bytes", c.bytes)
	}
	for i := range 100 {
		key := strconv.Itoa(i)
		if c.put(key, megabyte); len(c.records)*len(megabyte) > maxRecentBytes || !c.get([]string{key}, found) {
			t.Fatalf("after %d records, %d are held", i+1, len(c.records))
		}
	}
}

// Another process may have the file by then, and change it.
func TestAClosedStoreAnswersNothingFromMemory(t *testing.T) {
	l := NewLocal(filepath.Join(t.TempDir(), "history.db"), zap.NewNop())
	must(t, set(t, l, "key", "value"))
	must(t, l.Close())
	if got, err := l.Get(t.Context(), "key"); err == nil {
		t.Errorf("read %q", got)
	}
}
