package recall

import (
	"fmt"
	"strings"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/moodle"
)

// KindFilter picks records by what is at stake in them. The zero value picks all.
type KindFilter struct {
	kinds    moodle.Sensitive
	ordinary bool
}

// ParseKindFilter reads kinds separated by commas, of which a record needs one. The word "any" stands for
// every kind, and "none" for ordinary use.
func ParseKindFilter(text string) (KindFilter, error) {
	var f KindFilter
	for _, word := range strings.FieldsFunc(strings.ToLower(text), func(r rune) bool { return r == ',' || r == ' ' }) {
		switch kind := moodle.SensitiveNamed(word); {
		case kind != 0:
			f.kinds |= kind
		case word == "any":
			f.kinds = moodle.AllSensitive
		case word == "none":
			f.ordinary = true
		default:
			return KindFilter{}, fmt.Errorf("found %.60q; allowed: %s, any, none", word, strings.Join(moodle.AllSensitive.Names(), ", "))
		}
	}
	return f, nil
}

// Match goes by the kinds that are certain. doubtful marks an old record that it leaves out,
// and that may have had one of the filter's kinds.
func (f KindFilter) Match(r *audit.Record) (picked, doubtful bool) {
	if f == (KindFilter{}) {
		return true, false
	}
	certain, possible := KindsOfRecord(r)
	// What a refused request would have done is not known.
	picked = certain&f.kinds != 0 || f.ordinary && certain == 0 && len(r.Accesses) > 0
	return picked, !picked && possible&f.kinds != 0
}
