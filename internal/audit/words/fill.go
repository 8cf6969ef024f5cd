package words

import (
	"cmp"
	"strings"

	"github.com/dustin/go-humanize"

	"github.com/riskgate/riskgate/internal/moodle"
)

// fill replaces the slots of a phrase, and adds the numbers that the phrase leaves out. Only the phrase is
// searched for slots, so braces in a name stay as they are.
func (a *act) fill(phrase string) string {
	var b strings.Builder
	counted := false
	for {
		before, rest, found := strings.Cut(phrase, "{")
		if b.WriteString(before); !found {
			break
		}
		var slot string
		slot, phrase, _ = strings.Cut(rest, "}")
		if one, many, counts := strings.Cut(slot, "|"); counts {
			b.WriteString(a.count(one, many))
			counted = true
		} else {
			b.WriteString(slots[slot](a))
			counted = counted || slot == "contents" || slot == "activities"
		}
	}
	switch {
	case a.guessed:
	case a.mixed:
		b.WriteString(", among other things")
	case counted || a.items <= 1 || a.method == moodle.Read:
	case a.items >= moodle.Uncounted:
		b.WriteString(" (in bulk)")
	default:
		// A form sends all of its rows, changed or not.
		b.WriteString(" (up to " + humanize.Comma(a.items) + " items)")
	}
	// The top of the scale also stands for work that the database account may not count.
	switch {
	case a.work >= moodle.Uncounted:
		b.WriteString(", with an uncounted amount of other people's work")
	case a.work > 0:
		b.WriteString(", with " + plural(int(a.work), "piece", "pieces") + " of other people's work")
	}
	return b.String()
}

// count fills "{an account|# accounts}". Without a number that is this deed's own, it gives "one or more accounts".
func (a *act) count(one, many string) string {
	switch {
	case a.items == 1:
		return one
	case a.items < 1 || a.mixed:
		return strings.Replace(many, "#", "one or more", 1)
	case a.items >= moodle.Uncounted:
		return strings.Replace(many, "#", "many", 1)
	}
	return strings.Replace(many, "#", humanize.Comma(a.items), 1)
}

func plural(n int, one, many string) string {
	if n == 1 {
		return "1 " + one
	}
	return humanize.Comma(int64(n)) + " " + many
}

// slots are the parts of a phrase that depend on the act. Those named for a preposition begin with a space, or are empty.
var slots = map[string]func(*act) string{
	"place": (*act).place,
	"at": func(a *act) string {
		if place := a.place(); place != theSite {
			return " in " + place
		}
		return " on " + theSite
	},
	"guessed kinds": func(a *act) string {
		if a.kinds == 0 {
			return ""
		}
		return "; guessed to be at stake: " + strings.Join(a.kinds.Names(), ", ")
	},
	"course": func(a *act) string { return cmp.Or(a.courseNames(), "a course") },
	"the course": func(a *act) string {
		if a.course == "" || a.courses > 1 {
			return cmp.Or(a.courseNames(), "a course")
		}
		return "the course " + a.course
	},
	"in":        func(a *act) string { return after(" in ", a.within()) },
	"of":        func(a *act) string { return after(" of ", a.within()) },
	"from":      func(a *act) string { return after(" from ", a.within()) },
	"in course": func(a *act) string { return after(" in ", a.courseNames()) },
	"for":       func(a *act) string { return after(" for ", a.activityName()) },
	"activities": func(a *act) string {
		if a.activities > 1 {
			return plural(a.activities, "activity", "activities")
		}
		return cmp.Or(a.activityName(), "an activity")
	},
	"contents": func(a *act) string {
		if a.activities == 0 {
			return ""
		}
		return " (" + plural(a.activities, "activity", "activities") + ")"
	},
	"account": func(a *act) string { return cmp.Or(a.actingAs, "someone else") },
	"name":    func(a *act) string { return cmp.Or(name(a.function), name(a.script), a.id) },
	"method":  func(a *act) string { return name(string(a.method)) },
}

func after(preposition, text string) string {
	if text == "" {
		return ""
	}
	return preposition + text
}

func (a *act) courseNames() string {
	switch {
	case a.courses > 1 && a.course == "":
		return plural(a.courses, "course", "courses")
	case a.courses > 1:
		return a.course + " and " + plural(a.courses-1, "other course", "other courses")
	}
	return a.course
}

// activityName gives "the assignment Essay", or "" outside activities.
func (a *act) activityName() string {
	noun := cmp.Or(activityNouns[a.area], "activity")
	switch {
	case !a.inActivity:
		return ""
	case a.activities > 1:
		return plural(a.activities, "activity", "activities")
	case a.activity == "":
		return "an activity"
	}
	return "the " + noun + " " + a.activity
}

// within gives "the assignment Essay in SCI101", "SCI101", or "" outside courses.
func (a *act) within() string {
	switch noun := activityNouns[a.area]; {
	case a.inActivity:
		return a.activityName() + after(" in ", a.courseNames())
	case a.lost && noun != "":
		return "an unidentified " + noun
	}
	return a.courseNames()
}

const theSite = "the site"

// place is like within, but never empty: it also names the area.
func (a *act) place() string {
	switch noun := areaNouns[a.area]; {
	case a.inActivity:
		return a.within()
	case noun != "":
		return noun + after(" in ", a.courseNames())
	case a.within() != "":
		return a.within()
	case a.script == "" && a.id != "site" && a.id != "":
		return a.id // a caller of the decision API has resources of its own
	}
	return theSite
}

var activityNouns = map[string]string{
	"assign": "assignment", "attendance": "attendance register", "bigbluebuttonbn": "conference room", "book": "book", "chat": "chat",
	"checklist": "checklist", "choice": "choice", "choicegroup": "group choice", "coursecertificate": "certificate",
	"customcert": "certificate", "data": "database", "feedback": "feedback form", "folder": "folder", "forum": "forum",
	"glossary": "glossary", "h5pactivity": "H5P activity", "hvp": "H5P activity", "imscp": "content package", "label": "text area",
	"lesson": "lesson", "lti": "external tool", "page": "page", "qbank": "question bank", "questionnaire": "questionnaire",
	"quiz": "quiz", "resource": "file", "scheduler": "scheduler", "scorm": "SCORM package", "subsection": "subsection",
	"survey": "survey", "url": "link", "wiki": "wiki", "workshop": "workshop",
}

var areaNouns = map[string]string{
	"admin": "the site's administration", "backup": "backup and restore", "badge": "badges", "block": "a page's blocks",
	"blog": "blogs", "calendar": "the calendar", "competency": "competencies", "contentbank": "the content bank",
	"enrol": "the participants' pages", "file": "files", "grade": "the gradebook", "group": "groups", "login": "the sign-in pages",
	"message": "messages", "note": "notes", "plugin": "a plugin's pages", "question": "the question bank", "report": "reports",
	"search": "the site's search", "tag": "tags", "user": "personal pages",
}
