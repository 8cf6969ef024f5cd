package directory

import (
	"slices"
	"strings"
)

// staffCapabilities tell a role that teaches, marks or manages, whatever it is called.
var staffCapabilities = []string{
	"moodle/course:manageactivities", "moodle/course:update", "moodle/grade:viewall", "moodle/grade:edit",
	"moodle/question:viewall", "moodle/site:viewreports", "moodle/user:loginas", "mod/assign:grade",
	"mod/forum:addnews", "mod/lesson:manage", "mod/quiz:grade", "mod/quiz:preview", "mod/quiz:viewreports",
}

// learnerRoles are the only ones taken for no staff while the roles' definitions can't be read.
var learnerRoles = []string{"student", "user", "guest", "frontpage"}

var definitionColumns = columnsOf("role_capabilities", "roleid contextid capability permission")

// staffRoles holds short names. It is nil when the definitions can't be read.
type staffRoles map[string]bool

func (s staffRoles) has(role string) bool {
	if s == nil {
		return !slices.Contains(learnerRoles, role)
	}
	return s[role]
}

// staffRolesQuery is a part of the site's query. It leaves overrides out: one for students in
// a single activity would make staff of every student.
func staffRolesQuery(q *statement, add func(format string, args ...any)) {
	add(`SELECT DISTINCT %d, %s, '', 0, 0 FROM {context} x
		JOIN {role_capabilities} c ON c.contextid = x.id AND c.permission = 1 AND c.capability IN ('%s')
		JOIN {role} r ON r.id = c.roleid WHERE x.contextlevel = 10`,
		rowStaffRole, q.asText("r.shortname"), strings.Join(staffCapabilities, "', '"))
}

// Staff reports whether the person is a site admin, or teaches or manages anywhere.
func (p *Person) Staff() bool { return p != nil && p.staff }

// OnlyStaff is Staff for someone who takes no course besides.
func (p *Person) OnlyStaff() bool { return p.Staff() && (p.SiteAdmin || !p.learner) }

// StaffAt is Staff for one course, activity or category. Elsewhere it is Staff.
func (p *Person) StaffAt(place *Place) bool {
	if !p.Staff() || p.SiteAdmin || place == nil || place.CourseID == 0 && len(place.Categories) == 0 {
		return p.Staff()
	}
	_, roles := p.RolesAt(place)
	return slices.ContainsFunc(roles, p.staffRoles.has)
}
