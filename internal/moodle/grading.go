package moodle

import (
	"slices"
	"strconv"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

func init() {
	probes["changes_grading"] = changesGrading
	probes["whole_gradebook"] = wholeGradebook
}

// gradingColumns has, for each module, the settings that decide its grades. A setting has one name
// in the form and in the module's table. tables/course.txt asks for the grants.
var gradingColumns = map[string][]string{
	"assign":      {"grade"},
	"data":        {"assessed", "scale"},
	"forum":       {"assessed", "scale", "grade_forum"},
	"glossary":    {"assessed", "scale"},
	"h5pactivity": {"grade", "grademethod", "enabletracking"},
	"lesson":      {"grade", "practice", "custom", "retake", "usemaxgrade", "minquestions"},
	"lti":         {"grade", "instructorchoiceacceptgrades"},
	"quiz":        {"grade", "grademethod"},
	"scorm":       {"maxgrade", "grademethod", "whatgrade", "maxattempt"},
	"workshop":    {"grade", "gradinggrade", "strategy"},
}

// itemFields are the form's fields that are kept in the gradebook, with the number of their item.
var itemFields = []struct {
	category, pass string
	item           int64
}{
	{"gradecat", "gradepass", 0},
	{"gradecat_forum", "gradepass_forum", 1},
	{"gradecategory", "submissiongradepass", 0},
	{"gradinggradecategory", "gradinggradepass", 1},
}

// changesGrading reports whether an activity's settings form changes how its grades are worked out.
// A field that is left out keeps its value. The test "<>" would not do: it goes by a row that the
// request names, and Moodle ignores the form's "instance".
func changesGrading(rd *reader, form *phpreq.Node) bool {
	activity := rd.editedActivity(form)
	if activity == nil {
		return true
	}
	names := gradingColumns[activity.Module]
	if names == nil && !hasGradeFields(form) {
		return false
	}
	grading, err := rd.site.directory.Grading(rd.http.Context(), activity)
	if err != nil {
		rd.fail(err)
	}
	if grading == nil || changesGradebook(form, grading) {
		return true
	}
	if names == nil {
		// The module's own table is unknown, but the gradebook has its maximum too.
		item, _ := gradeItem(grading, 0)
		return changesMaximum(form.Get("grade"), item.Maximum) || changesMaximum(form.Get("scale"), item.Maximum)
	}
	stored := rd.stored(directory.Column{Table: activity.Module, Name: "id"}, strconv.FormatInt(activity.Instance, 10), names...)
	if stored == nil {
		return true
	}
	for i, name := range names {
		// Without ratings Moodle ignores their scale, which the form may send all the same.
		if name == "scale" && stored[slices.Index(names, "assessed")] == "0" {
			continue
		}
		field := form.Get(name)
		if number, ok := formNumber(stored[i]); ok && changesMaximum(field, number) || !ok && isOtherText(field, stored[i]) {
			return true
		}
	}
	return false
}

// editedActivity returns nil unless all of the form is about one activity. Moodle builds the form
// for "update", but saves it to "coursemodule" as a "modulename".
func (rd *reader) editedActivity(form *phpreq.Node) *directory.Place {
	update, ok := only(form.Get("update"))
	id := phpreq.Int(update)
	if !ok || id <= 0 || !rd.signedIn() || isOtherNumber(form.Get("coursemodule"), float64(id)) {
		return nil
	}
	places, err := rd.site.directory.Places(rd.http.Context(), []directory.Ref{{Kind: directory.CourseModule, ID: id}})
	if err != nil || places[0] == nil || isOtherText(form.Get("modulename"), places[0].Module) {
		return nil
	}
	return places[0]
}

func hasGradeFields(form *phpreq.Node) bool {
	for name := range form.Children() {
		if name == "scale" || strings.HasPrefix(name, "grade") || strings.HasPrefix(name, "outcome_") || strings.HasPrefix(name, "advancedgradingmethod_") {
			return true
		}
	}
	return false
}

func changesGradebook(form *phpreq.Node, grading *directory.Grading) bool {
	for _, f := range itemFields {
		// Without the item, Moodle has nowhere to put either value.
		item, ok := gradeItem(grading, f.item)
		if ok && (isOtherNumber(form.Get(f.category), float64(item.Category)) || isOtherNumber(form.Get(f.pass), item.Pass)) {
			return true
		}
	}
	for name, field := range form.Children() {
		if area, ok := strings.CutPrefix(name, "advancedgradingmethod_"); ok && isOtherText(field, grading.Methods[area]) {
			return true
		}
		if id, ok := strings.CutPrefix(name, "outcome_"); ok && isOtherNumber(field, 0) &&
			!slices.ContainsFunc(grading.Items, func(item directory.GradeItem) bool { return item.Outcome == phpreq.Int(id) }) {
			return true
		}
	}
	return false
}

func gradeItem(grading *directory.Grading, number int64) (directory.GradeItem, bool) {
	i := slices.IndexFunc(grading.Items, func(item directory.GradeItem) bool { return item.Number == number })
	if i < 0 {
		return directory.GradeItem{}, false
	}
	return grading.Items[i], true
}

// changesMaximum compares a plain number, or the group of fields for a maximum grade, with what
// is stored: points, a scale's id negated, or 0.
func changesMaximum(field *phpreq.Node, stored float64) bool {
	kind, differs := "none", false
	switch {
	case stored > 0:
		kind, differs = "point", isOtherNumber(field.Get("modgrade_point"), stored)
	case stored < 0:
		kind, differs = "scale", isOtherNumber(field.Get("modgrade_scale"), -stored)
	}
	return differs || isOtherText(field.Get("modgrade_type"), kind) ||
		slices.Contains(field.Get("modgrade_rescalegrades").Values(), "yes") ||
		slices.ContainsFunc(field.Values(), func(v string) bool { return !isNumber(v, stored) })
}

// isOtherText and isOtherNumber take a list for a change, since a menu takes its first entry.
func isOtherText(field *phpreq.Node, stored string) bool {
	return field.Len() > 0 || slices.ContainsFunc(field.Values(), func(v string) bool { return v != stored })
}

func isOtherNumber(field *phpreq.Node, stored float64) bool {
	return field.Len() > 0 || slices.ContainsFunc(field.Values(), func(v string) bool { return !isNumber(v, stored) })
}

func isNumber(text string, stored float64) bool {
	number, ok := formNumber(text)
	return ok && number == stored
}

// formNumber reads digits with a decimal point or comma; a blank is 0. It refuses the other
// spellings, such as "1e2", which Moodle may read as another number.
func formNumber(text string) (float64, bool) {
	if text == "" {
		return 0, true
	}
	number, err := strconv.ParseFloat(strings.Replace(text, ",", ".", 1), 64)
	return number, err == nil && strings.Trim(text, "-0123456789.,") == ""
}

// wholeGradebook reports whether eid may name a course's top grade category, whose items are
// deleted with it.
func wholeGradebook(rd *reader, params *phpreq.Node) bool {
	eid, ok := only(params.Get("eid"))
	if !ok {
		return true
	}
	id, ok := strings.CutPrefix(alphanumeric(eid), "cg")
	if !ok {
		return false
	}
	stored := rd.stored(directory.Column{Table: "grade_categories", Name: "id"}, id, "depth")
	return stored == nil || phpreq.Int(stored[0]) <= 1
}
