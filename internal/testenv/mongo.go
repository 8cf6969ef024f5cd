package testenv

import (
	"context"
	"strconv"
	"testing"
	"time"

	"go.mongodb.org/mongo-driver/v2/mongo"
	"go.mongodb.org/mongo-driver/v2/mongo/options"
)

// Mongo starts a MongoDB server for this test. Flags are those of mongod, such
// as "--auth"; URL names no user. Stop kills it, as a crash would.
func Mongo(t testing.TB, flags ...string) *Server {
	t.Helper()
	server := Need(t, "mongod")
	s := newServer(t, "mongo").closeWithTest()
	s.URL, s.signal = "mongodb://"+s.Addr, "KILL"
	s.prepare("sh", "-c", "mkdir data && cat cert.pem key.pem > both.pem")
	s.argv = append([]string{server, "--bind_ip", "127.0.0.1", "--port", strconv.Itoa(s.Port), "--nounixsocket",
		"--dbpath", s.path("data"), "--wiredTigerCacheSizeGB", "0.25",
		"--tlsMode", "allowTLS", "--tlsCertificateKeyFile", s.path("both.pem"),
		"--tlsCAFile", s.CAFile, "--tlsAllowConnectionsWithoutCertificates"}, flags...)
	s.ready = func() error {
		client, err := mongo.Connect(options.Client().ApplyURI(s.URL).SetDirect(true))
		if err != nil {
			return err
		}
		ctx, cancel := context.WithTimeout(context.Background(), 300*time.Millisecond)
		defer cancel()
		defer client.Disconnect(ctx) //nolint:errcheck // the ping's error is the answer
		return client.Ping(ctx, nil)
	}
	s.Start()
	return s
}
