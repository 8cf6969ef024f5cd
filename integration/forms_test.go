package integration

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"golang.org/x/net/html"
)

// form is an HTML form, as a browser without JavaScript would send it.
type form struct {
	ID, Method, Action string
	// Fields are the hidden ones.
	Fields url.Values
	// Code says that it has an input for a one-time code, and Own that it has that checkbox.
	Code, Own bool
}

func attribute(n *html.Node, name string) string {
	if i := slices.IndexFunc(n.Attr, func(a html.Attribute) bool { return a.Key == name }); i >= 0 {
		return n.Attr[i].Val
	}
	return ""
}

// Forms returns the forms on a page.
func (r response) Forms(t testing.TB) (forms []form) {
	t.Helper()
	document, err := html.Parse(strings.NewReader(r.Text))
	must(t, err)
	for n := range document.Descendants() {
		if n.Type != html.ElementNode || n.Data != "form" {
			continue
		}
		f := form{ID: attribute(n, "id"), Method: cmp.Or(attribute(n, "method"), "get"), Action: attribute(n, "action"), Fields: url.Values{}}
		for input := range n.Descendants() {
			if attribute(input, "type") == "hidden" {
				f.Fields.Add(attribute(input, "name"), attribute(input, "value"))
			}
			f.Code = f.Code || attribute(input, "autocomplete") == "one-time-code"
			f.Own = f.Own || attribute(input, "type") == "checkbox" && attribute(input, "name") == "own"
		}
		forms = append(forms, f)
	}
	return forms
}

// Form returns the first form that matches, which must be there.
func (r response) Form(t testing.TB, what string, match func(form) bool) form {
	t.Helper()
	forms := r.Forms(t)
	i := slices.IndexFunc(forms, match)
	if i < 0 {
		t.Fatalf("%s %s: %s has no %s:\n%s", r.Request.Method, r.Request.URL, r.Status, what, r.Main())
	}
	return forms[i]
}

// Main returns a page without its head.
func (r response) Main() string {
	_, main, _ := strings.Cut(r.Text, "<main>")
	return cmp.Or(main, r.Text)
}

// Send sends a form with further fields, given as names and values.
func (b *browser) Send(f form, more ...string) response {
	b.t.Helper()
	fields := maps.Clone(f.Fields)
	for pair := range slices.Chunk(more, 2) {
		fields.Set(pair[0], pair[1])
	}
	base, err := url.Parse(b.URL)
	must(b.t, err)
	path := strings.TrimPrefix(f.Action, base.Path)
	if strings.EqualFold(f.Method, http.MethodGet) {
		return b.Get(path + "?" + fields.Encode())
	}
	return b.Post(path, fields)
}
