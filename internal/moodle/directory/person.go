package directory

import (
	"cmp"
	"slices"
	"time"
)

// Via is the kind of a credential.
type Via uint8

// The kinds of credential. The zero Via is no credential at all.
const (
	// Session is the value of the session cookie.
	Session Via = iota + 1
	// Token is a web service token.
	Token
	// Key is a private key: for files, RSS, grade publishing or auto-login.
	Key
	// Password is a username whose password Moodle will check.
	Password
	// UserID is a user's id in decimal, whose proof Moodle will check (calendar export).
	UserID
)

// String is the value of subject.via; it is empty without a credential.
func (v Via) String() string {
	return [...]string{"", "session", "token", "key", "password", "key"}[v]
}

// Credential is what a request offers to say who sends it.
type Credential struct {
	Via    Via
	Secret string
}

// String leaves the secret out, so that printing a Credential can't leak it.
func (c Credential) String() string { return c.Via.String() }

// Person is a Moodle user as one credential shows them. It is immutable, and so
// are the slices that it and its methods give out.
type Person struct {
	// ID is 0 for a session that is not signed in. With "log in as" it is the real person's.
	ID         int64
	Username   string
	Department string
	// Email is empty when the account may not read it.
	Email string
	// Language is Moodle's code, such as "pt_br"; empty when the account may not read it.
	Language  string
	Guest     bool
	SiteAdmin bool
	// Cohorts holds the name and the idnumber of each cohort, sorted.
	Cohorts []string
	// SignedIn is when the session, token or key was made; zero for other credentials.
	SignedIn time.Time

	// Tens of thousands of people stay in memory, and the collector follows each of
	// their pointers. So all their names are in one slice, and parts of one string.
	names          []string
	roles          []span // by context, lowest sort order first
	groups         []span // by course
	systemContext  int64
	textBytes      int
	staff, learner bool
	staffRoles     staffRoles

	// These back the slices above when they fit, so that a person is one object.
	spanSpace [12]span
	nameSpace [10]string
}

// RolesAt returns the roles assigned at a place's context or above it, nearest
// first, and the one that counts most: at the nearest context, lowest sort order
// first. Without any, that is "user", "guest" or "anonymous".
func (p *Person) RolesAt(place *Place) (role string, roles []string) {
	if p == nil || p.ID == 0 {
		return "anonymous", nil
	}
	if place == nil || len(place.contexts) == 0 {
		roles = p.namesAt(p.roles, p.systemContext)
	} else {
		for _, context := range slices.Backward(place.contexts) {
			roles = union(roles, p.namesAt(p.roles, context))
		}
	}
	switch {
	case len(roles) > 0:
		return roles[0], roles
	case p.Guest:
		return "guest", nil
	}
	return "user", nil
}

// GroupsAt returns the names of the person's groups in a place's course.
func (p *Person) GroupsAt(place *Place) []string {
	if p == nil || place == nil {
		return nil
	}
	return p.namesAt(p.groups, place.CourseID)
}

// union allocates only when both lists add something. It relies on a having no
// spare capacity when it is shared.
func union(a, b []string) []string {
	if len(a) == 0 {
		return b
	}
	for _, name := range b {
		if !slices.Contains(a, name) {
			a = append(a, name)
		}
	}
	return a
}

// span is where in a Person's names those for one context or course are.
type span struct {
	id       int64
	from, to int32
}

func (p *Person) namesAt(spans []span, id int64) []string {
	i, found := slices.BinarySearchFunc(spans, id, func(s span, id int64) int { return cmp.Compare(s.id, id) })
	if !found {
		return nil
	}
	return p.names[spans[i].from:spans[i].to:spans[i].to]
}

// named is a role in a context, or a group in a course.
type named struct {
	id, order int64
	name      string
}

// addNames sorts entries, adds their names, and appends a span for each of their ids.
func (p *Person) addNames(spans []span, entries []named) []span {
	slices.SortFunc(entries, func(a, b named) int {
		if order := cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.order, b.order)); order != 0 {
			return order
		}
		return cmp.Compare(a.name, b.name)
	})
	var last span
	for len(entries) > 0 {
		s, n := span{id: entries[0].id, from: int32(len(p.names))}, 0
		for ; n < len(entries) && entries[n].id == s.id; n++ {
			// Two enrolment methods may assign the same role in the same context.
			if n == 0 || entries[n] != entries[n-1] {
				p.names = append(p.names, entries[n].name)
			}
		}
		// A student has the same role in one course after another.
		if s.to = int32(len(p.names)); slices.Equal(p.names[s.from:], p.names[last.from:last.to]) {
			p.names, s.from, s.to = p.names[:s.from], last.from, last.to
		}
		spans, last, entries = append(spans, s), s, entries[n:]
	}
	return spans
}

// fill gives the person the names in a profile.
func (p *Person) fill(from *profile) {
	p.names = append(p.nameSpace[:0], from.username, from.department, from.email, from.language)
	slices.Sort(from.cohorts)
	from.cohorts = slices.Compact(from.cohorts)
	p.names = append(p.names, from.cohorts...)
	spans := p.addNames(slices.Grow(p.spanSpace[:0], len(from.roles)+len(from.groups)), from.roles)
	p.roles, p.groups = spans, p.addNames(spans[len(spans):], from.groups)

	p.textBytes = pack(p.names)
	p.Username, p.Department, p.Email, p.Language = p.names[0], p.names[1], p.names[2], p.names[3]
	if len(from.cohorts) > 0 {
		p.Cohorts = slices.Clip(p.names[4 : 4+len(from.cohorts)])
	}
}
