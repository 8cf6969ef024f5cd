package directory

import (
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/testenv"
)

func openSite(t testing.TB, url string) *Directory {
	t.Helper()
	d, err := Open(Config{URL: url, Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	return d
}

func TestRolesAgreeWithMoodle(t *testing.T) {
	t.Parallel()
	for _, version := range []string{"4.3", "5.1"} {
		t.Run(version+" on postgres", func(t *testing.T) {
			t.Parallel()
			checkRoles(t, version, testenv.MoodleSite(t, version))
		})
		for _, server := range []string{"mariadb", "mysql"} {
			t.Run(version+" on "+server, func(t *testing.T) {
				t.Parallel()
				testenv.Shared(t, "moodle/"+version)
				checkRoles(t, version, testenv.SQLServers[server](t).LoadMoodleSite(t, version))
			})
		}
	}
}

func checkRoles(t *testing.T, version, url string) {
	table, err := os.ReadFile(testenv.Shared(t, "moodle/"+version+"/roles.tsv"))
	if err != nil {
		t.Fatal(err)
	}
	d := openSite(t, url)
	if s, err := d.Settings(t.Context()); err != nil || !strings.HasPrefix(s.Release, version) {
		t.Fatalf("got %+v, %v", s, err)
	}
	lines := strings.Split(strings.TrimSpace(string(table)), "\n")[1:]
	if len(lines) == 0 {
		t.Fatal("roles.tsv is empty")
	}
	for _, line := range lines {
		cells := strings.Split(line, "\t")
		person, place := mustPerson(t, d, Password, cells[0]), mustPlace(t, d, CourseModule, number(cells[1]))
		if person == nil || place == nil || place.Name == "" {
			t.Fatalf("%q: got %+v at %+v", line, person, place)
		}
		_, roles := person.RolesAt(place)
		want := strings.FieldsFunc(cells[2], func(r rune) bool { return r == ',' })
		slices.Sort(want)
		if !slices.Equal(slices.Sorted(slices.Values(roles)), want) || person.SiteAdmin != (cells[3] == "yes") {
			t.Errorf("%q: got roles %v, site admin %v", line, roles, person.SiteAdmin)
		}
	}

	listed, err := d.Activities(t.Context(), Ref{Kind: Course, ID: 2})
	if err != nil || !slices.ContainsFunc(listed, func(p *Place) bool { return p.Name == "Science" }) {
		t.Errorf("course 2 holds %d activities without Science, %v", len(listed), err)
	}
}
