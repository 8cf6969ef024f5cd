package directory

import (
	"errors"
	"fmt"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/testenv"
)

func testSettings(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	got, err := d.Settings(t.Context())
	want := &Settings{CookieName: "MoodleSessionUni", Release: "5.1", Branch: 501, SiteAdmins: []int64{2, 9}, GuestID: 1}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, %v; want %+v", got, err, want)
	}

	d, _ = f.open(t, Config{Forced: map[string]string{"sessioncookie": "", "siteadmins": "3"}})
	if got, err := d.Settings(t.Context()); err != nil || got.CookieName != "MoodleSession" {
		t.Errorf("forced cookie: got %+v, %v", got, err)
	}
	if !mustPerson(t, d, Session, "student").SiteAdmin || mustPerson(t, d, Session, "admin").SiteAdmin {
		t.Error("the forced list of administrators is not the one in force")
	}

	d, _ = f.open(t, Config{Prefix: "wrong_"})
	if _, err := d.Settings(t.Context()); err == nil || !strings.Contains(err.Error(), "wrong_") {
		t.Errorf("wrong prefix: got %v", err)
	}
}

// holders maps credentials to usernames. MySQL takes some other spellings of a
// token for the same token, and so does Moodle there.
func holders(d *Directory) map[Credential]string {
	loosely := "(unknown)"
	if d.db.looseText {
		loosely = "student"
	}
	return map[Credential]string{
		{Session, "student"}: "student", {Session, "Teacher,-4"}: "teacher@example.edu", {Session, "visitor"}: "",
		{Session, "madeup"}: "(unknown)", {Session, "STUDENT"}: "(unknown)", {Session, "abc123"}: "(unknown)",
		{Token, "abc123"}: "student", {Token, "MiXed"}: "teacher@example.edu", {Token, "student"}: "(unknown)",
		{Token, "ABC123"}: loosely, {Token, "abc123  "}: loosely, {Token, "ábc123"}: loosely,
		{Token, `x' OR '1'='1`}: "(unknown)", {Token, `\{user}?%s`}: "(unknown)",
		{Key, "def456"}: "student", {Key, "feed"}: "teacher@example.edu", {Key, "DEF456"}: loosely, {Key, "abc123"}: "(unknown)",
		{Password, "student"}: "student", {Password, "teacher@example.edu"}: "teacher@example.edu",
		{Password, "Student"}: loosely, {Password, "nobody"}: "(unknown)",
		{UserID, "3"}: "student", {UserID, "77"}: "(unknown)",
	}
}

func testPeople(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	for c, want := range holders(d) {
		if got := username(mustPerson(t, d, c.Via, c.Secret)); got != want {
			t.Errorf("%v %q: got %q, want %q", c.Via, c.Secret, got, want)
		}
	}

	p := mustPerson(t, d, Session, "student")
	if p.ID != 3 || p.Department != "Физика" || p.Guest || p.SiteAdmin || p.SignedIn.Unix() != 1700000003 ||
		!slices.Equal(p.Cohorts, []string{"Choir", "First year", "y1"}) {
		t.Errorf("got %+v", p)
	}
	if p := mustPerson(t, d, Password, "student"); p.ID != 3 || !p.SignedIn.IsZero() {
		t.Errorf("by username: got %+v", p)
	}
	if !mustPerson(t, d, Session, "guest").Guest || !mustPerson(t, d, Session, "admin").SiteAdmin {
		t.Error("the guest or the administrator is not marked")
	}

	before := d.Stats().Queries
	for _, c := range []Credential{{}, {Session, ""}, {Session, "a b"}, {Session, strings.Repeat("a", 300)},
		{Token, "a\x00b"}, {Key, "\xff"}, {UserID, "x"}, {UserID, "-3"}} {
		if p := mustPerson(t, d, c.Via, c.Secret); p != nil {
			t.Errorf("%v %q: got %+v", c.Via, c.Secret, p)
		}
	}
	if _, err := d.Person(t.Context(), Credential{Token, "abc123" + strings.Repeat(" ", longestKey)}); !errors.Is(err, errLongKey) {
		t.Errorf("padded token: got %v", err)
	}
	if n := d.Stats().Queries - before; n != 0 {
		t.Errorf("credentials that can't exist cost %d queries", n)
	}
}

func testPeopleBatch(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	want := holders(d)
	var batch []Credential
	for c := range want {
		batch = append(batch, c)
	}
	for len(batch) < batchSize {
		c := Credential{Token, fmt.Sprintf("Odd %d", len(batch))}
		batch, want[c] = append(batch, c), "(unknown)"
	}
	answers, err := d.fetchPeople(t.Context(), batch)
	if err != nil {
		t.Fatal(err)
	}
	for i, c := range batch {
		if got := username(answers[i].value); got != want[c] || answers[i].err != nil {
			t.Errorf("%v %q: got %q, %v; want %q", c.Via, c.Secret, got, answers[i].err, want[c])
		}
	}
}

func testRoles(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	for _, c := range []struct {
		session string
		kind    *Kind
		id      int64
		want    string // role, roles, groups
	}{
		{"student", CourseModule, 11, "student [student] [Lab A Lab B]"},
		{"student", CourseModule, 12, "teacher [teacher student] [Lab A Lab B]"},
		{"student", CourseModule, 15, "user [] [Seminar]"},
		{"student", nil, 0, "user [] []"},
		{"Teacher,-4", CourseModule, 11, "editingteacher [editingteacher teacher manager coursecreator] []"},
		{"Teacher,-4", CourseModule, 15, "manager [manager coursecreator] []"},
		{"Teacher,-4", Category, 2, "manager [manager coursecreator] []"},
		{"Teacher,-4", Context, 50, "student [student coursecreator] []"},
		{"Teacher,-4", Course, 1, "coursecreator [coursecreator] []"},
		{"Teacher,-4", nil, 0, "coursecreator [coursecreator] []"},
		{"guest", Course, 2, "guest [] []"},
		{"visitor", Course, 2, "anonymous [] []"},
		{"madeup", Course, 2, "anonymous [] []"},
	} {
		p, place := mustPerson(t, d, Session, c.session), mustPlace(t, d, c.kind, c.id)
		role, roles := p.RolesAt(place)
		if got := fmt.Sprint(role, " ", roles, " ", p.GroupsAt(place)); got != c.want {
			t.Errorf("%s at %v %d: got %s, want %s", c.session, c.kind, c.id, got, c.want)
		}
	}
}

func testFreshLogin(t *testing.T, f *fixture) {
	d, _ := f.open(t, Config{})
	if mustPerson(t, d, Session, "new") != nil || mustPerson(t, d, Token, "new") != nil || mustPerson(t, d, Session, "visitor").ID != 0 {
		t.Fatal("somebody is signed in already")
	}
	f.exec(t, `INSERT INTO {sessions} VALUES ('new', 3, 1); INSERT INTO {external_tokens} VALUES ('new', 3, 1);
		UPDATE {sessions} SET userid = 3 WHERE sid = 'visitor'`)
	for _, c := range []Credential{{Session, "new"}, {Token, "new"}, {Session, "visitor"}} {
		if got := username(mustPerson(t, d, c.Via, c.Secret)); got != "student" {
			t.Errorf("%v %s: got %q", c.Via, c.Secret, got)
		}
	}
}

func testRenewal(t *testing.T, f *fixture) {
	d, clock := f.open(t, Config{})
	mustPerson(t, d, Session, "student")
	mustPerson(t, d, Session, "admin")
	f.exec(t, "UPDATE {user} SET department = 'Art' WHERE id = 3; DELETE FROM {sessions} WHERE sid = 'admin'")

	clock.advance(DefaultTTL * 2 / 3)
	misses := d.Stats().Misses
	testenv.Eventually(t, func() error {
		if got := mustPerson(t, d, Session, "student").Department; got != "Art" {
			return fmt.Errorf("the department is still %q", got)
		}
		return nil
	})
	if d.Stats().Misses != misses {
		t.Error("a request waited for the renewal")
	}

	clock.advance(DefaultTTL/3 + time.Nanosecond)
	if p := mustPerson(t, d, Session, "admin"); p != nil {
		t.Errorf("a session outlived its logout by more than the TTL: %+v", p)
	}
}

func TestCredentialPrintsWithoutItsSecret(t *testing.T) {
	if got := fmt.Sprintf("%v %+v", Credential{Token, "s3cret"}, &Credential{Session, "s3cret"}); got != "token session" {
		t.Errorf("got %q", got)
	}
}

func testAllStaff(t *testing.T, f *fixture) {
	expect := func(most int, want string) {
		t.Helper()
		d, _ := f.open(t, Config{Forced: map[string]string{"siteadmins": "2"}})
		staff, more, err := d.AllStaff(t.Context(), most)
		got := ""
		for _, p := range staff {
			got += p.Username + " "
		}
		if got += fmt.Sprint(more); got != want || err != nil {
			t.Errorf("got %s, %v; want %s", got, err, want)
		}
	}
	expect(3, "admin student teacher@example.edu false") // the student assists in one activity
	expect(2, "admin student true")
	f.exec(t, `CREATE TABLE {role_capabilities} (roleid bigint, contextid bigint, capability varchar(255), permission bigint);
		INSERT INTO {role_capabilities} VALUES (3, 1, 'moodle/grade:edit', 1)`)
	expect(3, "admin teacher@example.edu false")
	f.exec(t, "ALTER TABLE {user} ADD suspended smallint DEFAULT 0; UPDATE {user} SET suspended = 1 WHERE id = 2")
	expect(3, "teacher@example.edu false")
}
