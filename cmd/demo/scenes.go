package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strconv"
	"strings"
	"time"

	"github.com/riskgate/riskgate/integration/standin"
)

// watchablePace lets the panel show the score as it climbs.
const watchablePace = 250 * time.Millisecond

// The strangers' addresses are reserved for documentation (RFC 5737).
const (
	thiefAddress, guesserAddress = "198.51.100.23", "203.0.113.66"

	phoneAgent  = "Mozilla/5.0 (Linux; Android 14; Pixel 8) AppleWebKit/537.36 (KHTML, like Gecko) Chrome/131.0.0.0 Mobile Safari/537.36"
	laptopAgent = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/18.1 Safari/605.1.15"
)

// story is what came of a scene. Scenes make real requests through the gateway, and
// tell only what its replies were.
type story struct {
	Text string `json:"text"`
	// Stopped says that the gateway blocked the scene.
	Stopped bool `json:"stopped"`
	// Reasons are the risk agents', as they stood at the end.
	Reasons []string `json:"reasons"`
}

// actor is a scripted browser.
type actor struct {
	http.Client
	site           *url.URL
	agent, address string
	pace           time.Duration
}

// newActor browses from address or, if that is "", from this machine.
func (d *demo) newActor(agent, address string, cookies ...*http.Cookie) *actor {
	a := &actor{site: &url.URL{Scheme: "http", Host: d.SiteAddr, Path: "/"}, agent: agent, address: address, pace: d.pace}
	a.Jar, _ = cookiejar.New(nil) // it fails only on options
	a.Jar.SetCookies(a.site, cookies)
	return a
}

// post sends a form with the session's sesskey, follows redirects, and reports whether
// the gateway blocked it.
func (a *actor) post(ctx context.Context, script string, form url.Values) (blocked bool, err error) {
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
	if response.StatusCode != http.StatusOK && response.StatusCode != http.StatusForbidden {
		return false, fmt.Errorf("%s answered %s", script, response.Status)
	}
	_, err = io.Copy(io.Discard, response.Body)
	return response.StatusCode == http.StatusForbidden, err
}

func (a *actor) signIn(ctx context.Context, user, password string) error {
	_, err := a.post(ctx, "login/index.php", url.Values{"username": {user}, "password": {password}})
	return err
}

// deleteEntries deletes up to most of a person's entries in Science, until one is blocked.
func (d *demo) deleteEntries(ctx context.Context, a *actor, user string, most int) (deleted int, blocked bool, err error) {
	entries, err := d.site.Entries(standin.Science)
	if err != nil {
		return 0, false, err
	}
	for _, entry := range entries {
		if deleted == most {
			break
		}
		if strings.HasPrefix(user, "student") && entry.Username != user {
			continue
		}
		blocked, err = a.post(ctx, "mod/data/view.php", url.Values{"d": {"1"}, "delete": {strconv.FormatInt(entry.ID, 10)}, "confirm": {"1"}})
		if blocked || err != nil {
			return deleted, blocked, err
		}
		if left, err := d.site.HasEntry(entry.ID); left || err != nil {
			return deleted, false, errors.Join(errSignedOut, err)
		}
		deleted++
	}
	if deleted == 0 {
		return 0, false, errors.New("no entry is left to delete; add some, or start the demo again")
	}
	return deleted, false, nil
}

var errSignedOut = errors.New("the entry was not deleted; sign in first")

// tell ends a scene with the reasons for a person's risk.
func (d *demo) tell(ctx context.Context, user string, stopped bool, text string) (story, error) {
	status, err := d.callAdmin(ctx, http.MethodGet, "user", user, nil)
	if err != nil {
		return story{}, err
	}
	s := story{Text: text, Stopped: stopped, Reasons: []string{}}
	for _, factor := range status.Factors {
		// An alarm repeats the reason that raised it.
		if factor.Value >= 0.3 && !strings.Contains(strings.Join(s.Reasons, " "), factor.Reason) {
			s.Reasons = append(s.Reasons, factor.Reason)
		}
	}
	return s, nil
}

// spree deletes as fast as a person could click, as the very browser that asks.
func (d *demo) spree(r *http.Request) (story, error) {
	user := r.FormValue("user")
	deleted, blocked, err := d.deleteEntries(r.Context(), d.newActor(r.UserAgent(), "", r.Cookies()...), user, 40)
	if err != nil {
		return story{}, err
	}
	text := fmt.Sprintf("All %d deletes went through.", deleted)
	if blocked {
		text = fmt.Sprintf("Delete no. %d was blocked, and its entry is still there.", deleted+1)
	}
	return d.tell(r.Context(), user, blocked, text)
}

// theft uses the asking browser's session cookie from another device and network.
func (d *demo) theft(r *http.Request) (story, error) {
	session, err := r.Cookie(standin.CookieName)
	if err != nil {
		return story{}, errSignedOut
	}
	agent, user := phoneAgent, r.FormValue("user")
	if strings.Contains(r.UserAgent(), "Android") {
		agent = laptopAgent
	}
	_, blocked, err := d.deleteEntries(r.Context(), d.newActor(agent, thiefAddress, session), user, 1)
	if err != nil {
		return story{}, err
	}
	text := "The thief deleted an entry."
	if blocked {
		text = "The thief's first delete was blocked."
	}
	return d.tell(r.Context(), user, blocked, text)
}

// guessing has a stranger guess teacher1's password while its owner is at work.
func (d *demo) guessing(ctx context.Context) (story, error) {
	const user, guesses = "teacher1", 9
	if err := d.newActor(laptopAgent, "").signIn(ctx, user, standin.Password); err != nil {
		return story{}, err
	}
	stranger := d.newActor(phoneAgent, guesserAddress)
	for n := range guesses {
		if err := stranger.signIn(ctx, user, fmt.Sprint("guess-", n)); err != nil {
			return story{}, err
		}
	}
	if err := stranger.signIn(ctx, user, standin.Password); err != nil {
		return story{}, err
	}
	blocked, err := stranger.post(ctx, "grade/export/txt/export.php", url.Values{"id": {"2"}})
	if err != nil {
		return story{}, err
	}
	outcome := "and exported the grades."
	if blocked {
		outcome = "but the grade export was blocked."
	}
	return d.tell(ctx, user, blocked, fmt.Sprintf("After %d wrong guesses the stranger signed in as %s, %s", guesses, user, outcome))
}
