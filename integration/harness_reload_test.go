package integration

import (
	"bytes"
	"errors"
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/riskgate/riskgate/internal/testenv"
)

// Reload gives the running Caddy new site blocks, and returns its complaint.
//
// Caddy answers before its old servers have stopped listening, and those drop a
// connection that they accept while they stop. So Reload waits for them. A config
// that is refused as it starts may have had servers too, and it waits for those.
func (c *caddyProcess) Reload(sites string) error {
	c.t.Helper()
	defer http.DefaultClient.CloseIdleConnections()
	idle := c.idleConnection()
	defer idle.Close()
	adminServers := func() int {
		log := c.Log()
		return strings.Count(log, "admin endpoint started") - strings.Count(log, "stopped previous server")
	}
	before := adminServers()

	complaint := c.load(sites)
	testenv.Eventually(c.t, func() error {
		if adminServers() != before {
			return errors.New("the old admin API is still running")
		}
		return nil
	})
	if complaint == nil {
		// A server closes its idle connections only after its listeners.
		_, err := io.Copy(io.Discard, idle)
		must(c.t, err)
	} else {
		testenv.Eventually(c.t, noSharedListeners)
	}
	return complaint
}

// idleConnection has been answered by the site's server, past all its handlers.
func (c *caddyProcess) idleConnection() *loadConn {
	c.t.Helper()
	conn, err := dialLoad(c.Addr)
	must(c.t, err)
	must(c.t, conn.SetDeadline(time.Now().Add(2*time.Minute)))
	_, err = io.WriteString(conn, "OPTIONS * HTTP/1.1\r\nHost: any\r\n\r\n")
	must(c.t, err)
	response, err := http.ReadResponse(conn.reader, nil)
	must(c.t, err)
	must(c.t, response.Body.Close())
	return conn
}

func (c *caddyProcess) load(sites string) error {
	c.t.Helper()
	c.Configure(sites)
	config, err := os.ReadFile(c.Caddyfile())
	must(c.t, err)
	request, err := http.NewRequest(http.MethodPost, "http://"+c.Admin+"/load", bytes.NewReader(config))
	must(c.t, err)
	request.Header = http.Header{"Content-Type": {"text/caddyfile"}, "Cache-Control": {"must-revalidate"}}
	request.Close = true
	response, err := http.DefaultClient.Do(request)
	must(c.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(c.t, err)
	// After the adapter's warnings, an error comes with status 200.
	if response.StatusCode != http.StatusOK || bytes.Contains(body, []byte(`{"error":`)) {
		return errors.New(string(body))
	}
	return nil
}

// noSharedListeners fails while two sockets listen on one address, as those of
// two configs do. Only Linux lists them this way.
func noSharedListeners() error {
	const listening = "0A"
	table, _ := os.ReadFile("/proc/net/tcp")
	seen := map[string]bool{}
	for line := range strings.Lines(string(table)) {
		if fields := strings.Fields(line); len(fields) > 3 && fields[3] == listening {
			if seen[fields[1]] {
				return errors.New("two sockets listen on " + fields[1])
			}
			seen[fields[1]] = true
		}
	}
	return nil
}
