package words

import (
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle"
)

type verb struct{ plain, past string }

var (
	add      = verb{"add", "added"}
	ask      = verb{"ask", "asked"}
	change   = verb{"change", "changed"}
	download = verb{"download", "downloaded"}
	enrol    = verb{"enrol", "enrolled"}
	export   = verb{"export", "exported"}
	logIn    = verb{"log in", "logged in"}
	open     = verb{"open", "opened"}
	preview  = verb{"preview", "previewed"}
	remove   = verb{"remove", "removed"}
	reset    = verb{"reset", "reset"}
	save     = verb{"save", "saved"}
	send     = verb{"send", "sent"}
	unenrol  = verb{"unenrol", "unenrolled"}
	use      = verb{"use", "used"}
	view     = verb{"view", "viewed"}
	work     = verb{"work", "worked"}
	write    = verb{"write", "wrote"}
	erase    = verb{"delete", "deleted"}
)

// phrase is a way to say an act. It fits when all of its conditions that are set hold.
type phrase struct {
	// on lists scripts (without ".php") and functions. A final "*" stands for any ending.
	on    string
	kind  moodle.Sensitive
	where func(*act) bool

	verb verb
	// text has slots in braces: see slots and act.count.
	text string
}

func (p *phrase) fits(a *act) bool {
	return a.kinds&p.kind == p.kind && (p.where == nil || p.where(a)) && (p.on == "" || p.lists(a))
}

func (p *phrase) lists(a *act) bool {
	called := a.function
	if called == "" {
		called = strings.TrimSuffix(a.script, ".php")
	}
	for pattern := range strings.FieldsSeq(p.on) {
		if prefix, open := strings.CutSuffix(pattern, "*"); pattern == called || open && strings.HasPrefix(called, prefix) {
			return true
		}
	}
	return false
}

func (p *phrase) namesAccount() bool { return strings.Contains(p.text, "{account}") }

func own(a *act) bool         { return a.own }
func guessed(a *act) bool     { return a.guessed }
func inActivity(a *act) bool  { return a.inActivity }
func inCourse(a *act) bool    { return a.course != "" }
func courseLevel(a *act) bool { return a.course != "" && !a.inActivity }
func ordinary(a *act) bool    { return a.kinds == 0 }

func area(name string) func(*act) bool { return func(a *act) bool { return a.area == name } }

// phraseFor takes the first phrase that fits. Each list ends in one that always does.
func phraseFor(a *act) *phrase {
	list := others
	switch {
	case a.method == moodle.Delete:
		list = deletes
	case a.export:
		list = exports
	case a.method == moodle.Write:
		list = writes
	case a.method == moodle.Read:
		list = reads
	case a.method == moodle.Login:
		list = logins
	}
	return &list[slices.IndexFunc(list, func(p phrase) bool { return p.fits(a) })]
}

// A phrase with "on" must be true of every request to those scripts that has the method and the kind.
// Where a script does several things, the phrase names them all or is left to the kind's own.

const (
	courseEditing = "course/mod course/rest course/format/update core_course_edit_module core_course_delete_modules core_courseformat_update_course"
	settings      = "admin/settings admin/search admin/category admin/upgradesettings"
	files         = "pluginfile webservice/pluginfile tokenpluginfile file draftfile webservice/draftfile"
)

var deletes = []phrase{
	{where: guessed, verb: use, text: "{name}{in}, which seems to delete something{guessed kinds}"},

	{on: "admin/user admin/user/user_bulk_delete core_user_delete_users", verb: erase, text: "{an account|# accounts}"},
	{on: "mod/lti/service", where: inActivity, verb: erase, text: "a grade through an external tool{in course}"},
	{on: "admin/roles/admins", verb: remove, text: "{a site administrator|# site administrators}"},
	{on: "admin/roles/assign core_role_unassign_roles", verb: remove, text: "{a role assignment|# role assignments}{in}"},
	{on: "enrol/manual/unenrolself enrol/self/unenrolself enrol/paypal/unenrolself", verb: unenrol, text: "themselves from {course}"},
	{on: "enrol/unenroluser enrol/manual/manage user/action_redir core_enrol_unenrol_user_enrolment enrol_manual_unenrol_users",
		verb: remove, text: "{an enrolment|# enrolments}{from}"},
	{on: "group/members core_group_delete_group_members", verb: remove, text: "{a group member|# group members}{in}"},
	{on: "group/delete core_group_delete_groups", verb: erase, text: "{a group|# groups}{in}"},
	{on: "cohort/assign core_cohort_delete_cohort_members", verb: remove, text: "{a cohort member|# cohort members}"},

	{on: "course/delete core_course_delete_courses", verb: erase, text: "{the course}{contents}"},
	{on: "course/management core_course_delete_categories", verb: erase, text: "a course category{contents}"},
	{on: "course/reset", verb: reset, text: "{the course}{contents}"},
	{on: "backup/restore backup/import core_course_import_course", verb: erase, text: "what was in {course}{contents} to restore over it"},
	{on: courseEditing, where: inActivity, verb: erase, text: "{activities}{in course}"},
	{on: "course/editsection", verb: erase, text: "a section of {course}{contents}"},
	{on: courseEditing, where: courseLevel, verb: erase, text: "part of {course}{contents}"},
	{on: "grade/edit/tree/index", verb: erase, text: "a grade, grade item or category{in}"},

	{on: "mod/forum/post mod_forum_delete_post", where: own, verb: erase, text: "{their own post|# of their own posts}{in}"},
	{on: "mod/forum/post mod_forum_delete_post", verb: erase, text: "{a post|# posts}{in}"},
	{on: "mod/data/view mod_data_delete_entry mod/glossary/deleteentry mod_glossary_delete_entry", where: own,
		verb: erase, text: "{their own entry|# of their own entries}{in}"},
	{on: "mod/data/view mod_data_delete_entry mod/glossary/deleteentry mod_glossary_delete_entry", verb: erase, text: "{an entry|# entries}{in}"},
	{on: "mod/assign/view mod/workshop/submission", where: own, verb: erase, text: "their own submission{in}"},
	{on: "tool_dataprivacy_create_data_request admin/tool/dataprivacy/createdatarequest", verb: ask, text: "for an account's data to be erased"},
	{on: "mod/quiz/report", verb: erase, text: "{an attempt|# attempts}{in}"},
	{on: "mod/choice/report", verb: erase, text: "{a response|# responses}{in}"},
	{on: "core_message_delete_message core_message_delete_message_for_all_users", verb: erase, text: "{a message|# messages}"},
	{on: "core_message_delete_conversations_by_id", verb: erase, text: "{a conversation|# conversations}"},

	{kind: moodle.Code, verb: remove, text: "a plugin or other code"},
	{kind: moodle.Privileges, verb: remove, text: "roles, permissions or enrolments{in}"},
	{kind: moodle.Account, where: own, verb: remove, text: "a sign-in method, token or key of their own account"},
	{kind: moodle.Account, verb: remove, text: "an account, or its sign-in method, token or key"},
	{kind: moodle.Settings, verb: erase, text: "something in the site's settings"},
	{kind: moodle.Answers, verb: erase, text: "questions or related material{in}"},
	{kind: moodle.Grades, verb: erase, text: "something that affects grades{in}"},
	{kind: moodle.Content, verb: erase, text: "course material{in}"},
	{where: own, verb: erase, text: "something of their own{at}"},
	{verb: erase, text: "something{at}"},
}

var exports = []phrase{
	{where: guessed, verb: use, text: "{name}{in}, which seems to export something{guessed kinds}"},
	{on: "grade/export/*", verb: export, text: "the grades{of}"},
	{on: files, where: area("backup"), verb: download, text: "a backup{of}"},
	{on: "backup/backup", verb: export, text: "a backup{of}"},
	{on: "admin/user/user_bulk_download", verb: export, text: "a list of accounts"},
	{on: "user/action_redir", verb: export, text: "a list of the participants{of}"},
	{on: "report/log/*", verb: export, text: "the log{of}"},
	{kind: moodle.People, where: area("grade"), verb: export, text: "grades{from}"},
	{kind: moodle.Answers | moodle.People, verb: export, text: "questions, answers and people's data{from}"},
	{kind: moodle.Answers, verb: export, text: "questions and answers{from}"},
	{kind: moodle.People, verb: export, text: "people's data or work{from}"},
	{where: own, verb: export, text: "their own data from {place}"},
	{verb: export, text: "data from {place}"},
}

var writes = []phrase{
	{where: guessed, verb: use, text: "{name}{in}, which may change something{guessed kinds}"},

	{on: "course/loginas", verb: logIn, text: "as {account}{in}"},
	{on: "admin/tool/installaddon/*", verb: use, text: "the plugin installer"},
	{on: settings, kind: moodle.Code, verb: save, text: "site settings that can run code"},
	{kind: moodle.Code, verb: change, text: "the site's code, or a setting that can run code"},

	{on: settings, kind: moodle.Privileges, verb: save, text: "site settings that affect roles or access"},
	{on: settings, kind: moodle.Grades, verb: save, text: "site settings that affect grades"},
	{on: "backup/restore", verb: work, text: "on restoring a backup{in}"},
	{on: "backup/backup", verb: work, text: "on making a backup{of}"},
	{on: "course/modedit", where: courseLevel, verb: add, text: "an activity to {course}"},
	{on: "course/modedit", kind: moodle.Grades, verb: save, text: "settings{of} that can affect grades"},

	{on: "admin/roles/admins", verb: change, text: "the site's administrators"},
	{on: "admin/roles/assign core_role_assign_roles", verb: add, text: "{a role assignment|# role assignments}{in}"},
	{on: "admin/roles/ajax admin/roles/override admin/roles/permissions", kind: moodle.Privileges, verb: change, text: "permissions{in}"},
	{on: "enrol/manual/manage enrol_manual_enrol_users", verb: add, text: "{an enrolment|# enrolments} to {course}"},
	{on: "enrol/manual/ajax", verb: enrol, text: "people in {course}"},
	{on: "enrol/editenrolment user/action_redir core_enrol_submit_user_enrolment_form", kind: moodle.Privileges,
		verb: change, text: "{an enrolment|# enrolments}{in}"},
	{on: "enrol/index enrol_self_enrol_user", verb: ask, text: "to join {course}"},
	{kind: moodle.Privileges, verb: change, text: "roles, permissions or enrolments{in}"},

	{on: "login/change_password", verb: change, text: "their password"},
	{on: "user/emailupdate", verb: change, text: "an account's e-mail address"},
	{on: "user/edit", kind: moodle.Account, where: own, verb: save, text: "their profile with a new e-mail address"},
	{on: "user/managetoken", verb: open, text: "or reset their security keys"},
	{on: "admin/tool/mfa/action", verb: change, text: "their second factors"},
	{on: "core_user_create_users", verb: add, text: "{an account|# accounts}"},
	{kind: moodle.Account, where: own, verb: change, text: "how their own account signs in"},
	{kind: moodle.Account, verb: verb{"make or change", "made or changed"}, text: "{an account or its means of signing in|# accounts}"},
	{on: "user/edit", where: own, verb: save, text: "their profile"},

	{on: "badges/award", verb: change, text: "who has a badge{in}"},
	{on: "grade/edit/letter/* grade/edit/scale/* grade/edit/settings/* grade/grading/manage grade/grading/pick grade/penalty/*",
		kind: moodle.Grades, verb: change, text: "how grades are worked out{in}"},
	{kind: moodle.Grades, verb: change, text: "grades{in course}{for}"},
	{kind: moodle.Settings, verb: change, text: "the site's settings"},

	{on: "mod/quiz/startattempt mod/quiz/processattempt mod/quiz/autosave.ajax mod_quiz_start_attempt mod_quiz_save_attempt mod_quiz_process_attempt",
		kind: moodle.Answers, verb: preview, text: "{place}"},
	{on: "question/bank/previewquestion/*", verb: preview, text: "a question{in}"},
	{on: "question/bank/editquestion/question", verb: save, text: "a question{in}"},
	{kind: moodle.Answers, verb: work, text: "on questions and their answers{in}"},

	{kind: moodle.Messages, verb: write, text: "to {many people|# people}{in}"},
	{on: "core_message_send_instant_messages", verb: send, text: "{a message|# messages}"},
	{on: "core_message_send_messages_to_conversation", verb: write, text: "in a conversation"},

	{on: "group/members core_group_add_group_members", verb: add, text: "{a group member|# group members}{in}"},
	{kind: moodle.Content, where: inActivity, verb: change, text: "{activities}{in course}"},
	{kind: moodle.Content, where: inCourse, verb: change, text: "the material or settings of {course}"},
	{kind: moodle.Content, verb: change, text: "courses or their material"},

	{on: "mod/quiz/startattempt mod_quiz_start_attempt", verb: open, text: "an attempt at {place}"},
	{on: "mod/quiz/processattempt mod/quiz/autosave.ajax mod_quiz_save_attempt mod_quiz_process_attempt", verb: send, text: "answers to {place}"},
	{on: "mod/lesson/view mod/lesson/continue mod/scorm/player mod/scorm/datamodel core_xapi_statement_post", where: inActivity, verb: work, text: "through {place}"},
	{on: "mod/forum/post mod_forum_add_discussion mod_forum_add_discussion_post mod_forum_update_discussion_post", verb: save, text: "a post{in}"},
	{on: "mod/assign/view mod_assign_save_submission mod_assign_submit_for_grading mod/workshop/submission", where: own,
		verb: work, text: "on their own submission{in}"},
	{on: "repository/repository_ajax webservice/upload core_files_upload", where: ordinary, verb: add, text: "a file to a form or to their files"},
	{where: own, verb: save, text: "something of their own{at}"},
	{verb: save, text: "something{at}"},
}

var reads = []phrase{
	{on: "enrol/index", verb: view, text: "the enrolment options of {course}"},
	{on: "mod/lti/service", verb: view, text: "a grade through an external tool{in course}"},
	{where: guessed, verb: use, text: "{name}{in}{guessed kinds}"},
	{kind: moodle.Answers, verb: view, text: "questions or their answers{in}"},
	{on: "report/log/* report/loglive/*", kind: moodle.People, verb: view, text: "the log{of}"},
	{on: "grade/report/grader/* grade/report/singleview/*", kind: moodle.People, verb: view, text: "people's grades{in}"},
	{on: "user/index", verb: view, text: "the participants{of}"},
	{kind: moodle.People, verb: view, text: "people's data or work{in}"},
	{on: files, verb: open, text: "a file{in}"},
	{on: "course/view", verb: view, text: "{the course}"},
	{on: "my/index", verb: view, text: "their dashboard"},
	{on: "user/profile user/view", verb: view, text: "a profile{in}"},
	{where: func(a *act) bool { return courseLevel(a) && areaNouns[a.area] == "" }, verb: view, text: "a page of {course}"},
	{verb: view, text: "{place}"},
}

// The record does not say whether a sign-in was accepted, or even tried.
var logins = []phrase{
	{on: "login/logout", verb: use, text: "the sign-out page"},
	{on: "login/token", verb: ask, text: "for a token, as the app does to sign in"},
	{on: "login/forgot_password core_auth_request_password_reset", verb: use, text: "the password reset"},
	{on: "login/signup auth_email_signup_user", verb: use, text: "the sign-up form"},
	{on: "admin/tool/mfa/action", kind: moodle.Account, verb: change, text: "their second factors"},
	{on: "admin/tool/mfa/*", verb: use, text: "the second-factor pages"},
	{verb: use, text: "the sign-in pages"},
}

// others are the actions that callers of the decision API name for themselves.
var others = []phrase{{verb: verb{"do", "did"}, text: "“{method}” to {place}"}}
