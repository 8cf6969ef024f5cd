package integration

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

// loadConn is a kept-alive connection that sends ready-made requests. It does far
// less than http.Client, so that the cores go to what is being measured.
type loadConn struct {
	net.Conn
	reader *bufio.Reader
}

func dialLoad(addr string) (*loadConn, error) {
	conn, err := net.Dial("tcp", addr)
	if err != nil {
		return nil, err
	}
	return &loadConn{conn, bufio.NewReaderSize(conn, 16<<10)}, nil
}

// ask sends a request, and fails unless the upstream answered it with that status:
// a blocked AJAX call has status 200 too.
func (c *loadConn) ask(request []byte, status int) (*http.Response, error) {
	if err := c.SetDeadline(time.Now().Add(time.Minute)); err != nil {
		return nil, err
	}
	if _, err := c.Write(request); err != nil {
		return nil, err
	}
	response, err := http.ReadResponse(c.reader, nil)
	if err != nil {
		return nil, err
	}
	if response.StatusCode != status || response.Header.Get(loadUpstreamHeader) == "" {
		return nil, fmt.Errorf("%.60q got %s, and not as the upstream answers it", request, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return response, err
}

// loadTally is what some load came to.
type loadTally struct {
	latencies []time.Duration
	elapsed   time.Duration
}

func (t loadTally) perSecond() float64 { return float64(len(t.latencies)) / t.elapsed.Seconds() }

func (t *loadTally) add(other loadTally) {
	t.latencies, t.elapsed = append(t.latencies, other.latencies...), t.elapsed+other.elapsed
}

// p99 is in milliseconds.
func (t loadTally) p99() float64 {
	slices.Sort(t.latencies)
	return t.latencies[len(t.latencies)*99/100].Seconds() * 1000
}

// runLoad has each connection take the next number and do its step, until more says no.
func runLoad(b *testing.B, addr string, connections int, more func(n int) bool, step func(c *loadConn, n int) error) loadTally {
	b.Helper()
	var (
		next    atomic.Int64
		clients sync.WaitGroup
	)
	tallies, errs := make([]loadTally, connections), make([]error, connections)
	start := time.Now()
	for i := range connections {
		clients.Go(func() {
			var c *loadConn
			if c, errs[i] = dialLoad(addr); errs[i] != nil {
				return
			}
			defer c.Close()
			for errs[i] == nil {
				n := int(next.Add(1) - 1)
				if !more(n) {
					return
				}
				asked := time.Now()
				errs[i] = step(c, n)
				tallies[i].latencies = append(tallies[i].latencies, time.Since(asked))
			}
		})
	}
	clients.Wait()
	total := loadTally{elapsed: time.Since(start)}
	must(b, cmp.Or(errs...))
	for _, tally := range tallies {
		total.add(tally)
	}
	return total
}

// loadCycle sends its requests in turn, and goes on where it stopped, so that
// short rounds reach every session too.
type loadCycle struct {
	addr     string
	requests [][]byte
	at       int
}

func (l *loadCycle) run(b *testing.B, more func(n int) bool) loadTally {
	b.Helper()
	tally := runLoad(b, l.addr, *loadConnections, more, func(c *loadConn, n int) error {
		_, err := c.ask(l.requests[(l.at+n)%len(l.requests)], http.StatusOK)
		return err
	})
	l.at += len(tally.latencies)
	return tally
}

// warm sends every request at least once, and opens the proxy's connections.
func (l *loadCycle) warm(b *testing.B) {
	b.Helper()
	l.run(b, func(n int) bool { return n < max(len(l.requests), 500) })
}

func (l *loadCycle) runFor(b *testing.B, d time.Duration) loadTally {
	b.Helper()
	end := time.Now().Add(d)
	return l.run(b, func(n int) bool { return n == 0 || time.Now().Before(end) })
}
