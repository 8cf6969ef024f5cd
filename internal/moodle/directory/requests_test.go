package directory_test

import (
	"bufio"
	"bytes"
	"encoding/json"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/testenv"
)

// TestRecordedRequestsKeepToTheQueryBudget reads every recorded request cold, then warm.
func TestRecordedRequestsKeepToTheQueryBudget(t *testing.T) {
	t.Parallel()
	recorded, err := os.ReadFile(testenv.Shared(t, "moodle/5.1/requests.jsonl"))
	if err != nil {
		t.Fatal(err)
	}
	d, expire := directory.OpenWithExpiry(t, testenv.MoodleSite(t, "5.1"))
	site, err := moodle.NewSite(d, moodle.Options{})
	if err != nil {
		t.Fatal(err)
	}
	checked := 0
	for line := range bytes.Lines(recorded) {
		var c struct{ Name, Kind, Request string }
		if err := json.Unmarshal(line, &c); err != nil {
			t.Fatal(err)
		}
		if c.Kind == "odd" {
			continue
		}
		read := func() (*moodle.Reading, uint64) {
			r, err := http.ReadRequest(bufio.NewReader(strings.NewReader(c.Request)))
			if err != nil {
				t.Fatalf("%s: %v", c.Name, err)
			}
			before := d.Stats().Queries
			reading, err := site.Read(r)
			if err != nil {
				t.Fatalf("%s: %v", c.Name, err)
			}
			reading.Close()
			return reading, d.Stats().Queries - before
		}
		expire()
		reading, cold := read()
		_, warm := read()
		// What is never cached: who is not signed in, and what a delete takes with it.
		cacheable, fresh := reading.Person != nil && reading.Person.ID != 0, uint64(0)
		for _, access := range reading.Accesses {
			cacheable = cacheable && !access.Implied
			switch {
			case access.Method == moodle.Delete:
				fresh = 1 // the count of other people's work
			case access.Method == moodle.Write && reading.Script == "course/modedit.php":
				fresh = 3 // the stored settings that tell whether the form changes grades
			}
		}
		if cold > 3+fresh || cacheable && warm > fresh {
			t.Errorf("%s: %d queries cold, %d warm", c.Name, cold, warm)
		}
		if cacheable {
			checked++
		}
	}
	if checked < 100 {
		t.Errorf("only %d requests could be warm", checked)
	}
}
