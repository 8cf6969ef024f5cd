package main

import (
	"fmt"
	"strings"
	"time"
)

// browser is a User-Agent with a place for the version.
type browser string

const (
	blink  = "AppleWebKit/537.36 (KHTML, like Gecko) Chrome/%d.0.0.0"
	webKit = "AppleWebKit/605.1.15 (KHTML, like Gecko) "

	chrome       browser = "Mozilla/5.0 (Windows NT 10.0; Win64; x64) " + blink + " Safari/537.36"
	edge                 = chrome + " Edg/130.0.0.0"
	macChrome    browser = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) " + blink + " Safari/537.36"
	safari       browser = "Mozilla/5.0 (Macintosh; Intel Mac OS X 10_15_7) " + webKit + "Version/%d.0 Safari/605.1.15"
	firefox      browser = "Mozilla/5.0 (Windows NT 10.0; Win64; x64; rv:128.0) Gecko/20100101 Firefox/%d.0"
	linuxFirefox browser = "Mozilla/5.0 (X11; Linux x86_64; rv:128.0) Gecko/20100101 Firefox/%d.0"
	linuxChrome  browser = "Mozilla/5.0 (X11; Linux x86_64) " + blink + " Safari/537.36"
	iPhone       browser = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) " + webKit + "Version/%d.0 Mobile/15E148 Safari/604.1"
	android      browser = "Mozilla/5.0 (Linux; Android 10; K) " + blink + " Mobile Safari/537.36"
	iPhoneApp    browser = "Mozilla/5.0 (iPhone; CPU iPhone OS 18_1 like Mac OS X) " + webKit + "Mobile/15E148 MoodleMobile 4.%d.0"
	androidApp   browser = "Mozilla/5.0 (Linux; Android 14; wv) " + blink + " Mobile Safari/537.36 MoodleMobile 4.5.0"
	script       browser = "python-requests/2.%d"
	mediaPlayer  browser = "VLC/3.0.%d LibVLC/3.0.20"
	imageProxy   browser = "Mozilla/5.0 (Windows NT 5.1; rv:%d.0) Gecko Firefox/11.0 (via ggpht.com GoogleImageProxy)"
)

func desktopBrowser(r dice) browser {
	return oneOf(r, chrome, chrome, chrome, chrome, chrome, edge, edge, macChrome, macChrome, safari, safari, firefox, linuxFirefox)
}

func phoneBrowser(r dice) browser {
	return oneOf(r, iPhone, iPhone, iPhone, android, android, android, iPhoneApp, iPhoneApp, androidApp, androidApp)
}

func (b browser) isApp() bool { return strings.Contains(string(b), "MoodleMobile") }

// usesToken is true of the clients that have neither a session nor a device cookie.
func (b browser) usesToken() bool { return b.isApp() || b == script }

// desktopSite is what a phone's browser says after "Request desktop site".
func (b browser) desktopSite() browser {
	if b == iPhone {
		return safari
	}
	return linuxChrome
}

// device is a browser or app on a machine.
type device struct {
	name    string
	browser browser
	// cookie is the gateway's, which the sign-in page has set.
	cookie string
	// own says that it is the person's, and so that they may tick "my own device".
	own bool
	// lag is how many days late it takes each monthly update.
	lag int
	// session is Moodle's, and was last used at used. The app has its token here once it has signed in.
	session string
	used    time.Time
}

func newDevice(r dice, name string, b browser) device {
	d := device{name: name, browser: b, lag: r.IntN(28)}
	d.clearCookies(r)
	return d
}

func ownDevice(r dice, name string, b browser) device {
	d := newDevice(r, name, b)
	d.own = true
	return d
}

func (d *device) clearCookies(r dice) {
	if !d.browser.usesToken() {
		d.cookie, d.session = r.token(), ""
	}
}

// lookalike is another machine that sends the same User-Agent.
func (d *device) lookalike(r dice) device {
	copied := newDevice(r, "a copy of the "+d.name, d.browser)
	copied.lag = d.lag
	return copied
}

func (d *device) userAgent(day int) string {
	return fmt.Sprintf(string(d.browser), 130+(day+28-d.lag)/28)
}

// station is a computer that many people use.
type station struct {
	device
	place place
	// wiped ones lose their cookies at each sign-out. The others have one browser profile for all.
	wiped bool
}

func newStations(r dice, n int, name string, wiped float64) []station {
	stations := make([]station, n)
	for i := range stations {
		stations[i] = station{newDevice(r, name, oneOf(r, chrome, edge)), desk(r, 24, 27), r.chance(wiped)}
	}
	return stations
}

// sit returns the device as the next person finds it.
func (s *station) sit(r dice) *device {
	d := s.device
	if s.wiped {
		d.clearCookies(r)
	}
	return &d
}
