package gateway

import (
	"cmp"
	"errors"
	"net/http"
	"slices"

	"github.com/riskgate/riskgate/internal/gateway/confirm"
	"github.com/riskgate/riskgate/internal/gateway/page"
	"github.com/riskgate/riskgate/riskclient"
)

func (s *stopPages) back() string { return cmp.Or(s.stop.Back, s.home()) }

func (s *stopPages) offersOwn() bool { return s.party.Risk.Device.Familiarity == riskclient.Unfamiliar }

func (s *stopPages) common() page.Confirmation {
	c := page.Confirmation{
		Voice: s.voice, Action: s.url(confirmPage, nil), Stop: s.stop.ID, Asker: s.stop.Asker,
		OfferOwn: s.offersOwn(), Reference: s.stop.Reference, Back: s.back(),
	}
	if s.party.Client.Token {
		c.Account, c.Elsewhere = s.party.Person.Username, !s.browser.Client.Near(&s.party.Client)
	}
	return c
}

// showChoice shows the methods, below the question of the one that is under way, if any is.
func (s *stopPages) showChoice(status int, by confirm.Name) error {
	attempt, err := s.attempt()
	if err != nil {
		return s.explain(err, s)
	}
	ask := s.choice(attempt, by)
	if by != "" && ask.Question == nil {
		ask.Problems = append(ask.Problems, s.voice.Say("problem.stale"))
	}
	return ask.Write(s.w, status)
}

// showFailure says why a method did not begin or pass, and offers what is left.
func (s *stopPages) showFailure(attempt *confirm.Attempt, by confirm.Name, err error) error {
	ask, status, say := s.choice(attempt, by), http.StatusForbidden, s.voice.Say
	limit, limited := errors.AsType[*confirm.LimitError](err)
	_, down := errors.AsType[*confirm.DownError](err)
	var problem string
	switch {
	case limited:
		status, problem = http.StatusTooManyRequests, say("problem.limited", "time", s.voice.Until(limit.Until))
	case down:
		status, problem = http.StatusServiceUnavailable, s.outage(by)
	case errors.Is(err, confirm.ErrSpent) && by == confirm.TOTP:
		problem = say("totp.spent")
	case errors.Is(err, confirm.ErrWrong) && (ask.Question != nil || by == confirm.OIDC):
		problem = say("problem.wrong")
	case errors.Is(err, confirm.ErrWrong), errors.Is(err, confirm.ErrStale):
		problem = say("problem.stale")
	default:
		return s.explain(err, s)
	}
	if !slices.Contains(ask.Problems, problem) {
		ask.Problems = append(ask.Problems, problem)
	}
	return ask.Write(s.w, status)
}

func (s *stopPages) outage(name confirm.Name) string {
	return s.voice.Say(string(name)+".down") + " " + s.voice.Say("problem.down")
}

func (s *stopPages) choice(attempt *confirm.Attempt, by confirm.Name) *page.Ask {
	ask := &page.Ask{
		Confirmation: s.common(), Message: s.stop.Message, Me: s.origin() + s.url(mePage, nil),
		Unheld: s.first && s.stop.Sequel == confirm.Unheld, Early: s.stop.Sequel == confirm.Early,
	}
	switch s.stop.Sequel {
	case confirm.Held:
		ask.HeldUntil = s.stop.Expires
	case confirm.Dropped:
		ask.Problems = append(ask.Problems, s.voice.Say("form.dropped"))
	}
	if challenge, open := attempt.Open(by); open && by != confirm.OIDC {
		ask.Question = &page.Question{Method: string(by), Show: challenge.Show}
	}
	usable, down := attempt.Offer(s.r.Context())
	for _, name := range usable {
		// A mail may need sending again.
		if ask.Question == nil || name != by || name == confirm.Mail {
			ask.Choices = append(ask.Choices, page.Choice{Method: string(name), Label: s.gateway.Labels[name]})
		}
	}
	for _, name := range down {
		ask.Problems = append(ask.Problems, s.outage(name))
	}
	return ask
}

func (s *stopPages) showDone() error {
	done := &page.Done{Confirmation: s.common(), Retry: s.stop.Sequel == confirm.Retry || s.stop.Sequel == confirm.Unheld}
	if s.stop.Sequel == confirm.Held {
		form, err := s.gateway.Confirmations.HeldForm(s.r.Context(), s.stop, s.session)
		if err != nil {
			return s.explain(err, s)
		}
		done.Target, done.Field = form.Target, continueField
	}
	return done.Write(s.w)
}
