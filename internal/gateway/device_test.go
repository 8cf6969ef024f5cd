package gateway

import (
	"context"
	"net/http"
	"testing"
)

// Browsers keep the cookie for 400 days, so its format must outlast releases.
func TestADeviceCookieIsKnownOnlyUnderItsOwnKey(t *testing.T) {
	const sealed = "1.ABC.Pwb8O9W_HMN5fVeSMFU_"
	var key string
	devices := &Devices{Key: func(context.Context) ([]byte, error) { return []byte(key), nil }}
	for _, c := range []struct{ key, cookie, want string }{
		{"first", sealed, "ABC"},
		{"first", sealed, "ABC"},
		{"second", sealed, ""},
		{"first", sealed, "ABC"},
		{"first", "1.ABD" + sealed[len("1.ABC"):], ""},
		{"first", "1.ABC.", ""},
	} {
		key = c.key
		if got := devices.recognise(&http.Request{Header: http.Header{"Cookie": {deviceCookie + "=" + c.cookie}}}); got != c.want {
			t.Errorf("%s under the %s key: got %q, want %q", c.cookie, c.key, got, c.want)
		}
	}
}
