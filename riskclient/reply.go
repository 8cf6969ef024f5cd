package riskclient

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strings"
	"time"

	"github.com/tidwall/gjson"
)

// Factors go into every audit record, so a reply cannot make them large.
const (
	maxFactors    = 32
	maxFactorText = 500
)

// ReplyFormat finds an assessment in any JSON reply, by gjson paths
// (https://github.com/tidwall/gjson/blob/master/SYNTAX.md). The zero value
// reads riskgate's own service.
type ReplyFormat struct {
	// LevelPath leads to the level. Default "level", unless only ScorePath is
	// set: then the level comes from the score.
	LevelPath string
	// Levels translates the service's own words, numbers or booleans, such as
	// "red" or "3". Without it, low, medium and high are read in any case.
	Levels map[string]Level
	// ScorePath leads to a number. Default "score", which may then be absent.
	ScorePath string
	// ScoreMax is the top of the service's scale. Default 100.
	ScoreMax float64
	// MediumAt and HighAt are where those levels begin, on the service's scale,
	// when the level comes from the score. Default 35% and 65% of ScoreMax.
	MediumAt, HighAt float64
	// FactorsPath leads to a list of {"name", "value", "reason"} objects or of
	// sentences. Default "factors".
	FactorsPath string

	scoreOptional bool
}

func (f ReplyFormat) isZero() bool {
	return f.LevelPath == "" && f.ScorePath == "" && f.FactorsPath == "" && len(f.Levels) == 0 && f.ScoreMax == 0
}

func (f ReplyFormat) withDefaults() (ReplyFormat, error) {
	if f.ScorePath == "" {
		f.LevelPath, f.ScorePath, f.scoreOptional = cmp.Or(f.LevelPath, "level"), "score", true
	}
	if f.LevelPath != "" && (f.MediumAt != 0 || f.HighAt != 0) {
		return f, errors.New("thresholds turn a score into a level: give a score path and no level path with them")
	}
	f.FactorsPath = cmp.Or(f.FactorsPath, "factors")
	f.ScoreMax = cmp.Or(f.ScoreMax, 100)
	f.MediumAt, f.HighAt = cmp.Or(f.MediumAt, f.ScoreMax*35/100), cmp.Or(f.HighAt, f.ScoreMax*65/100)
	if !(0 < f.MediumAt && f.MediumAt <= f.HighAt && f.HighAt <= f.ScoreMax) || math.IsInf(f.ScoreMax, 0) {
		return f, fmt.Errorf("found Medium at %v and High at %v on a scale to %v; allowed: 0 < Medium ≤ High ≤ the top of the scale",
			f.MediumAt, f.HighAt, f.ScoreMax)
	}
	for word, level := range f.Levels {
		if !level.valid() {
			return f, fmt.Errorf("%q is given no level; allowed: Low, Medium, High", word)
		}
	}
	return f, nil
}

func (f ReplyFormat) read(reply []byte) (Assessment, error) {
	// gjson reads what it can of a torn reply. encoding/json also bounds nesting.
	if !json.Valid(reply) {
		return Assessment{}, errors.New("the reply is not JSON")
	}
	doc := gjson.ParseBytes(reply)
	if ambiguous(doc, 0) {
		return Assessment{}, errors.New("the reply repeats a key or is nested too deeply")
	}
	var a Assessment
	score := doc.Get(f.ScorePath)
	scored := score.Type != gjson.Null || !f.scoreOptional
	if scored && (score.Type != gjson.Number || score.Num < 0 || score.Num > f.ScoreMax) {
		return a, fmt.Errorf("the reply has no number from 0 to %v at %q", f.ScoreMax, f.ScorePath)
	}
	switch {
	case f.LevelPath != "":
		if a.Level = f.level(doc.Get(f.LevelPath)); a.Level == 0 {
			return a, fmt.Errorf("the reply has no known level at %q", f.LevelPath)
		}
	case score.Num >= f.HighAt:
		a.Level = High
	case score.Num >= f.MediumAt:
		a.Level = Medium
	default:
		a.Level = Low
	}
	a.Score = a.Level.Score()
	if scored {
		a.Score = min(score.Num*(100/f.ScoreMax), 100)
	}
	a.Factors = readFactors(doc.Get(f.FactorsPath))
	readStanding(doc, &a)
	return a, nil
}

// readStanding reads the optional fields. A service of another make may use their
// names for other things, so what does not fit is left out.
func readStanding(doc gjson.Result, a *Assessment) {
	when := func(path string) time.Time {
		t, _ := time.Parse(time.RFC3339, doc.Get(path).Str)
		return t
	}
	a.Contained, a.MFAPending = doc.Get("contained").Type == gjson.True, doc.Get("mfa_pending").Type == gjson.True
	a.ServiceAccount = doc.Get("service_account").Type == gjson.True
	for _, familiarity := range []Familiarity{Unfamiliar, Familiar, Proven} {
		if doc.Get("device.familiarity").Str == string(familiarity) {
			a.Device = Device{familiarity, when("device.appeared"), when("device.other_appeared")}
		}
	}
	if until := when("until"); !until.IsZero() {
		if then, err := ParseLevel(doc.Get("then").Str); err == nil && (then < a.Level || a.Contained) {
			a.Until, a.Then = until, then
		}
	}
}

func (f ReplyFormat) level(found gjson.Result) Level {
	if found.Type == gjson.Null || found.Type == gjson.JSON {
		return 0
	}
	if len(f.Levels) > 0 {
		return f.Levels[found.String()]
	}
	for l := Low; l <= High; l++ {
		if strings.EqualFold(found.Str, l.String()) {
			return l
		}
	}
	return 0
}

// ambiguous finds repeated keys: gjson takes the first, most writers mean the last.
func ambiguous(value gjson.Result, depth int) (found bool) {
	if value.Type != gjson.JSON {
		return false
	}
	if depth > 32 {
		return true
	}
	seen := map[string]bool{}
	value.ForEach(func(name, member gjson.Result) bool {
		found = value.IsObject() && seen[name.Str] || ambiguous(member, depth+1)
		seen[name.Str] = true
		return !found
	})
	return found
}

// readFactors is lenient: factors explain a level and never decide one.
func readFactors(list gjson.Result) (factors []Factor) {
	if !list.IsArray() {
		return nil
	}
	text := func(r gjson.Result) string {
		return strings.Clone(strings.ToValidUTF8(r.Str[:min(len(r.Str), maxFactorText)], ""))
	}
	list.ForEach(func(_, item gjson.Result) bool {
		switch {
		case item.Type == gjson.String:
			factors = append(factors, Factor{Reason: text(item)})
		case item.IsObject():
			value := min(max(item.Get("value").Num, 0), 1)
			factors = append(factors, Factor{Name: text(item.Get("name")), Value: value, Reason: text(item.Get("reason"))})
		}
		return len(factors) < maxFactors
	})
	return factors
}
