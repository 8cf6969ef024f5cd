package directory

import (
	"cmp"
	"slices"
	"strings"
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
	Guest      bool
	SiteAdmin  bool
	// Cohorts holds the name and the idnumber of each cohort, sorted.
	Cohorts []string
	// SignedIn is when the session, token or key was made; zero for other credentials.
	SignedIn time.Time

	roles         namesByID // by context, lowest sort order first
	groups        namesByID // by course
	systemContext int64
	textBytes     int
}

// RolesAt returns the roles assigned at a place's context or above it, nearest
// first, and the one that counts most: at the nearest context, lowest sort order
// first. Without any, that is "user", "guest" or "anonymous".
func (p *Person) RolesAt(place *Place) (role string, roles []string) {
	if p == nil || p.ID == 0 {
		return "anonymous", nil
	}
	if place == nil || len(place.contexts) == 0 {
		roles = p.roles.at(p.systemContext)
	} else {
		for _, context := range slices.Backward(place.contexts) {
			roles = union(roles, p.roles.at(context))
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
	return p.groups.at(place.CourseID)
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

// namesByID is a multimap in two sorted slices. Tens of thousands of people stay
// in memory, and the collector walks these far quicker than a map for each.
type namesByID struct {
	ids   []int64
	names []string // may go on past the ids
}

// named is one entry of a namesByID in the making.
type named struct {
	id, order int64
	name      string
}

// inOrder sorts entries as a namesByID has them.
func inOrder(entries []named) []named {
	slices.SortFunc(entries, func(a, b named) int {
		if order := cmp.Or(cmp.Compare(a.id, b.id), cmp.Compare(a.order, b.order)); order != 0 {
			return order
		}
		return cmp.Compare(a.name, b.name)
	})
	// Two enrolment methods may assign the same role in the same context.
	return slices.Compact(entries)
}

// pack makes the names parts of one string, and returns its length.
func pack(names []string) int {
	text := strings.Join(names, "")
	from := 0
	for i, name := range names {
		names[i] = text[from : from+len(name)]
		from += len(name)
	}
	return from
}

func (n namesByID) at(id int64) []string {
	from, found := slices.BinarySearch(n.ids, id)
	if !found {
		return nil
	}
	to := from + 1
	for to < len(n.ids) && n.ids[to] == id {
		to++
	}
	return n.names[from:to:to]
}
