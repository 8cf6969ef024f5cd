package main

import (
	"fmt"
	"math/rand/v2"
	"net/netip"

	"github.com/riskgate/riskgate/internal/risk/geo"
)

// A simulated address is CITY.PROVIDER.BLOCK.HOST, or the same bytes inside an
// IPv6 address, so that world can place it without a file.
type world struct{}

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

// Providers. Each kind has several, numbered on from these.
const (
	campusProvider  = 0
	homeProviders   = 10
	mobileProviders = 20
	hostProviders   = 30
)

var campus = netip.MustParsePrefix("1.0.0.0/16")

// site is a place from which to connect.
type site struct {
	city, provider, block int
	ipv6                  bool
}

func (s site) address(r *rand.Rand) string {
	if s.ipv6 && r.IntN(4) > 0 {
		return fmt.Sprintf("2001:%02x%02x:%x:1::%x", s.city+1, s.provider, s.block, r.IntN(1<<16))
	}
	host := s.block*7%250 + 1 // a home keeps its address for as long as its block
	if s.provider < homeProviders || s.provider >= mobileProviders {
		host = r.IntN(250) + 1
	}
	return fmt.Sprintf("%d.%d.%d.%d", s.city+1, s.provider, s.block, host)
}

func onCampus(r *rand.Rand) site { return site{provider: campusProvider, block: r.IntN(24)} }

func broadband(r *rand.Rand, city int) site {
	return site{city, homeProviders + r.IntN(5), r.IntN(256), r.IntN(3) == 0}
}

func hosting(r *rand.Rand, city int) site {
	return site{city, hostProviders + r.IntN(6), r.IntN(256), false}
}

func foreignCity(r *rand.Rand) int { return homeCities + r.IntN(len(cities)-homeCities) }

// Locate implements risk.Locator.
func (world) Locate(addr netip.Addr) geo.Place {
	b := addr.AsSlice()
	if addr.Is6() {
		b = b[2:]
	}
	c := cities[b[0]-1]
	provider := 64000 + uint32(b[1])
	if c.country != cities[0].country {
		provider += 100 * uint32(b[0])
	}
	return geo.Place{Country: c.country, Provider: provider, Position: geo.Position{Latitude: c.latitude, Longitude: c.longitude, Radius: 50}}
}

// Country implements risk.Locator.
func (w world) Country(addr netip.Addr) string { return w.Locate(addr).Country }

// browser is a kind of client. Its User-Agent has a place for the version.
type browser struct {
	name, system, form string
	userAgent          string
	share              float64
}

const blink = "AppleWebKit/537.36 (KHTML, like Gecko) Chrome/%d.0.0.0"

var (
	desktops = []browser{
		{"Chrome", "Windows", "desktop", "Mozilla/5.0 (Windows NT 10.0; Win64; x64) " + blink + " Safari/537.36", 0.45},
		{"Edge", "Windows", "desktop", "Mozilla/5.0 (Windows NT 10.0; Win64; x64) " + blink + " Safari/537.36 Edg/130.0.0.0", 0.13},
		{"Chrome", "macOS", "desktop", "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) " + blink + " Safari/537.36", 0.15},
		{"Safari", "macOS", "desktop", "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/%d.0 Safari/605.1.15", 0.15},
		{"Firefox", "Windows", "desktop", "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) Gecko/20100101 Firefox/%d.0", 0.08},
		{"Firefox", "Linux", "desktop", "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/%d.0", 0.04},
	}
	phones = []browser{
		{"Safari", "iOS", "phone", "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Version/%d.0 Mobile/15E148 Safari/604.1", 0.3},
		{"Chrome", "Android", "phone", "Mozilla/5.0 (Linux; Android 10; K) " + blink + " Mobile Safari/537.36", 0.3},
		{app, "Android", "phone", "Mozilla/5.0 (Linux; Android 14; wv) " + blink + " Mobile Safari/537.36 MoodleMobile 4.5.0", 0.2},
		{app, "iOS", "phone", "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) AppleWebKit/605.1.15 (KHTML, like Gecko) Mobile/15E148 MoodleMobile 4.%d.0", 0.2},
	}
	script = browser{"python-requests", "none", "script", "python-requests/2.%d", 1}
)

// app is the one client that keeps no device cookie and stays signed in.
const app = "Moodle app"

func pickBrowser(r *rand.Rand, from []browser) browser {
	x := r.Float64()
	for _, b := range from {
		if x -= b.share; x < 0 {
			return b
		}
	}
	return from[0]
}

// device is a browser on a machine.
type device struct {
	browser
	cookie string
	// lag is how many days late it takes each monthly update.
	lag int
	// session is the app's token.
	session string
}

func newDevice(r *rand.Rand, b browser) *device {
	d := &device{browser: b, lag: r.IntN(28)}
	if b.name != app && b != script {
		d.cookie = token(r)
	}
	return d
}

func (d *device) version(day int) int { return 130 + (day+28-d.lag)/28 }

func token(r *rand.Rand) string { return fmt.Sprintf("%x", r.Uint64()) }

func chance(r *rand.Rand, p float64) bool { return r.Float64() < p }

func between(r *rand.Rand, low, high float64) float64 { return low + (high-low)*r.Float64() }

// several is at least 1, and goes on with probability p.
func several(r *rand.Rand, p float64) int {
	n := 1
	for chance(r, p) {
		n++
	}
	return n
}
