package directory

import (
	"fmt"
	"net/url"
	"slices"
	"strings"
	"testing"
)

// stakesSite adds to the small site what only counts, owners and roles read.
const stakesSite = `
ALTER TABLE {user} ADD email varchar(100);
UPDATE {user} SET email = 'student@example.edu' WHERE id = 3;
ALTER TABLE {forum} ADD type varchar(20);
UPDATE {forum} SET type = 'news' WHERE id = 1;
ALTER TABLE {forum_posts} ADD parent bigint;
ALTER TABLE {forum_posts} ADD userid bigint;
ALTER TABLE {forum_posts} ADD deleted smallint;
UPDATE {forum_posts} SET parent = 0, userid = 3, deleted = 0;
INSERT INTO {forum_posts} VALUES (51, 5, 50, 4, 0), (52, 5, 51, 3, 0), (53, 5, 52, 2, 0), (54, 5, 50, 2, 1), (60, 9, 61, 4, 0), (61, 9, 60, 4, 0);
CREATE TABLE {role_capabilities} (roleid bigint, contextid bigint, capability varchar(255), permission bigint);
INSERT INTO {role_capabilities} VALUES (3, 1, 'mod/quiz:preview', 1), (4, 1, 'moodle/grade:viewall', 1), (1, 1, 'mod/quiz:preview', -1),
	(2, 1, 'moodle/course:create', 1), (5, 31, 'mod/quiz:preview', 1)`

var (
	postsOfForum = &Work{
		Steps: []Column{{"forum_posts", "discussion"}, {"forum_discussions", "forum"}}, Author: "userid",
		Filters: []Filter{{Column{"forum_posts", "deleted"}, []string{"0"}}},
	}
	replies = &Work{Steps: []Column{{"forum_posts", "parent"}}, Tree: true, Author: "userid"}
)

func mustCount(t *testing.T, d *Directory, except int64, piles ...Pile) string {
	t.Helper()
	sizes, err := d.Count(t.Context(), piles, except)
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprint(sizes)
}

func testCounts(t *testing.T, f *fixture) {
	f.exec(t, stakesSite)
	var entries []string
	for id := range 2 * MaxWork {
		entries = append(entries, fmt.Sprintf("(%d, 2)", 1000+id))
	}
	f.exec(t, "INSERT INTO {data_records} VALUES "+strings.Join(entries, ", "))
	d, _ := f.open(t, Config{})
	got := mustCount(t, d, 3,
		Pile{Work: postsOfForum, Holders: []int64{2}},
		Pile{Work: postsOfForum, Holders: []int64{1}},
		Pile{Work: postsOfForum, Authors: []int64{4}},
		Pile{Work: postsOfForum, Holders: []int64{1}, Authors: []int64{4}},
		Pile{Work: replies, Holders: []int64{50, 51}},
		Pile{Work: replies, Holders: []int64{53}},
		Pile{Work: replies, Holders: []int64{60}}, // a loop
		Pile{Work: &Work{Steps: []Column{{"data_records", "dataid"}}}, Holders: []int64{1, 2}},
		Pile{Work: &Work{Steps: []Column{{"absent", "dataid"}}}, Holders: []int64{1}},
	)
	if want := "[2 0 1 0 3 0 2 1000 0]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	for category, want := range map[int64]string{1: "[2 3]", 2: "[2]", 9: "[]"} {
		courses, err := d.Courses(t.Context(), []int64{category})
		if slices.Sort(courses); err != nil || fmt.Sprint(courses) != want {
			t.Errorf("category %d: got %v, %v", category, courses, err)
		}
	}
}

// describeStakes says what the directory can tell of a teacher, a student, a post and two forums.
func describeStakes(t *testing.T, d *Directory) string {
	teacher, student := mustPerson(t, d, Session, "Teacher,-4"), mustPerson(t, d, Session, "student")
	stored, err := d.Stored(t.Context(), Column{"user", "username"}, "teacher@example.edu", "id", "email")
	if err != nil {
		t.Fatal(err)
	}
	return fmt.Sprintf("staff %t %t %t %t, email %q, stored %q, owner %d, user %d %d, announcements %t %t, posts %s",
		teacher.StaffAt(mustPlace(t, d, Course, 2)), teacher.StaffAt(mustPlace(t, d, Course, 3)),
		student.StaffAt(mustPlace(t, d, CourseModule, 11)), student.StaffAt(mustPlace(t, d, CourseModule, 12)),
		student.Email, stored, mustPlace(t, d, forumPost.OwnedBy("userid"), 51).Owner,
		mustPlace(t, d, Context, 50).User, mustPlace(t, d, User, 4).User,
		mustPlace(t, d, CourseModule, 12).Announcements, mustPlace(t, d, CourseModule, 15).Announcements,
		mustCount(t, d, 3, Pile{Work: postsOfForum, Holders: []int64{2}}))
}

const exactStakes = `staff true false false true, email "student@example.edu", stored ["4" ""], owner 4, user 3 4, announcements true false, posts [2]`

func testStakes(t *testing.T, f *fixture) {
	f.exec(t, stakesSite)
	d, _ := f.open(t, Config{})
	if got := describeStakes(t, d); got != exactStakes {
		t.Errorf(" got %s\nwant %s", got, exactStakes)
	}
}

func testOptionalGrants(t *testing.T, f *fixture) {
	f.exec(t, stakesSite)
	u, err := url.Parse(f.url)
	if err != nil {
		t.Fatal(err)
	}
	u.User = url.UserPassword("older", "x")
	account, create := "older", "CREATE USER older PASSWORD 'x'"
	if u.Scheme == "mysql" {
		account, create = "older@'127.0.0.1'", "CREATE USER older@'127.0.0.1' IDENTIFIED BY 'x'"
	}
	f.exec(t, create)
	change := func(format string, tables map[string]string) {
		for table, columns := range tables {
			f.exec(t, fmt.Sprintf(format, strings.ReplaceAll(strings.TrimSuffix(columns, " currentlogin"), " ", ", "), table, account))
		}
	}
	const grant, revoke = "GRANT SELECT (%s) ON {%s} TO %s", "REVOKE SELECT (%s) ON {%s} FROM %s"
	change(grant, coreColumns)
	change(grant, map[string]string{"data": "id name", "forum": "id name", "forum_posts": "id discussion", "forum_discussions": "id forum"})

	d, clock := f.open(t, Config{URL: u.String()})
	const cautious = `staff true true false true, email "", stored [], owner 0, user 3 4, announcements true true, posts [-1]`
	expect := func(when, want string) {
		t.Helper()
		if got := describeStakes(t, d); got != want {
			t.Errorf("%s:\n got %s\nwant %s", when, got, want)
		}
	}
	expect("without the grants", cautious)
	if place := mustPlace(t, d, dataRecord.Optional(), 100); place != nil {
		t.Errorf("an optional row without its grant: got %s", describePlace(place))
	}

	optional := map[string]string{"user": "email", "forum": "type", "forum_posts": "userid deleted", "role_capabilities": "roleid contextid capability permission"}
	change(grant, optional)
	clock.advance(catalogAge + DefaultTTL)
	expect("with them", exactStakes)

	// A grant that is taken back fails one lookup, and no more.
	change(revoke, optional)
	clock.advance(DefaultTTL)
	if _, err := d.Settings(t.Context()); err == nil {
		t.Error("the roles' definitions were read without their grant")
	}
	expect("after they were taken back", cautious)
}
