package policy

import (
	"fmt"
	"slices"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/python"
)

// stakes are the attributes that the first release's records and saved tests lack.
var stakes = []attributeKey{
	{engine.Action, "sensitive"}, {engine.Action, "items"}, {engine.Action, "others_work"},
	{engine.Resource, "own"}, {engine.Subject, "acting_as"},
}

// CheckStakes reports a value that says what is at stake in a way that no rule would match,
// such as "sensitive": "Grades".
func (v *Vocabulary) CheckStakes(r *engine.Request) error {
	for _, key := range stakes {
		info, value := v.byName[key], r.Attributes(key.element).Get(key.name)
		// A config that admits any name may have used this one before the gateway did.
		if _, anyName := v.byName[attributeKey{key.element, "*"}]; !anyName && !info.Accepts(value) {
			return fmt.Errorf("%s: found %.60s; allowed: %s", info, value, info.Accepted())
		}
	}
	return nil
}

// ReadsStakes reports whether a policy may read an attribute that says what is at stake.
func (s *Set) ReadsStakes() bool {
	for _, p := range s.Policies() {
		for _, element := range elements {
			for _, check := range slices.Concat(*p.Rules.Of(element)...) {
				if leadsToStakes(element, check.Path) || comparesStakes(check.Condition) {
					return true
				}
			}
		}
	}
	return false
}

func comparesStakes(c engine.Condition) bool {
	return c.Path != "" && leadsToStakes(c.Ace, c.Path) || slices.ContainsFunc(c.Conditions, comparesStakes)
}

func leadsToStakes(element engine.Element, text string) bool {
	path, err := python.ParsePath(text)
	return err == nil && len(path.Steps) > 0 && slices.Contains(stakes, attributeKey{element, path.Steps[0].Key})
}
