package directory

import (
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/testenv"
)

func copiedFrom(context int64, component, area string) string {
	reference := base64.StdEncoding.EncodeToString(fmt.Appendf(nil,
		`a:6:{s:9:"contextid";i:%d;s:9:"component";s:%d:"%s";s:6:"itemid";i:0;s:8:"filearea";s:%d:"%s";s:8:"filepath";s:1:"/";s:8:"filename";s:1:"a";}`,
		context, len(component), component, len(area), area))
	return fmt.Sprintf(`O:8:"stdClass":2:{s:6:"source";N;s:8:"original";s:%d:"%s";}`, len(reference), reference)
}

func TestDraftOrigins(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"sqlite", "postgres", "mariadb", "mysql"} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var server *testenv.Server
			if start := testenv.SQLServers[name]; start != nil {
				server = start(t)
			}
			f := newFixture(t, server)
			// User 3, of context 50, has buried two copies under uploads in area 7.
			f.exec(t, `CREATE TABLE {files} (contextid bigint, component varchar(100), filearea varchar(50), itemid bigint,
					filename varchar(255), userid bigint, source text);
				INSERT INTO {files} VALUES `+strings.Repeat("(50, 'user', 'draft', 7, 'a', 3, 'a'), ", maxDraftFiles)+`
					(50, 'user', 'draft', 7, '.', 4, NULL),
					(50, 'user', 'draft', 7, 'b', 3, '`+copiedFrom(31, "mod_folder", "content")+`'),
					(50, 'user', 'draft', 7, 'c', NULL, '`+copiedFrom(20, "backup", "course")+`'),
					(50, 'user', 'draft', 8, 'a', 4, NULL), (51, 'user', 'draft', 7, 'a', 4, NULL)`)
			d, _ := f.open(t, Config{})
			got, known, err := d.DraftOrigins(t.Context(), 3, 7)
			want := []Origin{{20, "backup", "course", false}, {31, "mod_folder", "content", true}, {Uploaded: true}}
			if err != nil || !known || !slices.Equal(got, want) {
				t.Errorf("got %v, %v, %v; want %v", got, known, err, want)
			}
		})
	}
}

// The uploader names the file, and the name stands before the origin.
func FuzzParseOrigin(f *testing.F) {
	f.Add("a.txt")
	f.Add(copiedFrom(50, "user", "private"))
	f.Fuzz(func(t *testing.T, name string) {
		parseOrigin(name)
		source := strings.Replace(copiedFrom(31, "mod_folder", "content"), "N;", fmt.Sprintf(`s:%d:"%s";`, len(name), name), 1)
		if got := parseOrigin(source); got != (Origin{Context: 31, Component: "mod_folder", Area: "content"}) {
			t.Fatalf("got %v", got)
		}
	})
}
