package directory

import (
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/testenv"
)

// BenchmarkWarm times what a warm request asks of the directory.
func BenchmarkWarm(b *testing.B) {
	d, _ := newFixture(b, nil).open(b, Config{})
	ctx, refs := b.Context(), []Ref{{Kind: CourseModule, ID: 11}}
	person, place := mustPerson(b, d, Session, "student"), mustPlace(b, d, CourseModule, 11)
	for name, lookup := range map[string]func(){
		"settings": func() { _, _ = d.Settings(ctx) },
		"person":   func() { _, _ = d.Person(ctx, Credential{Session, "student"}) },
		"place":    func() { _, _ = d.Places(ctx, refs) },
		"roles":    func() { person.RolesAt(place) },
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				lookup()
			}
		})
	}
	if misses := d.Stats().Misses; misses != 2 {
		b.Fatalf("%d lookups were not warm", misses-2)
	}
}

// BenchmarkCold times uncached lookups among 100,000 users with a million role
// assignments, and fails when a query plan reads one of the large tables through.
func BenchmarkCold(b *testing.B) {
	campus := testenv.Campus{Users: 100_000, Courses: 10_000}
	explain := map[string]string{
		"postgres": "EXPLAIN (ANALYZE, FORMAT JSON) ",
		"mariadb":  "ANALYZE FORMAT=JSON ",
		"mysql":    "EXPLAIN ANALYZE FORMAT=JSON ",
	}
	for server, start := range testenv.SQLServers {
		b.Run(server, func(b *testing.B) {
			url := start(b).LoadMoodleSite(b, "5.1")
			campus.Populate(b, url)
			d := openSite(b, url)
			role, _ := mustPerson(b, d, Session, testenv.CampusSession(77)).RolesAt(mustPlace(b, d, Course, testenv.CampusID(campus.FirstCourse(77))))
			if role != "student" {
				b.Fatalf("got the role %q", role)
			}
			queries := coldQueries(b, d)
			for _, name := range slices.Sorted(maps.Keys(queries)) {
				b.Run(name, func(b *testing.B) { benchmarkQuery(b, d, explain[server], queries[name]) })
			}
		})
	}
}

func coldQueries(b *testing.B, d *Directory) map[string]*statement {
	s, err := d.site(b.Context())
	if err != nil {
		b.Fatal(err)
	}
	people := func(credentials ...Credential) *statement {
		w := &wanted{lists: map[Via][]string{}, slots: map[Credential]int{}}
		for i, c := range credentials {
			w.add(i, c, d.db.looseText)
		}
		return d.peopleQuery(s, w)
	}
	anchors := func(id int64, kinds ...*Kind) *anchors {
		var keys []placeKey
		for _, kind := range kinds {
			keys = append(keys, placeKey{kind: kind, id: id})
		}
		return d.anchorsOf(s, keys, func(_ int, err error) { b.Fatal(err) })
	}
	var sessions []Credential
	for n := range batchSize {
		sessions = append(sessions, Credential{Session, testenv.CampusSession(1 + n*241)})
	}
	id := testenv.CampusID(77)
	return map[string]*statement{
		"session":           people(sessions[1]),
		"renewal of 50":     people(sessions[:50]...),
		"renewal of 400":    people(sessions...),
		"token":             people(Credential{Token, "campustoken77"}),
		"key":               people(Credential{Key, "campuskey77"}),
		"username":          people(Credential{Password, "campus77"}),
		"user id":           d.peopleQuery(s, &wanted{users: []int64{id}}),
		"activity":          d.placesQuery(s, anchors(id, CourseModule)),
		"entry":             d.placesQuery(s, anchors(id, dataRecord)),
		"batch":             d.placesQuery(s, anchors(id, CourseModule, dataRecord, Course, Section, Context, Instance("data"))),
		"listing, section":  d.activitiesQuery(s, anchors(id, Section)),
		"listing, course":   d.activitiesQuery(s, anchors(id, Course)),
		"listing, category": d.activitiesQuery(s, anchors(id, Category)),
	}
}

func benchmarkQuery(b *testing.B, d *Directory, explain string, q *statement) {
	var text string
	if err := d.db.pool.QueryRow(explain+q.text.String(), q.args...).Scan(&text); err != nil {
		b.Fatal(err)
	}
	var plan any
	if err := json.Unmarshal([]byte(text), &plan); err != nil {
		b.Fatal(err)
	}
	if scans := largeScans(plan); len(scans) > 0 {
		b.Errorf("the plan reads %s", strings.Join(scans, ", "))
	}
	rows := 0
	for b.Loop() {
		if err := d.db.query(b.Context(), q, func(scanner) error { rows++; return nil }); err != nil {
			b.Fatal(err)
		}
	}
	if rows == 0 {
		b.Error("the query found nothing")
	}
}

// largeScans finds the steps of a plan that read thousands of a table's rows at a
// time. A planner may well read a small table whole, such as that of the roles.
func largeScans(plan any) (scans []string) {
	switch node := plan.(type) {
	case []any:
		for _, child := range node {
			scans = append(scans, largeScans(child)...)
		}
	case map[string]any:
		rows := 0.0
		for _, name := range []string{"Actual Rows", "Rows Removed by Filter", "r_rows", "actual_rows"} {
			n, _ := node[name].(float64)
			rows += n
		}
		for _, name := range []string{"Relation Name", "table_name"} {
			if table, ok := node[name].(string); ok && rows > 2000 && !strings.HasPrefix(table, "<") {
				scans = append(scans, fmt.Sprintf("%.0f rows of %s", rows, table))
			}
		}
		scans = append(scans, largeScans(slices.Collect(maps.Values(node)))...)
	}
	return scans
}
