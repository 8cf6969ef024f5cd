package integration

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/integration/standin"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/gateway"
	"github.com/riskgate/riskgate/internal/testenv"
)

const (
	windowsFirefox = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:140.0) Gecko/20100101 Firefox/140.0"
	androidChrome  = "Mozilla/5.0 (Linux; Android 10; K) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/140.0.0.0 Mobile Safari/537.36"
)

// startStandIn starts the stand-in site behind a gateway that has these lines.
func startStandIn(t testing.TB, riskgate string) (*standin.Server, *caddyProcess) {
	t.Helper()
	site := standin.Start(t, standin.Options{})
	return site, startCaddy(t, inFrontOf(site, riskgate).String())
}

func inFrontOf(site *standin.Server, riskgate string) gatewaySite {
	return gatewaySite{Database: site.DatabaseURL(), Upstream: site.Addr, Riskgate: riskgate}
}

// browser is a client with cookies. It follows no redirect unless asked.
type browser struct {
	t testing.TB
	// URL is the site's base, sub-path included.
	URL string
	// Header goes with every request.
	Header http.Header
	Client *http.Client
}

// response is a reply with its body read.
type response struct {
	*http.Response
	Text string
}

// ID returns the reference id of the response's decision.
func (r response) ID() string { return r.Header.Get(gateway.DecisionHeader) }

func newBrowser(t testing.TB, baseURL string) *browser {
	jar, err := cookiejar.New(nil)
	must(t, err)
	return &browser{t: t, URL: baseURL, Header: http.Header{"User-Agent": {windowsFirefox}}, Client: &http.Client{
		Jar:           jar,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// From makes the browser appear to be at an address. Nothing is sent there.
func (b *browser) From(ip string) *browser {
	b.Header.Set("X-Forwarded-For", ip)
	return b
}

// Do sends a request for a path below URL.
func (b *browser) Do(method, path, contentType string, body io.Reader) response {
	b.t.Helper()
	request, err := http.NewRequest(method, b.URL+path, body)
	must(b.t, err)
	if request.Header = b.Header.Clone(); contentType != "" {
		request.Header.Set("Content-Type", contentType)
	}
	reply, err := b.Client.Do(request)
	must(b.t, err)
	defer reply.Body.Close()
	text, err := io.ReadAll(reply.Body)
	must(b.t, err)
	return response{reply, string(text)}
}

func (b *browser) Get(path string) response {
	b.t.Helper()
	return b.Do(http.MethodGet, path, "", nil)
}

func (b *browser) Post(path string, form url.Values) response {
	b.t.Helper()
	return b.Do(http.MethodPost, path, "application/x-www-form-urlencoded", strings.NewReader(form.Encode()))
}

// Follow follows redirects from a response to the page at their end.
func (b *browser) Follow(r response) response {
	b.t.Helper()
	base, err := url.Parse(b.URL)
	must(b.t, err)
	for hops := 0; r.StatusCode/100 == 3; hops++ {
		next, err := r.Location()
		must(b.t, err)
		if hops == 10 || next.Host != base.Host {
			b.t.Fatalf("redirect %d goes to %s", hops+1, next)
		}
		r = b.Get(strings.TrimPrefix(next.RequestURI(), base.Path))
	}
	return r
}

// TryPassword opens the login page, posts it, and follows the redirects.
func (b *browser) TryPassword(user, password string) response {
	b.t.Helper()
	b.Get("/login/index.php")
	return b.Follow(b.Post("/login/index.php", url.Values{"username": {user}, "password": {password}}))
}

// Login signs in to the stand-in.
func (b *browser) Login(user string) *browser {
	b.t.Helper()
	if page := b.TryPassword(user, standin.Password); strings.HasSuffix(page.Request.URL.Path, "/login/index.php") {
		b.t.Fatalf("%s could not sign in: %s\n%s", user, page.Status, page.Text)
	}
	return b
}

// Cookie returns the value of a cookie, or "".
func (b *browser) Cookie(name string) string {
	u, err := url.Parse(b.URL + "/")
	must(b.t, err)
	for _, cookie := range b.Client.Jar.Cookies(u) {
		if cookie.Name == name {
			return cookie.Value
		}
	}
	return ""
}

// Sesskey returns the stand-in's sesskey for the browser's session.
func (b *browser) Sesskey() string { return standin.Sesskey(b.Cookie(standin.CookieName)) }

// DeleteEntry confirms the deletion of an entry of Science.
func (b *browser) DeleteEntry(id int64) response {
	b.t.Helper()
	return b.Post("/mod/data/view.php", url.Values{
		"d": {"1"}, "delete": {strconv.FormatInt(id, 10)}, "confirm": {"1"}, "sesskey": {b.Sesskey()},
	})
}

// Records returns the audit log so far.
func (c *caddyProcess) Records() []audit.Record {
	c.t.Helper()
	log, err := os.ReadFile(c.AuditFile())
	must(c.t, err)
	var records []audit.Record
	for line := range bytes.Lines(log[:bytes.LastIndexByte(log, '\n')+1]) {
		var record audit.Record
		must(c.t, json.Unmarshal(line, &record))
		records = append(records, record)
	}
	return records
}

// RecordOf waits for the audit record of a response.
func (c *caddyProcess) RecordOf(r response) (record audit.Record) {
	c.t.Helper()
	if r.ID() == "" {
		c.t.Fatalf("%s %s was not decided: %s", r.Request.Method, r.Request.URL, r.Status)
	}
	line := regexp.MustCompile(`(?m)^.*"id":"` + r.ID() + `".*\n`)
	testenv.Eventually(c.t, func() error {
		log, err := os.ReadFile(c.AuditFile())
		if err != nil || !line.Match(log) {
			return fmt.Errorf("no record %s (%w)", r.ID(), err)
		}
		return json.Unmarshal(line.Find(log), &record)
	})
	return record
}

// Metric returns the sum of the samples whose line starts with name and
// holds each label, given as `key="value"`.
func (c *caddyProcess) Metric(name string, labels ...string) (sum float64) {
	c.t.Helper()
	found := false
	for line := range strings.Lines(newBrowser(c.t, "http://"+c.Admin).Get("/metrics").Text) {
		matches := strings.HasPrefix(line, name+"{") || strings.HasPrefix(line, name+" ")
		for _, label := range labels {
			matches = matches && strings.Contains(line, label)
		}
		if matches {
			value, err := strconv.ParseFloat(strings.TrimSpace(line[strings.LastIndexByte(line, ' '):]), 64)
			must(c.t, err)
			sum, found = sum+value, true
		}
	}
	if !found {
		c.t.Fatalf("there is no metric %s with %v", name, labels)
	}
	return sum
}
