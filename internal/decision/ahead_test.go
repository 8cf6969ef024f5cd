package decision

import (
	"net/netip"
	"testing"
	"time"

	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/policy"
	"github.com/riskgate/riskgate/riskclient"
)

func TestWhenADenialEnds(t *testing.T) {
	// Its hours begin at half past those of UTC.
	zone := time.FixedZone("IST", 5*3600+1800)
	at := func(day, hour, minute int) time.Time { return time.Date(2027, 1, day, hour, minute, 0, 0, zone) }
	now := at(2, 21, 10).Add(17 * time.Second) // a Saturday
	spree := riskclient.Assessment{Level: riskclient.High, Until: at(2, 21, 18), Then: riskclient.Medium}
	const (
		high    = `"$.risk": {"condition": "Equals", "value": "High"}`
		raised  = `"$.risk": {"condition": "NotEquals", "value": "Low"}`
		late    = `"$.hour": {"condition": "Gte", "value": 20}`
		weekend = `"$.weekday": {"condition": "IsIn", "values": ["Saturday", "Sunday"]}`
	)
	for rule, want := range map[string]time.Time{high: spree.Until, raised: {}, late: at(3, 0, 0), weekend: at(4, 0, 0), "": {}} {
		policies, err := policy.Parse("", []byte(`[{"uid": "all", "effect": "allow", "rules": {}},
			{"uid": "ask", "effect": "deny", "confirm": true, "rules": {}},
			{"uid": "no", "effect": "deny", "rules": {"context": {`+rule+`}}}]`))
		if err != nil {
			t.Fatal(err)
		}
		set, err := policy.Compile(policies, "")
		if err != nil {
			t.Fatal(err)
		}
		p := &Point{Policies: func() *policy.Set { return set }, Zone: zone}
		if got := p.Ends([]audit.Access{{Decision: audit.Deny}}, now, netip.Addr{}, spree); !got.Equal(want) {
			t.Errorf("%s: ends at %v, want %v", rule, got, want)
		}
	}
}
