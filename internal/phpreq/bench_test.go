package phpreq

import (
	"fmt"
	"io"
	"strings"
	"testing"
	"time"
)

func BenchmarkPlainGet(b *testing.B) {
	r := get(b, "/mod/data/view.php?d=1&rid=88")
	r.Header.Set("Cookie", "_ga=GA1.2.3.4; MoodleSession=t994gm2cgqurmpke9ognasjf6r")
	r.Header.Set("Connection", "keep-alive")
	b.ReportAllocs()
	for b.Loop() {
		target, _ := Locate(r)
		req, err := Read(r, Options{})
		if err != nil || target.Static || Int(req.Params.Get("rid").Last()) != 88 || Cookies(r.Header, "MoodleSession") == nil {
			b.Fatal("misread")
		}
		req.Close()
	}
}

func BenchmarkAJAXBatch(b *testing.B) {
	const body = `[{"index":0,"methodname":"mod_forum_add_discussion_post","args":{"postid":4,"subject":"Re","message":"Text"}}]`
	b.ReportAllocs()
	for b.Loop() {
		if _, err := ParseJSON(body, Limits{}); err != nil {
			b.Fatal(err)
		}
	}
}

func repeated(n int, format string) string {
	var s strings.Builder
	for i := range n {
		fmt.Fprintf(&s, format, i)
	}
	return s.String()
}

// BenchmarkGrowth reports the time for ten times the input, as a multiple of
// the time for the input. Linear work gives about 10.
func BenchmarkGrowth(b *testing.B) {
	for _, c := range []struct {
		name, contentType string
		body              func(n int) string
	}{
		{"form", formType, func(n int) string { return repeated(n, "grade[%d][7]=55.5&") }},
		{"repeats", formType, func(n int) string { return repeated(n/2, "a[][b]=%d&a=1&") }},
		{"json", "application/json", func(n int) string { return "{" + repeated(n, `"%d":"a\n",`) + `"":0}` }},
		{"multipart", multipartType, func(n int) string { return repeated(n, part(`name="a%d"`, "1")) + closing }},
		{"near-boundaries", multipartType, func(n int) string { return part("filename=f", strings.Repeat("\n--X--XXy", 5*n)) + closing }},
		{"upload", multipartType, func(n int) string { return part("filename=f", strings.Repeat("x", 1000*n)) + closing }},
	} {
		b.Run(c.name, func(b *testing.B) {
			bodies := [2]string{c.body(5000), c.body(50000)}
			var spent [2]time.Duration
			o := Options{Raw: c.name == "json", TempDir: b.TempDir()}
			for b.Loop() {
				for i, body := range bodies {
					r := request("POST", c.contentType, strings.NewReader(body))
					start := time.Now()
					req, err := Read(r, o)
					if err == nil && o.Raw {
						_, err = ParseJSON(req.Raw, Limits{})
					}
					if err == nil {
						_, err = io.Copy(io.Discard, r.Body)
					}
					if req.Close(); err != nil {
						b.Fatal(err)
					}
					spent[i] += time.Since(start)
				}
			}
			b.ReportMetric(float64(spent[1])/float64(spent[0]), "x-time/10x-input")
		})
	}
}
