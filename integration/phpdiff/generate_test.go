package phpdiff

import (
	"fmt"
	"math/rand/v2"
	"net/http"
	"strings"
)

// sample is a generated request.
type sample struct {
	method, path, query, body string
	header                    http.Header
	chunked                   bool
}

// generator makes requests that are ordinary but for a few odd spellings, so
// that most reach PHP.
type generator struct{ *rand.Rand }

func (g generator) oneIn(n int) bool { return g.IntN(n) == 0 }

func (g generator) pick(options ...string) string { return options[g.IntN(len(options))] }

// mostly returns usual, or one time in n something odd.
func (g generator) mostly(n int, usual string, odd ...string) string {
	if g.oneIn(n) {
		return g.pick(odd...)
	}
	return usual
}

func (g generator) join(atMost int, sep string, item func() string) string {
	items := make([]string, g.IntN(atMost+1))
	for i := range items {
		items[i] = item()
	}
	return strings.Join(items, sep)
}

func (g generator) soup(atMost int, tokens ...string) string {
	return g.join(atMost, "", func() string { return g.pick(tokens...) })
}

// mutate, one time in n, puts a token at a random place or in place of a byte.
func (g generator) mutate(n int, s string, tokens ...string) string {
	if s == "" || !g.oneIn(n) {
		return s
	}
	at := g.IntN(len(s))
	return s[:at] + g.pick(tokens...) + s[at+g.IntN(2):]
}

// escape encodes what must be, and now and then what need not be.
func (g generator) escape(s, must string) string {
	var b strings.Builder
	for _, c := range []byte(s) {
		if strings.IndexByte(must, c) >= 0 || g.oneIn(12) {
			fmt.Fprintf(&b, g.pick("%%%02x", "%%%02X"), c)
		} else {
			b.WriteByte(c)
		}
	}
	return b.String()
}

const notInURL = "\x00\t\n\v\f\r #"

func (g generator) path(script string) string {
	path := g.mostly(8, script, "/", "/mod", "/mod/", "/theme/a.css", "/missing.css", "/missing.php", strings.ToUpper(script))
	if g.oneIn(4) {
		path += g.soup(3, "/", "/x.css", "/1/mod_data/a b.png", "/%41", "/é?", "/a+b;c") + g.mostly(4, "", "/x.php", "/mod/data/view.php")
	}
	if g.oneIn(8) {
		path += g.soup(4, "/x.php", "/x.php", "/X.PHP", "/x.php.txt", "/mod/data/view.php", "/2", "/26/mod_data/content", "/")
	}
	if g.oneIn(12) {
		path = g.pick("/theme/styles.php", "/theme/a.css", "/mod", "") + g.soup(3, "/..", "/.", "/", "/%2e%2e", `\..`, "/..;") + path
	}
	path = g.mutate(10, path, "/", "//", ".", " ", "\x00", "\n", ";", `\`, "%", "?", "*", ".php", "ſ")
	return "/" + g.escape(strings.TrimPrefix(path, "/"), notInURL+"?%")
}

func (g generator) name() string {
	name := g.mostly(4, g.pick("a", "a_b"), " a", "a.b", "a b", "a[b", "a[b.c[", "a\x00b", "\ta", "", "A", "0", "é")
	if g.oneIn(2) {
		name += g.soup(3, "[]", "[]", "[]", "[b]", "[0]", "[3]", "[03]", "[-2]", "[-0]", "[ ]", "[\t]", "[  ]", "[ b]",
			"[b.c]", "[9223372036854775806]", "[9223372036854775807]", "[-9223372036854775808]", "[", "]", "x", "\x00")
	}
	return name
}

func (g generator) number() string {
	return g.soup(1, " ", "\n", "\v", "\f", "\x00") + g.soup(1, "+", "-") + g.soup(2, "0", "12", "9223372036854775807", "7") +
		g.soup(1, ".", ".5", ".99999999999999999", ".0") + g.soup(1, "e", "e1", "E-1", "e+2", "e-18", "e400") + g.soup(1, "x", " ", ".1", "e1")
}

func (g generator) value() string {
	if g.oneIn(2) {
		return g.number()
	}
	return g.soup(3, "delete", "%", "%4", "%zz", "+", " ", "=", "\x00", "\xff", "\r", "\n", "\r\n", "-", "--X", `"`, ";a=1")
}

func (g generator) form(atMost int, must string) string {
	return g.join(atMost, g.mostly(10, "&", "&&", ";", "&amp;"), func() string {
		return g.escape(g.name(), must) + g.mostly(10, "=", "", "==", "%3D") + g.escape(g.value(), must)
	})
}

func (g generator) cookies() string {
	return g.join(3, g.mostly(3, "; ", ";", ";\t", ", ", " ", ";;"), func() string {
		name := g.mostly(2, cookieName, "Moodle.Session", "Moodle Session", "Moodle[Session", "Moodle%5FSession", "Moodle+Session",
			"moodle_session", cookieName+"[]", cookieName+"[", cookieName+" ", "$Version", "x", "")
		return name + g.mostly(10, "=", "", "= ") + g.soup(3, "abc", "def", "%61", "%00", "%", "+", `"`, `\`, ",", " ", "é", "=")
	})
}

// seldomInParts removes what gets a whole multipart body refused.
var seldomInParts = strings.NewReplacer("[ ", "[", "[\t", "[")

func (g generator) disposition() string {
	name := g.name()
	if !g.oneIn(10) {
		name = seldomInParts.Replace(name)
	}
	params := g.mostly(3, `name="`+name+`"`, "name="+name, "name='"+name+"'", `NAME= "`+name+`"x`, `name=="`+name, `name="x"; name="`+name+`"`)
	if g.oneIn(3) {
		params += g.pick(`; filename="f"`, `; filename="f"`, `; filename=""`, `;FileName=`, `; filename`, `; filename ="f"`, `; filename*=UTF-8''f`,
			`; name*=UTF-8''b`, `; x="; filename=f"`, `; x='; filename=f`, `; x="\\"; filename="f"`, `, filename="f"`, `; "filename"=f`)
	}
	return g.mostly(8, "form-data; ", "", "attachment;;", "form-data ") + g.mutate(8, params, `"`, `'`, `\`, `\\`, `\"`, ";", "=", " ", "\r", "", "\r\n", "\r\n\t")
}

func (g generator) multipart() string {
	eol := g.mostly(8, "\r\n", "\n")
	body := g.join(5, "", func() string {
		content := g.value()
		if g.oneIn(8) {
			// PHP reads 5,120 bytes at a time.
			content = strings.Repeat("x", g.IntN(2)*(4900+g.IntN(200))+g.IntN(2)*5120) + content +
				g.mostly(6, "", "--XX"+eol+"Content-Disposition: form-data; name=hidden"+eol+eol+"1")
		}
		extra := g.mostly(6, "", "Content-Type: text/plain; charset=utf-16"+eol, "Content-Transfer-Encoding: base64"+eol,
			"Content-Disposition: form-data; name=other"+eol, "Content-Disposition : form-data; name=other"+eol, "Content-Disposition:"+eol)
		headers := []string{extra, g.mostly(5, "Content-Disposition: ", "content-disposition:") + g.disposition() + eol}
		g.Shuffle(2, func(i, j int) { headers[i], headers[j] = headers[j], headers[i] })
		return "--XX" + eol + headers[0] + headers[1] + eol + content + eol
	})
	body = g.mostly(5, "", "Some text"+eol, "text", "--XX "+eol, "--XX"+eol+eol, strings.Repeat("x", 5100+g.IntN(30))+g.pick("", eol)) + body
	body += g.mostly(3, "--XX--"+eol, "--XX--", "--XX", "--XX"+eol, "--X", "", "--XX--"+eol+"text", "--XX--"+eol+body)
	if body != "" && g.oneIn(6) {
		body = body[:len(body)-g.IntN(min(len(body), 40))]
	}
	return g.mutate(4, body, "\r", "\n", "\r\n", "\r\n ", "\x00", "--XX", " ", "")
}

func (g generator) json(depth int) string {
	text := func() string {
		return `"` + g.soup(2, "a", "A", "0", "12", `\u0061`, `\u0000`, `\n`, `\/`, `\"`, "é", `\ud83d\ude00`, "\x7f", "&a=1") + `"`
	}
	kind := g.IntN(6)
	if depth == 0 {
		kind %= 2
	}
	switch {
	case kind == 0 && depth < 4:
		return "[" + g.join(3, ",", func() string { return g.json(depth + 1) }) + "]"
	case kind == 1 && depth < 4:
		return "{" + g.join(4, ", ", func() string { return text() + ":" + g.json(depth+1) }) + "}"
	case kind == 2:
		return g.mostly(10, g.pick("true", "false", "null"), "TRUE", "False", "nULL")
	case kind == 3:
		return text()
	}
	return g.soup(1, "-") + g.pick("0", "12", "9223372036854775807", "9223372036854775808", "18446744073709555712") +
		g.soup(1, ".0", ".5", ".99999999999999999") + g.soup(1, "e1", "E-1", "e+2", "e400", "e-400")
}

func (g generator) element(depth int) string {
	name := g.mostly(6, g.pick("a", "b"), "comment", "x:a", "y:a")
	attributes := g.mostly(4, "", ` a="1"`, " a='1\n2' b='&#10;'", ` x:a="2"`, ` xmlns="v"`)
	if depth == 0 {
		attributes += ` xmlns:x="u"`
	}
	return "<" + name + attributes + ">" + g.join(3, "", func() string {
		if depth < 3 && (depth == 0 || g.oneIn(2)) {
			return g.element(depth + 1)
		}
		return g.pick("12", "12", " ", "\r\n", "&#55;", "&amp;", "é", "<![CDATA[3]]>", "<!-- 4 -->", "<?a 5?>")
	}) + "</" + name + ">"
}

func (g generator) xml() string {
	return g.mostly(2, "", `<?xml version="1.0"?>`, "\ufeff", `<?xml version="1.0" encoding = 'iso-8859-1'?>`, "<!-- 1 -->\n") + g.element(0)
}

func (g generator) sample() sample {
	const formType = "application/x-www-form-urlencoded"
	s := sample{
		method:  g.mostly(4, "POST", "GET", "GET", "HEAD", "PUT", "OPTIONS", "post", "get"),
		query:   g.mutate(30, g.form(3, notInURL), "#", "?"),
		header:  http.Header{},
		chunked: g.oneIn(5),
	}
	script := g.pick("/mod/data/view.php", "/mod/index.php", "/theme/styles.php")
	var contentType string
	switch g.IntN(6) {
	case 0, 1:
		contentType = g.mostly(4, formType, "", "text/plain", formType+";charset=utf-16", formType+",x", formType+" x",
			formType+"\t;", strings.ToUpper(formType), ";"+formType, " "+formType)
		s.body = g.form(10, "")
	case 2, 3:
		contentType = g.mostly(10, "multipart/form-data", "Multipart/Form-Data", "multipart/mixed") +
			g.mostly(5, "; boundary=XX", `;boundary="XX"`, ",BOUNDARY=XX,Y", "; xboundary =XX; boundary=Y", "; BOUNDARY=Y; boundary=XX", "; boundary=XX ")
		s.body = g.multipart()
	case 4:
		script, contentType = rawScript, "application/xml"
		s.body = g.mutate(8, g.xml(), "", "<", ">", "&", `"`, "\x00", "\xff", ":")
	default:
		script, contentType = rawScript, g.mostly(4, "application/json", formType, "", "multipart/form-data")
		s.body = g.mutate(4, g.json(0), "", ",", `"`, `\`, `\ud83d`, `\udc00`, `\U0041`, "\xff", "\xed\xa0\x80", "\x00", "\t", "\v", "0", ".", "-", "e")
	}
	s.path = g.path(script)
	if contentType != "" {
		s.header.Add("Content-Type", contentType)
	}
	if g.oneIn(30) {
		s.header.Add("Content-Type", formType)
	}
	if g.oneIn(30) {
		s.header.Add("Connection", g.pick("Content-Type", "keep-alive, cookie", "Content_Type"))
	}
	for range 1 + g.IntN(4)/3 {
		s.header.Add("Cookie", g.cookies())
	}
	return s
}
