package caddymodule

import (
	"errors"
	"net/http"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/modules/caddyhttp"
	"go.uber.org/zap"

	"github.com/riskgate/riskgate/internal/gateway/page"
)

// showPage lets the site's handle_errors answer, and otherwise shows the
// built-in page. It runs the error routes itself because returning an error
// would leave a blank page wherever they cover only other statuses or sites.
func showPage(w http.ResponseWriter, r *http.Request, replacer *caddy.Replacer, notice *page.Notice) error {
	server, _ := r.Context().Value(caddyhttp.ServerCtxKey).(*caddyhttp.Server)
	if server == nil || server.Errors == nil || len(server.Errors.Routes) == 0 {
		return notice.WritePage(w)
	}
	replacer.Set("riskgate.title", notice.Title())
	replacer.Set("riskgate.message", notice.Text())
	replacer.Set("riskgate.language", notice.Language)
	replacer.Set("riskgate.back", notice.Back)
	replacer.Set("riskgate.sign_in_again", notice.SignInAgain)
	cause := caddyhttp.HandlerError{ID: notice.Reference, StatusCode: notice.Status(), Err: errors.New(notice.Text())}

	// As a GET, since file_server would answer a blocked POST with 405.
	r = server.Errors.WithError(r.Clone(r.Context()), cause)
	if r.Method != http.MethodHead {
		r.Method = http.MethodGet
	}
	r.Body, r.ContentLength = http.NoBody, 0

	custom := &heldStatus{ResponseWriter: w, hold: notice.Status()}
	nothing := caddyhttp.HandlerFunc(func(http.ResponseWriter, *http.Request) error { return nil })
	err := server.Errors.Routes.Compile(nothing).ServeHTTP(custom, r)
	if custom.answered {
		return err
	}
	if err != nil {
		caddy.Log().Named("riskgate").Error("handle_errors failed, so the built-in page is shown", zap.Error(err))
	}
	w.Header().Del("Content-Length")
	return notice.WritePage(w)
}

// heldStatus keeps back one status until a body follows it. That status alone
// is what Caddy sends when no error route applies.
type heldStatus struct {
	http.ResponseWriter
	hold     int
	held     bool
	answered bool
}

func (h *heldStatus) WriteHeader(status int) {
	if h.held = status == h.hold && !h.answered; !h.held {
		h.answered = true
		h.ResponseWriter.WriteHeader(status)
	}
}

func (h *heldStatus) release() {
	if h.held {
		h.ResponseWriter.WriteHeader(h.hold)
	}
	h.held, h.answered = false, true
}

func (h *heldStatus) Write(body []byte) (int, error) {
	h.release()
	return h.ResponseWriter.Write(body)
}

// FlushError serves http.ResponseController.
func (h *heldStatus) FlushError() error {
	h.release()
	return http.NewResponseController(h.ResponseWriter).Flush()
}

// Unwrap serves http.ResponseController.
func (h *heldStatus) Unwrap() http.ResponseWriter { return h.ResponseWriter }
