package learn

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/netip"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	_ "modernc.org/sqlite"

	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/policy/protect"
	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/learn/eventlog"
	"github.com/riskgate/riskgate/internal/risk/store"
)

// start is 09:00 on a day two months ago.
var start = time.Now().UTC().Truncate(24*time.Hour).AddDate(0, 0, -60).Add(9 * time.Hour)

// story is a log that is already acts.
type story []eventlog.Act

func (s story) Read(_ context.Context, r eventlog.Reading) (eventlog.Tally, error) {
	for _, act := range s {
		if err := r.Act(&act); err != nil {
			return eventlog.Tally{}, err
		}
	}
	return eventlog.Tally{First: s[0].Time, Last: s[len(s)-1].Time}, nil
}

func (s *story) add(p *eventlog.Person, days int, after time.Duration, ip string, act eventlog.Act) {
	act.Person, act.Time, act.Addr, act.Items = p, start.AddDate(0, 0, days).Add(after), netip.MustParseAddr(ip), max(act.Items, 1)
	*s = append(*s, act)
}

func person(id int64, name, role string) *eventlog.Person {
	return &eventlog.Person{ID: id, Author: directory.Author{Username: name, Role: role, Staff: role != "student"}}
}

func pastsOf(ctx context.Context, l Lesson) (pasts []risk.Past, learned Learned, err error) {
	l.Teach = func(_ context.Context, page []risk.Past) (risk.Taught, error) {
		pasts = append(pasts, page...)
		return risk.Taught{People: len(page)}, nil
	}
	learned, err = l.Run(ctx)
	return pasts, learned, err
}

func TestNetworksHoursAndVolumes(t *testing.T) {
	var s story
	tina := person(4, "tina", "editingteacher")
	s.add(tina, 0, 0, "192.0.2.1", eventlog.Act{})
	s.add(tina, 0, time.Minute, "192.0.2.99", eventlog.Act{Method: eventlog.Delete, Items: 4})
	s.add(tina, 0, 5*time.Minute, "192.0.2.1", eventlog.Act{Method: eventlog.Delete, Items: 2})
	s.add(tina, 0, 6*time.Minute, "192.0.2.1", eventlog.Act{Method: eventlog.Delete})
	s.add(tina, 2, 0, "192.0.2.1", eventlog.Act{Method: eventlog.Delete, Items: 30, Own: true})
	s.add(tina, 2, time.Hour, "2001:db8::1", eventlog.Act{Method: eventlog.Export})
	want := risk.Past{User: "tina", Hours: [24]int{9: 2, 10: 1}, Deletes: 6, Exports: 1, Last: s[5].Time, Networks: []risk.PastNetwork{
		{Address: s[0].Addr, Days: 2, First: start, Last: s[4].Time}, {Address: s[5].Addr, Days: 1, First: s[5].Time, Last: s[5].Time},
	}}
	if got, _, err := pastsOf(t.Context(), Lesson{Source: s}); err != nil || !reflect.DeepEqual(got, []risk.Past{want}) {
		t.Errorf("got %+v, %v\nwant %+v", got, err, want)
	}
}

func TestLearningTwiceChangesNothing(t *testing.T) {
	var s story
	for id := range peoplePerCall + 1 {
		p := person(int64(id), fmt.Sprint("s", id), "student")
		for day := range 55 { // more cafés than are kept
			s.add(p, day, 0, "192.0.2.1", eventlog.Act{})
			s.add(p, day, time.Hour, fmt.Sprintf("198.18.%d.1", day), eventlog.Act{Method: eventlog.Delete})
		}
	}
	service, err := risk.New(risk.Config{Store: store.InMemory()})
	if err != nil {
		t.Fatal(err)
	}
	defer service.Close()
	var backups [2]bytes.Buffer
	for i, changed := range []int{peoplePerCall + 1, 0} {
		got, err := (&Lesson{Source: s, Teach: service.Teach}).Run(t.Context())
		if err := errors.Join(err, service.Export(t.Context(), &backups[i])); err != nil || got.Changed != changed || got.Networks != maxNetworks*got.People {
			t.Fatalf("run %d: got %+v, %v", i+1, got, err)
		}
		_, _ = backups[i].ReadString('\n') // the heading may hold the time
	}
	if backups[0].String() != backups[1].String() {
		t.Error("the history differs")
	}
	if pasts, _, _ := pastsOf(t.Context(), Lesson{Source: s}); !slices.ContainsFunc(pasts[0].Networks, func(n risk.PastNetwork) bool { return n.Days == 55 }) {
		t.Errorf("the cafés pushed the home out: %+v", pasts[0])
	}
}

func TestAProxyIsNobodysNetwork(t *testing.T) {
	for shared, networks := range map[string]int{"10.0.0.3": 0, "192.0.2.3": crowdSize} {
		var s story
		for id := range crowdSize {
			s.add(person(int64(id), fmt.Sprint("s", id), "student"), 0, 0, shared, eventlog.Act{})
		}
		_, got, err := pastsOf(t.Context(), Lesson{Source: s})
		if err != nil || got.Networks != networks || (len(got.Log.Notes) == 1) != (networks == 0) {
			t.Errorf("%s: got %+v, %v", shared, got, err)
		}
	}
}

// smallSite has 25,000 rows, whose clicks of seven rows straddle the pages.
func smallSite(t *testing.T) *directory.Directory {
	t.Helper()
	path := filepath.Join(t.TempDir(), "moodle.db")
	db, err := sql.Open("sqlite", path)
	if err != nil {
		t.Fatal(err)
	}
	defer db.Close()
	_, err = db.Exec(fmt.Sprintf(`
		CREATE TABLE mdl_config (name, value); INSERT INTO mdl_config VALUES ('version', '1');
		CREATE TABLE mdl_modules (id, name); CREATE TABLE mdl_context (id, contextlevel, instanceid);
		CREATE TABLE mdl_role (id, shortname, sortorder); CREATE TABLE mdl_role_assignments (userid, roleid);
		CREATE TABLE mdl_user (id, username); INSERT INTO mdl_user VALUES (2, 'a'), (3, 'b'), (4, 'c');
		CREATE TABLE mdl_logstore_standard_log (id INTEGER PRIMARY KEY, eventname, userid, realuserid, relateduserid, timecreated, origin, ip);
		WITH RECURSIVE n (i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 25000)
		INSERT INTO mdl_logstore_standard_log SELECT i, '\core\event\course_deleted', 2 + i / 7 %% 3, NULL, NULL,
			%d + i / 7 * 900, 'web', '198.18.' || (i / 700 %% 5) || '.1' FROM n`, start.Unix()))
	if err != nil {
		t.Fatal(err)
	}
	d, err := directory.Open(directory.Config{URL: "sqlite:" + path, Timeout: time.Minute})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { d.Close() })
	return d
}

func TestAStoppedReadingGoesOn(t *testing.T) {
	d := smallSite(t)
	lesson := Lesson{
		Source: &eventlog.Database{Directory: d}, Reading: eventlog.Reading{Accounts: d, Now: time.Now()},
		Bookmark: filepath.Join(t.TempDir(), "new", "bookmark"),
	}
	want, _, err := pastsOf(t.Context(), lesson)
	if err != nil || len(want) != 3 || want[0].Deletes != 7 {
		t.Fatalf("got %+v, %v", want, err)
	}
	for _, next := range []string{"id 9996", "id 19992"} {
		ctx, stop := context.WithCancel(t.Context())
		stopped := lesson
		stopped.Reading.Progress = func(int, float64) { stop() }
		if taught, _, err := pastsOf(ctx, stopped); err == nil || !strings.HasSuffix(err.Error(), next) || len(taught) > 0 {
			t.Fatalf("got %v, %v; want to go on from %s", taught, err, next)
		}
	}
	if next, _, err := loadBookmark(lesson.Bookmark, time.Now().Add(bookmarkLife+time.Minute)); next != 0 || err != nil {
		t.Errorf("an old bookmark: got %d, %v", next, err)
	}
	got, learned, err := pastsOf(t.Context(), lesson)
	if err != nil || !reflect.DeepEqual(got, want) || learned.Log.Rows != 25000-19991 {
		t.Errorf("got %+v after %d rows, %v\nwant %+v", got, learned.Log.Rows, err, want)
	}
	if _, err := os.Stat(lesson.Bookmark); err == nil {
		t.Error("the bookmark outlived the reading")
	}

	if err := os.WriteFile(lesson.Bookmark, []byte("notes"), 0o600); err != nil {
		t.Fatal(err)
	}
	if _, _, err := pastsOf(t.Context(), lesson); err == nil || !strings.Contains(err.Error(), "remove it to start again") {
		t.Errorf("another file as the bookmark: got %v", err)
	}
}

func TestRehearsal(t *testing.T) {
	var s story
	tina, stu, boss := person(4, "tina", "editingteacher"), person(7, "stu", "student"), person(2, "boss", "manager")
	grading := eventlog.Act{Method: eventlog.Write, Kinds: moodle.Grades}
	loss := eventlog.Act{Method: eventlog.Delete, Kinds: moodle.Content, OthersWork: 80}
	for day := range 29 {
		s.add(tina, day, 0, "192.0.2.1", grading)
		s.add(boss, day, 0, "203.0.113.1", eventlog.Act{})
		s.add(stu, day, 0, fmt.Sprintf("198.18.%d.1", day), eventlog.Act{Method: eventlog.Delete, Own: true})
		if day == 20 {
			// Each use of a confirmation renews it, until a pause of 30 minutes.
			for _, minute := range []int{1, 25, 50, 90} {
				s.add(boss, day, time.Duration(minute)*time.Minute, "203.0.113.1", loss)
			}
		}
		if day >= 20 && day < 23 { // a hotel: the first confirmation makes that browser her own
			s.add(tina, day, 3*time.Hour, "198.51.100.1", grading)
		}
	}
	describe := func(o protect.Options) (lines []string) {
		f, err := (&Rehearsal{Source: s, Protect: o, Lasts: 30 * time.Minute, AtMost: 8 * time.Hour}).Run(t.Context())
		if err != nil {
			t.Fatal(err)
		}
		for _, r := range f.Roles {
			lines = append(lines, fmt.Sprint(r))
		}
		for _, p := range f.Troubled {
			c := p.Causes.BrowserPerNetwork[0]
			lines = append(lines, fmt.Sprint(p.User, " ", c.Rule, " ", c.Count, " ", c.Reason))
		}
		return lines
	}
	got := describe(protect.Options{ReportAll: true, Except: []string{protect.Allow}})
	want := []string{
		"{manager 1 {1 1} {2 2} {0.5 0.5}}", "{editingteacher 1 {0 1} {0 1} {0 0.25}}", "{student 1 {0 0} {0 0} {0 0}}",
		"boss losing-much-work 2 This always needs a confirmation.", "tina sensitive-acts 1 The device is not familiar.",
	}
	if !slices.Equal(got, want) {
		t.Errorf("got\n%s\nwant\n%s", strings.Join(got, "\n"), strings.Join(want, "\n"))
	}
	if got := describe(protect.Options{Except: []string{"sensitive-acts"}}); !slices.Contains(got, "{editingteacher 1 {0 0} {0 0} {0 0}}") {
		t.Errorf("without the rule: got %q", got)
	}
}
