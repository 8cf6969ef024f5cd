package moodle

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

// LoginAs is a request to the one script through which a session takes on another
// account. In a session that already has, the script signs out instead.
type LoginAs struct {
	// Account is the username asked for, or "" if the request names no account.
	Account string
	// Plain says that the request has only the script's own parameters. Another could make
	// the page fail after the account is taken on, which would look like a refusal.
	Plain bool
}

const loginAsScript = "course/loginas.php"

var loginAsParams = setOf("id user sesskey redirect")

// LoginAs describes a request that [Site.Read] has read, and is nil for any other script.
// Its errors are those of Read.
func (s *Site) LoginAs(r *http.Request, reading *Reading) (*LoginAs, error) {
	if !strings.EqualFold(reading.Script, loginAsScript) {
		return nil, nil
	}
	// A Reading keeps no parameters. Reading them again moves the body to a new copy.
	request, err := phpreq.Read(r, phpreq.Options{Limits: s.options.Limits.Limits, TempDir: s.options.TempDir})
	reading.upload.Close()
	reading.upload = request.Upload
	if err != nil {
		return nil, err
	}
	asked := &LoginAs{Plain: true}
	for name, n := range request.Params.Children() {
		asked.Plain = asked.Plain && loginAsParams[name] && !n.IsArray()
	}
	users := request.Params.Get("user").Values()
	id := phpreq.Int(request.Params.Get("user").Last())
	if slices.ContainsFunc(users, func(user string) bool { return phpreq.Int(user) != id }) {
		return nil, unreadable("the request names more than one account to log in as")
	}
	account, err := s.directory.Person(r.Context(), directory.Credential{Via: directory.UserID, Secret: strconv.FormatInt(id, 10)})
	if account != nil {
		asked.Account = account.Username
	}
	return asked, err
}
