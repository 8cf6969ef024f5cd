package integration

import (
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/redis/go-redis/v9"

	"github.com/riskgate/riskgate/internal/testenv"
)

// One line of Caddyfile must be enough for a site with a socket, a sub-path, a
// cookie name of its own, and sessions in a Redis behind TLS and a password.
func TestSetUpFromConfigPHP(t *testing.T) {
	server, database, db := recordedSite(t, "5.1")
	var student int64
	must(t, db.QueryRow("SELECT id FROM mdl_user WHERE username = 'student1'").Scan(&student))
	sessions := testenv.Redis(t, "--requirepass", "hunter2")
	client := redis.NewClient(&redis.Options{Addr: sessions.Addr, Password: "hunter2", DB: 3})
	defer client.Close()
	must(t, client.HSet(t.Context(), "live_session_abc", "userid", fmt.Sprintf("i:%d;", student), "timecreated", "i:1;").Err())

	u, err := url.Parse(database)
	must(t, err)
	file := filepath.Join(t.TempDir(), "config.php")
	php := fmt.Sprintf(`<?php
		$CFG = new stdClass();
		$CFG->dbtype = 'pgsql';
		$CFG->dbhost = 'localhost';
		$CFG->dbname = '%s';
		$CFG->dbuser = 'postgres';
		$CFG->prefix = 'mdl_';
		$CFG->dboptions = ['dbsocket' => '%s', 'dbport' => %d];
		$CFG->wwwroot = 'https://learn.example.edu/moodle';
		$CFG->sessioncookie = 'live';
		$CFG->session_handler_class = '\core\session\redis';
		$CFG->session_redis_host = '%s';
		$CFG->session_redis_database = 3;
		$CFG->session_redis_auth = 'hunter2';
		$CFG->session_redis_prefix = 'live_';
		$CFG->session_redis_encrypt = ['cafile' => '%s'];
	`, u.Path[1:], server.Socket, server.Port, sessions.TLSAddr, sessions.CAFile)
	must(t, os.WriteFile(file, []byte(php), 0o600))

	upstream := startSink(t)
	site := func(options string) string {
		return fmt.Sprintf("SITE {\nriskgate {\nmoodle {\nconfig %s\ntimeout 1m\n%s\n}\naudit file AUDIT_FILE\nallow all\n}\nreverse_proxy %s\n}", file, options, upstream.Addr)
	}
	caddy := startCaddy(t, site(""))
	expectStudent := func() {
		t.Helper()
		b := newBrowser(t, caddy.URL)
		b.Header.Set("Cookie", "MoodleSessionlive=abc")
		record := caddy.RecordOf(b.Get("/moodle" + readScience))
		if record.User != "student1" || record.Accesses[0].Request.Resource.ID != "course/2/data/11" {
			t.Fatalf("got %+v", record)
		}
	}
	expectStudent()

	must(t, os.WriteFile(file, []byte(php+`$CFG->dbpass = getenv('PASSWORD');`), 0o600))
	err = caddy.Reload(site(""))
	if err == nil || !strings.Contains(err.Error(), "config.php:17: ") || !strings.Contains(err.Error(), "dbpass can't be read: it comes from getenv()") {
		t.Errorf("got %v", err)
	}
	caddy.Stop()
	caddy.Configure(site("database " + database))
	caddy.Start()
	expectStudent()
	if strings.Contains(caddy.Log(), "hunter2") {
		t.Error("the log has the password")
	}
}
