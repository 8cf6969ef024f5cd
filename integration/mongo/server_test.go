package mongo

import (
	"context"
	"fmt"
	"log/slog"
	"path"
	"path/filepath"
	"testing"

	"github.com/FerretDB/FerretDB/ferretdb"
	"github.com/riskgate/riskgate/internal/testenv"
	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
)

// server is a FerretDB on loopback. The embedded one sends no telemetry.
type server struct {
	t         testing.TB
	config    ferretdb.Config
	stop      func()
	databases int
}

func newServer(t testing.TB) *server {
	s := &server{t: t, config: ferretdb.Config{
		Listener:  ferretdb.ListenerConfig{TCP: fmt.Sprintf("127.0.0.1:%d", testenv.FreePort(t))},
		Logger:    slog.New(slog.DiscardHandler),
		Handler:   "sqlite",
		SQLiteURL: "file:" + filepath.ToSlash(t.TempDir()) + "/?_pragma=synchronous(off)",
	}}
	s.start()
	t.Cleanup(func() { s.stop() })
	return s
}

func (s *server) start() {
	db, err := ferretdb.New(&s.config)
	if err != nil {
		s.t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(context.Background())
	stopped := make(chan struct{})
	go func() {
		defer close(stopped)
		if err := db.Run(ctx); err != nil {
			s.t.Error(err)
		}
	}()
	s.stop = func() { cancel(); <-stopped }
}

func (s *server) url() string { return "mongodb://" + s.config.Listener.TCP }

func (s *server) newLocation(*testing.T) string {
	s.databases++
	return fmt.Sprintf("%s/test%d", s.url(), s.databases)
}

// connect reaches a location's database as another program would.
func connect(t *testing.T, location string) *mongo.Database {
	t.Helper()
	client, err := mongo.Connect(options.Client().ApplyURI(location))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = client.Disconnect(context.Background()) })
	return client.Database(path.Base(location))
}
