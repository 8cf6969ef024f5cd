package gateway

import (
	"crypto/subtle"
	"errors"
	"net/http"

	"github.com/riskgate/riskgate/internal/gateway/confirm"
	"github.com/riskgate/riskgate/internal/gateway/page"
)

// me serves a person's own page, on which a familiar device approves another.
func (v *visit) me() error {
	// Teachers can put script in Moodle's pages. It must not be able to read this one.
	if dest := v.r.Header.Get("Sec-Fetch-Dest"); dest != "" && dest != "document" {
		return v.notice(page.Foreign)
	}
	if v.browser.Person == nil {
		return v.signInFirst(mePage)
	}
	if err := v.browser.Barred(); err != nil {
		return v.explain(err, &stopPages{visit: v, stop: new(confirm.Stop), party: &v.browser})
	}
	// An intruder knows the stop and its number, but not this.
	token := opaque("riskgate form\x00" + v.session)
	me := &page.Me{Voice: v.voice, Action: v.url(mePage, nil), Token: token, Unfamiliar: !v.browser.CanApprove(), Back: v.home()}
	service, ctx, status := v.gateway.Confirmations, v.r.Context(), http.StatusOK

	if form := v.r.PostForm; v.r.Method == http.MethodPost {
		if subtle.ConstantTimeCompare([]byte(form.Get("token")), []byte(token)) != 1 {
			return v.notice(page.Expired)
		}
		answer := form
		if me.Result = "me.approved"; form.Has("refuse") {
			answer, me.Result = nil, "me.refused"
		}
		switch err := service.Approve(ctx, &v.browser, form.Get(stopField), answer); {
		case errors.Is(err, confirm.ErrWrong):
			status, me.Result = http.StatusForbidden, "me.wrong"
		case errors.Is(err, confirm.ErrStale), errors.Is(err, confirm.ErrExpired):
			status, me.Result = http.StatusForbidden, "problem.stale"
		case err != nil:
			return v.explain(err, nil)
		}
	}
	waiting, err := service.Waiting(ctx, &v.browser)
	if err != nil {
		return v.explain(err, nil)
	}
	for _, stop := range waiting {
		me.Waiting = append(me.Waiting, page.Waiting{Stop: stop.ID, Asker: stop.Asker})
	}
	return me.Write(v.w, status)
}
