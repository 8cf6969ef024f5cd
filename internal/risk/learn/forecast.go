package learn

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/riskgate/riskgate/internal/risk/learn/eventlog"
)

const mostTroubled = 10

// Forecast is what protect would have done.
type Forecast struct {
	Log eventlog.Tally `json:"log"`
	// Weeks is the length of the log, and at least 1.
	Weeks float64 `json:"weeks"`
	// Roles has the most troubled first, and so has Troubled.
	Roles    []Role     `json:"roles"`
	Troubled []Troubled `json:"most_troubled"`
	// Assumed says what the log does not tell, in sentences.
	Assumed []string `json:"assumed"`
}

// Both holds a figure under each Guess.
type Both[T any] struct {
	OneBrowser        T `json:"one_browser"`
	BrowserPerNetwork T `json:"browser_per_network"`
}

func (b *Both[T]) under(guess Guess) *T {
	if guess == OneBrowser {
		return &b.OneBrowser
	}
	return &b.BrowserPerNetwork
}

// Role sums up the people who have one.
type Role struct {
	Name   string `json:"role"`
	People int    `json:"people"`
	// Asked counts those of them who met any confirmation.
	Asked         Both[int]     `json:"people_asked"`
	Confirmations Both[int]     `json:"confirmations"`
	AWeek         Both[float64] `json:"confirmations_a_week"`
}

// Troubled is one person's confirmations.
type Troubled struct {
	User          string    `json:"user"`
	Role          string    `json:"role"`
	Confirmations Both[int] `json:"confirmations"`
	// Causes has the commonest first.
	Causes Both[[]Cause] `json:"causes"`
}

// Cause is the confirmations that one rule asked for on one sign.
type Cause struct {
	Rule string `json:"rule"`
	// Sign is the risk agent that spoke loudest; empty if the rule asks whatever the risk.
	Sign  string `json:"sign,omitempty"`
	Count int    `json:"count"`
	// Act and Reason describe the latest.
	Latest time.Time `json:"latest"`
	Act    string    `json:"act"`
	Reason string    `json:"reason"`
}

func forecast(tally eventlog.Tally, actors map[*eventlog.Person]*actor) *Forecast {
	f := &Forecast{Log: tally, Weeks: max(tally.Last.Sub(tally.First).Hours()/(7*24), 1), Roles: []Role{}, Troubled: []Troubled{}}
	roles := map[string]Role{}
	for _, a := range actors {
		role := roles[a.roleName()]
		role.Name, role.People = a.roleName(), role.People+1
		if a.troubles != nil {
			person := Troubled{User: a.Username, Role: role.Name}
			for guess := range guesses {
				t := &a.troubles[guess]
				slices.SortStableFunc(t.causes, func(a, b Cause) int { return b.Count - a.Count })
				*person.Confirmations.under(guess), *person.Causes.under(guess) = t.count, append([]Cause{}, t.causes...)
				*role.Asked.under(guess) += min(t.count, 1)
				*role.Confirmations.under(guess) += t.count
				*role.AWeek.under(guess) = float64(*role.Confirmations.under(guess)) / f.Weeks
			}
			f.Troubled = append(f.Troubled, person)
		}
		roles[role.Name] = role
	}
	more := func(a, b Both[int]) int {
		return cmp.Compare(b.OneBrowser+b.BrowserPerNetwork, a.OneBrowser+a.BrowserPerNetwork)
	}
	f.Roles = slices.AppendSeq(f.Roles, maps.Values(roles))
	slices.SortFunc(f.Roles, func(a, b Role) int {
		return cmp.Or(more(a.Confirmations, b.Confirmations), cmp.Compare(a.Name, b.Name))
	})
	slices.SortFunc(f.Troubled, func(a, b Troubled) int {
		return cmp.Or(more(a.Confirmations, b.Confirmations), cmp.Compare(a.User, b.User))
	})
	f.Troubled = f.Troubled[:min(len(f.Troubled), mostTroubled)]
	return f
}

func (a *actor) roleName() string {
	switch {
	case a.SiteAdmin:
		return "site admin"
	case a.Role != "":
		return a.Role
	case a.Staff:
		return "staff, by their acts"
	}
	return "no known role"
}
