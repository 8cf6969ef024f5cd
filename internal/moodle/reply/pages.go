package reply

import (
	"fmt"
	"net/url"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

const loginPath = "/login/index.php"

// LoginPage returns the URL of the login page of a site under base.
func LoginPage(base string) string {
	return base + loginPath
}

// PageOf returns the URL of the page that shows a place.
func PageOf(base string, place *directory.Place) string {
	switch {
	case place != nil && place.CMID != 0:
		return fmt.Sprintf("%s/mod/%s/view.php?id=%d", base, url.PathEscape(place.Module), place.CMID)
	case place != nil && place.CourseID != 0:
		return fmt.Sprintf("%s/course/view.php?id=%d", base, place.CourseID)
	}
	return base + "/"
}

// BoundToSession reports whether a URL works only in the session that made it.
func BoundToSession(u *url.URL) bool {
	return u.Query().Has("sesskey")
}
