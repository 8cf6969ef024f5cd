package main

// work plans what the owner has come for.
func (t *term) work(v *visit) {
	r, b := t.r, v.client.device.browser
	v.do(oneOf(r, read, download, post), 20, 400)
	if r.chance(0.001) {
		v.do(oneOf(r, changePassword, changeAddress, addFactor), 20, 90)
	}
	if r.chance(0.005) {
		v.do(deleteMessages.of(r.size(1, 40)), 10, 60)
	}
	switch {
	case v.who.role == student:
		t.study(v)
	case b.isApp() || b == iPhone || b == android:
		t.glance(v, 1)
	case !v.client.device.own: // in class
		t.glance(v, 0.5)
	case v.who.role == teacher:
		t.teach(v)
		t.tidyUp(v)
	default:
		t.manage(v)
	}
}

func (t *term) study(v *visit) {
	r := t.r
	switch x := r.Float64(); {
	case x < 0.08:
		v.repeat(r.count(2, 8), answerQuiz, 30, 300)
	case x < 0.14:
		v.do(handIn, 60, 600)
	case x < 0.16:
		v.repeat(r.size(1, 12), deleteOwnPost, 4, 30)
	case x < 0.18:
		v.repeat(r.size(1, 15), downloadFolder, 5, 40)
	case x < 0.183: // the app takes a course offline
		v.repeat(r.size(30, 400), download, 0.1, 1)
	}
}

// glance is the little that staff do on a phone, or in front of a class.
func (t *term) glance(v *visit, rate float64) {
	r := t.r
	if r.chance(0.2) {
		v.do(viewClass, 20, 200)
	}
	if r.chance(0.12 * rate) {
		v.repeat(r.size(1, 6), oneOf(r, grade, announce, viewQuestions), 20, 200)
	}
}

func (t *term) teach(v *visit) {
	r, p := t.r, v.who
	if r.chance(t.season(0.6, 0.3, 0.15)) {
		v.repeat(r.size(1, 10), edit, 20, 240)
	}
	if r.chance(0.07) {
		v.do(viewQuestions, 10, 60)
		v.repeat(r.size(1, 20), editQuestion, 30, 240)
	}
	if r.chance(0.08) {
		v.do(announce, 60, 400)
	}
	if r.chance(t.season(0.08, 0.015, 0.01)) {
		v.repeat(r.several(0.4), enrol.of(r.size(1, 30)), 15, 60)
	}
	if r.chance(t.season(0.03, 0.16, 0.35)) {
		t.mark(v)
	}
	if r.chance(t.season(0.01, 0.02, 0.12)) {
		v.repeat(r.count(1, p.courses), exportGrades, 15, 90)
	}
	if r.chance(0.01) {
		v.do(oneOf(r, backUp, exportQuiz), 30, 120)
	}
}

// mark is a burst of grading: one by one, in the gradebook, or on paper.
func (t *term) mark(v *visit) {
	r, p := t.r, v.who
	v.do(viewClass, 10, 60)
	switch x := r.Float64(); {
	case x < 0.45: // essays, with the odd break
		for range r.size(2, min(p.class, 40)) {
			v.do(grade, 60, oneOf(r, 300.0, 300, 600, 3000))
		}
	case x < 0.6: // marks that were already decided
		v.repeat(r.size(5, min(p.class, 80)), grade, 4, 20)
	case x < 0.8:
		v.repeat(r.several(0.5), grade.of(r.count(1, p.class)), 60, 600)
	case x < 0.95:
		v.repeat(r.size(1, 12), exportWork, 10, 60)
	default:
		v.do(importGrades, 60, 300)
	}
}

// tidyUp is the honest deleting that could be taken for harm.
func (t *term) tidyUp(v *visit) {
	r, p := t.r, v.who
	if r.chance(p.tidy * t.season(0.15, 0.05, 0.05)) { // pages, files and labels
		v.repeat(r.size(1, 25), deleteActivity, 4, 25)
	}
	if r.chance(p.tidy * 0.01) { // a section, or a selection
		v.do(deleteActivity.of(r.size(3, 40)), 20, 90)
	}
	if r.chance(p.tidy * 0.015) {
		for range r.size(1, 8) {
			v.do(deletePost.losing(r.several(0.4)), 10, 60)
		}
	}
	if r.chance(p.tidy * 0.012) { // so that they may try again
		n := r.size(1, 12)
		v.do(deleteAttempts.of(n).losing(n), 20, 90)
	}
	if r.chance(p.tidy * 0.01) {
		for range r.size(1, 6) {
			v.do(unenrol.losing(r.IntN(9)), 10, 40)
		}
	}
	if r.chance(p.tidy * t.season(0.02, 0.003, 0.008)) { // last year's assignments
		for range r.size(1, 6) {
			v.do(deleteActivity.losing(r.size(1, 2*p.class)), 10, 60)
		}
	}
	if r.chance(t.season(0.015, 0.0005, 0.005)) {
		v.do(resetCourse.of(r.count(10, 60)).losing(p.class*r.count(3, 12)), 60, 200)
	}
}

func (t *term) manage(v *visit) {
	r := t.r
	if r.chance(0.4) {
		v.repeat(r.size(1, 8), oneOf(r, edit, viewClass), 20, 200)
	}
	if r.chance(t.season(0.5, 0.25, 0.25)) {
		v.repeat(r.size(1, 15), oneOf(r, enrol, enrol.of(r.size(2, 200)), assignRole, editAccount, logInAs), 15, 120)
	}
	if r.chance(t.season(0.03, 0.04, 0.15)) {
		v.repeat(r.size(1, 25), oneOf(r, exportGrades, exportGrades, backUp, exportUsers), 20, 90)
	}
	if r.chance(0.04) {
		for range r.size(1, 12) {
			v.do(unenrol.losing(r.IntN(9)), 10, 40)
		}
	}
	if r.chance(0.02) { // shells that were never used
		v.repeat(r.size(1, 10), deleteCourse.of(2), 15, 60)
	}
	if r.chance(t.season(0.02, 0.004, 0.01)) { // past years
		for range r.size(1, 12) {
			v.do(deleteCourse.of(r.count(10, 60)).losing(r.size(20, 3000)), 20, 90)
		}
	}
	if v.who.role != admin {
		return
	}
	if r.chance(0.15) {
		v.repeat(r.size(1, 6), changeSetting, 30, 300)
	}
	if r.chance(0.01) {
		n := r.size(1, 60)
		v.do(deleteAccount.of(n).losing(n*r.IntN(4)), 30, 120)
	}
	if r.chance(0.015) {
		v.do(installPlugin, 60, 300)
	}
	if r.chance(0.001) {
		v.do(makeAdmin, 30, 120)
	}
}
