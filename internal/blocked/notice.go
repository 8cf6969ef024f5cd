// Package blocked is what a blocked person reads: a page, or one line for
// Moodle's own dialog.
package blocked

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"html/template"
	"net/http"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	style string

	page = template.Must(template.New("page").Parse(pageSource))

	// There is no form-action: it would also bind the redirects that follow
	// "Sign in again", which may lead to a sign-on service on another host.
	securityPolicy = "default-src 'none'; base-uri 'none'; style-src 'sha256-" + digest(style) + "'"
)

func digest(text string) string {
	sum := sha256.Sum256([]byte(text))
	return base64.StdEncoding.EncodeToString(sum[:])
}

// Notice tells a person that a request did not go through. It holds nothing
// of a policy but its message.
type Notice struct {
	Cause Cause
	// Language is one of Languages.
	Language string
	// Message is the policy's own; empty for the standard one.
	Message string
	// Detail says, in English, what was wrong with an unreadable request.
	Detail string
	// Reference is the decision's id.
	Reference string
	// Back is the local URL of the page that the person came from.
	Back string
	// SignInAgain is the local URL to post to for "Sign in again", if offered.
	SignInAgain string
}

// Status returns the HTTP status of the page.
func (n *Notice) Status() int {
	return [...]int{
		Denied:      http.StatusForbidden,
		Unreadable:  http.StatusBadRequest,
		TooLarge:    http.StatusRequestEntityTooLarge,
		Unavailable: http.StatusServiceUnavailable,
	}[n.Cause]
}

// Title returns the page's heading.
func (n *Notice) Title() string {
	return languages[n.Language].causes[n.Cause].title
}

// Text returns the policy's message, or else the standard one.
func (n *Notice) Text() string {
	if n.Message != "" {
		return n.Message
	}
	return languages[n.Language].causes[n.Cause].message
}

// Line returns the whole notice as plain text for a dialog.
func (n *Notice) Line() string {
	say := languages[n.Language]
	line := n.Text()
	if n.Detail != "" {
		line += " " + say.detail + ": " + n.Detail + "."
	}
	if n.SignInAgain != "" {
		line += " " + say.signInByHand
	}
	return line + " (" + say.reference + ": " + n.Reference + ")"
}

// pageData is the template's view of a Notice.
type pageData struct {
	*Notice
	Style                                        template.CSS
	Unchanged, Help, ReferenceLabel, DetailLabel string
	BackLabel, SignInAgainLabel, SignInHint      string
}

// WritePage sends the notice as a page that needs no other file.
func (n *Notice) WritePage(w http.ResponseWriter) error {
	say := languages[n.Language]
	var body bytes.Buffer
	err := page.Execute(&body, pageData{
		Notice: n, Style: template.CSS(style),
		Unchanged: say.unchanged, Help: say.help, ReferenceLabel: say.reference, DetailLabel: say.detail,
		BackLabel: say.back, SignInAgainLabel: say.signInAgain, SignInHint: say.signInHint,
	})
	if err != nil {
		return err
	}
	header := w.Header()
	header.Set("Content-Type", "text/html; charset=utf-8")
	header.Set("Content-Language", n.Language)
	header.Set("Content-Security-Policy", securityPolicy)
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(n.Status())
	_, err = body.WriteTo(w)
	return err
}
