package directory

import "testing"

// OpenWithExpiry opens a site for tests outside the package; expire makes every cached answer too old.
func OpenWithExpiry(t testing.TB, url string) (d *Directory, expire func()) {
	d, clock := (&fixture{url: url}).open(t, Config{Prefix: DefaultPrefix})
	return d, func() {
		clock.advance(DefaultTTL)
		if _, err := d.Settings(t.Context()); err != nil { // shared by all, and so never cold on a site in use
			t.Fatal(err)
		}
	}
}
