package main

import (
	"net/netip"

	"github.com/riskgate/riskgate/internal/risk/geo"
)

// A simulated address is CITY.PROVIDER.BLOCK.HOST, or the same bytes inside an
// IPv6 address, so that atlas can place it without a file.
const firstCityByte = 21

type city struct {
	country             string
	latitude, longitude float64
}

// The university is in the first city.
var cities = []city{
	{"GB", 53.8, -1.5}, {"GB", 51.5, -0.1}, {"GB", 55.9, -3.2}, {"GB", 51.5, -2.6},
	{"NL", 52.4, 4.9}, {"ES", 40.4, -3.7}, {"US", 39.0, -77.5}, {"IN", 19.1, 72.9}, {"BR", -23.5, -46.6}, {"SG", 1.3, 103.8},
}

const homeCities = 4

// Providers. The campus is 0, and each other kind has several, numbered on from these.
const (
	homeProviders   = 10
	mobileProviders = 20
	hostProviders   = 30
)

var campus = netip.MustParsePrefix("21.0.0.0/16")

// place is somewhere from which to connect.
type place struct {
	name                  string
	city, provider, block int
	// host is 0 where addresses come from a pool. Under IPv6 it is a /56 in the block's /48.
	host int
	ipv6 bool
}

func (p place) address(r dice) netip.Addr {
	b := [4]byte{byte(firstCityByte + p.city), byte(p.provider), byte(p.block), byte(p.host)}
	if p.host == 0 {
		b[3] = byte(r.count(1, 250))
	}
	if p.ipv6 && r.chance(0.75) {
		return netip.AddrFrom16([16]byte{0x20, 0x01, b[0], b[1], b[2], 0, b[3], 1, 14: byte(r.IntN(256)), 15: byte(r.IntN(256))})
	}
	return netip.AddrFrom4(b)
}

// block24 is the IPv4 network around the place.
func (p place) block24() netip.Prefix {
	return netip.PrefixFrom(netip.AddrFrom4([4]byte{byte(firstCityByte + p.city), byte(p.provider), byte(p.block), 0}), 24)
}

func (p place) named(name string) place {
	p.name = name
	return p
}

// nextDoor is another customer in the same /24 and /48, or another room in the hall.
func (p place) nextDoor(r dice) place {
	if p != privateHall {
		p.name, p.host = "next door", (p.host+r.IntN(249))%250+1
	}
	return p
}

// campusWiFi gives an address from a pool, or in half of the buildings one of a few that all share.
func campusWiFi(r dice) place {
	if r.chance(0.5) {
		return place{name: "campus", block: 8, host: r.count(1, 4)}
	}
	return place{name: "campus", block: r.IntN(8)}
}

// desk is a fixed address on campus, in one of the blocks from first to last.
func desk(r dice, first, last int) place {
	return place{name: "campus", block: r.count(first, last), host: r.count(1, 250)}
}

var (
	universityVPN = place{name: "the university's VPN", block: 40}
	// examHall is hired, and everyone in it has one address.
	examHall = place{name: "an exam hall", provider: homeProviders, block: 1, host: 1}
	// So has everyone in privateHall, which is no part of the campus.
	privateHall = place{name: "a private hall", provider: homeProviders + 1, block: 2, host: 1}
)

func broadband(r dice, city int) place {
	return place{"home", city, homeProviders + r.IntN(5), r.IntN(256), r.count(1, 250), r.chance(0.35)}
}

// cafe is one of a dozen in a city, each with one address for all its guests.
func cafe(r dice, city int) place {
	n := r.IntN(12)
	return place{"a café", city, homeProviders + n%5, 10 + n, 9, false}
}

// carrier is a pool that a whole country's phones share, and that is placed in any of its cities.
func carrier(r dice, provider, city int) place {
	if city < homeCities {
		city = r.IntN(homeCities)
	}
	return place{"a mobile carrier", city, provider, r.IntN(6), 0, r.chance(0.5)}
}

// hosting is a rented server, or the exit of a commercial VPN.
func hosting(r dice, city int) place {
	return place{"a VPN", city, hostProviders + r.IntN(4), r.IntN(4), 0, false}
}

func foreignCity(r dice) int { return r.count(homeCities, len(cities)-1) }

// atlas is a location file. Like real ones, it has some blocks in the wrong city or country.
type atlas struct{}

// Locate implements risk.Locator.
func (atlas) Locate(addr netip.Addr) geo.Place {
	b := addr.AsSlice()
	if addr.Is6() {
		b = b[2:]
	}
	at, provider := int(b[0]-firstCityByte), 64000+uint32(b[1])
	if at >= homeCities {
		provider += 100 * uint32(at)
	}
	if mix := 7*int(b[0]) + 13*int(b[1]) + 31*int(b[2]) + len(b); b[1] != 0 && mix%29 == 0 {
		at = mix / 29 % len(cities)
	}
	c := cities[at]
	return geo.Place{Country: c.country, Provider: provider, Position: geo.Position{Latitude: c.latitude, Longitude: c.longitude, Radius: 50}}
}

// Country implements risk.Locator.
func (a atlas) Country(addr netip.Addr) string { return a.Locate(addr).Country }
