package notes

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"time"

	"go.uber.org/zap"

	"github.com/riskgate/riskgate/internal/risk/store"
	"github.com/riskgate/riskgate/internal/testenv"
)

const admin, teacher = 2, 3

// openAt opens a book on a file, and on Redis if there is a URL. It returns how to close all that early.
func openAt(t *testing.T, path, redis string, cfg Config) (b *Book, stop func()) {
	t.Helper()
	cfg.Logger = zap.NewNop()
	cfg.Local = store.NewLocal(path, cfg.Logger)
	if redis != "" {
		var err error
		if cfg.Shared, err = store.NewShared(store.SharedConfig{URL: redis, Name: "test", Copies: cfg.Local, Logger: cfg.Logger}); err != nil {
			t.Fatal(err)
		}
	}
	b = Open(cfg)
	stopped := false
	stop = func() {
		if stopped {
			return
		}
		stopped = true
		b.Close()
		if cfg.Shared != nil {
			cfg.Shared.Close()
		}
		cfg.Local.Close()
	}
	t.Cleanup(stop)
	return b, stop
}

func newFile(t *testing.T) string { return filepath.Join(t.TempDir(), "notes.db") }

func actAs(t *testing.T, b *Book, owner int64, session, account string) {
	b.Change(t.Context(), owner, session, func(n *Note) { n.ActingAs = account })
}

func acting(b *Book, owner int64, session, want string) error {
	if note, found := b.Get(owner, session); note.ActingAs != want || found != (want != "") {
		return fmt.Errorf("%s: got %+v, %v; want %q", session, note, found, want)
	}
	return nil
}

func wantActing(t *testing.T, b *Book, owner int64, session, want string) {
	t.Helper()
	if err := acting(b, owner, session, want); err != nil {
		t.Error(err)
	}
}

func TestNoteOutlivesTheBook(t *testing.T) {
	path := newFile(t)
	b, stop := openAt(t, path, "", Config{})
	actAs(t, b, admin, "secret-session", "student1")
	actAs(t, b, admin, "ended", "student2")
	actAs(t, b, admin, "ended", "")
	file, err := os.ReadFile(path)
	if err != nil || !bytes.Contains(file, []byte("student1")) || bytes.Contains(file, []byte("secret-session")) {
		t.Errorf("the file must have the note at once, and never the session id (%v)", err)
	}
	stop()

	b, _ = openAt(t, path, "", Config{})
	wantActing(t, b, admin, "secret-session", "student1")
	wantActing(t, b, admin, "ended", "")
	wantActing(t, b, teacher, "secret-session", "")
}

func TestUnusedBookMakesNoFile(t *testing.T) {
	path := newFile(t)
	_, stop := openAt(t, path, "", Config{})
	stop()
	if _, err := os.Stat(path); !os.IsNotExist(err) {
		t.Errorf("got %v", err)
	}
}

func TestStoredFormat(t *testing.T) {
	for stored, want := range map[string]string{
		`{"v":1,"owner":2,"used":1,"acting_as":"student1","later":true}`: "student1",
		`{"v":2,"owner":2,"used":1,"acting_as":"student1"}`:              "",
		`{"v":1,"owner":2,"used":1,"acting_as":"stu`:                     "",
	} {
		if got := decode([]byte(stored)).ActingAs; got != want {
			t.Errorf("%s: got %q, want %q", stored, got, want)
		}
	}
}

func TestFloodDisplacesOnlyItself(t *testing.T) {
	b, _ := openAt(t, newFile(t), "", Config{Max: 4})
	actAs(t, b, admin, "first", "student1")
	for i := range 10 {
		actAs(t, b, teacher, fmt.Sprint(i), "student2")
	}
	wantActing(t, b, admin, "first", "student1")
	if n := b.size.Load(); n != 4 {
		t.Errorf("%d notes are kept", n)
	}
}

func TestOnlyIdleNotesExpire(t *testing.T) {
	var ahead atomic.Int64
	b, _ := openAt(t, newFile(t), "", Config{Now: func() time.Time { return time.Now().Add(time.Duration(ahead.Load())) }})
	actAs(t, b, admin, "idle", "student1")
	actAs(t, b, admin, "busy", "student2")
	ahead.Store(int64(Retention - time.Hour))
	wantActing(t, b, admin, "busy", "student2")
	testenv.Eventually(t, func() error {
		if idle := b.idle(b.entry(keyOf("busy"))); idle > renewAfter {
			return fmt.Errorf("the note is %v old", idle)
		}
		return nil
	})
	ahead.Store(int64(Retention + time.Hour))
	b.tidy()
	wantActing(t, b, admin, "idle", "")
	wantActing(t, b, admin, "busy", "student2")
	if stored, err := b.cfg.Local.Get(t.Context(), keyOf("idle"), keyOf("busy")); err != nil || stored[0] != nil || stored[1] == nil {
		t.Errorf("the file has %q, %v", stored, err)
	}
}

func TestNoteCountsWithoutADisk(t *testing.T) {
	folder := filepath.Join(t.TempDir(), "folder")
	if err := os.WriteFile(folder, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	b, _ := openAt(t, filepath.Join(folder, "notes.db"), "", Config{})
	actAs(t, b, admin, "a", "student1")
	wantActing(t, b, admin, "a", "student1")

	if err := os.Remove(folder); err != nil {
		t.Fatal(err)
	}
	testenv.Eventually(t, func() error {
		if stored, err := b.cfg.Local.Get(t.Context(), keyOf("a")); err != nil || stored[0] == nil {
			return fmt.Errorf("not stored yet (%w)", err)
		}
		return nil
	})
	wantActing(t, b, admin, "a", "student1")
}

func TestMachinesShareNotes(t *testing.T) {
	redis := testenv.Redis(t)
	one, _ := openAt(t, newFile(t), redis.URL, Config{})
	two, _ := openAt(t, newFile(t), redis.URL, Config{})
	soon := func(b *Book, session, want string) {
		t.Helper()
		testenv.Eventually(t, func() error { return acting(b, admin, session, want) })
	}
	wantActing(t, two, admin, "a", "")
	actAs(t, one, admin, "a", "student1")
	soon(two, "a", "student1")
	newcomer, _ := openAt(t, newFile(t), redis.URL, Config{})
	soon(newcomer, "a", "student1")
	actAs(t, two, admin, "a", "")
	soon(one, "a", "")

	redis.Stop()
	actAs(t, one, admin, "b", "student2")
	wantActing(t, one, admin, "b", "student2")
	redis.Start()
	soon(two, "b", "student2")
}
