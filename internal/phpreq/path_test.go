package phpreq

import (
	"bufio"
	"errors"
	"net/http"
	"slices"
	"strings"
	"testing"
)

// parse reads a request as it comes off the wire.
func parse(t testing.TB, raw string) *http.Request {
	t.Helper()
	r, err := http.ReadRequest(bufio.NewReader(strings.NewReader(raw)))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func get(t testing.TB, target string) *http.Request {
	t.Helper()
	return parse(t, "GET "+target+" HTTP/1.1\r\nHost: moodle\r\n\r\n")
}

// status returns the status of a refusal, or 0 for no error.
func status(t testing.TB, err error) int {
	t.Helper()
	if err == nil {
		return 0
	}
	refusal, ok := errors.AsType[*Error](err)
	if !ok {
		t.Fatalf("%v is not a refusal", err)
	}
	return refusal.Status
}

func TestLocate(t *testing.T) {
	const view = "/mod/data/view.php"
	for target, want := range map[string]Target{
		"/mod/data/view.php?d=1":         {Path: view, Script: view},
		"//mod///data/view.php":          {Path: view, Script: view},
		"/mod/d%61ta/view%2Ephp":         {Path: view, Script: view},
		"/mod%2Fdata/view.php":           {Path: view, Script: view},
		"http://other/mod/data/view.php": {Path: view, Script: view},
		"/mod/data/view.php/":            {Path: view + "/", Script: view, PathInfo: "/"},
		"/mod/data/view.php/x.css":       {Path: view + "/x.css", Script: view, PathInfo: "/x.css"},
		"/mod/data/view.php/b/a.php":     {Path: view + "/b/a.php", Script: view, PathInfo: "/b/a.php"},
		"/f.php/1/form.php/a.txt":        {Path: "/f.php/1/form.php/a.txt", Script: "/f.php", PathInfo: "/1/form.php/a.txt"},
		"/mod/data/View.PHP":             {Path: "/mod/data/View.PHP", Script: "/mod/data/View.PHP"},
		"/f.php/100%25%3F%20a:b~1...":    {Path: "/f.php/100%? a:b~1...", Script: "/f.php", PathInfo: "/100%? a:b~1..."},
		"/~2024/a.php":                   {Path: "/~2024/a.php", Script: "/~2024/a.php"},
		"/":                              {Path: "/", Script: "/index.php", Index: true},
		"http://other":                   {Path: "/", Script: "/index.php", Index: true},
		"/my/":                           {Path: "/my/", Script: "/my/index.php", Index: true},
		"/user/username:bob":             {Path: "/user/username:bob", Script: "/user/username:bob/index.php", Index: true},
		"/my":                            {Path: "/my", Script: "/my/index.php", Index: true},
		"/a.css/":                        {Path: "/a.css/", Script: "/a.css/index.php", Index: true},
		"/lib/3.18.1":                    {Path: "/lib/3.18.1", Script: "/lib/3.18.1/index.php", Index: true},
		"/a.phtml":                       {Path: "/a.phtml", Script: "/a.phtml/index.php", Index: true},
		"/a.css?edit=1&sesskey=x":        {Path: "/a.css", Script: "/a.css/index.php", Index: true},
		"/pix/A.PNG":                     {Path: "/pix/A.PNG", Static: true},
		"/font.woff2?v=4.7.0":            {Path: "/font.woff2", Static: true},
		"/.well-known/security.txt":      {Path: "/.well-known/security.txt", Static: true},
	} {
		if got, err := Locate(get(t, target)); err != nil || got != want {
			t.Errorf("%s: got %+v, %v; want %+v", target, got, err, want)
		}
	}
}

func TestLocateRefuses(t *testing.T) {
	for _, target := range []string{
		"/theme/styles.php/../../mod/data/view.php",
		"/theme/styles.php/%2e%2e/%2E%2E/mod/data/view.php",
		"/theme/styles.php%2F..%2F..%2Fmod/data/view.php",
		"/theme/styles.php/%252e%252e/%252e%252e/mod/data/view.php",
		"/theme/styles.php/..%5C..%5Cmod/data/view.php",
		"/theme/styles.php/..%20/x",
		"/mod/./data/view.php",
		"/mod/data/view.php/..",
		"/mod/data/view.php%00.css",
		"/mod/data/view.php.css",
		"/mod/data/view.php;.css",
		"/mod/data/view.php%20",
		"/mod/data/view.php#.css",
		"/mod/data/view%252Ephp/x.css",
		"/mod/data/vie%3F.php",
		"/mod/data/vie*.php",
		"/mod/data./view.php",
		"/mod%5Cdata/view.php",
		"/mod/data/TEMPLA~1.PHP",
		"/mod/data%0A/view.php",
		"/pluginfile.php/1//x.php/2/mod_resource/content/a.pdf",
		"/pluginfile.php" + strings.Repeat("/x.php", maxSplits+1) + "/a",
		"/pluginfile.php/1/a%0A/b",
		"/mod/data%09/view.php",
		"/mod/data::$INDEX_ALLOCATION/view.php",
		"mailto:x",
		"*",
	} {
		if got, err := Locate(get(t, target)); status(t, err) != http.StatusBadRequest {
			t.Errorf("%s: got %+v, want a 400", target, got)
		}
	}
}

func TestOtherPathInfos(t *testing.T) {
	for info, want := range map[string][]string{
		"/87/a.txt":          nil,
		"/87/form.php":       nil,
		"/87/form.php/a.txt": {"/a.txt"},
		"/a.PHP/b.php.txt":   {"/b.php.txt", "hp.txt", ".txt"},
		"/abc.php/x/26/a/bc": {"/x/26/a/bc", "/26/a/bc"},
		"/abc.php/x/x/26/a/": {"/x/x/26/a/", "/x/26/a/", "/26/a/"},
	} {
		if got := OtherPathInfos(info); !slices.Equal(got, want) {
			t.Errorf("%s: got %q, want %q", info, got, want)
		}
	}
}

func TestOnlyPlainFetchesAreStatic(t *testing.T) {
	for raw, want := range map[string]bool{
		"HEAD /a.css HTTP/1.1\r\n\r\n":                        true,
		"POST /a.css HTTP/1.1\r\n\r\n":                        false,
		"get /a.css HTTP/1.1\r\n\r\n":                         false,
		"GET /a.css HTTP/1.1\r\nContent-Length: 3\r\n\r\na=1": false,
	} {
		if got, err := Locate(parse(t, raw)); err != nil || got.Static != want {
			t.Errorf("%q: got %+v, %v", raw, got, err)
		}
	}
}
