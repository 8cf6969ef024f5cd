package integration

import (
	"fmt"
	"strings"
	"testing"

	"github.com/tidwall/gjson"
)

// ajaxError calls a function as Moodle's scripts do, and returns the gateway's message, if it stopped the call.
func (b *browser) ajaxError(function, args string) string {
	b.t.Helper()
	batch := fmt.Sprintf(`[{"index":0,"methodname":%q,"args":%s}]`, function, args)
	reply := b.Do("POST", "/lib/ajax/service.php?sesskey="+b.Sesskey(), "application/json", strings.NewReader(batch))
	return gjson.Get(reply.Text, `#(exception.errorcode=="riskgateconfirm").exception.message`).Str
}

func TestFormsThatAnErrorLeavesStuckAskOnOpening(t *testing.T) {
	const (
		grader    = "/mod/assign/view.php?id=1&action=grader"
		gradeItem = `{"form":"core_grades\\form\\add_item","formdata":"courseid=2%s"}`
	)
	s := startConfirmSite(t, "protect")
	owner := s.teacher(homeAddress)
	owner.SaveGrade(originalGrade).expect(t, 200)
	forwarded := func(b *browser, path string) {
		t.Helper()
		if record := s.caddy.RecordOf(b.Get(path)); record.Confirmation != "" || len(record.Accesses) != 1 {
			t.Errorf("%s: %q, with %d accesses", path, record.Confirmation, len(record.Accesses))
		}
	}
	forwarded(owner, grader)

	laptop := s.teacher(hotelAddress)
	forwarded(laptop, "/mod/assign/view.php?id=1&action=grading")
	for _, c := range []struct{ function, args, want string }{
		{"core_form_dynamic_form", fmt.Sprintf(gradeItem, ""), "reload it"},
		{"core_form_dynamic_form", fmt.Sprintf(gradeItem, "&_qf__x=1"), "copy what you typed"},
		{"mod_assign_submit_grading_form", `{"assignmentid":1,"userid":4}`, "with the Tab key"},
		{"core_form_dynamic_form", `{"form":"core_user\\form\\private_files","formdata":""}`, ""},
	} {
		if got := laptop.ajaxError(c.function, c.args); !strings.Contains(got, c.want) || c.want == "" && got != "" {
			t.Errorf("%s %s: %q, want %q", c.function, c.args, got, c.want)
		}
	}
	opened := s.confirmByMail(laptop, laptop.Get(grader).expect(t, 403, "Change grades", "before you fill it in"))
	if got := opened.Request.URL.RequestURI(); got != grader {
		t.Errorf("confirming led to %s", got)
	}
	forwarded(laptop, grader)
}
