package phpdiff

import (
	"bytes"
	"encoding/json"
	"errors"
	"flag"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/phpreq"
	"github.com/riskgate/riskgate/internal/testenv"
)

var (
	cases = flag.Int("cases", 1500, "requests for each upstream and protocol")
	seed  = flag.Uint64("seed", 1, "seed of the generator")
)

// echo is the reply of testdata/echo.php.
type echo struct {
	script            string
	PathInfo, Input   []byte
	Get, Post         phpValue
	Cookie, JSON, XML *phpValue
}

type phpValue struct {
	Key, Text []byte
	Type      string
	Int       int64
	Bool      bool
	Children  []phpValue
}

func TestPHPSeesOneOfOurReadings(t *testing.T) {
	t.Setenv("XDG_DATA_HOME", t.TempDir())
	t.Setenv("XDG_CONFIG_HOME", t.TempDir())
	s := startSite(t)
	for name, upstream := range upstreams {
		t.Run(name, func(t *testing.T) {
			addr := s.startCaddy(t, upstream(t, s))
			t.Run("HTTP1", func(t *testing.T) { compare(t, addr, 1) })
			t.Run("HTTP2", func(t *testing.T) { compare(t, addr, 2) })
		})
	}
}

func compare(t *testing.T, addr string, version int) {
	transport := &http.Transport{Protocols: new(http.Protocols), ResponseHeaderTimeout: time.Minute}
	transport.Protocols.SetHTTP1(version == 1)
	transport.Protocols.SetUnencryptedHTTP2(version == 2)
	defer transport.CloseIdleConnections()

	g := generator{rand.New(rand.NewPCG(*seed, uint64(version)))}
	var refused, ran, withBody, withCookie, withXML, failures int
	for i := range *cases {
		s := g.sample()
		if version == 2 {
			s.header.Del("Connection") // not allowed there
		}
		lastReading.Store(nil)
		php, err := send(transport, addr, s, version)
		ours := lastReading.Load()
		switch {
		case ours != nil && ours.err != nil:
			refused++
			continue
		case err == nil && php == nil:
			continue
		case err == nil:
			ran++
			withBody += min(1, len(php.Post.Children))
			if php.Cookie != nil {
				withCookie++
			}
			if php.XML != nil {
				withXML++
			}
			err = ours.covers(php, s.method == http.MethodHead)
		}
		if err != nil {
			t.Errorf("case %d: %v\n%s %q ? %q\n%q\n%.1500q", i, err, s.method, s.path, s.query, s.header, s.body)
			if failures++; failures == 5 {
				t.FailNow()
			}
		}
	}
	t.Logf("%d requests: %d refused; PHP ran for %d, with body fields for %d, XML for %d and the cookie for %d",
		*cases, refused, ran, withBody, withXML, withCookie)
	// Refusing everything would pass the comparison.
	if refused > *cases/3 || ran < *cases/3 || withBody < *cases/10 || withCookie < *cases/10 {
		t.Error("too few requests were compared")
	}
	if withXML == 0 {
		testenv.Missing(t, "PHP's simplexml is not installed")
	}
}

// send returns what PHP saw, or nil if it did not run.
func send(transport http.RoundTripper, addr string, s sample, version int) (*echo, error) {
	// Opaque goes out as it is; with "//" first, in the absolute form.
	target := &url.URL{Scheme: "http", Host: addr, Opaque: s.path, RawQuery: s.query}
	if strings.HasPrefix(s.path, "//") {
		target.Opaque = "//" + addr + s.path
	}
	r := &http.Request{Method: s.method, URL: target, Host: addr, Header: s.header}
	if s.body != "" {
		r.Body, r.ContentLength = io.NopCloser(strings.NewReader(s.body)), int64(len(s.body))
		r.GetBody = func() (io.ReadCloser, error) { return io.NopCloser(strings.NewReader(s.body)), nil }
		if s.chunked {
			r.ContentLength = -1
		}
	}
	resp, err := transport.RoundTrip(r)
	if err != nil {
		return nil, err
	}
	defer resp.Body.Close()
	if resp.ProtoMajor != version {
		return nil, fmt.Errorf("answered over %s", resp.Proto)
	}
	body, err := io.ReadAll(resp.Body)
	php := &echo{script: resp.Header.Get("Echo-Script")}
	switch {
	case php.script == "":
		return nil, nil
	case err != nil || s.method == http.MethodHead:
		return php, err
	}
	return php, json.Unmarshal(body, php)
}

func (ours *reading) covers(php *echo, scriptOnly bool) error {
	// Caddy runs the site's index.php in place of a file that does not exist.
	fellBack := php.script == fallback && !slices.Contains(scripts, ours.target.Script)
	if php.script != ours.target.Script && !fellBack {
		return fmt.Errorf("PHP ran %s, we found %+v", php.script, ours.target)
	}
	if scriptOnly {
		return nil
	}
	// Caddy leaves a backslash before glob characters, and nginx drops a lone slash.
	plain := func(info string) string { return strings.TrimSuffix(strings.ReplaceAll(info, `\`, ""), "/") }
	infos := append(phpreq.OtherPathInfos(ours.target.PathInfo), ours.target.PathInfo)
	if !fellBack && !slices.ContainsFunc(infos, func(info string) bool { return plain(info) == plain(string(php.PathInfo)) }) {
		return fmt.Errorf("PHP has the path info %q, we found %+v", php.PathInfo, ours.target)
	}
	if php.Cookie != nil {
		if id, _, _ := bytes.Cut(php.Cookie.Text, []byte{0}); !slices.Contains(ours.cookies, string(id)) {
			return fmt.Errorf("PHP has the cookie %q, we found %q", php.Cookie.Text, ours.cookies)
		}
	}
	if err := among(php.Get, ours.request.Params, "$_GET"); err != nil {
		return err
	}
	if err := among(php.Post, ours.request.Params, "$_POST"); err != nil {
		return err
	}
	if php.script != rawScript || len(php.Input) == 0 {
		return nil
	}
	if string(php.Input) != ours.request.Raw {
		return fmt.Errorf("PHP has the input %q, we found %q", php.Input, ours.request.Raw)
	}
	if php.XML != nil {
		// A document that we refuse is never forwarded.
		if root, err := phpreq.ParseXML(ours.request.Raw, phpreq.Limits{}); err == nil {
			return among(*php.XML, root, "xml")
		}
	}
	doc, err := phpreq.ParseJSON(ours.request.Raw, phpreq.Limits{})
	switch {
	case php.JSON == nil && err == nil && bytes.Equal(php.Input, bytes.ToLower(php.Input)):
		return errors.New("we accept JSON that PHP rejects")
	case php.JSON == nil:
		return nil
	case err != nil:
		return err
	}
	return among(*php.JSON, doc, "json")
}

// among checks that a value of PHP's, and its casts, are among a node's readings.
func among(v phpValue, n *phpreq.Node, path string) error {
	switch {
	case n == nil:
		return fmt.Errorf("we have no %s", path)
	case v.Type == "NULL":
		return nil
	case v.Type == "array" && !n.IsArray():
		return fmt.Errorf("we have no array at %s", path)
	case v.Type == "array":
		for _, child := range v.Children {
			if err := among(child, n.Get(string(child.Key)), fmt.Sprintf("%s[%q]", path, child.Key)); err != nil {
				return err
			}
		}
		return nil
	}
	if slices.ContainsFunc(n.Values(), func(ours string) bool {
		// A float's text depends on php.ini's precision; its integer does not.
		sameText := ours == string(v.Text) && phpreq.Truthy(ours) == v.Bool
		return phpreq.Int(ours) == v.Int && (sameText || v.Type == "double")
	}) {
		return nil
	}
	return fmt.Errorf("PHP has %s = %q (int %d, bool %v), we have %q", path, v.Text, v.Int, v.Bool, n.Values())
}
