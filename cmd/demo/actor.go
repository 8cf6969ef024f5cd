package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/riskgate/riskgate/integration/standin"
	"github.com/riskgate/riskgate/internal/gateway"
)

// actor is a scripted browser.
type actor struct {
	http.Client
	site           *url.URL
	agent, address string
	pace           time.Duration
	// page is the last that it was shown.
	page string
	// stop is the id of the decision that first stopped it.
	stop string
}

// newActor browses from address or, if that is "", from this machine.
func (d *demo) newActor(agent, address string, cookies ...*http.Cookie) *actor {
	a := &actor{site: &url.URL{Scheme: "http", Host: d.SiteAddr, Path: "/"}, agent: agent, address: address, pace: d.pace}
	a.Jar, _ = cookiejar.New(nil) // it fails only on options
	a.Jar.SetCookies(a.site, cookies)
	return a
}

// post sends a form with the session's sesskey, follows redirects, and reports whether
// the gateway stopped it.
func (a *actor) post(ctx context.Context, script string, form url.Values) (stopped bool, err error) {
	for _, cookie := range a.Jar.Cookies(a.site) {
		if cookie.Name == standin.CookieName {
			form.Set("sesskey", standin.Sesskey(cookie.Value))
		}
	}
	select {
	case <-time.After(a.pace):
	case <-ctx.Done():
		return false, ctx.Err()
	}
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, a.site.JoinPath(script).String(), strings.NewReader(form.Encode()))
	if err != nil {
		return false, err
	}
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("User-Agent", a.agent)
	if a.address != "" {
		request.Header.Set("X-Forwarded-For", a.address)
	}
	response, err := a.Do(request)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	stopped = response.StatusCode == http.StatusForbidden || response.StatusCode == http.StatusTooManyRequests
	if response.StatusCode != http.StatusOK && !stopped {
		return false, fmt.Errorf("%s answered %s", script, response.Status)
	}
	if stopped && a.stop == "" {
		a.stop = response.Header.Get(gateway.DecisionHeader)
	}
	page, err := io.ReadAll(response.Body)
	a.page = string(page)
	return stopped, err
}

func (a *actor) signIn(ctx context.Context, user, password string) error {
	_, err := a.post(ctx, "login/index.php", url.Values{"username": {user}, "password": {password}})
	return err
}

var stopField = regexp.MustCompile(`name="stop" value="([^"]+)"`)

// asked reports whether the page is one of a confirmation.
func (a *actor) asked() bool { return stopField.MatchString(a.page) }

// answer sends a form of the confirmation's page that the actor is on.
func (a *actor) answer(ctx context.Context, form url.Values) (refused bool, err error) {
	match := stopField.FindStringSubmatch(a.page)
	if match == nil {
		return true, nil
	}
	form.Set("stop", match[1])
	return a.post(ctx, "riskgate/confirm", form)
}
