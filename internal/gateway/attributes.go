package gateway

import (
	"slices"
	"time"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/moodle"
)

// attributes builds a list. An attribute without a value is left out, which
// policies see as missing.
type attributes engine.Attributes

func (a *attributes) add(name string, value engine.Value) {
	*a = append(*a, engine.Attribute{Name: name, Value: value})
}

func (a *attributes) addText(name, value string) {
	if value != "" {
		a.add(name, engine.String(value))
	}
}

func (a *attributes) addID(name string, id int64) {
	if id != 0 {
		a.add(name, engine.Int(id))
	}
}

// accesses turns the reading into access requests.
func (p *Passage) accesses(now time.Time) []audit.Access {
	point := p.gateway.Point
	context := point.Context(now, p.client.Addr, p.Risk)
	connection := point.Networks.Name(p.client.Addr)

	accesses := make([]audit.Access, len(p.reading.Accesses))
	var subject engine.Entity
	for i := range accesses {
		access := &p.reading.Accesses[i]
		if i == 0 || !sameSubject(access, &p.reading.Accesses[i-1]) {
			subject = p.subject(access, connection, now)
		}
		accesses[i].Request = engine.Request{Subject: subject, Resource: resource(access), Action: action(access), Context: context}
		// A request with two credentials is decided for each of their owners.
		if username(access.Person) != username(p.reading.Person) {
			accesses[i].Request.Context = point.Context(now, p.client.Addr, p.assess(access.Person))
		}
	}
	return accesses
}

// sameSubject reports whether two accesses of a request have one person, with
// the same roles and groups. Those of a batch mostly do.
func sameSubject(a, b *moodle.Access) bool {
	if a.Person != b.Person {
		return false
	}
	_, aRoles := a.Person.RolesAt(a.Place)
	_, bRoles := b.Person.RolesAt(b.Place)
	return slices.Equal(aRoles, bRoles) && slices.Equal(a.Person.GroupsAt(a.Place), b.Person.GroupsAt(b.Place))
}

func (p *Passage) subject(access *moodle.Access, connection string, now time.Time) engine.Entity {
	person := access.Person
	known := signedIn(person)
	role, roles := person.RolesAt(access.Place)

	a := make(attributes, 0, 14)
	a.add("username", engine.String(username(person)))
	a.add("authenticated", engine.Bool(known && !person.Guest))
	a.add("guest", engine.Bool(known && person.Guest))
	a.add("site_admin", engine.Bool(known && person.SiteAdmin))
	a.add("role", engine.String(role))
	a.add("roles", engine.Strings(roles))
	a.add("groups", engine.Strings(person.GroupsAt(access.Place)))
	a.add("device_type", engine.String(p.client.DeviceType))
	a.add("connection_type", engine.String(connection))
	if !known {
		a.add("cohorts", engine.List())
		return engine.Entity{Attributes: engine.Attributes(a)}
	}
	a.add("cohorts", engine.Strings(person.Cohorts))
	a.add("user_id", engine.Int(person.ID))
	a.add("department", engine.String(person.Department))
	a.add("via", engine.String(p.reading.Credential.Via.String()))
	if !person.SignedIn.IsZero() {
		a.add("session_age", engine.Int(max(0, int64(now.Sub(person.SignedIn).Seconds()))))
	}
	return engine.Entity{ID: person.Username, Attributes: engine.Attributes(a)}
}

func resource(access *moodle.Access) engine.Entity {
	a := make(attributes, 0, 10)
	a.add("type", engine.String(access.Type))
	var categories []int64
	if place := access.Place; place != nil {
		a.addText("service", place.Name)
		a.addID("cmid", place.CMID)
		a.addID("course_id", place.CourseID)
		a.addText("course", place.Course)
		categories = place.Categories
	}
	a.add("categories", engine.Ints(categories))
	a.addID("item_id", access.ItemID)
	a.add("script", engine.String(access.Script))
	a.addText("function", access.Function)
	a.add("resolved", engine.Bool(access.Resolved))
	return engine.Entity{ID: access.Place.ID(), Attributes: engine.Attributes(a)}
}

func action(access *moodle.Access) engine.Entity {
	return engine.Entity{ID: string(access.Method), Attributes: engine.Attributes{
		{Name: "method", Value: engine.String(string(access.Method))},
		{Name: "export", Value: engine.Bool(access.Export)},
		{Name: "known", Value: engine.Bool(access.Known)},
	}}
}
