package gateway

import (
	"net/http"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/blocked"
	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/moodle/reply"
)

// retryAfter is the Retry-After of a 503, in seconds.
const retryAfter = "5"

// Block answers a blocked request. Where the answer is a page, showPage
// writes it, so that the web server can put its own in its place.
func (p *Passage) Block(w http.ResponseWriter, showPage func(*blocked.Notice) error) error {
	w.Header().Set(DecisionHeader, p.ID)
	w.Header().Set("Cache-Control", "no-store")
	if p.Decision == audit.Error {
		w.Header().Set("Retry-After", retryAfter)
	}
	if p.request.ProtoMajor == 1 && p.request.Header.Get("Expect") != "" {
		// Else net/http would wait for a body that the client is holding back.
		w.Header().Set("Connection", "close")
	}
	notice := p.notice()
	// Blocked at the login page itself, a redirect to it would loop.
	toLogin := p.Decision == audit.Deny && !signedIn(p.reading.Person) && !p.touchesLogin()

	failure := reply.Error{Status: notice.Status(), Title: notice.Title(), Message: notice.Line(), Anonymous: toLogin}
	switch door := p.reading.Door; {
	case door == moodle.Outcomes:
		return failure.WriteOutcome(w, p.ID, p.gateway.Site.OutcomeMessage(p.request))
	case door == moodle.RESTful:
		return failure.WriteRESTful(w, p.request)
	case !reply.ShowsPages(door):
		return failure.Write(w, p.reading)
	case toLogin:
		p.sendToLogin(w)
		return nil
	}
	return showPage(notice)
}

func (p *Passage) touchesLogin() bool {
	for i := range p.reading.Accesses {
		if p.reading.Accesses[i].Method == moodle.Login {
			return true
		}
	}
	return false
}

func (p *Passage) notice() *blocked.Notice {
	notice := &blocked.Notice{
		Language:  blocked.Language(p.request.Header.Get("Accept-Language"), p.gateway.Language),
		Reference: p.ID,
		Back:      p.previousPage(),
	}
	switch {
	case p.Decision == audit.Error:
		notice.Cause = blocked.Unavailable
	case p.tooLarge:
		notice.Cause, notice.Detail = blocked.TooLarge, p.Reason
	case p.Decision == audit.Refuse:
		notice.Cause, notice.Detail = blocked.Unreadable, p.Reason
	case p.Policy != nil:
		notice.Message = p.Policy.Message.In(notice.Language)
		if p.Policy.SignInAgain && signedIn(p.reading.Person) {
			notice.SignInAgain = signInAgainURL(p.reading.Base, p.pageToReturnTo())
		}
	}
	return notice
}
