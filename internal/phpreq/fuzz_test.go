package phpreq

import (
	"bytes"
	"encoding/json"
	"errors"
	"io"
	"maps"
	mime "mime/multipart"
	"net/http"
	"net/url"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf8"
)

// Each target checks its parser against Go's own on the inputs that both read
// alike. The comparison with PHP is in integration/phpdiff.

var plainName = regexp.MustCompile(`^[a-z]+$`)

func FuzzLocate(f *testing.F) {
	for _, seed := range []string{"/a/b.php/c.css", "//a/%2e%2e/b.PHP", "/a.css", "/a~1/", `/a\..`, "/a.php/b.php/c/d/e/f/g"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, p string) {
		got, err := Locate(&http.Request{Method: http.MethodGet, URL: &url.URL{Path: p}})
		if status(t, err) != 0 {
			return
		}
		if path.Clean("/"+p) != path.Clean(got.Path) || strings.Contains(got.Path, "//") {
			t.Fatalf("the path is not clean: %+v", got)
		}
		hasScript := indexFold(p, ".php") >= 0
		if hasScript == (got.Static || got.Index) || hasScript && got.Script+got.PathInfo != got.Path {
			t.Fatalf("got %+v", got)
		}
		others := OtherPathInfos(got.PathInfo)
		if len(others) > 3*maxSplits || slices.ContainsFunc(others, func(s string) bool { return !strings.HasSuffix(got.PathInfo, s) }) {
			t.Fatalf("got the other path infos %q", others)
		}
	})
}

func FuzzQuery(f *testing.F) {
	for _, seed := range []string{"a=1&b=%32", "a[]=1&a=2&a[b][-1]=3&a[b][]", "a.b[c=1;d%00=%"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, query string) {
		got, err := ParseQuery(query, Limits{})
		if status(t, err) != 0 {
			return
		}
		want, _ := url.ParseQuery(cString(query))
		for name, values := range want {
			for _, v := range values {
				if plainName.MatchString(name) && !slices.Contains(got.Get(name).Values(), v) {
					t.Fatalf("%s=%q is not in %q", name, v, flatten(got))
				}
			}
		}
	})
}

func FuzzMultipart(f *testing.F) {
	for _, body := range slices.AppendSeq(slices.Collect(maps.Keys(goodMultipart)), maps.Values(badMultipart)) {
		if len(body) < 1000 {
			f.Add(body)
		}
	}
	f.Fuzz(func(t *testing.T, text string) {
		read(t, "POST", multipartType, text, Options{})

		// Any text is fit for a file and a field of a well-made form.
		var body bytes.Buffer
		w := mime.NewWriter(&body)
		file, err := w.CreateFormFile("f", "f")
		if err != nil {
			t.Fatal(err)
		}
		_, err = io.WriteString(file, text)
		if err := errors.Join(err, w.WriteField("a", text), w.Close()); err != nil {
			t.Fatal(err)
		}
		req, err := Read(request("POST", w.FormDataContentType(), &body), Options{})
		if req.Close(); err != nil || req.Params.Get("a").Last() != text {
			t.Fatalf("got %q, %v", flatten(req.Params), err)
		}
	})
}

// holds reports whether a decoded JSON value is among the readings of n.
func holds(n *Node, v any) bool {
	switch v := v.(type) {
	case map[string]any:
		for key, child := range v {
			if !holds(n.Get(key), child) {
				return false
			}
		}
		return n.IsArray()
	case []any:
		for i, child := range v {
			if !holds(n.Get(strconv.Itoa(i)), child) {
				return false
			}
		}
		return n.IsArray()
	case string:
		return slices.Contains(n.Values(), v)
	case nil:
		return n != nil
	}
	return len(n.Values()) > 0
}

func FuzzJSON(f *testing.F) {
	for _, seed := range []string{`[{"a":1,"a":[true,null]}]`, `"\ud83d\ude00\n"`, `-1.5e+300`, `{"":{}}`} {
		f.Add([]byte(seed))
	}
	halfPair := regexp.MustCompile(`\\u[dD]`)
	f.Fuzz(func(t *testing.T, doc []byte) {
		got, err := ParseJSON(string(doc), Limits{Depth: 10000})
		var want any
		switch {
		case status(t, err) != 0:
			if json.Valid(doc) && utf8.Valid(doc) && !halfPair.Match(doc) {
				t.Fatalf("refused: %v", err)
			}
		case !json.Valid(bytes.ToLower(doc)):
			t.Fatal("accepted")
		case json.Unmarshal(doc, &want) == nil && !holds(got, want):
			t.Fatalf("got %q, want %v", flatten(got), want)
		}
	})
}

func FuzzCookies(f *testing.F) {
	f.Add("a=1; M_s=x%00; M.s=y", `M_s="z";;`)
	f.Fuzz(func(t *testing.T, first, second string) {
		h := http.Header{"Cookie": {first + ";", second + ";M_s=last;"}}
		others := Cookies(h, "a")
		if got := Cookies(h, "M_s"); !slices.Contains(got, "last") {
			t.Fatalf("got %q", got)
		}
		DropCookie(h, "M_s")
		if Cookies(h, "M_s") != nil || len(others) > 0 && !slices.Contains(Cookies(h, "a"), others[0]) {
			t.Fatalf("dropping left %q", h)
		}
	})
}

func FuzzInt(f *testing.F) {
	for _, seed := range []string{"12", "-1.2e1", ".5", "9223372036854775807", "1e-400x"} {
		f.Add(seed)
	}
	decimal := regexp.MustCompile(`^[-+]?\d*\.?\d*([eE][-+]?\d{1,3})?$`)
	f.Fuzz(func(t *testing.T, s string) {
		got := Int(s)
		if Int(" "+s+"x") != got {
			t.Fatal("space before or text after changed the number")
		}
		if want, err := strconv.ParseFloat(s, 64); err == nil && decimal.MatchString(s) && -1e15 < want && want < 1e15 && got != int64(want) {
			t.Fatalf("got %d, want %v", got, want)
		}
	})
}
