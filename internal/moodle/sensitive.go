package moodle

import "slices"

// Sensitive is a set of the kinds of harm that an access can do. It is empty for ordinary use.
type Sensitive uint16

// The kinds, in the order of sensitiveNames.
const (
	Grades Sensitive = 1 << iota
	Answers
	People
	Account
	Privileges
	Settings
	Code
	Messages
	Content

	// AllSensitive holds every kind.
	AllSensitive = Content<<1 - 1
)

var sensitiveNames = []string{"grades", "answers", "people", "account", "privileges", "settings", "code", "messages", "content"}

// SensitiveNamed returns the kind with that name, or 0.
func SensitiveNamed(name string) Sensitive {
	if i := slices.Index(sensitiveNames, name); i >= 0 {
		return 1 << i
	}
	return 0
}

// Names is the value of action.sensitive.
func (s Sensitive) Names() []string {
	var names []string
	for i, name := range sensitiveNames {
		if s&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}
