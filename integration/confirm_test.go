package integration

import (
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/tidwall/gjson"

	"github.com/riskgate/riskgate/integration/standin"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/testenv"
)

const alwaysAsk = "protect\nrisk fixed High"

func TestAPassConfirmsAndTheHeldFormArrives(t *testing.T) {
	site, caddy := startStandIn(t, alwaysAsk)
	s := &confirmSite{t: t, Server: site, caddy: caddy}
	teacher := s.teacher(homeAddress)

	choice := teacher.SaveGrade(80).expect(t, 403, "Confirm that it is you", "Change grades in SCI101", "Your form is kept")
	if methods := choice.Methods(t); methods != "pass" {
		t.Errorf("a site with nothing set up offers %q", methods)
	}
	again := teacher.SaveGrade(80)
	question := teacher.Choose(choice, "pass").expect(t, 200, again.ID())
	pass := caddy.Pass(" Teacher1", "--reference", choice.ID())
	question = teacher.Answer(question, otherCode(pass)).expect(t, 403, "That did not confirm it")
	done := teacher.Answer(question, strings.ReplaceAll(pass, "-", " ")).expect(t, 200, "Change grades in SCI101")
	s.expectGrade(originalGrade)

	sent := teacher.Continue(done).expect(t, 200, "Grades saved")
	s.expectGrade(80)
	if record := caddy.RecordOf(sent); record.Decision != audit.Allow || record.Confirmation != audit.Used {
		t.Errorf("the held form was logged as %s, %s", record.Decision, record.Confirmation)
	}
	teacher.SaveGrade(81).expect(t, 200, "Grades saved")
	teacher.Continue(done).expect(t, 410, "no longer waiting")
	if back := teacher.Get(done.Request.URL.RequestURI()).expect(t, 410, "sent already"); strings.Contains(back.Text, "Nothing was changed") {
		t.Error("the page before the sent form says that nothing was changed")
	}
	s.expectGrade(81)

	want := []string{"asked", "asked", "begun pass", "issued pass", "failed pass", "passed pass", "used", "used"}
	if steps := caddy.Steps(len(want)); !slices.Equal(steps, want) {
		t.Errorf("the log has %q, want %q", steps, want)
	}
	for step, want := range map[string]float64{"asked": 2, "failed": 1, "passed": 1} {
		if n := caddy.Metric("riskgate_confirmations_total", `step="`+step+`"`); n != want {
			t.Errorf("the metrics count %v %s", n, step)
		}
	}
	for args, want := range map[string]string{"nobody": "no account", "teacher1 --reference 0123": "no request", "teacher1 --for 5h": "allowed: 1s to 4h"} {
		if _, problem, code := caddy.Run("", strings.Fields("riskgate pass --address "+caddy.Admin+" "+args)...); code != 2 || !strings.Contains(problem, want) {
			t.Errorf("pass %s: exit %d, %s", args, code, problem)
		}
	}
}

func TestTheConsoleIssuesAPass(t *testing.T) {
	site, addr := standin.Start(t, standin.Options{}), freeAddr(t)
	caddy := startCaddy(t, fmt.Sprintf("http://%s {\n%sriskgate_console {\neditors alice\n}\n}\n%s", addr, consoleAccounts(t, ""), inFrontOf(site, alwaysAsk)))
	issue := func(by, user string) response {
		return consoleClient(t, "http://"+addr, by, consolePassword).Do("POST", "/api/v1/pass?user="+user, "application/json", strings.NewReader("{}"))
	}
	issue("victor", "teacher1").expect(t, 403)
	issue("alice", "nobody").expect(t, 400, "no account")
	pass := gjson.Get(issue("alice", "teacher1").expect(t, 200).Text, "code").Str

	teacher := newBrowser(t, caddy.URL).Login("teacher1")
	teacher.Continue(teacher.Answer(teacher.Choose(teacher.SaveGrade(80), "pass"), pass)).expect(t, 200, "Grades saved")
	if caddy.Steps(1); !slices.ContainsFunc(caddy.Records(), func(r audit.Record) bool { return r.Confirmation == audit.Issued && r.Reason == "by alice" }) {
		t.Error("the log does not say who issued the pass")
	}
}

func TestErasingAPersonForgetsTheirEarlierAddress(t *testing.T) {
	s := startConfirmSite(t, "allow all\nconfirm grades {\naction.sensitive contains grades\n}")
	s.teacher(homeAddress).SaveGrade(80).expect(t, 403)
	if _, problem, code := s.caddy.Run("", "riskgate", "risk", "erase", "teacher1", "--address", s.caddy.Admin); code != 0 {
		t.Fatal(problem)
	}
	s.setAddress("new@example.edu")
	teacher := s.teacher(hotelAddress)
	teacher.Choose(teacher.SaveGrade(80), "mail").expect(t, 200, "n•••@example.edu")
}

func TestApprovingFromAFamiliarDevice(t *testing.T) {
	s := startConfirmSite(t, "protect")
	desktop := s.teacher(homeAddress)
	desktop.SaveGrade(60).expect(t, 200, "Grades saved")
	desktop.Get("/riskgate/me").expect(t, 200, "No device is waiting")

	laptop := s.teacher(hotelAddress)
	choice := laptop.SaveGrade(80).expect(t, 403)
	if methods := choice.Methods(t); methods != "device mail pass" {
		t.Errorf("offered: %s", methods)
	}
	waiting := laptop.Choose(choice, "device").expect(t, 200, s.caddy.URL+"/riskgate/me")
	me := desktop.Get("/riskgate/me").expect(t, 200, "Change grades in SCI101", "Firefox on Windows", hotelAddress)
	if strings.Contains(me.Text, waiting.Number(t)) {
		t.Error("the approving device is shown the number")
	}
	me = desktop.Answer(me, otherCode(waiting.Number(t))).expect(t, 403, "not the number")
	laptop.Send(waiting.Forms(t)[0]).expect(t, 200, waiting.Number(t))
	desktop.Answer(me, waiting.Number(t)).expect(t, 200, "Approved")

	laptop.Continue(laptop.Send(waiting.Forms(t)[0])).expect(t, 200, "Grades saved")
	s.expectGrade(80)
}

func TestOnlyOnesOwnDeviceBecomesFamiliar(t *testing.T) {
	s := startConfirmSite(t, "protect")
	s.teacher(homeAddress).SaveGrade(60).expect(t, 200)
	for _, c := range []struct {
		address         string
		inCode, atGoing []string
		later           int
	}{{hotelAddress, nil, nil, 403}, {"192.0.3.1", []string{"own", "1"}, nil, 200}, {"192.0.4.1", nil, []string{"own", "1"}, 200}} {
		b := s.teacher(c.address)
		done := s.confirmByMail(b, b.SaveGrade(70).expect(t, 403), c.inCode...)
		if offered := done.ContinueForm(t).Own; offered != (c.inCode == nil) {
			t.Errorf("%s: asked again whose device it is: %t", c.address, offered)
		}
		sent := b.Continue(done, c.atGoing...).expect(t, 200, "Grades saved")
		if level, _ := s.caddy.RecordOf(sent).Accesses[0].Request.Context.Get("risk").AsString(); level != "Low" {
			t.Errorf("%s: after confirming, the risk is %s", c.address, level)
		}
		b.Get("/login/logout.php?sesskey=" + b.Sesskey())
		b.Login("teacher1").SaveGrade(71).expect(t, c.later)
	}
}

var confirmLink = regexp.MustCompile(`http://\S+/riskgate/confirm\S*`)

func TestAJAXAndTheAppConfirmByLink(t *testing.T) {
	s := startConfirmSite(t, alwaysAsk)
	follow := func(b *browser, message string) response {
		t.Helper()
		return b.Get(strings.TrimPrefix(confirmLink.FindString(message), s.caddy.URL)).expect(t, 200, "Delete")
	}

	teacher, entry := s.teacher(homeAddress), addEntry(t, s.Server)
	ajax := func() string {
		batch := fmt.Sprintf(`[{"index":0,"methodname":"mod_data_delete_entry","args":{"entryid":%d}}]`, entry)
		return teacher.Do("POST", "/lib/ajax/service.php?sesskey="+teacher.Sesskey(), "application/json", strings.NewReader(batch)).expect(t, 200).Text
	}
	failure := gjson.Get(ajax(), "0.exception")
	if failure.Get("errorcode").Str != "riskgateconfirm" {
		t.Fatalf("AJAX got %s", failure.Raw)
	}
	s.confirmByMail(teacher, follow(teacher, failure.Get("message").Str)).expect(t, 200, "try again")
	expectEntry(t, s.Server, entry, true)
	ajax()
	expectEntry(t, s.Server, entry, false)

	phone, entry := newBrowser(t, s.caddy.URL).From(hotelAddress), addEntry(t, s.Server)
	phone.Header.Set("User-Agent", androidChrome+" MoodleMobile 5.0.0 (50003)")
	token := gjson.Get(phone.Post("/login/token.php", url.Values{"username": {"teacher1"}, "password": {standin.Password}}).Text, "token").Str
	call := func(app *browser) string {
		call := url.Values{"wstoken": {token}, "wsfunction": {"mod_data_delete_entry"}, "entryid": {fmt.Sprint(entry)}}
		return gjson.Get(app.Post("/webservice/rest/server.php?moodlewsrestformat=json", call).expect(t, 200).Text, "message").Str
	}
	message := call(phone)
	follow(newBrowser(t, s.caddy.URL).From(thiefAddress), message).expect(t, 200, "on another network")
	// The phone's browser is not signed in.
	phoneBrowser := newBrowser(t, s.caddy.URL).From(hotelAddress)
	s.confirmByMail(phoneBrowser, follow(phoneBrowser, message).expect(t, 200, "teacher1", "Moodle app")).expect(t, 200, "try again")

	copied := newBrowser(t, s.caddy.URL).From("192.0.2.78")
	copied.Header.Set("User-Agent", phone.Header.Get("User-Agent"))
	if call(copied) == "" {
		t.Error("the same token was confirmed at a neighbour's address")
	}
	expectEntry(t, s.Server, entry, true)
	call(phone)
	expectEntry(t, s.Server, entry, false)
}

func TestAPageOpensAgainAndAnExportIsHeld(t *testing.T) {
	const base = "/learn/moodle"
	site := standin.Start(t, standin.Options{BasePath: base})
	caddy := startCaddy(t, inFrontOf(site, alwaysAsk).String())
	confirm := func(b *browser, path string) response {
		return b.Answer(b.Choose(b.Get(path).expect(t, 403), "pass"), caddy.Pass("teacher1"))
	}

	const report = standin.GraderPath + "?id=2"
	if page := confirm(newBrowser(t, caddy.URL+base).Login("teacher1"), report).expect(t, 200, "student2"); page.Request.URL.RequestURI() != base+report {
		t.Errorf("after confirming, at %s", page.Request.URL)
	}
	teacher := newBrowser(t, caddy.URL+base).Login("teacher1")
	teacher.Continue(confirm(teacher, "/grade/export/txt/export.php?id=2&sesskey="+teacher.Sesskey())).expect(t, 200, "Username,Name,Grade")
}

func TestAFormTooLargeToHoldIsAskedForAhead(t *testing.T) {
	s := startConfirmSite(t, "protect\nrisk fixed Medium")
	teacher := s.teacher(homeAddress)
	teacher.Get(standin.GraderPath+"?id=2").expect(t, 200)
	huge := gradeForm(teacher, 80)
	huge.Set("feedback", strings.Repeat("x", 5<<20))
	choice := teacher.Post(standin.GraderPath, huge).expect(t, 403, "could not be kept", `target="_blank"`)
	if done := s.confirmByMail(teacher, choice).expect(t, 200, "try again"); strings.Contains(done.Text, `id="continue"`) {
		t.Error("a form that is not held can be continued")
	}
	teacher.Post(standin.GraderPath, huge).expect(t, 200, "Grades saved")

	later := s.teacher(homeAddress)
	later.Get("/course/view.php?id=2").expect(t, 200)
	s.confirmByMail(later, later.Get(standin.GraderPath+"?id=2").expect(t, 403, "before you fill it in")).expect(t, 200, "student2")
}

func TestAFrameGetsALinkAndReportModeAsksNobody(t *testing.T) {
	s := startConfirmSite(t, alwaysAsk)
	teacher := s.teacher(homeAddress)
	teacher.Header.Set("Sec-Fetch-Dest", "iframe")
	framed := teacher.SaveGrade(80).expect(t, 403, `target="_blank"`)
	if len(framed.Forms(t)) > 0 || framed.Header.Get("X-Frame-Options") != "" {
		t.Errorf("the page for a frame has forms, or cannot be shown:\n%v\n%s", framed.Header, framed.Main())
	}
	teacher.Header.Del("Sec-Fetch-Dest")
	link := strings.TrimPrefix(strings.Trim(confirmLink.FindString(framed.Text), `"`), s.caddy.URL)
	teacher.Continue(s.confirmByMail(teacher, teacher.Get(link))).expect(t, 200, "Grades saved")

	must(t, s.caddy.Reload(s.config(alwaysAsk+"\nmode report")))
	record := s.caddy.RecordOf(s.teacher(hotelAddress).SaveGrade(90).expect(t, 200, "Grades saved"))
	if record.Confirmation != audit.Asked || record.Enforced {
		t.Errorf("in report mode: confirmation %q, enforced %t", record.Confirmation, record.Enforced)
	}
}

func TestAConfirmationCrossesNodesReloadsAndRestarts(t *testing.T) {
	redis := testenv.Redis(t)
	for name, sharing := range map[string]string{
		"risk history's Redis": "protect\nrisk embedded {\ntimeout 10s\nredis %s\n}",
		"a Redis of its own":   alwaysAsk + "\nconfirmation {\nredis %s\n}",
	} {
		t.Run(name, func(t *testing.T) {
			config := fmt.Sprintf(sharing, redis.URL)
			s := startConfirmSite(t, config)
			first, second := s.caddy, startCaddy(t, s.config(config))
			s.teacher(homeAddress).Get("/course/view.php?id=2")
			laptop := s.teacher(hotelAddress)

			question := through(laptop, second).Choose(laptop.SaveGrade(80).expect(t, 403), "mail")
			must(t, first.Reload(s.config(config+"\nlanguage en")))
			done := laptop.Answer(question, s.lastCode())
			through(laptop, second).Continue(done).expect(t, 200, "Grades saved")
			laptop.Continue(done).expect(t, 410)
			s.expectGrade(80)

			first.Kill()
			first.Start()
			laptop.SaveGrade(81).expect(t, 200, "Grades saved")
		})
	}
}

func TestWithRedisDownNothingSensitivePasses(t *testing.T) {
	redis := testenv.Redis(t)
	s := startConfirmSite(t, fmt.Sprintf("protect\nrisk embedded {\ncache 1ms\ntimeout 10s\nbreaker_pause 100ms\nredis %s\n}", redis.URL))
	desktop := s.teacher(homeAddress)
	desktop.SaveGrade(60).expect(t, 200)
	laptop := s.teacher(hotelAddress)
	question := laptop.Choose(laptop.SaveGrade(80), "mail")

	redis.Stop()
	for _, b := range []*browser{desktop, laptop} {
		b.SaveGrade(90).expect(t, 503, "Confirming is briefly unavailable", "Nothing was changed")
		b.Get("/mod/data/view.php?id=11").expect(t, 200)
	}
	laptop.Answer(question, s.lastCode()).expect(t, 503, "Confirming is briefly unavailable")
	s.expectGrade(60)

	redis.Start()
	var done response
	testenv.Eventually(t, func() error {
		if done = laptop.Answer(question, s.lastCode()); done.StatusCode != http.StatusOK {
			return fmt.Errorf("the code gets %s", done.Status)
		}
		return nil
	})
	laptop.Continue(done).expect(t, 200, "Grades saved")
	s.expectGrade(80)
}
