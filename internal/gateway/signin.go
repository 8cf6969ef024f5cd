package gateway

import (
	"net"
	"net/http"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/gateway/page"
	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/moodle/reply"
)

const (
	// returnCookie remembers the page that a visitor was kept from. Moodle
	// never saw that request, so it cannot.
	returnCookie  = "RiskgateReturn"
	returnSeconds = 15 * 60
	// maxReturnURL keeps the cookie within what browsers store.
	maxReturnURL = 1200
)

func signInAgainURL(base, page string) string {
	return base + ownFolder + signInAgainPage + "?" + url.Values{"return": {page}}.Encode()
}

// signInAgain makes the browser forget its session and sends it back to the
// page, which then asks for a login. Moodle's record of the session is left to
// time out: the gateway never writes there.
func (v *visit) signInAgain() error {
	w, r := v.w, v.r
	settings, err := v.gateway.Directory.Settings(r.Context())
	if err != nil {
		return v.notice(page.Unavailable)
	}
	target := r.URL.Query().Get("return")
	if !isLocal(target) {
		target = v.base + "/"
	}

	// The cookie's path and domain are Moodle settings that config.php can
	// hide, so each that could cover this page is expired.
	for _, domain := range cookieDomains(r.Host) {
		for dir := path.Clean(v.base + "/"); ; dir = path.Dir(dir) {
			http.SetCookie(w, &http.Cookie{
				Name: settings.CookieName, MaxAge: -1, Secure: v.client.Secure,
				Domain: domain, Path: strings.TrimSuffix(dir, "/") + "/",
			})
			if dir == "/" {
				break
			}
		}
	}
	return v.redirect(target)
}

// cookieDomains lists the Domain attributes that a host may give its cookies.
func cookieDomains(host string) []string {
	if name, _, err := net.SplitHostPort(host); err == nil {
		host = name
	}
	domains := []string{""}
	for net.ParseIP(host) == nil && strings.Contains(host, ".") && len(domains) < 8 {
		domains = append(domains, host)
		_, host, _ = strings.Cut(host, ".")
	}
	return domains
}

// isLocal reports whether a redirect to target stays on this site. Browsers
// read a backslash as a slash and skip tabs and line breaks.
func isLocal(target string) bool {
	return strings.HasPrefix(target, "/") && !strings.HasPrefix(target, "//") &&
		!strings.ContainsFunc(target, func(r rune) bool { return r == '\\' || r <= ' ' || r > '~' })
}

func (p *Passage) sendToLogin(w http.ResponseWriter) {
	// An image or a download in a page is no place to return to.
	dest := p.request.Header.Get("Sec-Fetch-Dest")
	if page := p.pageToReturnTo(); dest == "" || dest == "document" {
		p.jar().set(w, returnCookie, url.QueryEscape(page), returnSeconds)
	}
	w.Header().Set("Location", reply.LoginPage(p.reading.Base))
	w.WriteHeader(http.StatusSeeOther)
}

// returnAfterLogin points the last redirect of a login at the page that
// sendToLogin remembered.
func (p *Passage) returnAfterLogin(w http.ResponseWriter) {
	cookie, err := p.request.Cookie(returnCookie)
	if err != nil || !signedIn(p.reading.Person) || w.Header().Get("Location") == "" || !reply.FinishesLogin(p.request, p.reading) {
		return
	}
	p.jar().set(w, returnCookie, "", -1)
	if page, err := url.QueryUnescape(cookie.Value); err == nil && isLocal(page) {
		w.Header().Set("Location", page)
	}
}

// pageToReturnTo is the blocked page itself if opening it changes nothing,
// and otherwise the one before it: a login must never replay an action.
func (p *Passage) pageToReturnTo() string {
	if page, ok := p.localPage(p.request.RequestURI); ok && p.harmless() {
		return page
	}
	return p.previousPage()
}

// harmless reports whether the request only opens a page.
func (p *Passage) harmless() bool {
	return p.request.Method == http.MethodGet && !slices.ContainsFunc(p.reading.Accesses, func(a moodle.Access) bool {
		return a.Method != moodle.Read || a.Export
	})
}

// previousPage is the page that the request came from, or else the page of
// what it was aimed at.
func (p *Passage) previousPage() string {
	// Without a query, the referrer is often the bare target of a form, which
	// Moodle answers with an error.
	if page, ok := p.localPage(p.request.Referer()); ok && strings.Contains(page, "?") {
		return page
	}
	if len(p.reading.Accesses) == 0 || p.request.Method == http.MethodGet && p.reading.Accesses[0].Method == moodle.Read {
		return reply.PageOf(p.reading.Base, nil) // that page may be the blocked one
	}
	return reply.PageOf(p.reading.Base, p.reading.Accesses[0].Place)
}

// localPage returns a URL without its host if it is a page of this site that
// would also open in a new session.
func (p *Passage) localPage(target string) (string, bool) {
	u, err := url.Parse(target)
	if err != nil || target == "" || len(target) > maxReturnURL || u.Host != "" && u.Host != p.request.Host || reply.BoundToSession(u) {
		return "", false
	}
	return u.RequestURI(), isLocal(u.RequestURI())
}
