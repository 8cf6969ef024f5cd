package moodle

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/testenv"
)

func TestOptions(t *testing.T) {
	t.Parallel()
	d := testSite(t, "4.3", Options{}).directory
	plugins := Options{Plugins: []Mapping{
		{
			Script: "/local/Notes/entry.php",
			IDs:    []MappedID{{"post", "forum_posts.discussion forum_discussions.forum mod_forum"}, {"c", "course"}},
			When:   []MappedRule{{"Delete", "sesskey op=drop,bin"}, {"Read", "export format=csv"}},
		},
		{Function: "local_notes_wipe", Method: "Delete contents", Type: "notes", IDs: []MappedID{{"targets.*.id", "course"}}},
		{Function: "mod_data_delete_entry", Method: "Write"},
	}}
	small := Options{Limits: Limits{BatchCalls: 3, BatchDepth: 1, Accesses: 4}}
	calls := func(n int) string {
		return "POST /lib/ajax/service.php [" + strings.Repeat(`{"methodname":"core_session_touch"},`, n-1) + "{}]"
	}
	nested := mobileCalls(mobileBatch, `{"requests":[{"function":"mod_data_delete_entry","arguments":"{\"entryid\":90}"}]}`)

	for _, c := range []struct {
		options       Options
		request, want string
	}{
		{plugins, "GET /local/notes/entry.php?post=3&sesskey=x", "Read course/2/forum/6 #3"},
		{plugins, "GET /local/notes/entry.php?post=3&sesskey=x&op=b-in", "Delete course/2/forum/6 #3"},
		{plugins, "GET /moodle/local/notes/entry.php?c=2&format=csv", "Read+export course/2(plugin)"},
		{plugins, `CALL local_notes_wipe {"targets":[{"id":3}]}`, "Delete course/3(notes); Delete course/3/data/13"},
		{plugins, `CALL mod_data_delete_entry {"entryid":90}`, "Write site(data)"},
		{Options{}, `CALL mod_data_delete_entry {"entryid":90}`, "Delete course/2/data/11 #90"},

		{Options{AdminDir: "manage"}, "GET /manage/user.php?delete=3&confirm=a", "Delete site(admin)"},
		{Options{BasePath: "lms"}, "GET /lms/mod/page/view.php?id=1", "Read course/2/page/1"},
		{Options{BasePath: "lms"}, "GET /mod/page/view.php?id=1", "Read course/2/page/1"},
		{Options{BasePath: "/"}, "GET /mod/page/view.php?id=1", "Read course/2/page/1"},
		{Options{BasePath: "/"}, "GET /x/theme/styles.php", "Read site(plugin) inferred"},
		{Options{BasePath: "lms"}, "GET /lms/x/theme/styles.php", "Read site(plugin) inferred"},

		{
			Options{OpenDoors: []string{"soap"}}, "POST /webservice/soap/server.php?wstoken=tteacher1 <x/>",
			"teacher1: Delete site(site) inferred unresolved; Read+export site(site) inferred unresolved; Write site(site) inferred unresolved",
		},
		{Options{OpenDoors: []string{"soap"}}, "POST /mnet/xmlrpc/server.php <x/>", "400"},

		{small, calls(3), "Read site(site) background"},
		{small, calls(4), "413"},
		{small, mobileCalls("a", "", "b", "", "c", ""), "413"},
		{small, nested, "400"},
		{Options{}, nested, "Delete course/2/data/11 #90"},
		{Options{}, mobileCalls("mod_data_delete_entry", `{"entryid":90,"x":`+strings.Repeat("[", 100)+strings.Repeat("]", 100)+"}"), "400"},
		{small, `CALL core_course_delete_modules {"cmids":[1,2,3,4,5]}`, "413"},
		{small, "POST /course/delete.php id=2&delete=a&sesskey=x", "413"},
	} {
		if got := outcome(t, newSite(t, d, c.options), request(t, c.request)); got != c.want {
			t.Errorf("%.200s\n got %s\nwant %s", c.request, got, c.want)
		}
	}
}

func TestBadOptionsAreExplained(t *testing.T) {
	for want, m := range map[string]Mapping{
		"either a script or a function":           {},
		`bad script "mod/x/"`:                     {Script: "mod/x/"},
		`bad script "a.p"`:                        {Script: "a.p"},
		`bad function "a b"`:                      {Function: "a b"},
		"is one of Moodle's doors":                {Script: "lib/ajax/service.php"},
		`f: unknown method "delete"; the methods`: {Function: "f", Method: "delete"},
		`found "quickly" after the method`:        {Function: "f", Method: "Read quickly"},
		`unknown kind "cmid"; the kinds are`:      {Function: "f", IDs: []MappedID{{"id", "cmid"}}},
		`found "t;x.c" where TABLE.COLUMN`:        {Function: "f", IDs: []MappedID{{"id", "t;x.c cm"}}},
		`bad parameter "a[]"`:                     {Function: "f", IDs: []MappedID{{"a[]", "cm"}}},
		"the condition is empty":                  {Function: "f", When: []MappedRule{{"Write", ""}}},
		`bad test "action="`:                      {Function: "f", When: []MappedRule{{"Write", "action="}}},
	} {
		if err := m.Validate(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", m, err, want)
		}
	}
	for want, o := range map[string]Options{
		`unknown door "sope"; the doors are lti, mnet, soap`: {OpenDoors: []string{"sope"}},
		"f is mapped twice": {Plugins: []Mapping{{Function: "f"}, {Function: "F"}}},
	} {
		if _, err := NewSite(nil, o); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v: got %v, want %s", o, err, want)
		}
	}
}

func TestKindsIncludeThoseOfPlugins(t *testing.T) {
	needs, err := Needs(Options{Plugins: []Mapping{{Function: "f", IDs: []MappedID{{"id", "journal_entries.journal mod_journal"}}}}})
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{"journal_entries.journal > mod_journal", "quiz_attempts.quiz > mod_quiz"} {
		if !slices.ContainsFunc(needs.Kinds, func(k *directory.Kind) bool { return strings.HasSuffix(k.String(), want) }) {
			t.Errorf("no kind %s", want)
		}
	}
}

func TestReading(t *testing.T) {
	t.Parallel()
	site := testSite(t, "5.1", Options{})
	read := func(r *http.Request) *Reading {
		t.Helper()
		reading, err := site.Read(r)
		t.Cleanup(reading.Close)
		if err != nil {
			t.Fatal(err)
		}
		return reading
	}
	acts := func(text string) int {
		return len(slices.DeleteFunc(read(request(t, text)).Accesses, func(a Access) bool { return a.Implied }))
	}

	t.Run("one act for each page or call", func(t *testing.T) {
		if n := acts("POST /course/delete.php id=2&delete=a&sesskey=x"); n != 1 {
			t.Errorf("deleting a course is %d acts", n)
		}
		var calls []string
		for range 40 {
			calls = append(calls, "mod_data_delete_entry", `{"entryid":90}`, "mod_data_view_database", `{"databaseid":1}`)
		}
		if n := acts(mobileCalls(calls...)); n != 41 {
			t.Errorf("40 deletes and 40 equal reads are %d acts, want 41", n)
		}
	})

	t.Run("what shapes the reply", func(t *testing.T) {
		for text, want := range map[string]string{
			"GET /lms/mod/scorm/loadSCO.php":                                  fmt.Sprint("mod/scorm/loadSCO.php /lms ", Page, "  0 "),
			"POST /lib/ajax/service.php [{},{}]":                              fmt.Sprint("lib/ajax/service.php  ", AJAXBatch, "  2 "),
			"GET /comment/comment_ajax.php":                                   fmt.Sprint("comment/comment_ajax.php  ", AJAXScript, "  0 "),
			"GET /webservice/rest/server.php":                                 fmt.Sprint("webservice/rest/server.php  ", REST, " xml 0 "),
			"POST /webservice/rest/server.php moodlewsrestformat=json":        fmt.Sprint("webservice/rest/server.php  ", REST, " json 0 "),
			"GET /api/rest/v2/user/current/preferences":                       fmt.Sprint("r.php  ", Router, "  0 "),
			"POST /login/index.php?username=a username=+Student2+&password=x": fmt.Sprint("login/index.php  ", Page, "  0 student2"),
		} {
			r := read(request(t, text))
			if got := fmt.Sprintf("%s %s %d %s %d %s", r.Script, r.Base, r.Door, r.Format, r.Calls, r.LoginName); got != want {
				t.Errorf("%s: got %q, want %q", text, got, want)
			}
		}
	})

	t.Run("cookies", func(t *testing.T) {
		for cookie, want := range map[string]string{
			"other=1":             " false []",
			"MoodleSession=stale": " true []",
			"MoodleSession=sstudent1; MoodleSession=stale":     "student1 false [student1]",
			"MoodleSession=sstudent1; MoodleSession=sstudent2": "student1 false [student1 student2]",
			"MoodleSession=stale; MoodleSession=sstudent2":     " true [ student2]",
		} {
			r := request(t, "GET /my/")
			r.Header.Set("Cookie", cookie)
			reading := read(r)
			var people []string
			for _, a := range reading.Accesses {
				people = append(people, username(a.Person))
			}
			if got := fmt.Sprintf("%s %t %v", username(reading.Person), reading.UnknownSession, people); got != want {
				t.Errorf("%s: got %q, want %q", cookie, got, want)
			}
		}
	})

	t.Run("a long batch cannot multiply a large form", func(t *testing.T) {
		call := `{"methodname":"core_form_dynamic_form","args":{"form":"core_user\\form\\private_files","formdata":""}}`
		var query strings.Builder
		for i := range 5000 {
			fmt.Fprintf(&query, "a%d=1&", i)
		}
		text := "POST /lib/ajax/service.php?" + query.String() + " [" + strings.Repeat(call+",", 999) + call + "]"
		if got := outcome(t, site, request(t, text)); got != "413" {
			t.Errorf("got %.100s", got)
		}
	})

	t.Run("a large gradebook form passes", func(t *testing.T) {
		var form strings.Builder
		for i := range 5000 {
			fmt.Fprintf(&form, "grade[%d][%d]=1&", i/50, i%50)
		}
		if got := outcome(t, site, request(t, "POST /grade/report/grader/index.php "+form.String()+"id=2&sesskey=x")); got != "Write course/2(grade)" {
			t.Errorf("got %s", got)
		}
	})
}

func TestDatabaseDownIsNoRefusal(t *testing.T) {
	site := newSite(t, openDirectory(t, fmt.Sprintf("postgres://nobody@127.0.0.1:%d/moodle", testenv.FreePort(t))), Options{})
	const body = "wstoken=t&wsfunction=mod_data_delete_entry&entryid=90&moodlewsrestformat=json"
	r := request(t, "POST /webservice/rest/server.php "+body)
	reading, err := site.Read(r)
	t.Cleanup(reading.Close)
	if err == nil || refusal(err) != 0 || reading.Accesses != nil {
		t.Errorf("got %v with %d accesses, want a fault", err, len(reading.Accesses))
	}
	if reading.Door != REST || reading.Format != "json" {
		t.Errorf("got door %d and format %q, want REST and json", reading.Door, reading.Format)
	}
	if got, _ := io.ReadAll(r.Body); string(got) != body {
		t.Errorf("the body is now %q", got)
	}
}

func BenchmarkRead(b *testing.B) {
	site := testSite(b, "5.1", Options{})
	for name, text := range map[string]string{
		"asset": "GET /theme/image.php/boost/core/1/t/delete",
		"page":  "GET /mod/data/view.php?id=11",
		"batch": `CALL core_courseformat_get_state {"courseid":2}`,
	} {
		b.Run(name, func(b *testing.B) {
			r := request(b, text)
			var body []byte
			if r.Body != nil {
				body, _ = io.ReadAll(r.Body)
			}
			read := func() {
				if body != nil {
					r.Body = io.NopCloser(bytes.NewReader(body))
				}
				if site.Undecided(r) {
					return
				}
				reading, err := site.Read(r)
				if err != nil {
					b.Fatal(err)
				}
				reading.Close()
			}
			read() // fills the directory's cache
			b.ReportAllocs()
			for b.Loop() {
				read()
			}
		})
	}
}
