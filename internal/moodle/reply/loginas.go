package reply

import "net/http"

// LoginAs tells what became of a request to log in as someone. Moodle shows a
// page once it has done so; before that it redirects, or answers an error with
// 404 (403 or 407 to a range). Other statuses may come from the web server, as
// a 304 or 412 does in place of a page that was made all the same.
func (r Reply) LoginAs() Login {
	switch r.Status {
	case http.StatusOK:
		return Accepted
	case http.StatusFound, http.StatusSeeOther, http.StatusForbidden, http.StatusNotFound, http.StatusProxyAuthRequired:
		return Rejected
	}
	return Unclear
}
