package caddymodule

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
)

func TestARememberedUserAgentMatchesAsCaddyWould(t *testing.T) {
	ctx, cancel := caddy.NewContext(caddy.Context{Context: t.Context()})
	defer cancel()
	const laptop = `"User-Agent": {"pattern": "^$|Windows|Macintosh"}`
	for match, remembers := range map[string]bool{
		`{"header_regexp": {` + laptop + `}}`:                               true,
		`{"header_regexp": {` + laptop + `, "Dnt": {"pattern": "1"}}}`:      false,
		`{"header_regexp": {` + laptop + `}, "method": ["POST"]}`:           false,
		`{"header_regexp": {"Sec-Ch-Ua-Platform": {"pattern": "Windows"}}}`: false,
	} {
		device := Device{Name: "Laptop"}
		if err := json.Unmarshal([]byte(match), &device.MatchRaw); err != nil {
			t.Fatal(err)
		}
		if err := device.provision(ctx); err != nil || (device.agents != nil) != remembers {
			t.Fatalf("%s: remembers is %t (%v)", match, !remembers, err)
		}
		for range 2 {
			for _, agents := range [][]string{nil, {""}, {"Windows"}, {"windows"}, {"Android", "Macintosh"}, {strings.Repeat("x", maxKnownAgent) + "Windows"}} {
				r := httptest.NewRequest(http.MethodGet, "/", nil)
				r = caddyhttp.PrepareRequest(r, caddy.NewReplacer(), httptest.NewRecorder(), new(caddyhttp.Server))
				if agents != nil {
					r.Header["User-Agent"] = agents
				}
				want, _ := device.matchers.AnyMatchWithError(r)
				if got, err := device.matches(r); got != want || err != nil {
					t.Errorf("%s on %.20q: %t (%v), but Caddy says %t", match, agents, got, err, want)
				}
			}
		}
	}
}
