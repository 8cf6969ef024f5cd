package directory

import (
	"fmt"
	"testing"
)

var (
	dataRecord = Child("data_records", "dataid", Instance("data"))
	forumPost  = Child("forum_posts", "discussion", Child("forum_discussions", "forum", Instance("forum")))
	courseName = KeyedText("course", "shortname", "id", Course)
)

func describePlace(p *Place) string {
	if p == nil {
		return "nil"
	}
	return fmt.Sprintf("%s %q %q %v", p.ID(), p.Name, p.Course, p.Categories)
}

func testPlaces(t *testing.T, f *fixture) {
	const (
		science = `course/2/data/11 "Science" "SCI" [1 2]`
		debate  = `course/3/forum/15 "Debate" "HIST" [1]`
		course  = `course/2 "" "SCI" [1 2]`
	)
	event := Child("event", "courseid", Course)
	cases := []struct {
		ref  Ref
		want string
	}{
		{Ref{Kind: CourseModule, ID: 11}, science},
		{Ref{Kind: CourseModule, ID: 11}, science},
		{Ref{Kind: CourseModule, ID: 99}, "nil"},
		{Ref{Kind: CourseModule, ID: -1}, "nil"},
		{Ref{Kind: CourseModule, ID: 1<<63 - 1}, "nil"},
		{Ref{Kind: Course, ID: 2}, course},
		{Ref{Kind: Course, ID: 1}, `course/1 "" "front" []`},
		{Ref{Kind: Section, ID: 3}, course},
		{Ref{Kind: Category, ID: 2}, `site "" "" [1 2]`},
		{Ref{Kind: Category, ID: 9}, "nil"},
		{Ref{Kind: Context, ID: 1}, `site "" "" []`},
		{Ref{Kind: Context, ID: 50}, `site "" "" []`},
		{Ref{Kind: Context, ID: 11}, `site "" "" [1 2]`},
		{Ref{Kind: Context, ID: 20}, course},
		{Ref{Kind: Context, ID: 31}, science},
		{Ref{Kind: Context, ID: 40}, science},
		{Ref{Kind: Context, ID: 99}, "nil"},
		{Ref{Kind: Instance("forum"), ID: 2}, debate},
		{Ref{Kind: Instance("data"), ID: 2}, `course/2/data/14 "Наука <b>" "SCI" [1 2]`},
		{Ref{Kind: dataRecord, ID: 100}, science},
		{Ref{Kind: dataRecord, ID: 102}, "nil"},
		{Ref{Kind: forumPost, ID: 50}, debate},
		{Ref{Kind: Keyed("forum_discussions", "firstpost", "forum", Instance("forum")), ID: 50}, debate},
		{Ref{Kind: Child("block_instances", "parentcontextid", Context), ID: 7}, science},
		{Ref{Kind: courseName, Key: "SCI"}, course},
		{Ref{Kind: courseName, Key: "HIST"}, `course/3 "" "HIST" [1]`},
		{Ref{Kind: courseName, Key: "'; --"}, "nil"},
		{Ref{Kind: courseName, Key: "\x00"}, "nil"},
		{Ref{Kind: event, ID: 1}, course},
		{Ref{Kind: event, ID: 2}, `site "" "" []`},
		{Ref{Kind: event, ID: 3}, `site "" "" []`},
		{Ref{Kind: event, ID: 4}, "nil"},
		{Ref{Kind: Instance("chat"), ID: 1}, "nil"},
		{Ref{Kind: Instance("x; DROP TABLE y"), ID: 1}, "nil"},
		{Ref{Kind: Child("absent", "course", Course), ID: 1}, "nil"},
		{Ref{Kind: Child("event", "absent", Course), ID: 1}, "nil"},
		{Ref{}, "nil"},
	}
	var refs []Ref
	for _, c := range cases {
		refs = append(refs, c.ref)
	}
	together, _ := f.open(t, Config{})
	alone, _ := f.open(t, Config{})
	all, err := together.Places(t.Context(), refs)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range cases {
		one, err := alone.Places(t.Context(), refs[i:i+1])
		if err != nil {
			t.Fatalf("%v: %v", c.ref, err)
		}
		if a, b := describePlace(one[0]), describePlace(all[i]); a != c.want || b != c.want {
			t.Errorf("%v: got %s alone and %s in a batch, want %s", c.ref, a, b, c.want)
		}
	}

	// A mapping that names a text column fails its own request, not the batch.
	answers, err := alone.fetchPlaces(t.Context(), []placeKey{{kind: Child("data", "name", Course), id: 1}, {kind: Course, id: 2}})
	if err != nil || answers[0].err == nil || describePlace(answers[1].value) != course {
		t.Errorf("got %+v, %v", answers, err)
	}
}

func testFreshRow(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	if mustPlace(t, d, dataRecord, 103) != nil {
		t.Fatal("the entry exists already")
	}
	f.exec(t, "INSERT INTO {data_records} VALUES (103, 1)")
	if got := mustPlace(t, d, dataRecord, 103).ID(); got != "course/2/data/11" {
		t.Errorf("asking for an id before it exists hid it: got %s", got)
	}
}

func testActivities(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	want := map[Ref]string{
		{Kind: Course, ID: 2}:          "[11 12 13 14]",
		{Kind: Course, ID: 1}:          "[]",
		{Kind: Course, ID: 9}:          "[]",
		{Kind: Section, ID: 1}:         "[11]",
		{Kind: Section, ID: 2}:         "[12 13 14]",
		{Kind: Section, ID: 3}:         "[14]",
		{Kind: CourseModule, ID: 13}:   "[14]",
		{Kind: CourseModule, ID: 11}:   "[]",
		{Kind: Category, ID: 1}:        "[11 12 13 14 15]",
		{Kind: Category, ID: 2}:        "[11 12 13 14]",
		{Kind: Context, ID: 21}:        "[15]",
		{Kind: courseName, Key: "SCI"}: "[11 12 13 14]",
		{}:                             "[]",
	}
	var refs []Ref
	for ref := range want {
		refs = append(refs, ref)
	}
	lists, err := d.ActivitiesOfEach(t.Context(), refs)
	if err != nil {
		t.Fatal(err)
	}
	for i, list := range lists {
		var cmids []int64
		for _, p := range list {
			cmids = append(cmids, p.CMID)
			if got, want := describePlace(p), describePlace(mustPlace(t, d, CourseModule, p.CMID)); got != want {
				t.Errorf("listed as %s, looked up as %s", got, want)
			}
		}
		if got := fmt.Sprint(cmids); got != want[refs[i]] {
			t.Errorf("%v: got %s, want %s", refs[i], got, want[refs[i]])
		}
	}

	f.exec(t, "UPDATE {course_modules} SET section = 1 WHERE id = 12")
	if list, err := d.Activities(t.Context(), Ref{Kind: Section, ID: 1}); err != nil || len(list) != 2 {
		t.Errorf("after a move: got %v, %v", list, err)
	}
}

func testNewPlugin(t *testing.T, f *fixture) {
	d, clock := f.open(t, Config{})
	mustPlace(t, d, Course, 2)
	f.exec(t, `CREATE TABLE {game} (id bigint, name varchar(255)); INSERT INTO {game} VALUES (1, 'Snakes');
		INSERT INTO {modules} VALUES (4, 'game'); INSERT INTO {course_modules} VALUES (16, 2, 4, 1, 1)`)
	if places, err := d.Places(t.Context(), []Ref{{Kind: CourseModule, ID: 16}}); err == nil {
		t.Errorf("got %s without its name", describePlace(places[0]))
	}
	clock.advance(DefaultTTL)
	if got := mustPlace(t, d, CourseModule, 16).Name; got != "Snakes" {
		t.Errorf("got %q", got)
	}
}
