package main

import (
	"fmt"

	"github.com/riskgate/riskgate/internal/moodle"
)

// act is a request as the gateway's tables read it.
type act struct {
	name   string
	script string
	method moodle.Method
	kinds  moodle.Sensitive
	// items and work are action.items and action.others_work.
	items, work           int
	export, own, download bool
	// inCourse is false for what is done to the site.
	inCourse bool
}

// of sets how many things the act is done to.
func (a act) of(items int) act {
	a.items = items
	return a
}

// losing sets how many pieces of other people's work go with it.
func (a act) losing(work int) act {
	a.work = min(work, moodle.Uncounted)
	return a
}

// ordinary is the last row of protect's table, with the deleting of one's own things.
func (a *act) ordinary() bool { return a.kinds == 0 && (a.method != moodle.Delete || a.own) }

func (a *act) access() *moodle.Access {
	return &moodle.Access{
		Script: a.script, Method: a.method, Sensitive: a.kinds, Items: a.items, OthersWork: a.work,
		Export: a.export, Own: a.own, Download: a.download, Known: true, Resolved: true,
	}
}

// topRow is the row of protect's table that is always asked about.
func (a *act) topRow() bool { return a.work > 50 || a.kinds&moodle.Code != 0 || *a == makeAdmin }

func (a *act) describe() string {
	if a.items == 1 && a.work == 0 {
		return a.name
	}
	return fmt.Sprintf("%s (items %d, work %d)", a.name, a.items, a.work)
}

func inCourse(name, script string, method moodle.Method, kinds moodle.Sensitive) act {
	return act{name: name, script: script, method: method, kinds: kinds, items: 1, inCourse: true}
}

func onSite(name, script string, method moodle.Method, kinds moodle.Sensitive) act {
	return act{name: name, script: script, method: method, kinds: kinds, items: 1}
}

func own(a act) act {
	a.own = true
	return a
}

func export(a act) act {
	a.export = true
	return a
}

func file(a act) act {
	a.download = true
	return a
}

// Anyone's acts.
var (
	read           = inCourse("reads a page", "course/view.php", moodle.Read, 0)
	download       = file(inCourse("fetches a file", "pluginfile.php", moodle.Read, 0))
	post           = inCourse("posts", "mod/forum/post.php", moodle.Write, 0)
	answerQuiz     = inCourse("answers a quiz", "mod/quiz/processattempt.php", moodle.Write, 0)
	handIn         = inCourse("hands in work", "mod/assign/view.php", moodle.Write, 0)
	downloadFolder = export(inCourse("downloads a folder", "mod/folder/download_folder.php", moodle.Read, 0))
	deleteOwnPost  = own(inCourse("deletes an own post", "mod/forum/post.php", moodle.Delete, 0))
	deleteMessages = own(onSite("deletes own messages", "lib/ajax/service.php", moodle.Delete, 0))
	changePassword = own(onSite("changes the password", "login/change_password.php", moodle.Write, moodle.Account))
	changeAddress  = own(onSite("changes the e-mail address", "user/edit.php", moodle.Write, moodle.Account))
	addFactor      = own(onSite("adds a second factor", "admin/tool/mfa/action.php", moodle.Write, moodle.Account))
	waitAtMFA      = onSite("waits at the MFA page", "admin/tool/mfa/auth.php", moodle.Login, 0)
)

// A teacher's.
var (
	edit           = inCourse("edits a course", "course/modedit.php", moodle.Write, moodle.Content)
	viewClass      = inCourse("views a class", "grade/report/grader/index.php", moodle.Read, moodle.People)
	grade          = inCourse("grades", "mod/assign/view.php", moodle.Write, moodle.Grades)
	importGrades   = inCourse("imports grades", "grade/import/csv/index.php", moodle.Write, moodle.Grades).of(moodle.Uncounted)
	viewQuestions  = inCourse("views questions", "question/edit.php", moodle.Read, moodle.Answers)
	editQuestion   = inCourse("edits a question", "question/bank/editquestion/question.php", moodle.Write, moodle.Answers|moodle.Content)
	exportQuiz     = export(inCourse("exports questions", "question/bank/exportquestions/export.php", moodle.Read, moodle.Answers))
	announce       = inCourse("announces", "mod/forum/post.php", moodle.Write, moodle.Messages)
	enrol          = inCourse("enrols", "enrol/manual/ajax.php", moodle.Write, moodle.Privileges)
	exportGrades   = export(inCourse("exports grades", "grade/export/xls/export.php", moodle.Read, moodle.People)).of(moodle.Uncounted)
	exportWork     = export(inCourse("downloads all submissions", "mod/assign/view.php", moodle.Read, moodle.People)).of(moodle.Uncounted)
	backUp         = export(inCourse("backs up a course", "backup/backup.php", moodle.Write, moodle.People)).of(moodle.Uncounted)
	deleteActivity = inCourse("deletes an activity", "course/mod.php", moodle.Delete, moodle.Content)
	deletePost     = inCourse("deletes someone's post", "mod/forum/post.php", moodle.Delete, 0)
	deleteAttempts = inCourse("deletes attempts", "mod/quiz/report.php", moodle.Delete, moodle.Grades)
	unenrol        = inCourse("unenrols", "enrol/unenroluser.php", moodle.Delete, moodle.Privileges)
	resetCourse    = inCourse("resets a course", "course/reset.php", moodle.Delete, moodle.Content|moodle.Grades)
)

// A manager's, and an admin's.
var (
	assignRole    = onSite("gives a role", "admin/roles/assign.php", moodle.Write, moodle.Privileges)
	logInAs       = onSite("logs in as someone", "course/loginas.php", moodle.Write, moodle.Privileges)
	editAccount   = onSite("makes or changes an account", "user/editadvanced.php", moodle.Write, moodle.Account)
	exportUsers   = export(onSite("exports users", "admin/user/user_bulk_download.php", moodle.Read, moodle.People)).of(moodle.Uncounted)
	deleteAccount = onSite("deletes accounts", "admin/user.php", moodle.Delete, moodle.Account)
	deleteCourse  = inCourse("deletes courses", "course/delete.php", moodle.Delete, moodle.Content)
	changeSetting = onSite("changes a setting", "admin/settings.php", moodle.Write, moodle.Settings)
	installPlugin = onSite("installs a plugin", "admin/tool/installaddon/index.php", moodle.Write, moodle.Code)
	makeAdmin     = onSite("makes a site admin", "admin/roles/admins.php", moodle.Write, moodle.Privileges)
)

// byToken is the act as a web service call.
func (a act) byToken() act {
	a.script = "webservice/rest/server.php"
	return a
}
