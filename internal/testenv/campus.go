package testenv

import (
	"fmt"
	"regexp"
	"strings"
	"testing"
)

// Campus is the size of a made-up university. Everything in it is numbered from 1,
// and the row of number n has the id CampusID(n).
//
// User n is "campusN" with the session CampusSession(n). They are a student in
// ten courses, the first being FirstCourse(n), in a group in three of them, and
// in one cohort. Course c holds the Database activities 10c-9 to 10c, in one
// section; activity a is named "Service A" and has the entry a.
type Campus struct{ Users, Courses int }

// campusBase keeps the made-up ids clear of a recorded site's.
const campusBase = 1_000_000

// CampusID is the id of the user, course, section, activity or entry with that number.
func CampusID(n int) int64 { return int64(campusBase + n) }

// CampusSession is the session id of a user.
func CampusSession(user int) string { return fmt.Sprintf("campussession%d", campusBase+user) }

// FirstCourse is the number of a user's first course.
func (c Campus) FirstCourse(user int) int { return user%c.Courses + 1 }

// campusRows is SQL for every server. numbers(N) is a table of seq from 1 to N;
// $U and $C are the numbers of users and courses, $B is campusBase, and $U0 is ten
// times $U. The contexts of categories, courses and activities are at 1, 2 and 3
// times $B.
const campusRows = `
INSERT INTO mdl_user (id, mnethostid, confirmed, username, department, email)
	SELECT $B + seq, 1, 1, concat('campus', seq), concat('Department ', seq % 40), concat(seq, '@example.edu') FROM numbers($U);
INSERT INTO mdl_sessions (id, state, sid, userid, timecreated, timemodified)
	SELECT $B + seq, 0, concat('campussession', $B + seq), $B + seq, 1790000000, 1790000000 FROM numbers($U);
INSERT INTO mdl_external_tokens (id, token, tokentype, userid, externalserviceid, contextid, creatorid, timecreated)
	SELECT $B + seq, concat('campustoken', seq), 0, $B + seq, 1, 1, 2, 1790000000 FROM numbers($U);
INSERT INTO mdl_user_private_key (id, script, value, userid)
	SELECT $B + seq, 'core_files', concat('campuskey', seq), $B + seq FROM numbers($U);
INSERT INTO mdl_course_categories (id, name, parent, depth, path)
	SELECT $B + seq, concat('Faculty ', seq), 0, 1, concat('/', $B + seq) FROM numbers(500);
INSERT INTO mdl_course (id, category, shortname) SELECT $B + seq, $B + seq % 500 + 1, concat('C', seq) FROM numbers($C);
INSERT INTO mdl_course_sections (id, course, section) SELECT $B + seq, $B + seq, 0 FROM numbers($C);
INSERT INTO mdl_data (id, course, name, intro) SELECT $B + seq, $B + floor((seq + 9) / 10), concat('Service ', seq), '' FROM numbers($C0);
INSERT INTO mdl_data_records (id, dataid) SELECT $B + seq, $B + seq FROM numbers($C0);
INSERT INTO mdl_course_modules (id, course, section, module, instance)
	SELECT d.id, d.course, d.course, m.id, d.id FROM mdl_data d, mdl_modules m WHERE d.id > $B AND m.name = 'data';
INSERT INTO mdl_context (id, contextlevel, instanceid, depth, path)
	SELECT id, 40, id, 2, concat('/1/', id) FROM mdl_course_categories WHERE id > $B;
INSERT INTO mdl_context (id, contextlevel, instanceid, depth, path)
	SELECT $B + id, 50, id, 3, concat('/1/', category, '/', $B + id) FROM mdl_course WHERE id > $B;
INSERT INTO mdl_context (id, contextlevel, instanceid, depth, path)
	SELECT 2 * $B + cm.id, 70, cm.id, 4, concat('/1/', c.category, '/', $B + c.id, '/', 2 * $B + cm.id)
	FROM mdl_course_modules cm JOIN mdl_course c ON c.id = cm.course WHERE cm.id > $B;
INSERT INTO mdl_role_assignments (id, roleid, userid, contextid)
	SELECT $B + seq, 5, $B + floor((seq + 9) / 10), 2 * $B + (floor((seq + 9) / 10) + seq % 10 * 7) % $C + 1 FROM numbers($U0);
INSERT INTO mdl_groups (id, courseid, name) SELECT $B + seq, $B + (seq - 1) % $C + 1, concat('Group ', seq) FROM numbers($C0);
INSERT INTO mdl_groups_members (id, userid, groupid)
	SELECT $B + seq, $B + floor((seq + 9) / 10), $B + (floor((seq + 9) / 10) + seq % 10 * 7) % $C + 1 FROM numbers($U0) WHERE seq % 10 < 3;
INSERT INTO mdl_cohort (id, contextid, name, idnumber, descriptionformat, timecreated, timemodified)
	SELECT $B + seq, 1, concat('Cohort ', seq), concat('cohort', seq), 0, 0, 0 FROM numbers(500);
INSERT INTO mdl_cohort_members (id, cohortid, userid) SELECT $B + seq, $B + seq % 500 + 1, $B + seq FROM numbers($U);`

// campusWork gives each activity ten more entries, and each student a grade in the first activity of each of their courses.
const campusWork = `
INSERT INTO mdl_data_records (id, dataid, userid) SELECT 2 * $B + seq, $B + seq % $C0 + 1, $B + floor((seq + 9) / 10) FROM numbers($C00);
INSERT INTO mdl_grade_items (id, courseid, itemtype, itemmodule, iteminstance) SELECT id, course, 'mod', 'data', id FROM mdl_data WHERE id > $B;
INSERT INTO mdl_grade_grades (id, userid, itemid, timemodified)
	SELECT $B + seq, $B + floor((seq + 9) / 10), $B + (floor((seq + 9) / 10) + seq % 10 * 7) % $C * 10 + 1, 1790000000 FROM numbers($U0);`

// AddWork adds entries and grades to a campus that has been populated.
func (c Campus) AddWork(t testing.TB, siteURL string) {
	t.Helper()
	c.insert(t, siteURL, campusWork)
}

// Populate adds the campus to a recorded site, and gives the planner fresh statistics.
func (c Campus) Populate(t testing.TB, siteURL string) {
	t.Helper()
	c.insert(t, siteURL, campusRows)
}

func (c Campus) insert(t testing.TB, siteURL, rows string) {
	t.Helper()
	script := strings.NewReplacer("$U", fmt.Sprint(c.Users), "$C", fmt.Sprint(c.Courses), "$B", fmt.Sprint(campusBase)).Replace(rows)
	numbers := regexp.MustCompile(`numbers\((\d+)\)`)
	if !strings.HasPrefix(siteURL, "mysql:") {
		script = strings.ReplaceAll(script, "floor(", "(") // division is whole already
		Exec(t, siteURL, numbers.ReplaceAllString(script, "generate_series(1, $1) seq"), "VACUUM ANALYZE")
		return
	}
	// Only MariaDB runs the first comment, and only MySQL the second.
	const deep = "SET /*M! max_recursive_iterations */ /*!80000 cte_max_recursion_depth */ = 4294967295;"
	const series = "(WITH RECURSIVE n (seq) AS (SELECT 1 UNION ALL SELECT seq + 1 FROM n WHERE seq < $1) SELECT seq FROM n) n"
	Exec(t, siteURL, deep+numbers.ReplaceAllString(script, series),
		regexp.MustCompile(`INSERT INTO (\w+)[^;]*`).ReplaceAllString(script, "ANALYZE TABLE $1"))
}
