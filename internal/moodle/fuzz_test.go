package moodle

import (
	"net/url"
	"path/filepath"
	"strings"
	"testing"
)

// Whatever is sent, a request is refused or becomes accesses; it is never a fault of the gateway.
func FuzzRead(f *testing.F) {
	for _, name := range caseFiles {
		for line := range strings.Lines(readFile(f, filepath.Join("testdata", name))) {
			if line[0] >= 'A' && line[0] <= 'Z' {
				f.Add(strings.TrimSpace(line))
			}
		}
	}
	site := testSite(f, "5.1", Options{})
	f.Fuzz(func(t *testing.T, text string) {
		verb, rest, _ := strings.Cut(text, " ")
		target, _, _ := strings.Cut(rest, " ")
		if _, err := url.Parse("http://moodle.test" + target); !isName(verb) || verb != "CALL" && err != nil {
			t.Skip("not an HTTP request")
		}
		reading, err := site.Read(request(t, text))
		t.Cleanup(reading.Close)
		switch {
		case refusal(err) != 0:
		case err != nil:
			t.Fatal(err)
		case len(reading.Accesses) == 0 || reading.Accesses[0].Implied:
			t.Fatalf("no act among %q", describe(reading.Accesses))
		}
		for _, a := range reading.Accesses {
			if a.Type == "" || a.Method == "" || a.Script == "" {
				t.Fatalf("incomplete access %+v", a)
			}
		}
	})
}
