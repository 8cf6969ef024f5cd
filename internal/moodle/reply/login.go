package reply

import (
	"bytes"
	"net/http"
	"net/url"
	"strings"

	"github.com/tidwall/gjson"

	"github.com/riskgate/riskgate/internal/moodle"
)

// HeadBytes is how much of a reply's body the functions here need.
const HeadBytes = 512

// Reply is the start of an answer from Moodle.
type Reply struct {
	Status int
	Header http.Header
	// Head is up to HeadBytes of the body.
	Head []byte
}

// Login is what a reply says of a username and password.
type Login int

// The outcomes of a login.
const (
	Unclear Login = iota // the reply says nothing about the password
	Accepted
	Rejected
)

// Login tells what became of a password sent to the reading's door.
func (r Reply) Login(reading *moodle.Reading) Login {
	switch {
	case reading.Door == moodle.Token:
		return r.tokenLogin()
	case reading.Door == moodle.REST:
		return r.serviceLogin()
	case r.Status/100 != 3:
		return Unclear
	}
	// The login page redirects to itself after every password: with
	// testsession if it was right, and without if it was wrong.
	location, err := url.Parse(r.Header.Get("Location"))
	switch {
	case err == nil && location.Query().Has("errorcode"):
		return Rejected // with alternateloginurl, it redirects there instead
	case err != nil || !strings.HasSuffix(location.Path, loginPath):
		return Unclear
	case location.Query().Has("testsession"):
		return Accepted
	}
	return Rejected
}

func (r Reply) tokenLogin() Login {
	switch {
	case gjson.GetBytes(r.Head, "token").Type == gjson.String:
		return Accepted
	case gjson.GetBytes(r.Head, "errorcode").Str == "invalidlogin":
		return Rejected
	}
	return Unclear
}

// serviceLogin reads a reply of simpleserver.php. Some of its errors come
// before the password is checked, so only a result proves the password.
func (r Reply) serviceLogin() Login {
	failed := gjson.GetBytes(r.Head, "exception").Exists() || bytes.Contains(r.Head, []byte("<EXCEPTION"))
	switch {
	case r.Status == http.StatusOK && !failed:
		return Accepted
	case bytes.Contains(r.Head, []byte("wrongusernamepassword")):
		return Rejected
	}
	return Unclear
}

// Token returns the token that login/token.php granted, or "".
func (r Reply) Token() string {
	return gjson.GetBytes(r.Head, "token").Str
}

// CookiePrefix starts the name of every Moodle's session cookie.
const CookiePrefix = "MoodleSession"

// Session returns the session cookie that the reply gives the browser, if any.
func (r Reply) Session() (name, id string) {
	for _, line := range r.Header["Set-Cookie"] {
		if cookie, err := http.ParseSetCookie(line); err == nil && strings.HasPrefix(cookie.Name, CookiePrefix) {
			if name, id = cookie.Name, cookie.Value; cookie.MaxAge < 0 || id == "deleted" {
				name, id = "", ""
			}
		}
	}
	return name, id
}

// FinishesLogin reports whether a request is the browser's last step of a
// login, which Moodle answers with a redirect to the page that was wanted.
func FinishesLogin(r *http.Request, reading *moodle.Reading) bool {
	return "/"+reading.Script == loginPath && r.URL.Query().Has("testsession")
}
