package integration

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tidwall/gjson"
)

const logTable = `CREATE TABLE {logstore_standard_log} (id INTEGER PRIMARY KEY, eventname TEXT, userid INTEGER,
	realuserid INTEGER, relateduserid INTEGER, timecreated INTEGER, origin TEXT, ip TEXT)`

// After learning, a thief who is first to sign in is not taken for the owner, and the owner still is.
func TestLearningFromTheLog(t *testing.T) {
	const home, elsewhere = "192.0.2.10", "203.0.113.66"
	for _, from := range []string{"database", "export"} {
		t.Run(from, func(t *testing.T) {
			site, caddy := startStandIn(t, "protect\n time_zone Asia/Tokyo")
			caddy.Env = append(caddy.Env, "XDG_CACHE_HOME="+t.TempDir())
			learn := []string{"risk", "learn", "--config", "Caddyfile"}
			caddy.expectCommand("", 2, "no table mdl_logstore_standard_log", learn...)

			must(t, site.Exec(logTable))
			export := "\ufeffZeit,Name,Betroffene/r,Kontext,Komponente,Ereignis,Beschreibung,Herkunft,IP-Adresse\n"
			teacher := teacherID(t, caddy)
			for day := 1; day <= 20; day++ {
				at := time.Now().AddDate(0, 0, -day)
				must(t, site.Exec(`INSERT INTO {logstore_standard_log} VALUES (?, '\core\event\user_graded', ?, NULL, 3, ?, 'web', ?)`,
					100-day, teacher, at.Unix(), home))
				export += fmt.Sprintf("\"%s\",Tina T,-,Kurs,System,Bewertet,The user with id '%d' updated the grade with id '1' for the user with id '99'.,web,%s\n",
					at.In(time.FixedZone("", 9*3600)).Format("2.01.2006, 15:04:05"), teacher, home)
			}
			if from == "export" {
				must(t, os.WriteFile(filepath.Join(caddy.Dir, "logs.csv"), []byte(export), 0o600))
				learn = append(learn, "logs.csv")
			}
			backup := func() string { return caddy.expectCommand("", 0, "", "risk", "export", "--config", "Caddyfile") }

			before := backup()
			report := caddy.expectCommand("", 0, "assumed", append(learn, "--dry-run", "--json")...)
			if got := gjson.Get(report, "[log.rows,roles.0.role,roles.0.confirmations.one_browser]").Raw; got != `[20,"editingteacher",0]` || backup() != before {
				t.Errorf("a dry run gave %s, or changed the history", report)
			}
			caddy.expectCommand("", 0, "The log has no devices", append(learn, "--dry-run")...)
			caddy.expectCommand("", 0, "1 network of 1 person", learn...)
			learned := backup()
			caddy.expectCommand("", 0, "Nothing changed", learn...)
			if learned == before || backup() != learned {
				t.Error("the first run must change the history, and the second must not")
			}

			newBrowser(t, caddy.URL).From(elsewhere).Login("teacher1").ExportGrades().expect(t, 403)
			newBrowser(t, caddy.URL).From(home).Login("teacher1").ExportGrades().expect(t, 200, "student1")
		})
	}
}

// teacherID also shows that without a past, a first device is trusted wherever it is. It leaves no history.
func teacherID(t *testing.T, caddy *caddyProcess) int64 {
	t.Helper()
	export := newBrowser(t, caddy.URL).From("198.51.100.1").Login("teacher1").ExportGrades().expect(t, 200)
	request := caddy.RecordOf(export).Accesses[0].Request
	caddy.expectCommand("", 0, "erased", "risk", "erase", "teacher1", "--config", "Caddyfile")
	return gjson.GetBytes(request.AppendJSON(nil), "subject.attributes.user_id").Int()
}

func TestLearningSaysWhatToType(t *testing.T) {
	_, caddy := startStandIn(t, "protect")
	for args, want := range map[string]string{
		"--since soon":              "allowed: a date such as",
		"--dates ydm logs.csv":      "allowed: dmy, mdy, ymd",
		"--time-zone Mars logs.csv": "a zone such as",
		"--time-zone UTC":           "for exported files",
		"missing.csv":               "missing.csv: ",
		"Caddyfile":                 "download the log from",
		"--config missing":          "name the config with --config",
	} {
		caddy.expectCommand("", 2, want, append([]string{"risk", "learn"}, strings.Fields(args)...)...)
	}
	caddy.Stop()
	caddy.expectCommand("", 2, "teaching the running Caddy", "risk", "learn")
}
