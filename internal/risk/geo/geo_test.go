package geo_test

import (
	"math"
	"net/netip"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/internal/risk/geo"
	"github.com/riskgate/riskgate/internal/risk/geo/geotest"
)

func TestFilesAreJoined(t *testing.T) {
	files, err := geo.Open(geotest.Files(t)...)
	if err != nil {
		t.Fatal(err)
	}
	london := geo.Place{Country: "GB", Provider: 64500, Position: geo.Position{Latitude: 51.5, Longitude: -0.1, Radius: 20}}
	for ip, want := range map[string]geo.Place{geotest.London: london, "::ffff:" + geotest.London: london, geotest.LondonToo: london, "10.0.0.1": {}, "": {}} {
		addr, _ := netip.ParseAddr(ip)
		if got := files.Locate(addr); got != want || files.Country(addr) != want.Country {
			t.Errorf("%q: %+v, country %q", ip, got, files.Country(addr))
		}
	}
}

func TestAFileOfAnotherKindIsRefused(t *testing.T) {
	if _, err := geo.Open("geo.go"); err == nil || !strings.Contains(err.Error(), "geo.go is not a MaxMind-format") {
		t.Error(err)
	}
}

func TestDistanceGivesTheBenefitOfTheDoubt(t *testing.T) {
	london, paris := geo.Position{Latitude: 51.507, Longitude: -0.128}, geo.Position{Latitude: 48.857, Longitude: 2.352}
	vague := paris
	vague.Radius = 100
	for other, want := range map[geo.Position]float64{paris: 344, vague: 244, london: 0, {}: 0} {
		if got := london.Distance(other); math.Abs(got-want) > 1 {
			t.Errorf("to %+v: %v km", other, got)
		}
	}
}
