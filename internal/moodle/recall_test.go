package moodle

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/testenv"
)

func traceOf(a *Access) Trace {
	t := Trace{Script: a.Script, Function: a.Function, Method: a.Method, Export: a.Export, Type: a.Type, Resolved: a.Resolved}
	if a.Place != nil {
		t.InCourse, t.InActivity = a.Place.CourseID != 0, a.Place.CMID != 0
	}
	_, t.Roles = a.Person.RolesAt(a.Place)
	t.SiteAdmin = a.Person != nil && a.Person.SiteAdmin
	return t
}

// checkRecall holds a recollection against the reading of the whole request.
func checkRecall(t *testing.T, name string, reading *Reading) {
	t.Helper()
	var kinds, certain, possible Sensitive
	for i := range reading.Accesses {
		a := &reading.Accesses[i]
		r := Recall(traceOf(a))
		kinds, certain, possible = kinds|a.Sensitive, certain|r.Certain, possible|r.Possible
		if r.Own && !a.Own && a.OthersWork == 0 && reading.Person.Staff() || a.Own && !r.MayBeOwn {
			t.Errorf("%s: recalled %+v of %s", name, r, describeStakes([]Access{*a}))
		}
	}
	if certain&^kinds != 0 || kinds&^possible != 0 {
		t.Errorf("%s: recalled certainly %v and possibly %v of %s", name, certain.Names(), possible.Names(), describeStakes(reading.Accesses))
	}
}

func TestRecallBracketsTheRecordings(t *testing.T) {
	for _, version := range versions {
		for file, open := range map[string]func(testing.TB, string) string{"staff": testenv.StaffSite, "requests": testenv.MoodleSite} {
			t.Run(version+"/"+file, func(t *testing.T) {
				t.Parallel()
				site := newSite(t, openDirectory(t, open(t, version)), Options{})
				for line := range strings.Lines(readFile(t, testenv.Shared(t, "moodle/"+version+"/"+file+".jsonl"))) {
					var rec struct{ Name, Request string }
					if err := json.Unmarshal([]byte(line), &rec); err != nil {
						t.Fatal(err)
					}
					reading, _ := site.Read(parseRequest(t, rec.Request))
					t.Cleanup(reading.Close)
					checkRecall(t, rec.Name, reading)
				}
			})
		}
	}
}

func TestRecallBracketsTheCases(t *testing.T) {
	eachStakesFile(t, func(t *testing.T, name, address string) {
		site := newSite(t, openDirectory(t, address), Options{})
		eachCase(t, name, func(where, text, _ string) {
			reading, _ := site.Read(requestOf(t, text))
			t.Cleanup(reading.Close)
			checkRecall(t, where+": "+text, reading)
		})
	})
}

func TestRecall(t *testing.T) {
	in := func(role, script string, method Method) Trace {
		return Trace{Script: script, Method: method, Roles: []string{role}, InCourse: true, InActivity: strings.HasPrefix(script, "mod/"), Resolved: true}
	}
	for _, c := range []struct {
		name              string
		trace             Trace
		certain, possible Sensitive
	}{
		{"saving the grader report", in("editingteacher", "grade/report/grader/index.php", Write), Grades | People, Grades},
		{"a hand-in or a quick grading", in("editingteacher", "mod/assign/view.php", Write), 0, Grades},
		{"a student's attempt", in("student", "mod/quiz/startattempt.php", Write), 0, 0},
		{"a teacher's preview", in("editingteacher", "mod/quiz/startattempt.php", Write), Answers, Answers},
		{"the same in a role of the site's own", in("tutor", "mod/quiz/startattempt.php", Write), 0, Answers},
		{"saving settings", Trace{Script: "admin/settings.php", Method: Write, Type: "admin", SiteAdmin: true, Resolved: true}, Settings, Settings | Code},
		{"an unknown tool", Trace{Script: "admin/tool/tidy/run.php", Method: Write, SiteAdmin: true, Resolved: true}, Settings, Settings},
		{"a role given", Trace{Script: "admin/roles/assign.php", Method: Write, Type: "admin", SiteAdmin: true, Resolved: true}, People | Privileges, Privileges},
		{"a backup's download", Trace{Script: "pluginfile.php", Method: Read, Export: true, Type: "backup", InCourse: true}, People | Answers, People},
		{"a student's download", in("student", "pluginfile.php", Read), 0, 0},
		{"a caller of the decision API", Trace{Method: Delete, SiteAdmin: true}, 0, 0},
	} {
		if got := Recall(c.trace); got.Certain != c.certain || got.Possible&c.possible != c.possible || c.possible == 0 && got.Possible != 0 {
			t.Errorf("%s: certainly %v, possibly %v", c.name, got.Certain.Names(), got.Possible.Names())
		}
	}
}
