package eventlog

import (
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/testenv"
)

func TestEveryLineOfTheTableServesBothSources(t *testing.T) {
	if len(meanings()) > 256 {
		t.Fatal("an event no longer fits its byte")
	}
	for i, m := range meanings()[1:] {
		if len(m.events) == 0 || len(m.descriptions) == 0 {
			t.Errorf("%+v lacks events or descriptions", m)
		}
		for _, p := range m.events {
			if class := strings.TrimSuffix(strings.Join(p, "x"), `\`); eventNamed(class) != event(i+1) {
				t.Errorf("an earlier line hides %s", class)
			}
		}
		for _, p := range m.descriptions {
			if text := "The user with id '5' " + strings.Join(p, "x"); describe(text).event != event(i+1) {
				t.Errorf("an earlier line hides %q", text)
			}
		}
	}
}

func TestTheLogOfARealSite(t *testing.T) {
	for _, version := range []string{"4.3", "5.1"} {
		d, err := directory.Open(directory.Config{URL: testenv.StaffSite(t, version)})
		if err != nil {
			t.Fatal(err)
		}
		defer d.Close()
		got, tally, err := acts(t, &Database{Directory: d}, d)
		if err != nil || tally.LoggedInAs != 5 || tally.People != 7 {
			t.Fatalf("%s: got %+v, %v", version, tally, err)
		}
		for _, want := range []string{
			"teacher1 127.0.0.1 export [people] 1", "teacher1 127.0.0.1 delete [grades] 1 lost 32",
			"admin 127.0.0.1 write [settings] 1", "student1 127.0.0.1 delete [] 1 own", "student2 127.0.0.1 write [account] 1",
		} {
			if !slices.ContainsFunc(got, func(act string) bool { return strings.Contains(act, want) }) {
				t.Errorf("%s: no act is %q in\n%s", version, want, strings.Join(got, "\n"))
			}
		}
		// The recorder was quick, so other clicks may share a second with the message to a class.
		if !slices.ContainsFunc(got, regexp.MustCompile(`teacher1 127.0.0.1 write \[[a-z ]*messages[a-z ]*\] \d\d`).MatchString) {
			t.Errorf("%s: no act is a message to many", version)
		}
		for _, act := range got {
			if strings.Contains(act, " student") && !strings.Contains(act, "[]") && !strings.Contains(act, "[account]") {
				t.Errorf("%s: a student's ordinary day has %s", version, act)
			}
		}
	}
}
