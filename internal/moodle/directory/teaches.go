package directory

import "slices"

// Teaches reports whether the person has a staff role in a place's course itself, or in its
// activity. A manager of the category or the site has not.
func (p *Person) Teaches(place *Place) bool {
	if !p.Staff() || place == nil || place.CourseID == 0 {
		return false
	}
	// Above the course's context are the system's and those of its categories.
	for _, context := range place.contexts[min(1+len(place.Categories), len(place.contexts)):] {
		if slices.ContainsFunc(p.namesAt(p.roles, context), p.staffRoles.has) {
			return true
		}
	}
	return false
}
