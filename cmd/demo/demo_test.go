package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/integration/standin"
	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/testenv"
	"github.com/riskgate/riskgate/riskclient"
)

// visitor signs in and uses the panel as its script does.
type visitor struct {
	*actor
	t    *testing.T
	user string
}

func signedIn(t *testing.T, d *demo, user string) visitor {
	t.Helper()
	v := visitor{d.newActor(laptopAgent, ""), t, user}
	if err := v.signIn(t.Context(), user, standin.Password); err != nil {
		t.Fatal(err)
	}
	return v
}

func (v visitor) fetch(method, target string) (status int, body string) {
	v.t.Helper()
	request, err := http.NewRequestWithContext(v.t.Context(), method, target, nil)
	if err != nil {
		v.t.Fatal(err)
	}
	request.Header.Set("User-Agent", v.agent)
	response, err := v.Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	defer response.Body.Close()
	text, _ := io.ReadAll(response.Body)
	return response.StatusCode, string(text)
}

func panelCall[T any](v visitor, method, path, query string) (reply T) {
	v.t.Helper()
	status, body := v.fetch(method, fmt.Sprintf("%sdemo/%s?user=%s&%s", v.site, path, v.user, query))
	if err := json.Unmarshal([]byte(body), &reply); err != nil {
		v.t.Fatalf("%s: %d %s", path, status, body)
	}
	return reply
}

// One process has one Caddy, so the parts share a demo, each with its own account.
func TestDemo(t *testing.T) {
	t.Setenv("XDG_DATA_HOME", "") // start sets it; this puts it back
	d, err := start(t.TempDir(), 0, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := d.close(); err != nil {
			t.Error(err)
		}
	})
	entries := func(t *testing.T) int {
		n, err := d.site.CountEntries(standin.Science)
		if err != nil {
			t.Fatal(err)
		}
		return n
	}

	t.Run("the chosen risk decides a delete", func(t *testing.T) {
		v := signedIn(t, d, "student1")
		if _, page := v.fetch(http.MethodGet, v.site.String()); !strings.Contains(page, "A stand-in for Moodle") || !strings.Contains(page, "/demo/panel.js") {
			t.Errorf("the page lacks its label or the panel:\n%s", page)
		}
		for _, level := range []string{"Low", "High", ""} {
			panelCall[risk.Status](v, http.MethodPost, "risk", "level="+level)
			before := entries(t)
			deleted, blocked, err := d.deleteEntries(t.Context(), v.actor, v.user, 1)
			if err != nil || blocked != (level == "High") || entries(t) != before-deleted {
				t.Errorf("at %q: deleted %d, blocked %t, %v", level, deleted, blocked, err)
			}
		}

		var s state
		testenv.Eventually(t, func() error {
			if s = panelCall[state](v, http.MethodGet, "state", ""); len(s.Decisions) != 3 {
				return errors.New("the log is not written yet")
			}
			return nil
		})
		if got := s.Decisions[1]; !got.Blocked || got.Text != "Delete by student1 at High" || s.Risk.Level != riskclient.Low {
			t.Errorf("the panel shows %+v", s)
		}
		if status, _ := v.fetch(http.MethodGet, s.Console); status != http.StatusOK {
			t.Errorf("the console's link answers %d", status)
		}
		if status, _ := v.fetch(http.MethodGet, (&url.URL{Scheme: "http", Host: d.ConsoleAddr}).String()); status != http.StatusUnauthorized {
			t.Errorf("without its password the console answers %d", status)
		}
	})

	for _, scene := range []struct {
		name, user, reason string
		mayDelete          int
	}{
		{"spree", "student2", "spree", 29},
		{"theft", "student1", "session", 0},
		{"guessing", "admin", "failed logins", 0},
	} {
		t.Run(scene.name, func(t *testing.T) {
			v, before := signedIn(t, d, scene.user), entries(t)
			got := panelCall[story](v, http.MethodPost, "scenes/"+scene.name, "")
			if !got.Stopped || !strings.Contains(strings.Join(got.Reasons, " "), scene.reason) || before-entries(t) > scene.mayDelete {
				t.Errorf("%+v, and %d entries are gone", got, before-entries(t))
			}
			t.Log(got)
		})
	}
}
