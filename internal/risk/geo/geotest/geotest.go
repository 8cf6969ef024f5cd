// Package geotest writes small .mmdb files for tests, with MaxMind's own writer
// and in the layout of its City and ASN databases.
package geotest

import (
	"bytes"
	"net"
	"os"
	"path/filepath"
	"testing"

	"github.com/maxmind/mmdbwriter"
	"github.com/maxmind/mmdbwriter/mmdbtype"
)

// Addresses that the files know. The Londons share a provider.
const (
	London      = "198.18.1.1"
	LondonToo   = "2001:db8:5::1"
	LeedsMobile = "198.18.3.1"
	Sydney      = "198.18.4.1"
)

// Files returns the paths of a City and an ASN database.
func Files(t testing.TB) (paths []string) {
	t.Helper()
	must := func(err error) {
		if err != nil {
			t.Fatal(err)
		}
	}
	for _, kind := range []string{"GeoLite2-City", "GeoLite2-ASN"} {
		tree, err := mmdbwriter.New(mmdbwriter.Options{DatabaseType: kind, IncludeReservedNetworks: true})
		must(err)
		for _, place := range []struct {
			network, country    string
			latitude, longitude float64
			provider            uint32
		}{
			{London + "/24", "GB", 51.5, -0.1, 64500},
			{LondonToo + "/48", "GB", 51.5, -0.1, 64500},
			{LeedsMobile + "/24", "GB", 53.8, -1.5, 64501},
			{Sydney + "/24", "AU", -33.9, 151.2, 64502},
		} {
			record := mmdbtype.Map{"autonomous_system_number": mmdbtype.Uint32(place.provider)}
			if kind == "GeoLite2-City" {
				record = mmdbtype.Map{
					"country": mmdbtype.Map{"iso_code": mmdbtype.String(place.country)},
					"location": mmdbtype.Map{
						"latitude": mmdbtype.Float64(place.latitude), "longitude": mmdbtype.Float64(place.longitude),
						"accuracy_radius": mmdbtype.Uint16(20),
					},
				}
			}
			_, network, err := net.ParseCIDR(place.network)
			must(err)
			must(tree.Insert(network, record))
		}
		var file bytes.Buffer
		_, err = tree.WriteTo(&file)
		must(err)
		paths = append(paths, filepath.Join(t.TempDir(), kind+".mmdb"))
		must(os.WriteFile(paths[len(paths)-1], file.Bytes(), 0o600))
	}
	return paths
}
