package integration

import (
	"archive/zip"
	"bufio"
	"encoding/csv"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/klauspost/compress/flate"
	"github.com/tidwall/gjson"

	"github.com/riskgate/riskgate/internal/testenv"
)

var learnRows = flag.Int("learn.rows", 10_000_000, "rows in BenchmarkLearn's log")

// The simulated log is a term of 30,000 people, of whom every twentieth teaches.
const (
	termPeople, termFirstID = 30_000, 1000
	termDays                = 120
	// A hundred people are at work in each stretch of rows, with twenty rows each.
	termStretch = 2000
)

type termRow struct {
	at             time.Time
	user, affected int
	event, did, ip string
}

// termRowAt gives the same row in whatever order it is asked, so that nothing is held in memory.
func termRowAt(i int, end time.Time) termRow {
	visit := rand.New(rand.NewPCG(uint64(i/termStretch), uint64(i%100)))
	r := termRow{
		at:   end.Add(-time.Duration(*learnRows-i) * (termDays * 24 * time.Hour / time.Duration(*learnRows))),
		user: termFirstID + visit.IntN(termPeople), event: "course_viewed", did: fmt.Sprintf("viewed the course with id '%d'.", i%997),
	}
	switch where := visit.IntN(10); {
	case where < 4:
		r.ip = fmt.Sprintf("10.1.%d.%d", visit.IntN(8), 1+visit.IntN(250))
	case where < 8:
		r.ip = fmt.Sprintf("100.%d.%d.7", r.user/250, r.user%250)
	default:
		r.ip = fmt.Sprintf("198.18.%d.%d", visit.IntN(200), 1+visit.IntN(250))
	}
	switch click := i % termStretch / 100; {
	case click == 0:
		r.event, r.did = "user_loggedin", "has logged in."
	case r.user%20 != 0:
	case click < 6:
		r.event, r.affected = "user_graded", r.user+1
		r.did = fmt.Sprintf("updated the grade with id '%d' for the user with id '%d' for the grade item with id '3'.", i, r.affected)
	case click == 6:
		r.event, r.did = "course_module_deleted", fmt.Sprintf("deleted the 'page' activity with course module id '%d'.", i)
	}
	return r
}

// termExport yields the cells of a download: the newest row first.
func termExport(end time.Time) func(func([]string) bool) {
	return func(yield func([]string) bool) {
		for i := *learnRows - 1; i >= 0; i-- {
			r := termRowAt(i, end)
			if !yield([]string{
				r.at.Format("2/01/06, 15:04:05"), fmt.Sprint("Person ", r.user), "-", "Course: Introduction to Physics", "System",
				r.event, fmt.Sprintf("The user with id '%d' %s", r.user, r.did), "web", r.ip,
			}) {
				return
			}
		}
	}
}

func writeTermCSV(file io.Writer, end time.Time) error {
	w := csv.NewWriter(file)
	for cells := range termExport(end) {
		_ = w.Write(cells) // Error reports it
	}
	w.Flush()
	return w.Error()
}

// writeTermWorkbook writes the sheets as Moodle's OpenSpout does.
func writeTermWorkbook(file io.Writer, end time.Time) error {
	const sheetRows, sheetEnd = 1 << 20, "</sheetData></worksheet>"
	archive := zip.NewWriter(file)
	archive.RegisterCompressor(zip.Deflate, func(w io.Writer) (io.WriteCloser, error) { return flate.NewWriter(w, flate.BestSpeed) })
	var w *bufio.Writer
	n := 0
	for cells := range termExport(end) {
		if n%sheetRows == 0 {
			part, err := archive.Create(fmt.Sprintf("xl/worksheets/sheet%d.xml", 1+n/sheetRows))
			if err != nil {
				return err
			}
			w = bufio.NewWriterSize(part, 1<<16)
			fmt.Fprint(w, "<worksheet><sheetData>")
		}
		fmt.Fprintf(w, `<row r="%d" spans="1:9" customHeight="0">`, 1+n%sheetRows)
		for column, cell := range cells {
			fmt.Fprintf(w, `<c r="%c%d" s="0" t="inlineStr"><is><t>%s</t></is></c>`, 'A'+column, 1+n%sheetRows, strings.ReplaceAll(cell, "'", "&#039;"))
		}
		fmt.Fprint(w, "</row>")
		if n++; n%sheetRows == 0 || n == *learnRows {
			fmt.Fprint(w, sheetEnd)
			if err := w.Flush(); err != nil {
				return err
			}
		}
	}
	return archive.Close()
}

func loadTerm(b *testing.B, url string, end time.Time) {
	conn, err := pgx.Connect(b.Context(), url)
	must(b, err)
	defer conn.Close(b.Context())
	testenv.Exec(b, url, "DROP TABLE mdl_logstore_standard_log", `CREATE UNLOGGED TABLE mdl_logstore_standard_log (id bigint,
		eventname varchar(255), userid bigint, realuserid bigint, relateduserid bigint, timecreated bigint, origin varchar(10), ip varchar(45))`)
	i := -1
	columns := strings.Fields("id eventname userid relateduserid timecreated origin ip")
	_, err = conn.CopyFrom(b.Context(), pgx.Identifier{"mdl_logstore_standard_log"}, columns, pgx.CopyFromFunc(func() ([]any, error) {
		if i++; i == *learnRows {
			return nil, nil
		}
		r := termRowAt(i, end)
		return []any{i + 1, `\core\event\` + r.event, r.user, r.affected, r.at.Unix(), "web", r.ip}, nil
	}))
	must(b, err)
	testenv.Exec(b, url, "ALTER TABLE mdl_logstore_standard_log ADD PRIMARY KEY (id)", "CREATE INDEX ON mdl_logstore_standard_log (timecreated)")
}

// BenchmarkLearn runs the command itself, against a running Caddy, and reports its time and peak memory.
func BenchmarkLearn(b *testing.B) {
	url, end := testenv.StaffSite(b, "4.3"), time.Now().UTC().Add(-time.Hour)
	testenv.Exec(b, url,
		fmt.Sprintf("INSERT INTO mdl_user (id, mnethostid, username) SELECT i, 1, 'person' || i FROM generate_series(%d, %d) i", termFirstID, termFirstID+termPeople),
		fmt.Sprintf("INSERT INTO mdl_role_assignments (userid, contextid, roleid) SELECT id, 1, CASE id %% 20 WHEN 0 THEN 3 ELSE 5 END FROM mdl_user WHERE id >= %d", termFirstID))
	for _, source := range []string{"postgres", "csv", "xlsx"} {
		b.Run(source, func(b *testing.B) {
			caddy := startCaddy(b, gatewaySite{Database: url, Upstream: freeAddr(b), Riskgate: "protect\n time_zone UTC\n network Campus 10.1.0.0/16"}.String())
			caddy.Env = append(caddy.Env, "XDG_CACHE_HOME="+b.TempDir())
			args := []string{"riskgate", "risk", "learn", "--json"}
			if write := map[string]func(io.Writer, time.Time) error{"csv": writeTermCSV, "xlsx": writeTermWorkbook}[source]; write == nil {
				loadTerm(b, url, end)
			} else {
				file, err := os.Create(filepath.Join(caddy.Dir, "logs."+source))
				must(b, err)
				must(b, write(file, end))
				must(b, file.Close())
				args = append(args, file.Name())
			}
			b.Run("learn", func(b *testing.B) { measureLearning(b, caddy, args) })
			b.Run("dry-run", func(b *testing.B) { measureLearning(b, caddy, append(args, "--dry-run")) })
		})
	}
}

func measureLearning(b *testing.B, caddy *caddyProcess, args []string) {
	var cpu time.Duration
	var peak int64
	for b.Loop() {
		cmd, stderr := caddy.command(args...), new(strings.Builder)
		cmd.Stderr = stderr
		out, err := cmd.Output()
		if log := gjson.GetBytes(out, "log"); err != nil || log.Get("rows").Int() != int64(*learnRows) || log.Get("people").Int() == 0 {
			b.Fatalf("%v\n%s%s", err, out, stderr)
		}
		cpu += cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()
		peak = max(peak, cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss)
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(b.Elapsed().Seconds()/float64(b.N), "wall-s")
	b.ReportMetric(cpu.Seconds()/float64(b.N), "cpu-s")
	b.ReportMetric(float64(peak)*1024/1e6, "peak-MB")
}
