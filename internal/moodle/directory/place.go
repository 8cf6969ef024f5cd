package directory

import (
	"slices"
	"strconv"
	"strings"
)

// Place is where in Moodle something lies: an activity, a course, or outside any
// course (a category, a profile). It is immutable. A nil Place is the site.
type Place struct {
	// CMID is the course module id; 0 outside an activity.
	CMID int64
	// CourseID is 0 outside a course.
	CourseID int64
	// Module is the activity's type, such as "quiz".
	Module string
	// Name is the activity's name.
	Name string
	// Course is the course's short name.
	Course string
	// Categories are the ids of the categories that hold it, outermost first.
	Categories []int64
	// Instance is the activity's id in its module's own table.
	Instance int64
	// Owner is the user whose row was asked for, where its kind has an owner that can be read.
	Owner int64
	// User is the one in whose own area it lies: their profile, dashboard or files.
	User int64
	// Announcements marks a forum that mails the whole course, or may for all that can be read.
	Announcements bool

	id       string  // ID, made once
	contexts []int64 // from the system context down
}

// ID is the resource id: "course/2/data/11", "course/2" or "site".
func (p *Place) ID() string {
	switch {
	case p == nil || p.CourseID == 0:
		return "site"
	case p.id != "":
		return p.id
	}
	id := "course/" + strconv.FormatInt(p.CourseID, 10)
	if p.CMID != 0 {
		id += "/" + p.Module + "/" + strconv.FormatInt(p.CMID, 10)
	}
	return id
}

// compact makes the id, and moves the text and the numbers side by side. A request
// reads them all, and mostly from cold memory.
func (p *Place) compact() {
	text := []string{p.ID(), p.Module, p.Name, p.Course}
	pack(text)
	p.id, p.Module, p.Name, p.Course = text[0], text[1], text[2], text[3]
	if n := len(p.Categories); n > 0 {
		ids := slices.Concat(p.Categories, p.contexts)
		p.Categories, p.contexts = ids[:n:n], ids[n:]
	}
}

// pack makes the texts parts of one string, and returns its length.
func pack(texts []string) (length int) {
	whole := strings.Join(texts, "")
	for i, text := range texts {
		texts[i] = whole[length : length+len(text)]
		length += len(text)
	}
	return length
}

// Ref names one row of Moodle's database.
type Ref struct {
	Kind *Kind
	ID   int64
	// Key stands in for ID when the kind is KeyedText.
	Key string
}

// Moodle's context levels, and one of our own for sections, which have no context.
const (
	levelUser     = 30
	levelCategory = 40
	levelCourse   = 50
	levelSection  = 60
	levelModule   = 70
	levelBlock    = 80
)

// Kind says how the id of a row leads to a place. The cache tells kinds apart by
// their pointers, so make each once.
type Kind struct {
	name string // identifies it

	// Exactly one of these ways on is set.
	level   int    // the id is that of an activity, section, course or category
	context bool   // the id is a context's
	module  string // the id is that of an instance of this module
	parent  *Kind  // the row of table whose key is the id holds the parent's id in column

	table, key, column string
	text               bool   // key is a text column
	owner              string // the column of table that holds a user's id
	optional           bool
}

// The kinds that every other leads to.
var (
	// CourseModule is an activity by its cmid.
	CourseModule = &Kind{name: "course_modules", level: levelModule}
	// Course is a course.
	Course = &Kind{name: "course", level: levelCourse}
	// Section is a course section; its place is the course.
	Section = &Kind{name: "course_sections", level: levelSection}
	// Category is a course category.
	Category = &Kind{name: "course_categories", level: levelCategory}
	// User is a user's own area.
	User = &Kind{name: "user", level: levelUser}
	// Context is a context. A block's place is that of the page it belongs to.
	Context = &Kind{name: "context", context: true}
)

// Instance is an activity by the id in its module's own table, such as a quiz id.
// Where the module is not installed, it finds nothing.
func Instance(module string) *Kind { return &Kind{name: "mod_" + module, module: module} }

// Child is a row of table whose column holds the id of a row of the parent kind.
// The table is named without the prefix. Where Moodle has no such table or
// column, it finds nothing.
func Child(table, column string, parent *Kind) *Kind { return Keyed(table, "id", column, parent) }

// Keyed is Child for a row that is found by another column than its id. That
// column should be indexed; of several rows, one is taken.
func Keyed(table, key, column string, parent *Kind) *Kind {
	name := table + "." + column + " > " + parent.name
	if key != "id" {
		name = key + " of " + name
	}
	return &Kind{name: name, table: table, key: key, column: column, parent: parent}
}

// KeyedText is Keyed for a text column, which is compared with Ref.Key as the
// database compares text. It can't be a parent.
func KeyedText(table, key, column string, parent *Kind) *Kind {
	k := Keyed(table, key, column, parent)
	k.name, k.text = "text "+k.name, true
	return k
}

// OwnedBy returns the kind with the column that names each row's owner.
func (k Kind) OwnedBy(column string) *Kind {
	k.name, k.owner = column+"'s "+k.name, column
	return &k
}

// Optional returns the kind as one that finds nothing, instead of failing, while the account
// may not read its table.
func (k Kind) Optional() *Kind {
	k.name, k.optional = "optional "+k.name, true
	return &k
}

// HasOwner reports whether the kind's rows belong to somebody, be it readable or not.
func (k *Kind) HasOwner() bool { return k.owner != "" }

// Certain reports whether finding no row means that there is none.
func (k *Kind) Certain() bool { return k == nil || !k.optional && k.parent.Certain() }

// InSection reports whether the kind leads to a section, and so not to all of its course.
func (k *Kind) InSection() bool { return k.root() == Section }

// String spells out the way to the place: "quiz_attempts.quiz > mod_quiz".
func (k *Kind) String() string { return k.name }

// Module is the type of activity that the kind leads to, or "" when it may be any or none.
func (k *Kind) Module() string { return k.root().module }

func (k *Kind) root() *Kind {
	for k.parent != nil {
		k = k.parent
	}
	return k
}
