package directory

import (
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"
)

const logSite = `
CREATE TABLE {logstore_standard_log} (id bigint PRIMARY KEY, eventname varchar(255), userid bigint, realuserid bigint,
	relateduserid bigint, other text, timecreated bigint, origin varchar(10), ip varchar(45));
INSERT INTO {logstore_standard_log} VALUES (3, 'a', 2, NULL, NULL, 'x', 100, NULL, NULL), (4, 'b', 3, 2, 4, 'x', 201, 'web', '192.0.2.1'),
	(5, 'c', 4, NULL, NULL, 'x', 200, 'ws', '2001:db8::1'), (9000000000, 'd', 0, NULL, NULL, 'x', 300, 'cli', NULL);
INSERT INTO {user} VALUES (6, 1, 'gone@example.edu.1700000000', '', 'x');`

func testLog(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	if _, _, err := d.LogSpan(t.Context(), time.Time{}); err == nil || !strings.Contains(err.Error(), "no table") {
		t.Errorf("without the table: got %v", err)
	}
	f.exec(t, logSite)
	d, _ = f.open(t, Config{})
	for since, want := range map[int64][2]int64{-5: {3, 9e9}, 200: {4, 9e9}, 301: {}} {
		if first, last, err := d.LogSpan(t.Context(), time.Unix(since, 0)); err != nil || [2]int64{first, last} != want {
			t.Errorf("since %d: got %d to %d, %v; want %v", since, first, last, err, want)
		}
	}
	rows, err := d.ReadLog(t.Context(), nil, 3, 9e9, 2)
	if want := []LogRow{{3, "a", 2, 0, 0, 100, "", ""}, {4, "b", 3, 2, 4, 201, "web", "192.0.2.1"}}; err != nil || !slices.Equal(rows, want) {
		t.Errorf("got %v, %v", rows, err)
	}
	if rows, err := d.ReadLog(t.Context(), nil, 6, 9e9, 2); err != nil || len(rows) != 1 || rows[0].ID != 9e9 {
		t.Errorf("past a gap: got %v, %v", rows, err)
	}
	authors, err := d.Authors(t.Context(), 0, 10)
	got := fmt.Sprint(len(authors), authors[2], authors[4], authors[5], err)
	if want := "4 &{admin  true true} &{teacher@example.edu manager false true} &{student  false false} <nil>"; got != want {
		t.Errorf(" got %s\nwant %s", got, want)
	}
}

func testLogGrant(t *testing.T, f *fixture) {
	f.exec(t, logSite)
	u, err := url.Parse(f.url)
	if err != nil {
		t.Fatal(err)
	}
	u.User = url.UserPassword("learner", "x")
	account, create := "learner", "CREATE USER learner PASSWORD 'x'"
	if u.Scheme == "mysql" {
		account, create = "learner@'127.0.0.1'", "CREATE USER learner@'127.0.0.1' IDENTIFIED BY 'x'"
	}
	f.exec(t, create)
	for table, columns := range coreColumns {
		f.exec(t, fmt.Sprintf("GRANT SELECT (%s) ON {%s} TO %s", strings.ReplaceAll(strings.TrimSuffix(columns, " currentlogin"), " ", ", "), table, account))
	}
	d, _ := f.open(t, Config{URL: u.String()})
	if authors, err := d.Authors(t.Context(), 0, 10); err != nil || len(authors) != 4 {
		t.Errorf("the accounts need no grant of their own: got %v, %v", authors, err)
	}
	_, _, err = d.LogSpan(t.Context(), time.Time{})
	lacking, ok := errors.AsType[*LogGrantError](err)
	if !ok || strings.Contains(lacking.Grant, "other") {
		t.Fatalf("got %v", err)
	}
	f.exec(t, lacking.Grant)
	d, _ = f.open(t, Config{URL: u.String()})
	first, last, err := d.LogSpan(t.Context(), time.Time{})
	if rows, readErr := d.ReadLog(t.Context(), nil, first, last, 10); err != nil || len(rows) != 4 {
		t.Errorf("with %s: got %v, %v, %v", lacking.Grant, rows, err, readErr)
	}
}
