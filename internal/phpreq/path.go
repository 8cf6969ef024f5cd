package phpreq

import (
	"fmt"
	"net/http"
	"strings"
)

// Target is what a request's path leads to.
type Target struct {
	// Path is the decoded path, with runs of slashes merged.
	Path string
	// Script is the PHP file that runs, or "" when Static. It is spelt as
	// sent; on Windows and macOS, any case finds the file.
	Script string
	// PathInfo is the rest of Path after Script: "" or "/…". See also
	// [OtherPathInfos].
	PathInfo string
	// Index reports that Path names no script, so that Script is the
	// index.php of the directory it may be. If there is no such directory,
	// the server may run a front controller instead.
	Index bool
	// Static reports a plain GET or HEAD of a file such as a style sheet or
	// an image, with no script anywhere in its path.
	Static bool
}

const scriptSuffix = ".php"

// Locate finds the script that a request runs, whether under Caddy's
// php_fastcgi, nginx or Apache. It refuses a path on which they could disagree.
// It does not read the body.
func Locate(r *http.Request) (Target, error) {
	path := r.URL.Path
	if path == "" && r.URL.Opaque == "" && r.Method != http.MethodConnect {
		path = "/"
	}
	if !strings.HasPrefix(path, "/") {
		return Target{}, unreadable("the request has no path")
	}
	// C code stops at the one, and the patterns that split a path at the other.
	if strings.IndexByte(path, 0) >= 0 || strings.IndexByte(path, '\n') >= 0 {
		return Target{}, unreadable("the path has a NUL byte or a line break")
	}
	// Clients resolve these before sending. Servers differ on whether they
	// do so before or after decoding and splitting, and PHP-FPM behind
	// Apache decodes a second time.
	if hasDotSegment(path) || strings.IndexByte(path, '%') >= 0 && hasDotSegment(unescape(path, false)) {
		return Target{}, unreadable(`the path has a "." or ".." segment`)
	}
	t := Target{Path: mergeSlashes(path)}

	file := t.Path
	suffix := indexFold(file, scriptSuffix)
	if suffix >= 0 {
		file, t.PathInfo = file[:suffix+len(scriptSuffix)], file[suffix+len(scriptSuffix):]
	}
	switch {
	case t.PathInfo != "" && t.PathInfo[0] != '/':
		// Caddy's transport runs view.php for view.phpx; others do not.
		return Target{}, unreadable(`the path has ".php" inside a file name`)
	case !splitsForeseeably(t.PathInfo, path):
		return Target{}, unreadable(fmt.Sprintf(
			`after its script, the path has ".php" beside a double slash or more than the limit of %d times`, maxSplits))
	case !plainFile(file):
		return Target{}, unreadable("the path has a character that servers read differently")
	case suffix >= 0:
		t.Script = file
	case isStatic(r, file):
		t.Static = true
	default:
		t.Script, t.Index = strings.TrimSuffix(file, "/")+"/index.php", true
	}
	return t, nil
}

func hasDotSegment(path string) bool {
	for i := 1; i < len(path); i++ {
		if path[i] != '.' || !isSeparator(path[i-1]) {
			continue
		}
		rest := strings.TrimLeft(strings.TrimPrefix(path[i+1:], "."), " ")
		if rest == "" || isSeparator(rest[0]) {
			return true
		}
	}
	return false
}

func isSeparator(c byte) bool { return c == '/' || c == '\\' }

func mergeSlashes(path string) string {
	if !strings.Contains(path, "//") {
		return path
	}
	merged := make([]byte, 0, len(path))
	for i := range len(path) {
		if i == 0 || path[i] != '/' || path[i-1] != '/' {
			merged = append(merged, path[i])
		}
	}
	return string(merged)
}

// plainFile reports whether every server takes file for the same file. A second
// decoding, a rewrite rule or a glob gives meaning to % ? # * and [, and Windows
// to a backslash, a stream (data::$INDEX_ALLOCATION), a short name (VIEW~1.PHP)
// and a final dot or space.
func plainFile(file string) bool {
	for i := range len(file) {
		last := i+1 == len(file) || file[i+1] == '/'
		switch c := file[i]; c {
		case '%', '?', '#', '*', '[', '\\':
			return false
		case '$':
			if file[i-1] == ':' {
				return false
			}
		case '.', ' ':
			if last {
				return false
			}
		case '~':
			if file[i-1] != '/' && skipDigits(file, i+1) > i+1 {
				return false
			}
		default:
			if c < ' ' {
				return false
			}
		}
	}
	return true
}

// isStatic is strict because a server that lacks the file may run a front
// controller instead. Such a request must carry nothing to act on, so only a
// cache-busting query such as ?v=4.7 is allowed.
func isStatic(r *http.Request, file string) bool {
	if r.Method != http.MethodGet && r.Method != http.MethodHead || r.ContentLength > 0 || len(r.TransferEncoding) > 0 {
		return false
	}
	if strings.ContainsAny(r.URL.RawQuery, "&;") {
		return false
	}
	return staticTypes[strings.ToLower(file[strings.LastIndexAny(file, "./"):])]
}

var staticTypes = func() map[string]bool {
	types := make(map[string]bool)
	for ext := range strings.FieldsSeq(`
		.css .js .mjs .map .json .wasm .webmanifest .html .htm .txt .xml .xsl .pdf
		.png .jpg .jpeg .gif .svg .svgz .ico .webp .avif .bmp .cur
		.woff .woff2 .ttf .otf .eot .mp3 .mp4 .ogg .wav .webm .vtt`) {
		types[ext] = true
	}
	return types
}()
