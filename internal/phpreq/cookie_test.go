package phpreq

import (
	"net/http"
	"slices"
	"testing"
)

func TestDropCookiesLike(t *testing.T) {
	for _, c := range []struct{ sent, want []string }{
		{[]string{"a=1;  SidLive=2;b"}, []string{"a=1;  SidLive=2;b"}},
		{[]string{"Sid=1; SidLive=2;\tSidLive2=3; xSid=4"}, []string{"SidLive=2; xSid=4"}},
		{[]string{"Sid.x=1", "a=1; Sid"}, []string{"a=1"}},
		{[]string{"Sid=1"}, nil},
	} {
		h := http.Header{"Cookie": slices.Clone(c.sent)}
		if DropCookiesLike(h, "Sid", "SidLive"); !slices.Equal(h["Cookie"], c.want) {
			t.Errorf("%q became %q, want %q", c.sent, h["Cookie"], c.want)
		}
	}
}
