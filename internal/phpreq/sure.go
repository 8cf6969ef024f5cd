package phpreq

import (
	"net/http"
	"strings"
)

// PHP's defaults for max_input_vars and post_max_size. Moodle asks for more of both, never less.
const (
	sureFields = 1000
	sureBytes  = 1 << 20
)

// sureForm returns a body if PHP is sure to read all of it into $_POST, and otherwise "".
func sureForm(r *http.Request, body string) string {
	mediaType, _, _ := strings.Cut(r.Header.Get("Content-Type"), ";")
	if r.Method != http.MethodPost || mediaType != "application/x-www-form-urlencoded" ||
		len(body) > sureBytes || strings.Count(body, "&") >= sureFields {
		return ""
	}
	return body
}

// Sure returns the value of a parameter that PHP is sure to find in $_POST, and that has no
// other reading. It is the one ground on which a parameter may make a request look harmless.
func (req *Request) Sure(name string) (value string, ok bool) {
	values := req.Params.Get(name).Values()
	if len(values) != 1 || !req.EndsWith(name, values[0]) {
		return "", false
	}
	return values[0], true
}

// EndsWith reports whether PHP is sure to end up with this value in $_POST, whatever came before it.
func (req *Request) EndsWith(name, value string) bool {
	if n := req.Params.Get(name); n == nil || n.IsArray() || req.sure == "" {
		return false
	}
	posted := tree{limits: req.tree.limits}
	if posted.addForm(req.sure) != nil {
		return false
	}
	n := posted.root.Get(name)
	return n != nil && n.Last() == value
}
