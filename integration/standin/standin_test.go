package standin

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"strings"
	"testing"
)

type browser struct {
	t    *testing.T
	root string
	jar  *cookiejar.Jar
}

func newBrowser(t *testing.T, s *Server) *browser {
	jar, _ := cookiejar.New(nil)
	return &browser{t, "http://" + s.Addr + s.opts.BasePath, jar}
}

// send posts body, or gets when it is empty. It returns the redirect's path, or else the page.
func (b *browser) send(path, body string) string {
	b.t.Helper()
	method := http.MethodPost
	if body == "" {
		method = http.MethodGet
	}
	req, _ := http.NewRequest(method, b.root+path, strings.NewReader(body))
	req.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	client := http.Client{Jar: b.jar, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
	resp, err := client.Do(req)
	if err != nil {
		b.t.Fatal(err)
	}
	defer resp.Body.Close()
	if resp.StatusCode == http.StatusSeeOther {
		return "-> " + strings.TrimPrefix(resp.Header.Get("Location"), b.root)
	}
	page, _ := io.ReadAll(resp.Body)
	return string(page)
}

func (b *browser) expect(path, body, want string) {
	b.t.Helper()
	if got := b.send(path, body); !strings.Contains(got, want) {
		b.t.Fatalf("%s: want %q in:\n%s", path, want, got)
	}
}

func (b *browser) sid() string {
	u, _ := url.Parse(b.root + "/")
	return b.jar.Cookies(u)[0].Value
}

func (b *browser) signIn(username string) (sesskey string) {
	b.t.Helper()
	b.expect("/login/index.php", "username="+username+"&password="+Password, "testsession")
	return Sesskey(b.sid())
}

func TestSigningInAnswersAsMoodleDoes(t *testing.T) {
	b := newBrowser(t, Start(t, Options{BasePath: "/moodle", Prefix: "m_"}))
	b.expect("/mod/data/view.php?id=11", "", "-> /login/index.php")
	anonymous := b.sid()
	if got := b.send("/login/index.php", "username=student1&password=wrong"); got != "-> /login/index.php" || b.sid() != anonymous {
		t.Fatalf("a failed sign-in gave %q", got)
	}
	b.expect("/login/index.php", "", "Invalid login")
	b.expect("/login/index.php", "username=student1&password="+Password, "-> /login/index.php?testsession=3")
	if b.sid() == anonymous {
		t.Error("signing in kept the cookie")
	}
	b.expect("/login/index.php?testsession=3", "", "-> /mod/data/view.php?id=11")
	b.expect("/my/", "", `"sesskey":"`+Sesskey(b.sid())+`"`)
	b.expect("/login/logout.php?sesskey="+Sesskey(b.sid()), "", "-> /")
	b.expect("/", "", "-> /login/index.php")
}

func TestEveryDoorDeletes(t *testing.T) {
	s := Start(t, Options{})
	b := newBrowser(t, s)
	key := b.signIn("student1")
	var app struct{ Token string }
	if err := json.Unmarshal([]byte(b.send("/login/token.php", "username=student1&password="+Password)), &app); err != nil {
		t.Fatal(err)
	}
	for _, door := range []struct {
		path, body string
		deletes    bool
	}{
		{"/mod/data/view.php", "d=1&delete=ID&confirm=1&sesskey=" + key, true},
		{"/mod/data/view.php?id=11&delete=ID&confirm=1&sesskey=" + key, "", true},
		{"/lib/ajax/service.php?sesskey=" + key, `[{"methodname":"mod_data_delete_entry","args":{"entryid":"ID"}}]`, true},
		{"/webservice/rest/server.php", "wsfunction=mod_data_delete_entry&entryid=ID&wstoken=" + app.Token, true},
		{"/mod/data/view.php?d=1&delete=ID&sesskey=" + key, "", false},
		{"/mod/data/view.php", "d=1&delete=ID&confirm=1&sesskey=wrong", false},
		{"/mod/data/view.php", "d=2&delete=ID&confirm=1&sesskey=" + key, false},
		{"/lib/ajax/service.php", `[{"methodname":"mod_data_delete_entry","args":{"entryid":ID}}]`, false},
		{"/webservice/rest/server.php", "wsfunction=mod_data_delete_entry&entryid=ID&wstoken=wrong", false},
	} {
		id, err := s.AddEntry(Science, "student1", "Doomed")
		if err != nil {
			t.Fatal(err)
		}
		fill := strings.NewReplacer("ID", fmt.Sprint(id)).Replace
		reply := b.send(fill(door.path), fill(door.body))
		if there, err := s.HasEntry(id); err != nil || there == door.deletes {
			t.Errorf("%s %s: still there: %t, %v\n%s", door.path, door.body, there, err, reply)
		}
	}
}

func TestRolesLimitWhatPeopleDo(t *testing.T) {
	s := Start(t, Options{})
	if err := s.AddStudent("student3"); err != nil {
		t.Fatal(err)
	}
	b := newBrowser(t, s)
	key := b.signIn("student3")
	b.expect("/mod/data/edit.php", "d=1&field_1=<b>Mine&sesskey="+key, "-> /mod/data/view.php?d=1&rid=409")
	b.expect("/mod/data/view.php?rid=409", "", "&lt;b&gt;Mine")
	b.expect("/mod/data/view.php", "d=1&delete=1&confirm=1&sesskey="+key, errPermission.Message)
	b.expect("/grade/export/txt/export.php", "id=2&sesskey="+key, errPermission.Message)
	key = b.signIn("teacher1")
	b.expect("/mod/data/view.php", "d=1&delete=1&confirm=1&sesskey="+key, "Entry deleted")
	b.expect("/grade/export/txt/export.php", "id=2&sesskey="+key, "student1,Student One,")
	b.expect("/admin/user.php", "", errPermission.Message)
	if n, err := s.CountEntries(Science); n != 400 {
		t.Errorf("%d entries, %v", n, err)
	}
}

func TestOnlyATeachersFormChangesGrades(t *testing.T) {
	s := Start(t, Options{})
	b := newBrowser(t, s)
	form := "id=2&" + url.QueryEscape(GradeField(4)) + "="
	b.expect(GraderPath, form+"100&sesskey="+b.signIn("student2"), errPermission.Message)
	key := b.signIn("teacher1")
	b.expect(GraderPath, form+"100&sesskey=wrong", errSesskey.Message)
	b.expect(GraderPath, form+"101&sesskey="+key, errGrade.Message)
	b.expect(GraderPath+"?id=2", "", `name="grade[4][1]" value="57"`)
	b.expect(GraderPath, form+"64&sesskey="+key, "Grades saved")
	b.expect("/grade/export/txt/export.php", "id=2&sesskey="+key, "student1,Student One,91\nstudent2,Student Two,64")
	if grade, err := s.Grade("student2"); grade != 64 {
		t.Errorf("the grade is %d, %v", grade, err)
	}
}
