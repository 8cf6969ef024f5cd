package testenv

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/go-sql-driver/mysql"
	_ "github.com/jackc/pgx/v5/stdlib" // the "pgx" driver
)

// dialect is what differs between the SQL servers once they run.
type dialect struct {
	url    string // takes the address and the database
	create string // takes the database
}

var (
	postgresDialect = &dialect{"postgres://postgres@%s/%s?sslmode=disable", "CREATE DATABASE %s"}
	mysqlDialect    = &dialect{"mysql://root@%s/%s", "CREATE DATABASE %s CHARACTER SET utf8mb4 COLLATE utf8mb4_unicode_ci"}
)

// Postgres starts a PostgreSQL server for this test. The user "postgres" needs
// no password; users that the test creates need theirs.
func Postgres(t testing.TB) *Server {
	t.Helper()
	s := newPostgres(t).closeWithTest()
	s.Start()
	return s
}

func newPostgres(t testing.TB) *Server {
	t.Helper()
	initdb, err := filepath.EvalSymlinks(Need(t, "initdb"))
	if err != nil {
		t.Fatal(err)
	}
	s := newServer(t, "postgres")
	s.dialect, s.signal, s.Socket = postgresDialect, "INT", s.dir
	s.URL = s.databaseURL("postgres")
	s.prepare(initdb, "-D", s.path("data"), "-U", "postgres", "-A", "trust", "-E", "UTF8", "--locale=C", "--no-sync", "--wal-segsize=1")
	s.prepare("sh", "-c", `printf '%s\n' "$@" > data/pg_hba.conf`, "sh",
		"local all postgres trust", "host all postgres 127.0.0.1/32 trust",
		"local all all scram-sha-256", "host all all 127.0.0.1/32 scram-sha-256")
	s.argv = []string{filepath.Join(filepath.Dir(initdb), "postgres"), "-D", s.path("data"),
		"-h", "127.0.0.1", "-p", strconv.Itoa(s.Port), "-k", s.dir,
		"--fsync=off", "--synchronous_commit=off", "--full_page_writes=off", "--autovacuum=off",
		"--wal_level=minimal", "--max_wal_senders=0", "--max_wal_size=1GB", "--max_locks_per_transaction=256",
		"--ssl=on", "--ssl_cert_file=" + s.CAFile, "--ssl_key_file=" + s.path("key.pem")}
	// Asking through the socket proves that it is this server that answers.
	s.ready = pinger("pgx", fmt.Sprintf("host=%s port=%d user=postgres", s.dir, s.Port))
	return s
}

// MariaDB starts a MariaDB server for this test. The user "root" needs no password.
func MariaDB(t testing.TB) *Server {
	t.Helper()
	install, server := Need(t, "mariadb-install-db"), Need(t, "mariadbd")
	s := newServer(t, "mariadb").closeWithTest()
	s.dialect, s.signal, s.Socket = mysqlDialect, "TERM", s.path("mysql.sock")
	s.URL = s.databaseURL("mysql")
	options := []string{"--no-defaults", "--datadir=" + s.path("data"), "--skip-name-resolve",
		"--innodb-log-file-size=16M", "--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=0",
		"--innodb-flush-method=nosync", "--innodb-file-per-table=0", "--innodb-use-native-aio=0", "--debug-no-sync"}
	s.prepare(append(append([]string{install}, options...), "--auth-root-authentication-method=normal", "--skip-test-db")...)
	s.serveMySQL(append([]string{server}, options...))
	return s
}

// MySQL starts a MySQL server for this test. The user "root" needs no password.
func MySQL(t testing.TB) *Server {
	t.Helper()
	server, err := filepath.EvalSymlinks(Need(t, "mysqld"))
	if err != nil {
		t.Fatal(err)
	}
	if filepath.Base(server) == "mariadbd" {
		Missing(t, "MySQL is not installed: the first mysqld in PATH is MariaDB's")
	}
	s := newServer(t, "mysql").closeWithTest()
	s.dialect, s.signal, s.Socket = mysqlDialect, "TERM", s.path("mysql.sock")
	s.URL = s.databaseURL("mysql")
	options := []string{server, "--no-defaults", "--datadir=" + s.path("data"), "--skip-name-resolve", "--skip-log-bin",
		"--innodb-flush-log-at-trx-commit=0", "--innodb-doublewrite=OFF", "--innodb-flush-method=nosync",
		"--innodb-file-per-table=0", "--innodb-use-native-aio=0"}
	// Its own root is only for the socket.
	s.prepare("sh", "-c", `printf '%s\n' "$@" > init.sql`, "sh",
		"CREATE USER root@'127.0.0.1';", "GRANT ALL ON *.* TO root@'127.0.0.1' WITH GRANT OPTION;")
	s.prepare(append(options, "--initialize-insecure", "--init-file="+s.path("init.sql"))...)
	s.serveMySQL(append(options, "--mysqlx=OFF", "--loose-explain-json-format-version=2"))
	return s
}

func (s *Server) serveMySQL(argv []string) {
	s.t.Helper()
	s.argv = append(argv,
		"--bind-address=127.0.0.1", "--port="+strconv.Itoa(s.Port), "--socket="+s.Socket, "--pid-file="+s.path("pid"),
		"--ssl-cert="+s.CAFile, "--ssl-key="+s.path("key.pem"))
	s.ready = pinger("mysql", "root@unix("+s.Socket+")/")
	s.Start()
}

// SQLServers start each kind of SQL server, by its name.
var SQLServers = map[string]func(testing.TB) *Server{"postgres": Postgres, "mariadb": MariaDB, "mysql": MySQL}

func pinger(driver, dsn string) func() error {
	return func() error {
		db, err := sql.Open(driver, dsn)
		if err != nil {
			return err
		}
		defer db.Close()
		ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
		defer cancel()
		return db.PingContext(ctx)
	}
}

func (s *Server) databaseURL(name string) string { return fmt.Sprintf(s.dialect.url, s.Addr, name) }

var databases atomic.Int64

func newDatabaseName() string { return fmt.Sprintf("test%d", databases.Add(1)) }

// NewDatabase creates an empty database on an SQL server and returns its URL.
func (s *Server) NewDatabase(t testing.TB) string {
	t.Helper()
	if s.dialect == nil {
		t.Fatal("NewDatabase needs an SQL server")
	}
	name := newDatabaseName()
	Exec(t, s.URL, fmt.Sprintf(s.dialect.create, name))
	return s.databaseURL(name)
}

// Connect opens a postgres:// or mysql:// URL until the test ends.
func Connect(t testing.TB, databaseURL string) *sql.DB {
	t.Helper()
	db := connect(t, databaseURL)
	t.Cleanup(func() { db.Close() })
	return db
}

// Exec runs scripts, each of one or more statements, on a postgres:// or mysql:// URL.
func Exec(t testing.TB, databaseURL string, scripts ...string) {
	t.Helper()
	db := connect(t, databaseURL)
	defer db.Close()
	for _, script := range scripts {
		if _, err := db.Exec(script); err != nil {
			t.Fatalf("%.200s: %v", script, err)
		}
	}
}

func connect(t testing.TB, databaseURL string) *sql.DB {
	t.Helper()
	u, err := url.Parse(databaseURL)
	if err != nil {
		t.Fatal(err)
	}
	driver, dsn := "pgx", databaseURL
	if u.Scheme == "mysql" {
		c := mysql.NewConfig()
		c.Net, c.Addr, c.DBName, c.MultiStatements = "tcp", u.Host, strings.TrimPrefix(u.Path, "/"), true
		c.User, c.InterpolateParams = u.User.Username(), true
		c.Passwd, _ = u.User.Password()
		driver, dsn = "mysql", c.FormatDSN()
	}
	db, err := sql.Open(driver, dsn)
	if err != nil {
		t.Fatal(err)
	}
	return db
}
