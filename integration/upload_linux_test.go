package integration

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/testenv"
)

// uploadBody is a form with a file of that many megabytes, and then the field
// that names the activity.
func uploadBody(megabytes int) io.Reader {
	block := make([]byte, 1<<20)
	_, _ = rand.NewChaCha8([32]byte{}).Read(block)
	parts := []io.Reader{strings.NewReader(uploadHead)}
	for range megabytes {
		parts = append(parts, bytes.NewReader(block))
	}
	return io.MultiReader(append(parts, strings.NewReader(uploadTail))...)
}

// OpenFiles returns what the process's descriptors refer to.
func (c *caddyProcess) OpenFiles() (targets []string) {
	links, err := filepath.Glob(fmt.Sprintf("/proc/%d/fd/*", c.Pid()))
	must(c.t, err)
	for _, link := range links {
		if target, err := os.Readlink(link); err == nil { // or it has just been closed
			targets = append(targets, target)
		}
	}
	return targets
}

// awaitSpool waits until Caddy holds a temporary file, or holds none. Either
// way, no such file may have a name.
func (c *caddyProcess) awaitSpool(want bool) {
	c.t.Helper()
	dir := filepath.Join(c.Dir, "tmp")
	testenv.Eventually(c.t, func() error {
		if open := slices.ContainsFunc(c.OpenFiles(), func(f string) bool { return strings.HasPrefix(f, dir) }); open != want {
			return fmt.Errorf("a temporary file is open: %t", open)
		}
		if named, _ := os.ReadDir(dir); len(named) > 0 {
			return fmt.Errorf("found %v", named)
		}
		return nil
	})
}

func sendUpload(t testing.TB, caddy *caddyProcess, b *browser, megabytes int) {
	t.Helper()
	r := b.Do(http.MethodPost, entryForm, uploadType, uploadBody(megabytes))
	if want := checksum(uploadBody(megabytes)); r.Text != want {
		t.Fatalf("%s: the site received %.200s, want %s", r.Status, r.Text, want)
	}
	if got := caddy.RecordOf(r).Accesses[0].Request.Resource.ID; got != "course/2/data/11" {
		t.Errorf("decided on %s: the field after the file was missed", got)
	}
	caddy.awaitSpool(false)
}

func TestUploadPassesIntact(t *testing.T) {
	_, caddy, teacher := startBeforeSink(t, "")
	sendUpload(t, caddy, teacher, 1024)

	http2 := &http.Transport{Protocols: new(http.Protocols)}
	http2.Protocols.SetUnencryptedHTTP2(true)
	defer http2.CloseIdleConnections()
	teacher.Client.Transport = http2
	sendUpload(t, caddy, teacher, 16)
}

func TestAbortedUploadLeavesNothing(t *testing.T) {
	upstream, caddy, _ := startBeforeSink(t, "")
	begin := func() io.Closer {
		conn := startPost(t, caddy, uploadType, 1<<30, "")
		_, err := io.CopyN(conn, uploadBody(8), 4<<20)
		must(t, err)
		caddy.awaitSpool(true)
		return conn
	}

	begin().Close()
	caddy.awaitSpool(false)
	testenv.Eventually(t, func() error {
		if !slices.ContainsFunc(caddy.Records(), func(r audit.Record) bool { return r.Decision == audit.Refuse }) {
			return errors.New("no refusal is on record")
		}
		return nil
	})

	begin()
	caddy.Kill()
	if left, _ := os.ReadDir(filepath.Join(caddy.Dir, "tmp")); len(left) > 0 || upstream.hits.Load() > 0 {
		t.Errorf("left %v, and %d requests reached the site", left, upstream.hits.Load())
	}
}

func TestUploadWithNowhereToGo(t *testing.T) {
	upstream, caddy, teacher := startBeforeSink(t, "")
	must(t, os.Remove(filepath.Join(caddy.Dir, "tmp")))
	r := teacher.Do(http.MethodPost, entryForm, uploadType, strings.NewReader(uploadOfBytes.body(400_000)))
	if record := caddy.RecordOf(r); r.StatusCode != http.StatusServiceUnavailable || !strings.Contains(record.Reason, "temporary file") || upstream.hits.Load() > 0 {
		t.Errorf("%s: %s", r.Status, record.Reason)
	}
}

// memory returns a figure of /proc/PID/status, in megabytes.
func (c *caddyProcess) memory(field string) float64 {
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", c.Pid()))
	must(c.t, err)
	_, value, _ := strings.Cut(string(status), field+":")
	var kilobytes float64
	_, err = fmt.Sscan(value, &kilobytes)
	must(c.t, err)
	return kilobytes / 1024
}

// BenchmarkUpload reports Caddy's peak memory during a 1 GB upload above what
// it held before, and the time for 1 GB as a multiple of that for a tenth.
func BenchmarkUpload(b *testing.B) {
	_, caddy, teacher := startBeforeSink(b, "")
	teacher.Get("/mod/data/view.php?d=1")
	before := caddy.memory("VmRSS")
	var spent [2]float64
	for b.Loop() {
		for i, megabytes := range []int{103, 1030} {
			start := b.Elapsed()
			if r := teacher.Do(http.MethodPost, entryForm, uploadType, uploadBody(megabytes)); r.StatusCode != http.StatusOK {
				b.Fatal(r.Status)
			}
			spent[i] += (b.Elapsed() - start).Seconds()
		}
	}
	b.ReportMetric(caddy.memory("VmHWM")-before, "extra-MB")
	b.ReportMetric(spent[1]/spent[0], "x-time/10x-input")
}
