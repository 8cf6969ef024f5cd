package standin

import (
	"bytes"
	"cmp"
	"embed"
	"encoding/json"
	"errors"
	"html/template"
	"net/http"
	"strconv"
)

//go:embed templates assets
var files embed.FS

var templates = template.Must(template.ParseFS(files, "templates/*.html"))

// exception is a refusal that Moodle would show or send, with its error code.
type exception struct {
	Code    string `json:"errorcode"`
	Message string `json:"message"`
}

func (e *exception) Error() string { return e.Message }

var (
	errSesskey    = &exception{"invalidsesskey", "Your session has most likely timed out. Please sign in again."}
	errPermission = &exception{"nopermissions", "Your account may not do that."}
	errNoRecord   = &exception{"invalidrecord", "There is no such record."}
)

// visit is one request and who made it.
type visit struct {
	w    http.ResponseWriter
	r    *http.Request
	base string
	head string
	sid  string
	user account
	// wants is the page to return to after signing in.
	wants string
}

// param reads a parameter as Moodle does: the body beats the query, and the last wins.
func (v *visit) param(name string) string {
	if v.r.Form == nil {
		// PHP too carries on with what it could read of a broken body.
		_ = v.r.ParseMultipartForm(8 << 20)
	}
	values := v.r.PostForm[name]
	if len(values) == 0 {
		values = v.r.URL.Query()[name]
	}
	if len(values) == 0 {
		return ""
	}
	return values[len(values)-1]
}

func (v *visit) id(name string) int64 { return number(v.param(name)) }

// number is 0 for what is not a number, and no row has that id.
func number(s string) int64 {
	n, _ := strconv.ParseInt(s, 10, 64)
	return n
}

// redirect answers as Moodle does: 303, with an absolute URL.
func (v *visit) redirect(to string) error {
	scheme := cmp.Or(v.r.Header.Get("X-Forwarded-Proto"), "http")
	v.w.Header().Set("X-Redirect-By", "Moodle")
	http.Redirect(v.w, v.r, scheme+"://"+v.r.Host+v.base+to, http.StatusSeeOther)
	return nil
}

func (v *visit) json(reply any) error {
	v.w.Header().Set("Content-Type", "application/json; charset=utf-8")
	return json.NewEncoder(v.w).Encode(reply)
}

// view is what a template sees. Each page fills the fields that it shows.
type view struct {
	Title, Base, Head, Sesskey, Notice string
	User                               account
	Activity                           Activity
	Intro                              string
	Activities                         []activityCard
	Entries                            []Entry
	Total, Page, Previous, Next, Pages int
	Table                              [][]string
	Grades                             []gradeRow
}

func (v *visit) render(status int, name string, data view) error {
	data.Base, data.Head, data.Sesskey, data.User = v.base, v.head, Sesskey(v.sid), v.user
	var page bytes.Buffer
	if err := templates.ExecuteTemplate(&page, name, data); err != nil {
		return err
	}
	v.w.Header().Set("Content-Type", "text/html; charset=utf-8")
	v.w.WriteHeader(status)
	_, err := page.WriteTo(v.w)
	return err
}

// page gives a script its session, and shows its exceptions as Moodle does, with a 404.
func (s *Site) page(script func(*visit) error) func(*visit) error {
	return func(v *visit) error {
		v.head = s.opts.Head
		v.w.Header().Set("Cache-Control", "no-store")
		if err := s.resumeSession(v); err != nil {
			return err
		}
		err := script(v)
		if e, ok := errors.AsType[*exception](err); ok {
			return v.render(http.StatusNotFound, "error", view{Title: "Error", Notice: e.Message})
		}
		return err
	}
}

func asset(name string) func(*visit) error {
	return func(v *visit) error {
		http.ServeFileFS(v.w, v.r, files, name)
		return nil
	}
}
