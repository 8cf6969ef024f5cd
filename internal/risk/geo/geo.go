// Package geo places addresses with MaxMind-format (.mmdb) files.
package geo

import (
	"cmp"
	"fmt"
	"math"
	"net/netip"
	"os"

	"github.com/oschwald/maxminddb-golang/v2"
)

// Place is what is known of an address. Any part may be missing.
type Place struct {
	// Country is an ISO 3166 code.
	Country string
	// Provider is an autonomous system number.
	Provider uint32
	Position Position
}

// Position is a point on the globe. The zero value is nowhere.
type Position struct {
	Latitude, Longitude float64
	// Radius is how far off the point may be, in kilometres.
	Radius float64
}

// Distance returns the fewest kilometres that can lie between two positions,
// and 0 if either is unknown.
func (p Position) Distance(q Position) float64 {
	if p == (Position{}) || q == (Position{}) {
		return 0
	}
	const earthRadius, radians = 6371, math.Pi / 180
	haversine := func(degrees float64) float64 { return (1 - math.Cos(degrees*radians)) / 2 }
	h := haversine(q.Latitude-p.Latitude) + math.Cos(p.Latitude*radians)*math.Cos(q.Latitude*radians)*haversine(q.Longitude-p.Longitude)
	return max(0, 2*earthRadius*math.Asin(math.Sqrt(min(h, 1)))-p.Radius-q.Radius)
}

// Files looks addresses up in City, Country and ASN databases.
type Files []*maxminddb.Reader

// Open reads the files into memory. A mapped file would crash the process when
// an updater rewrote it in place.
func Open(paths ...string) (Files, error) {
	var files Files
	for _, path := range paths {
		data, err := os.ReadFile(path)
		if err != nil {
			return nil, err
		}
		reader, err := maxminddb.OpenBytes(data)
		if err != nil {
			return nil, fmt.Errorf("%s is not a MaxMind-format (.mmdb) database; unpack it if it is an archive: %w", path, err)
		}
		files = append(files, reader)
	}
	return files, nil
}

type record struct {
	Country struct {
		Code string `maxminddb:"iso_code"`
	} `maxminddb:"country"`
	Location struct {
		Latitude  float64 `maxminddb:"latitude"`
		Longitude float64 `maxminddb:"longitude"`
		Radius    uint16  `maxminddb:"accuracy_radius"`
	} `maxminddb:"location"`
	Provider uint32 `maxminddb:"autonomous_system_number"`
}

// Locate takes each part of the answer from the first file that has it.
func (f Files) Locate(addr netip.Addr) (place Place) {
	for _, reader := range f {
		var r record
		if reader.Lookup(addr.Unmap()).Decode(&r) != nil {
			continue // such as an IPv6 address in an IPv4 database
		}
		place.Country = cmp.Or(place.Country, r.Country.Code)
		place.Provider = cmp.Or(place.Provider, r.Provider)
		if r.Location.Latitude != 0 || r.Location.Longitude != 0 {
			place.Position = cmp.Or(place.Position, Position{r.Location.Latitude, r.Location.Longitude, float64(r.Location.Radius)})
		}
	}
	return place
}

// Country is Locate's country alone, and much cheaper.
func (f Files) Country(addr netip.Addr) (code string) {
	for _, reader := range f {
		if reader.Lookup(addr.Unmap()).DecodePath(&code, "country", "iso_code") == nil && code != "" {
			break
		}
	}
	return code
}
