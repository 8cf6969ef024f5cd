package words

import (
	"encoding/json"
	"errors"
	"slices"
	"strings"
	"testing"
	"unicode"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/moodle"
)

const (
	sci   = "course=SCI101 "
	essay = sci + "type=assign service=Essay "
)

// access reads "Delete script=a.php sensitive=grades,content items=3". It has no kinds and one item unless
// it says otherwise, or has the word "old".
func access(text string) audit.Access {
	fields := strings.Fields(text)
	r := engine.Request{Action: engine.Entity{ID: fields[0]}}
	if !slices.Contains(fields, "old") {
		r.Action.Attributes = engine.Attributes{{Name: "sensitive", Value: engine.List()}, {Name: "items", Value: engine.Int(1)}}
	}
	for _, field := range fields[1:] {
		name, text, _ := strings.Cut(field, "=")
		var value engine.Value
		if name == "sensitive" || name == "roles" {
			value = engine.Strings(strings.Split(text, ","))
		} else if json.Unmarshal([]byte(text), &value) != nil {
			value = engine.String(text)
		}
		switch name {
		case "old":
		case "acting_as", "roles":
			r.Subject.Attributes = r.Subject.Attributes.With(name, value)
		case "sensitive", "items", "others_work", "export", "known":
			r.Action.Attributes = r.Action.Attributes.With(name, value)
		default:
			r.Resource.Attributes = r.Resource.Attributes.With(name, value)
			if name == "service" {
				r.Resource.ID = text
			}
		}
	}
	return audit.Access{Request: r}
}

func TestSentences(t *testing.T) {
	const (
		deleteUsers  = "Delete function=core_user_delete_users type=admin sensitive=account "
		deleteCourse = "Delete script=course/delete.php items=3 others_work=42 "
		deleteCMs    = "Delete function=core_courseformat_update_course sensitive=content "
	)
	for want, texts := range map[string][]string{
		"Changed grades in SCI101":                           {"Write script=grade/report/grader/index.php type=grade sensitive=grades " + sci},
		"Changed grades in SCI101 for the assignment Essay":  {"Write script=mod/assign/view.php sensitive=grades " + essay},
		"Saved something in the assignment Essay in SCI101":  {"Write script=mod/assign/view.php " + essay},
		"Exported the grades of SCI101":                      {"Read export=true script=grade/export/txt/export.php type=grade sensitive=people " + sci},
		"Viewed the enrolment options of SCI101":             {"Read script=enrol/index.php type=enrol " + sci},
		"Viewed a grade through an external tool in SCI101":  {"Read script=mod/lti/service.php " + essay},
		"Deleted a grade through an external tool in SCI101": {"Delete script=mod/lti/service.php sensitive=grades " + essay},
		"Deleted 30 accounts":                                {deleteUsers + "items=30"},
		"Deleted an account":                                 {deleteUsers},
		"Deleted many accounts":                              {deleteUsers + "items=1000"},
		"Deleted one or more accounts":                       {deleteUsers + "old"},
		"Deleted one or more accounts, among other things":   {"Delete function=core_message_delete_message items=31", deleteUsers + "items=31"},

		"Deleted the assignment Essay in SCI101, with 42 pieces of other people's work":           {deleteCMs + "others_work=42 " + essay},
		"Deleted the assignment Essay in SCI101, with an uncounted amount of other people's work": {deleteCMs + "others_work=1000 " + essay},
		"Deleted the page Notes in SCI101":                                                        {deleteCMs + "others_work=0 type=page service=Notes " + sci},
		"Deleted 2 activities in SCI101":                                                          {deleteCMs + "items=2 " + essay, deleteCMs + "items=2 type=page service=Notes " + sci},
		"Deleted the course SCI101 (2 activities), with 42 pieces of other people's work": {
			deleteCourse + "type=course sensitive=content " + sci, deleteCourse + "type=page service=Notes " + sci, deleteCourse + "sensitive=grades " + essay,
		},
		"Deleted their own post in the forum News in SCI101": {"Delete script=mod/forum/post.php own=true type=forum service=News " + sci},
		"Deleted a post in the forum News in SCI101":         {"Delete script=mod/forum/post.php own=false type=forum service=News " + sci},

		"Logged in as someone else in SCI101": {"Write script=course/loginas.php sensitive=privileges " + sci},
		"Viewed the quiz Midterm in SCI101, while logged in as student1": {
			"Read function=core_get_string type=site acting_as=student1", "Read script=mod/quiz/view.php type=quiz service=Midterm acting_as=student1 " + sci,
		},
		"Saved site settings that can run code": {
			"Delete function=core_message_delete_message", "Write script=admin/settings.php sensitive=settings,code", "Read sensitive=people",
		},
		"Logged in as student1 in SCI101":           {"Write script=course/loginas.php sensitive=privileges acting_as=student1 " + sci},
		"Changed grades in SCI101 (up to 20 items)": {"Write sensitive=grades items=20 " + sci},
		"Saved something in an unidentified wiki":   {"Write script=mod/wiki/edit.php type=wiki resolved=false"},
		"Used the sign-in pages":                    {"Login script=login/index.php type=login"},
		"Used local/tidy/run.php, which seems to delete something; guessed to be at stake: content": {"Delete script=local/tidy/run.php known=false sensitive=content"},
		"Did “approve” to the activity Science":                                                     {"approve service=Science"},
		"Viewed the activity {in} in {course}":                                                      {"Read service={in} course={course}"},
	} {
		var accesses []audit.Access
		for _, text := range texts {
			accesses = append(accesses, access(text))
		}
		if got := Of(accesses).Done(); got != want {
			t.Errorf("got  %s\nwant %s", got, want)
		}
	}
}

func TestWhatWasBlockedWasOnlyTried(t *testing.T) {
	r := &audit.Record{Decision: audit.Deny, Accesses: []audit.Access{access("Write sensitive=grades " + sci)}}
	reported := OfRecord(r)
	r.Enforced = true
	got := []string{reported, OfRecord(r), Of(r.Accesses).Plain(), OfRecord(&audit.Record{Decision: audit.Refuse, Enforced: true})}
	if want := []string{"Changed grades in SCI101", "Tried to change grades in SCI101", "Change grades in SCI101", ""}; !slices.Equal(got, want) {
		t.Errorf("got %q", got)
	}
}

func TestAnOldRecordHasOnlyTheKindsThatAreCertain(t *testing.T) {
	for text, want := range map[string]string{
		"Write script=grade/report/grader/index.php type=grade " + sci: "Changed grades in SCI101",
		"Write script=mod/assign/view.php " + essay:                    "Saved something in the assignment Essay in SCI101",
	} {
		if got := OfRequest(access(text + " old roles=editingteacher").Request).Done(); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestEveryPhraseCanBeFilled(t *testing.T) {
	for _, p := range slices.Concat(deletes, exports, writes, reads, logins, others) {
		for _, a := range []*act{{}, actOf(new(access("Delete items=3 " + essay).Request))} {
			a.id = "site"
			if got := a.fill(p.text); got == "" || strings.ContainsAny(got, "{}#|") || strings.Contains(got, "  ") || strings.HasSuffix(got, " ") || strings.HasSuffix(got, ",") {
				t.Errorf("%q gives %q", p.text, got)
			}
		}
	}
}

// A misspelt name would never fit, and nobody would notice.
func TestPhrasesNameWhatMoodleHas(t *testing.T) {
	site, err := moodle.NewSite(nil, moodle.Options{})
	if err != nil {
		t.Fatal(err)
	}
	for _, p := range slices.Concat(deletes, exports, writes, reads, logins) {
		for name := range strings.FieldsSeq(p.on) {
			_, asScript := site.Draft(name+".php", "", moodle.Seen{})
			_, asFunction := site.Draft("", name, moodle.Seen{})
			known := func(err error) bool { return errors.Is(err, moodle.ErrKnown) || errors.Is(err, moodle.ErrGeneric) }
			if !strings.HasSuffix(name, "*") && !known(asScript) && !known(asFunction) {
				t.Errorf("no table names %s", name)
			}
		}
	}
}

func FuzzASentenceIsOneShortLine(f *testing.F) {
	f.Add("Read", "A\r\nBcc: x\x1b[2J\u202e\u2028")
	f.Add("Delete", strings.Repeat("Наука", 1000))
	f.Add("\xff{", "{in")
	f.Fuzz(func(t *testing.T, method, text string) {
		named := func(names ...string) (list engine.Attributes) {
			for _, name := range names {
				list = append(list, engine.Attribute{Name: name, Value: engine.String(text)})
			}
			return list
		}
		got := OfRequest(engine.Request{
			Subject:  engine.Entity{Attributes: named("acting_as")},
			Resource: engine.Entity{ID: text, Attributes: named("service", "course", "script", "type")},
			Action:   engine.Entity{ID: method, Attributes: engine.Attributes{{Name: "known", Value: engine.Bool(false)}}},
		}).Tried()
		breaks := func(r rune) bool { return unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) }
		if strings.ContainsFunc(got, breaks) || len([]rune(got)) > 6*maxName {
			t.Errorf("got %q", got)
		}
	})
}
