package integration

import (
	"flag"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"
)

// These benchmarks load the whole gateway on loopback. One turn of the loop is one round:
//
//	go test ./integration -run '^$' -bench 'Gateway' -benchtime 5x -timeout 40m
//	go test ./integration -run '^$' -bench 'LoginStorm|Soak' -benchtime 1x -timeout 30m -load.soak 10m
var (
	loadRound       = flag.Duration("load.round", 20*time.Second, "how long each Caddy is loaded in one round with many sessions; with one, half of that")
	loadConnections = flag.Int("load.connections", 32, "clients at once")
	loadSessions    = flag.Int("load.sessions", 10_000, "live sessions in the runs that have many")
	loadLogins      = flag.Int("load.logins", 2000, "logins in a storm")
	loadSoak        = flag.Duration("load.soak", 10*time.Second, "length of the soak")
	loadOPA         = flag.Bool("load.opa", true, "also load forward_auth to an OPA server")
	loadAgainst     = flag.String("load.against", "", "a Caddy built from an earlier commit, to load beside this one")
	loadProfile     = flag.String("load.profile", "", "folder for CPU and memory profiles of the gateway in each run, taken in a further round")
)

// BenchmarkGateway sets the gateway beside bare reverse_proxy and forward_auth to
// OPA, each a Caddy of its own. They take turns, so a machine that changes speed
// does so for all; a ratio is the median of the rounds' ratios.
//
// Each turn is warmed, since caches expire while the others have theirs. A turn of
// 20 s then renews every person once and every risk level four times, as steady
// load does. Shorter ones flatter the runs with many sessions. One session has next
// to nothing to renew, so its round is ten short turns, which follow the machine better.
func BenchmarkGateway(b *testing.B) {
	rig := newLoadRig(b, *loadSessions)
	targets := []*loadTarget{{name: "bare", caddy: rig.startBare(b)}, {name: "riskgate", caddy: rig.gateway}}
	if *loadOPA {
		targets = append(targets, &loadTarget{name: "opa", caddy: rig.startOPA(b)})
	}
	var users []*loadUser
	if *loadAgainst == "" {
		users = rig.signedIn(b, *loadSessions)
	} else {
		other := &loadTarget{name: "other"}
		other.caddy, users = rig.startOther(b, *loadAgainst, *loadSessions)
		targets = append(targets, other)
	}
	for _, run := range []struct {
		name     string
		sessions int
		request  func(*loadUser) []byte
	}{
		{"asset", 1, (*loadUser).asset},
		{"page", 1, (*loadUser).page}, {"page", len(users), (*loadUser).page},
		{"ajax", 1, (*loadUser).batch}, {"ajax", len(users), (*loadUser).batch},
	} {
		name := fmt.Sprintf("%s-%d", run.name, run.sessions)
		b.Run(name, func(b *testing.B) {
			var requests [][]byte
			for _, user := range users[:run.sessions] {
				requests = append(requests, run.request(user))
			}
			compareUnderLoad(b, targets, requests)
			if *loadProfile != "" {
				profileUnderLoad(b, rig.gateway, requests, filepath.Join(*loadProfile, name))
			}
			rig.checkNothingWasShed(b)
		})
	}
}

type loadTarget struct {
	name  string
	caddy *caddyProcess

	cycle  loadCycle
	total  loadTally
	ratios []float64
	// cpu is in seconds, and leaves out OPA's and PostgreSQL's share.
	cpu, queries float64
}

func (t *loadTarget) spent() (cpu, queries float64) {
	if t.name == "riskgate" {
		queries = t.caddy.Metric("riskgate_database_queries_total")
	}
	return t.caddy.Metric("process_cpu_seconds_total"), queries
}

// takeTurn returns the requests a second.
func (t *loadTarget) takeTurn(b *testing.B, length time.Duration) float64 {
	t.cycle.warm(b)
	cpuBefore, queriesBefore := t.spent()
	tally := t.cycle.runFor(b, length)
	cpu, queries := t.spent()
	t.cpu, t.queries = t.cpu+cpu-cpuBefore, t.queries+queries-queriesBefore
	t.total.add(tally)
	return tally.perSecond()
}

// compareUnderLoad takes the first target as the measure of the others, and the second as the gateway.
func compareUnderLoad(b *testing.B, targets []*loadTarget, requests [][]byte) {
	for _, t := range targets {
		*t = loadTarget{name: t.name, caddy: t.caddy, cycle: loadCycle{addr: t.caddy.Addr, requests: requests}}
	}
	rounds, turns, length := 0, 1, *loadRound
	if len(requests) == 1 {
		turns, length = 10, *loadRound/20
	}
	for b.Loop() {
		rates := make([]float64, len(targets))
		for turn := range turns * len(targets) {
			i := (turn + rounds) % len(targets)
			rates[i] += targets[i].takeTurn(b, length)
		}
		for i, t := range targets {
			t.ratios = append(t.ratios, rates[i]/rates[0])
		}
		rounds++
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(targets[1].queries/float64(len(targets[1].total.latencies))*1000, "queries/1000req")
	for i, t := range targets {
		b.ReportMetric(t.total.perSecond(), t.name+"-req/s")
		b.ReportMetric(t.total.p99(), t.name+"-p99-ms")
		b.ReportMetric(t.cpu*1e6/float64(len(t.total.latencies)), t.name+"-cpu-µs/req")
		if slices.Sort(t.ratios); i > 0 {
			b.ReportMetric((t.ratios[(rounds-1)/2]+t.ratios[rounds/2])/2, t.name+"/bare")
			b.Logf("%s/bare by round, sorted: %.3f", t.name, t.ratios)
		}
	}
}

func profileUnderLoad(b *testing.B, c *caddyProcess, requests [][]byte, path string) {
	const seconds = 10
	profiles := map[string]string{"cpu": fmt.Sprint("profile?seconds=", seconds), "allocs": fmt.Sprint("allocs?seconds=", seconds), "heap": "heap"}
	var saving errgroup.Group
	for kind, route := range profiles {
		saving.Go(func() error { return saveProfile("http://"+c.Admin+"/debug/pprof/"+route, path+"."+kind+".pprof") })
	}
	(&loadCycle{addr: c.Addr, requests: requests}).runFor(b, seconds*time.Second)
	must(b, saving.Wait())
}

func saveProfile(url, path string) error {
	response, err := http.Get(url)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	if err != nil || response.StatusCode != http.StatusOK {
		return fmt.Errorf("%s: %s (%w)", url, response.Status, err)
	}
	return os.WriteFile(path, body, 0o644)
}

// BenchmarkLoginStorm has everyone sign in at once, each on a connection of their
// own: the login page, the password, Moodle's test of the session, and an activity
// that only a signed-in student may open. Latency is that of all four.
func BenchmarkLoginStorm(b *testing.B) {
	rig := newLoadRig(b, *loadLogins)
	storm := func(c *caddyProcess) loadTally {
		return runLoad(b, c.Addr, *loadLogins, func(n int) bool { return n < *loadLogins }, func(c *loadConn, n int) error {
			u := rig.user(n + 1)
			if err := u.visit(c, u.request("/login/index.php", "", ""), http.StatusOK); err != nil {
				return err
			}
			form := fmt.Sprintf("username=campus%d&password=Passw0rd-1&logintoken=a1B2c3D4e5", u.number)
			if err := u.visit(c, u.request("/login/index.php", "application/x-www-form-urlencoded", form), http.StatusSeeOther); err != nil {
				return err
			}
			if err := u.visit(c, u.request("/login/index.php?testsession=1", "", ""), http.StatusOK); err != nil {
				return err
			}
			return u.visit(c, u.page(), http.StatusOK)
		})
	}
	bare := rig.startBare(b)
	var without, with loadTally
	for b.Loop() {
		without.add(storm(bare))
		with.add(storm(rig.gateway))
	}
	b.ReportMetric(0, "ns/op")
	for name, tally := range map[string]loadTally{"bare": without, "riskgate": with} {
		b.ReportMetric(tally.elapsed.Seconds()/float64(b.N), name+"-s/storm")
		b.ReportMetric(tally.p99(), name+"-p99-ms")
	}
	b.ReportMetric(rig.gateway.Metric("riskgate_database_queries_total")/float64(b.N), "queries/storm")
	rig.checkNothingWasShed(b)
}

// BenchmarkSoak keeps the gateway at full load with pages and batches of many
// sessions, and reads its memory after each tenth of the time.
func BenchmarkSoak(b *testing.B) {
	const samples, megabyte = 10, 1e6
	rig := newLoadRig(b, *loadSessions)
	cycle := loadCycle{addr: rig.gateway.Addr}
	for _, user := range rig.signedIn(b, *loadSessions) {
		cycle.requests = append(cycle.requests, user.page(), user.batch())
	}
	var resident, heap, goroutines, rates []float64
	for b.Loop() {
		for range samples {
			rates = append(rates, cycle.runFor(b, *loadSoak/samples).perSecond())
			resident = append(resident, rig.gateway.Metric("process_resident_memory_bytes")/megabyte)
			newBrowser(b, "http://"+rig.gateway.Admin).Get("/debug/pprof/heap?gc=1") // leaves only what is live
			heap = append(heap, rig.gateway.Metric("go_memstats_heap_alloc_bytes")/megabyte)
			goroutines = append(goroutines, rig.gateway.Metric("go_goroutines"))
		}
	}
	b.Logf("\nrequests/s   %6.0f\nresident MB  %6.0f\nlive heap MB %6.1f\ngoroutines   %6.0f", rates, resident, heap, goroutines)
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(slices.Max(resident), "most-resident-MB")
	b.ReportMetric(heap[0], "first-heap-MB")
	b.ReportMetric(heap[len(heap)-1], "last-heap-MB")
	b.ReportMetric(rig.gateway.Metric("riskgate_decisions_total"), "decisions")
	rig.checkNothingWasShed(b)
}
