package phpreq

import (
	"encoding/xml"
	"net/http"
	"strings"
	"testing"
	"unicode"
)

var goodXML = map[string]string{
	`<r><id>6</id></r>`: "id=6",
	"\ufeff<?xml version='1.1'?>\n<!-- c --><r xmlns='u'>\n<a>\n<b>1</b>\n</a>\n</r>\n": "a/b=1",
	`<r><id>6</id><b>x</b><id>7</id></r>`:                                               "id/0=6 id/1=7 b=x",
	`<r><id>&#49;<![CDATA[2]]></id></r>`:                                                "id=12",
	`<r><users id="5"/></r>`:                                                            "users/@attributes/id=5",
	`<r xmlns:x="u"><x:id>1</x:id><id>2</id></r>`:                                       "x:id=1 id=2",
	`<r><?id?><id>2</id></r>`:                                                           "id/0={} id/1=2",
	"<?xml version='1.0' encoding='ISO-8859-1'?><r><a>\xe9</a></r>":                     "a=é",
}

func TestParseXML(t *testing.T) {
	for document, want := range goodXML {
		if got, err := ParseXML(document, Limits{}); err != nil || flatten(got) != want {
			t.Errorf("%q: got %q, %v; want %q", document, flatten(got), err, want)
		}
	}
}

func TestParseXMLRefuses(t *testing.T) {
	for document, want := range map[string]int{
		``:                                   http.StatusBadRequest,
		`<r>`:                                http.StatusBadRequest,
		`<r></s>`:                            http.StatusBadRequest,
		`<r/><r/>`:                           http.StatusBadRequest,
		`<r>&a;</r>`:                         http.StatusBadRequest,
		"<\x00r\x00/\x00>\x00":               http.StatusBadRequest,
		`<!DOCTYPE r [<!ENTITY a "6">]><r/>`: http.StatusBadRequest,
		`<?xml version="1.0" encoding = "UTF-7"?><r/>`: http.StatusBadRequest,
		`<a><a><a><a/></a></a></a>`:                    http.StatusBadRequest,
		`<r><a/><a/><a/><a/><a/></r>`:                  http.StatusRequestEntityTooLarge,
		`<r a="" b="" c="" d="" e=""/>`:                http.StatusRequestEntityTooLarge,
	} {
		if _, err := ParseXML(document, Limits{Depth: 3, Fields: 5}); status(t, err) != want {
			t.Errorf("%q: got %v, want status %d", document, err, want)
		}
	}
}

func FuzzXML(f *testing.F) {
	for document := range goodXML {
		f.Add(document)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if root, err := ParseXML(text, Limits{}); (status(t, err) == 0) != (root != nil) {
			t.Fatalf("got %v, %v", root, err)
		}

		// Any printable text is fit for an element and an attribute.
		text = strings.Map(func(r rune) rune {
			if !unicode.IsPrint(r) {
				return -1
			}
			return r
		}, text)
		document, err := xml.Marshal(struct {
			XMLName xml.Name `xml:"r"`
			A       string   `xml:"a,attr"`
			B       []string `xml:"b"`
		}{A: text, B: []string{"x", text}})
		if err != nil {
			t.Fatal(err)
		}
		root, err := ParseXML(string(document), Limits{})
		if err != nil || root.Get(XMLAttributes).Get("a").Last() != text || root.Elements("b")[1].Last() != text {
			t.Fatalf("%s: got %q, %v", document, flatten(root), err)
		}
	})
}
