package phpreq

import (
	"net/http/httptest"
	"strings"
	"testing"
)

func TestSure(t *testing.T) {
	const form = "application/x-www-form-urlencoded"
	for _, c := range []struct {
		name, method, query, mediaType, body string
		sure                                 bool
	}{
		{"a small form", "POST", "id=1", form, "a=1&cancel=Cancel", true},
		{"with a charset", "POST", "", form + "; charset=UTF-8", "cancel=Cancel", true},
		{"in the query", "POST", "cancel=Cancel", form, "a=1", false},
		{"in the query too", "POST", "cancel=0", form, "cancel=Cancel", false},
		{"emptied later", "POST", "", form, "cancel=Cancel&cancel=", false},
		{"made an array", "POST", "", form, "cancel=Cancel&cancel[]=", false},
		{"past max_input_vars", "POST", "", form, strings.Repeat("&", 1000) + "cancel=Cancel", false},
		{"past post_max_size", "POST", "", form, "cancel=Cancel&a=" + strings.Repeat("x", 1<<20), false},
		{"no type, which only some servers supply", "POST", "", "", "cancel=Cancel", false},
		{"a verb that only some servers mend", "post", "", form, "cancel=Cancel", false},
		{"an ignored body", "PUT", "", form, "cancel=Cancel", false},
	} {
		r := httptest.NewRequest(c.method, "/a.php?"+c.query, strings.NewReader(c.body))
		r.Header.Set("Content-Type", c.mediaType)
		req, err := Read(r, Options{})
		if err != nil {
			t.Fatalf("%s: %v", c.name, err)
		}
		if value, sure := req.Sure("cancel"); sure != c.sure || sure && value != "Cancel" {
			t.Errorf("%s: got %q, %t", c.name, value, sure)
		}
	}
}
