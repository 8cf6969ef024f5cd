package riskclient

import (
	"encoding/json"
	"slices"
)

// Sensitive is a set of the kinds of harm that an act can do. In JSON it is a list of
// their names, which are those of the attribute action.sensitive.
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

// Names lists the kinds in the set.
func (s Sensitive) Names() []string {
	var names []string
	for i, name := range sensitiveNames {
		if s&(1<<i) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// MarshalJSON implements json.Marshaler.
func (s Sensitive) MarshalJSON() ([]byte, error) {
	return json.Marshal(append([]string{}, s.Names()...))
}

// UnmarshalJSON implements json.Unmarshaler. It skips names that it does not know,
// so that newer callers can send more.
func (s *Sensitive) UnmarshalJSON(list []byte) error {
	var names []string
	err := json.Unmarshal(list, &names)
	*s = 0
	for _, name := range names {
		*s |= SensitiveNamed(name)
	}
	return err
}
