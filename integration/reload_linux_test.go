package integration

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/testenv"
)

// holdings is what a process has open.
type holdings struct{ goroutines, descriptors, connections int }

func TestReloadsUnderLoad(t *testing.T) {
	const reloads = 50
	_, database, db := recordedSite(t, "4.3")
	addSession(t, db, "student1", "student1")
	upstream, policies := startSink(t), t.TempDir()
	must(t, os.WriteFile(filepath.Join(policies, "all.json"), []byte(`{"uid": "all", "effect": "allow", "rules": {}}`), 0o600))
	taken, err := net.Listen("tcp", "127.0.0.1:0")
	must(t, err)
	defer taken.Close()

	// Each config differs in its directory, so that connections are opened anew.
	// The risk service is the embedded one.
	config := func(n int, more string) gatewaySite {
		return gatewaySite{
			Database: database, Moodle: fmt.Sprintf("timeout %ds", 60+n),
			// Without idle connections to the site, what stays open is the gateway's.
			Upstream: upstream.Addr + " {\ntransport http {\nkeepalive off\n}\n}",
			Riskgate: fmt.Sprintf("name site\npolicies %s\ndeny deletes-%d {\naction.method is Delete\n}\n%s", policies, n, more),
		}
	}
	broken := []func(n int) string{
		func(n int) string { return config(n, "deny typo {\ncontext.risk is high\n}").String() },
		func(n int) string { return config(n, "policies /missing").String() },
		// This one fails last of all, with its gateway open.
		func(n int) string {
			return config(n, "").String() + "http://" + taken.Addr().String() + " {\nrespond 200\n}"
		},
	}
	caddy := startCaddy(t, config(0, "").String())
	holds := func() (h holdings) {
		http.DefaultClient.CloseIdleConnections()
		h.goroutines, h.descriptors = int(caddy.Metric("go_goroutines")), len(caddy.OpenFiles())
		must(t, db.QueryRow(gatewayConnections).Scan(&h.connections))
		return h
	}
	first := withSession(t, caddy, "student1").Get(readScience)
	before := holds()

	traffic := startTraffic(t, caddy.URL)
	for n := 1; n <= reloads; n++ {
		if n%5 == 2 {
			if caddy.Reload(broken[n/5%len(broken)](n)) == nil {
				t.Fatalf("broken config %d was loaded", n)
			}
		} else {
			must(t, caddy.Reload(config(n, "").String()))
		}
		traffic.awaitMore(20)
	}
	answered := traffic.stop()
	answered[first.ID()] = true

	// One leak in each reload, or in each broken one, is well past this slack.
	testenv.Eventually(t, func() error {
		after := holds()
		if after.goroutines > before.goroutines+5 || after.descriptors > before.descriptors+4 || after.connections > before.connections+2 {
			return fmt.Errorf("before the reloads %+v, after them %+v", before, after)
		}
		t.Logf("%d requests, %d of them sent twice; before the reloads %+v, after them %+v", len(answered), traffic.resent.Load(), before, after)
		return nil
	})
	counted := caddy.Metric("riskgate_decisions_total")
	caddy.Stop()
	records, allowed := caddy.Records(), 0
	if len(records) != len(answered) {
		t.Errorf("%d requests were decided and %d answered", len(records), len(answered))
	}
	for _, record := range records {
		delete(answered, record.ID)
		if record.Decision == audit.Allow {
			allowed++
		}
	}
	if len(answered) > 0 || int(counted) != len(records) || int(upstream.hits.Load()) != allowed {
		t.Errorf("%d answers have no record; %v decisions are counted and %d logged; %d were allowed and %d reached the site",
			len(answered), counted, len(records), allowed, upstream.hits.Load())
	}
}

// traffic is a student who reads and tries to delete, on several connections.
type traffic struct {
	t        *testing.T
	cancel   context.CancelFunc
	clients  sync.WaitGroup
	finished atomic.Int64
	resent   atomic.Int64

	mu       sync.Mutex
	answered map[string]bool // by reference id
}

func startTraffic(t *testing.T, baseURL string) *traffic {
	ctx, cancel := context.WithCancel(t.Context())
	tr := &traffic{t: t, cancel: cancel, answered: map[string]bool{}}
	t.Cleanup(func() { tr.stop() })
	for i := range 4 {
		transport := &http.Transport{Protocols: new(http.Protocols)}
		transport.Protocols.SetHTTP1(i%2 == 0)
		transport.Protocols.SetUnencryptedHTTP2(i%2 == 1)
		tr.clients.Go(func() {
			defer transport.CloseIdleConnections()
			for ctx.Err() == nil {
				tr.send(&http.Client{Transport: transport}, baseURL+readScience, http.StatusOK)
				tr.send(&http.Client{Transport: transport}, baseURL+deleteScience, http.StatusForbidden)
			}
		})
	}
	return tr
}

func (tr *traffic) send(client *http.Client, url string, want int) {
	defer tr.finished.Add(1)
	status, id, err := fetch(client, url, "student1")
	if err != nil && status == 0 {
		// With or without riskgate, a server that Caddy is stopping may close a
		// connection that it has just accepted, before any handler runs. Had
		// the gateway seen the request, there would be a record too many.
		tr.resent.Add(1)
		status, id, err = fetch(client, url, "student1")
	}
	if err != nil || status != want {
		tr.t.Errorf("got %d, %v; want %d", status, err, want)
		return
	}
	tr.mu.Lock()
	defer tr.mu.Unlock()
	tr.answered[id] = true
}

func (tr *traffic) awaitMore(requests int64) {
	goal := tr.finished.Load() + requests
	testenv.Eventually(tr.t, func() error {
		if missing := goal - tr.finished.Load(); missing > 0 {
			return fmt.Errorf("%d requests are not answered", missing)
		}
		return nil
	})
}

func (tr *traffic) stop() map[string]bool {
	tr.cancel()
	tr.clients.Wait()
	return tr.answered
}

func TestUploadOutlastsAReload(t *testing.T) {
	_, caddy, _ := startBeforeSink(t, "")
	body := uploadOfBytes.body(1 << 20)
	conn := startPost(t, caddy, uploadType, int64(len(body)), "")
	_, err := io.WriteString(conn, body[:len(body)/2])
	must(t, err)
	caddy.awaitSpool(true)

	must(t, caddy.Reload("SITE {\nrespond 410\n}"))
	_, err = io.WriteString(conn, body[len(body)/2:])
	must(t, err)
	reply, err := http.ReadResponse(bufio.NewReader(conn), nil)
	must(t, err)
	defer reply.Body.Close()
	received, err := io.ReadAll(reply.Body)
	if err != nil || string(received) != checksum(strings.NewReader(body)) {
		t.Fatalf("%s: %.200s, %v", reply.Status, received, err)
	}
	if record := caddy.RecordOf(response{Response: reply}); record.Decision != audit.Allow {
		t.Errorf("got %+v", record)
	}
}
