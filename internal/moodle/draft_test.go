package moodle

import (
	"errors"
	"fmt"
	"strings"
	"testing"
)

// A draft must do to each request what the guess does, and in the same places.
func TestADraftIsAsCautiousAsTheGuess(t *testing.T) {
	d := openDirectory(t, staffSite(t, "5.1", ""))
	guessing := newSite(t, d, Options{})
	mapping := map[string]*Site{}
	var requests []string
	for _, script := range []string{
		"local/tidy/run.php", "local/tidy/delete.php", "local/tidy/export.php", "local/mergeusers/index.php", "admin/tool/tidy/index.php",
		"mod/quiz/extra.php", "mod/nosuch/index.php", "grade/report/nosuch/index.php", "report/nosuch/index.php", "auth/nosuch/acs.php", "nosuch.php",
	} {
		for _, query := range []string{
			"id=4", "id=10", "cmid=10&sesskey=x", "courseid=4&action=deleteentry&sesskey=x", "contextid=1&dodelete=1", "quizid=1&download=csv",
			"course=4&action=exportgrades&sesskey=x", "cmid=10&action=savegrade&sesskey=x", "action=setpassword&sesskey=x",
		} {
			requests = append(requests, "GET /"+script+"?"+query)
		}
	}
	for _, function := range []string{"local_tidy_get_list", "local_tidy_delete_users", "mod_quiz_save_extra_grade", "tool_tidy_run", "local_tidy_export_data"} {
		for _, query := range []string{"", "&courseid=4", "&cmid=10", "&quizid=1"} {
			requests = append(requests, "GET /webservice/rest/server.php?wstoken=tUSER&wsfunction="+function+query)
		}
	}
	read := func(site *Site, text string) []Access {
		reading, err := site.Read(requestOf(t, text))
		if t.Cleanup(reading.Close); err != nil {
			t.Fatalf("%s: %v", text, err)
		}
		return reading.Accesses
	}
	for _, user := range []string{"admin", "teacher1", "student1", "nobody"} {
		for _, request := range requests {
			text := user + " " + strings.Replace(request, "USER", user, 1)
			guessed := read(guessing, text)
			first := guessed[0]
			script, seen := first.Script, Seen{Changing: first.Sensitive}
			if first.Function != "" {
				script = ""
			}
			if first.Method == Read {
				seen = Seen{Reading: first.Sensitive}
			}
			draft, err := guessing.Draft(script, first.Function, seen)
			if err != nil {
				t.Fatalf("%s: %v", text, err)
			}
			key := fmt.Sprint(draft)
			if mapping[key] == nil {
				mapping[key] = newSite(t, d, Options{Plugins: []Mapping{draft}})
			}
			mapped := read(mapping[key], text)
			for _, g := range guessed {
				var kinds Sensitive
				method, export := false, false
				for _, m := range mapped {
					if m.Place.ID() == g.Place.ID() || !g.Resolved {
						kinds, method, export = kinds|m.Sensitive, method || m.Method == g.Method, export || m.Export
					}
				}
				if !method || export != g.Export || g.Sensitive&^kinds != 0 {
					t.Errorf("%s\nguessed %s\n mapped %s\n by %+v", text, describeStakes(guessed), describeStakes(mapped), draft)
				}
			}
		}
	}
}

func TestWhatHasNoDraft(t *testing.T) {
	site := newSite(t, nil, Options{Plugins: []Mapping{{Script: "local/tidy/run.php"}}})
	for name, want := range map[[2]string]error{
		{"local/tidy/run.php"}: ErrKnown, {"mod/forum/post.php"}: ErrKnown, {"", "core_user_delete_users"}: ErrKnown,
		{"r.php"}: ErrGeneric, {"webservice/soap/server.php"}: ErrGeneric, {"", "core_get_fragment"}: ErrGeneric,
		{"a b.php"}: ErrBadName, {"{$home}.php"}: ErrBadName, {"a.php\n"}: ErrBadName, {"\u212a.php"}: ErrBadName, {"", "a}"}: ErrBadName, {}: ErrBadName,
	} {
		if _, err := site.Draft(name[0], name[1], Seen{}); !errors.Is(err, want) {
			t.Errorf("%q: got %v, want %v", name, err, want)
		}
	}
}
