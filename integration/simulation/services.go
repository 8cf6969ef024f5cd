package main

import "time"

// newServices returns the site's service accounts. Each calls by token from one server,
// whose /24 is declared as its network.
func newServices(r dice) []*person {
	account := func(name string, server place, job func(*term, *person)) *person {
		p := &person{name: name, token: r.token(), role: service, home: server.named("its server"), job: job, hour: 3, spread: 1}
		p.laptop = newDevice(r, "script", script)
		p.laptop.session = p.token
		return p
	}
	rented := hosting(r, foreignCity(r))
	rented.block = 100
	return []*person{
		account("records", desk(r, 48, 48), syncEnrolments),
		account("warehouse", desk(r, 49, 49), collectGrades),
		account("marking", rented, returnMarks),
	}
}

func (t *term) run(p *person, hour int, plan func(*visit)) {
	v := t.newVisit(p, &p.laptop, p.home, t.midnight().Add(time.Duration(hour)*time.Hour))
	v.react = t.ownerOf(v)
	v.do(read.byToken(), 0, 5)
	plan(v)
	t.agenda.add(v)
}

// syncEnrolments is a records system. Those who withdraw have a few grades, once there are any.
func syncEnrolments(t *term, p *person) {
	r := t.r
	t.run(p, 2, func(v *visit) {
		busy := int(t.season(10, 1, 1))
		v.repeat(r.size(1, 5*busy), editAccount.byToken(), 0.1, 1)
		v.repeat(r.size(1, 30*busy), enrol.byToken(), 0.1, 1)
		leavers, grades := r.size(1, 20*busy), int(t.season(0, 4, 8))
		if r.chance(0.5) {
			v.do(unenrol.byToken().of(leavers).losing(leavers*r.count(0, grades)), 0.1, 1)
			return
		}
		for range leavers {
			v.do(unenrol.byToken().losing(r.count(0, grades)), 0.1, 1)
		}
	})
}

func collectGrades(t *term, p *person) {
	t.run(p, 4, func(v *visit) { v.repeat(60, exportGrades.byToken(), 0.5, 3) })
}

func returnMarks(t *term, p *person) {
	for hour := 8; hour < 20; hour += 4 {
		t.run(p, hour, func(v *visit) { v.repeat(t.r.size(1, int(t.season(5, 40, 150))), grade.byToken(), 0.2, 2) })
	}
}
