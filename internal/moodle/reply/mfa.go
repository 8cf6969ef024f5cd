package reply

import (
	"net/http"
	"net/url"
	"path"
	"strings"
)

// mfaScript is where tool_mfa keeps a session until it has given a second factor. Moodle
// holds that state in the session's data alone, so only its replies tell.
const mfaScript = "admin/tool/mfa/auth.php"

// ShowsMFAState reports whether PastMFA can hold of a reply from the script. tool_mfa spares
// some pages and most scripts that serve files, so only the usual pages are gone by.
func ShowsMFAState(script string) bool {
	activity, _ := path.Match("mod/*/view.php", script)
	switch script {
	case mfaScript, loginPath[1:], "index.php", "my/index.php", "my/courses.php", "course/view.php":
		return true
	case "login/change_password.php", "user/edit.php":
		// A new account is sent here by its login, and tool_mfa asks nothing until it is done.
		// To wait for that would leave it with no familiar device to do this on.
		return true
	}
	return activity
}

// PastMFA reports whether the reply is one that no session gets while it waits at mfaScript.
func (r Reply) PastMFA(script string) bool {
	if _, issued := r.Session(); issued != "" || !ShowsMFAState(script) {
		return false // giving up signs the session out
	}
	if r.Status == http.StatusOK {
		return script != mfaScript && script != loginPath[1:]
	}
	location, err := url.Parse(r.Header.Get("Location"))
	if r.Status/100 != 3 || err != nil {
		return false
	}
	// The last step of a login and the page of the second factor both end by sending the person on.
	elsewhere := !strings.Contains(location.Path, "/admin/tool/") && !strings.Contains(location.Path, "/login/")
	return elsewhere && (script == mfaScript || script == loginPath[1:])
}
