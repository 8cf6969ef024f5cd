package moodle

import (
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const (
	routerScript = "r.php"
	apiPrefix    = "/api/rest/v2/"
)

// routed is a route of r.php. In its pattern, "*" is any segment, "{course}" a course, and a
// final "…" whatever follows.
type routed struct {
	pattern string
	area    string
	// submits says that the route shows a form, and changes something when it is sent.
	submits bool
}

var routerRoutes = []routed{
	{pattern: "api/rest/v2/user/*/preferences/…", area: "user"},
	{pattern: "api/rest/v2/core/templates/…", area: "site"},
	{pattern: "api/rest/v2/openapi.json", area: "site"},
	{pattern: "course/{course}/manage", area: "course"},
	{pattern: "course/{course}/tags", area: "course", submits: true},
	{pattern: "course/admin.php", area: "course"},
	{pattern: "course/tags.php", area: "course"},
	{pattern: "core/error/…", area: "site"},
	{pattern: "error/…", area: "site"},
	{pattern: "s/*", area: "site"},
	{pattern: "p/*", area: "site"},
}

// match returns the segment that names a course, if the pattern has one.
func (r *routed) match(path string) (course string, ok bool) {
	path = strings.Trim(path, "/")
	for want := range strings.SplitSeq(r.pattern, "/") {
		if want == "…" {
			return course, true
		}
		var got string
		got, path, _ = strings.Cut(path, "/")
		switch {
		case got == "":
			return "", false
		case want == "{course}":
			course = got
		case want != "*" && want != got:
			return "", false
		}
	}
	return course, path == ""
}

func findRouted(path string) (*routed, string) {
	for i := range routerRoutes {
		if course, ok := routerRoutes[i].match(path); ok {
			return &routerRoutes[i], course
		}
	}
	return nil, ""
}

// isRouterPath reports whether a path without "r.php" belongs to the router all the same.
func isRouterPath(path string) bool {
	if strings.HasPrefix(path, apiPrefix) {
		return true
	}
	if !strings.HasPrefix(path, "/course/") {
		return false
	}
	r, _ := findRouted(path)
	return r != nil
}

func (rd *reader) readRouted() {
	path := rd.at.pathInfo
	r, course := findRouted(path)
	if r == nil {
		rd.inferRouted(path)
		return
	}
	c := claim{effect: effect{method: Read}, area: areaNamed(r.area), from: len(rd.refs)}
	if r.submits && rd.params.Get("sesskey") != nil {
		c.method = Write
	}
	kinds := rd.site.tables.kinds
	if name, ok := strings.CutPrefix(course, "name:"); ok {
		rd.addKey(kinds["course.shortname"], name)
	} else if number, ok := strings.CutPrefix(course, "idnumber:"); ok {
		rd.addKey(kinds["course.idnumber"], number)
	} else {
		rd.addID(kinds["course"], course)
	}
	rd.claim(c)
	rd.readBlockActions(&route{})
}

// inferRouted reads a plugin's route. Unlike scripts, routes go by the HTTP verb, and those of the
// API need no sesskey.
func (rd *reader) inferRouted(path string) {
	name := strings.ToLower(strings.TrimPrefix(strings.TrimPrefix(path, apiPrefix), "/"))
	guess := rd.guessScript(name)
	if verb := verbEffect(rd.http.Method); weight(verb.method, false) > weight(guess.method, false) {
		guess.method = verb.method
	}
	rd.inferScript(name, guess)
}

func verbEffect(verb string) effect {
	switch strings.ToUpper(verb) {
	case http.MethodGet, http.MethodHead, http.MethodOptions:
		return effect{method: Read}
	case http.MethodDelete:
		return effect{method: Delete}
	}
	return effect{method: Write}
}

// readLTIService reads the REST services through which an external tool returns grades and
// fetches the list of participants. The tool signs its own requests, so there is no person.
func (rd *reader) readLTIService() {
	c := claim{effect: verbEffect(rd.http.Method), area: areaNamed("lti"), from: len(rd.refs)}
	text, err := url.PathUnescape(rd.at.pathInfo)
	if err != nil {
		text = rd.at.pathInfo
	}
	path := strings.Split(strings.Trim(text, "/"), "/")
	c.export = slices.Contains(path, "memberships") || slices.Contains(path, "results")
	kinds := rd.site.tables.kinds
	switch {
	case segment(path, 1) == "lineitems":
		rd.addID(kinds["course"], path[0])
		rd.addID(kinds["ltiservice_gradebookservices.gradeitemid"], segment(path, 2))
	case segment(path, 2) == "bindings":
		rd.addID(kinds["course"], path[1])
	case path[0] == "links":
		rd.addID(kinds["lti"], segment(path, 1))
	}
	rd.claim(c)
}
