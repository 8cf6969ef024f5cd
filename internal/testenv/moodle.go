package testenv

import (
	"compress/gzip"
	"fmt"
	"os"
	"os/exec"
	"strings"
	"sync"
	"testing"
)

// sites is one PostgreSQL for the whole test process. It holds each dump as a
// template, because copying a site is ten times quicker than loading it.
var sites struct {
	sync.Mutex
	server *Server
	loaded map[string]bool
}

// MoodleSite returns the URL of a PostgreSQL database that holds the recorded
// site of a Moodle version ("4.3", "5.1"), with the prefix "mdl_". Each call
// gives a fresh copy, which the test may change.
func MoodleSite(t testing.TB, version string) string {
	t.Helper()
	return copyOfSite(t, version+"/site")
}

// StaffSite is MoodleSite for the site on which staff.jsonl was recorded. It has graded work,
// and a person's session id is their username padded with 0 to 26 characters.
func StaffSite(t testing.TB, version string) string {
	t.Helper()
	return copyOfSite(t, version+"/staff")
}

func copyOfSite(t testing.TB, site string) string {
	t.Helper()
	Shared(t, dumpOf(site))
	sites.Lock()
	defer sites.Unlock()
	if sites.server == nil {
		s := newPostgres(t)
		s.Start()
		sites.server, sites.loaded = s, map[string]bool{}
	}
	s, template := sites.server, "moodle"+strings.NewReplacer(".", "_", "/", "_").Replace(site)
	if !sites.loaded[site] {
		Exec(t, s.URL, "DROP DATABASE IF EXISTS "+template, "CREATE DATABASE "+template)
		loadDump(t, s.databaseURL(template), site)
		sites.loaded[site] = true
	}
	name := newDatabaseName()
	Exec(t, s.URL, fmt.Sprintf("CREATE DATABASE %s TEMPLATE %s", name, template))
	return s.databaseURL(name)
}

// LoadMoodleSite is MoodleSite on an SQL server of the test's own, which it can stop.
func (s *Server) LoadMoodleSite(t testing.TB, version string) string {
	t.Helper()
	url := s.NewDatabase(t)
	if s.dialect == mysqlDialect {
		copyToMySQL(t, MoodleSite(t, version), url)
	} else {
		loadDump(t, url, version+"/site")
	}
	return url
}

func dumpOf(site string) string { return "moodle/" + site + ".sql.gz" }

func loadDump(t testing.TB, url, site string) {
	t.Helper()
	f, err := os.Open(Shared(t, dumpOf(site)))
	if err != nil {
		t.Fatal(err)
	}
	defer f.Close()
	z, err := gzip.NewReader(f)
	if err != nil {
		t.Fatal(err)
	}
	psql := exec.Command(Need(t, "psql"), "--no-psqlrc", "--quiet", "--single-transaction", "--set=ON_ERROR_STOP=1", "--file=-", url)
	psql.Stdin = z
	if out, err := psql.CombinedOutput(); err != nil {
		t.Fatalf("loading %s: %v\n%s", dumpOf(site), err, out)
	}
}
