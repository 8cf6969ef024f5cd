package phpreq

import (
	"encoding/xml"
	"errors"
	"io"
	"regexp"
	"strconv"
	"strings"

	"golang.org/x/text/encoding/charmap"
)

// XMLAttributes is the key under which an element has its attributes.
const XMLAttributes = "@attributes"

// ParseXML reads a document as SimpleXML shows it to json_encode, and returns
// its root element. An element has its own text as a value, and its elements as
// children by name. Several of one name are a list under that name. A comment is
// an empty element named "comment", and so is an instruction, by its target.
//
// It refuses what libxml could read as another document: one with a DOCTYPE,
// which can define entities and attributes, or in an encoding such as UTF-7.
func ParseXML(document string, l Limits) (*Node, error) {
	document, err := toUTF8(document)
	if err != nil {
		return nil, err
	}
	p := xmlParser{in: xml.NewDecoder(strings.NewReader(document)), tree: tree{limits: l.withDefaults()}}
	var outer element
	if err := p.content(&outer, 0); err != nil {
		return nil, err
	}
	var root *Node
	for _, e := range outer.children {
		if e.aside {
			continue
		}
		if root != nil {
			return nil, errMalformedXML
		}
		root = new(Node)
		if err := p.fill(root, e); err != nil {
			return nil, err
		}
	}
	if root == nil {
		return nil, errMalformedXML
	}
	return root, nil
}

var (
	errMalformedXML = unreadable("the XML is malformed")

	// encoding/xml overlooks an encoding that has spaces around its "=".
	xmlDeclaration = regexp.MustCompile(`^<\?xml\s[^>]*>`)
	xmlEncoding    = regexp.MustCompile(`encoding\s*=\s*["']([^"']*)`)
)

// toUTF8 returns a document without its declaration.
func toUTF8(document string) (string, error) {
	document, marked := strings.CutPrefix(document, "\ufeff")
	declaration, encoding := xmlDeclaration.FindString(document), "utf-8"
	if match := xmlEncoding.FindStringSubmatch(declaration); match != nil {
		encoding = strings.ToLower(match[1])
	}
	switch document = document[len(declaration):]; {
	case encoding == "utf-8" || encoding == "utf8" || encoding == "us-ascii":
		return document, nil
	case encoding == "iso-8859-1" && !marked:
		return charmap.ISO8859_1.NewDecoder().String(document)
	}
	return "", unreadable("the XML is not in UTF-8, US-ASCII or ISO-8859-1")
}

// element is held until all its siblings are known, which decide whether it is in a list.
type element struct {
	name       string
	attributes []xml.Attr
	text       []byte
	children   []*element
	// aside marks a comment or an instruction.
	aside bool
}

type xmlParser struct {
	tree
	in *xml.Decoder
}

// qualified keeps the prefix: SimpleXML does not take x:id for id.
func qualified(name xml.Name) string {
	if name.Space == "" {
		return name.Local
	}
	return name.Space + ":" + name.Local
}

// content reads up to the end tag of e, or at depth 0 to the end of the document.
func (p *xmlParser) content(e *element, depth int) error {
	if depth > p.limits.Depth {
		return tooDeep(p.limits.Depth)
	}
	for {
		token, err := p.in.RawToken()
		if errors.Is(err, io.EOF) && depth == 0 {
			return nil
		}
		var child *element
		switch t := token.(type) {
		case xml.CharData:
			e.text = append(e.text, t...)
			continue
		case xml.StartElement:
			child = &element{name: qualified(t.Name), attributes: t.Attr}
			p.fields += len(t.Attr)
		case xml.Comment:
			child = &element{name: "comment", aside: true}
		case xml.ProcInst:
			child = &element{name: t.Target, aside: true}
		case xml.Directive:
			return unreadable("the XML has a DOCTYPE")
		case xml.EndElement:
			if qualified(t.Name) == e.name {
				return nil
			}
		}
		if child == nil {
			return errMalformedXML
		}
		e.children = append(e.children, child)
		if err = p.countField(); err == nil && !child.aside {
			err = p.content(child, depth+1)
		}
		if err != nil {
			return err
		}
	}
}

func (p *xmlParser) fill(n *Node, e *element) error {
	// SimpleXML shows the text or the rest, by what comes first. Both are kept.
	n.array = true
	if text := string(e.text); strings.Trim(text, spaces) != "" || text != "" && len(e.children) == 0 {
		n.addValue(text)
	}
	if err := p.fillAttributes(n, e.attributes); err != nil {
		return err
	}
	namesakes := make(map[string]int)
	for _, c := range e.children {
		namesakes[c.name]++
	}
	for _, c := range e.children {
		child, err := p.child(n, c.name)
		if err == nil && namesakes[c.name] > 1 {
			child.array = true
			child, err = p.child(child, strconv.Itoa(child.Len()))
		}
		if err == nil {
			err = p.fill(child, c)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

var attributeSpaces = strings.NewReplacer("\n", " ", "\t", " ")

func (p *xmlParser) fillAttributes(n *Node, attributes []xml.Attr) error {
	for _, a := range attributes {
		if a.Name.Space == "xmlns" || qualified(a.Name) == "xmlns" {
			continue
		}
		all, err := p.child(n, XMLAttributes)
		if err != nil {
			return err
		}
		all.array = true
		attribute, err := p.child(all, qualified(a.Name))
		if err != nil {
			return err
		}
		// libxml makes spaces of these unless they were written as references.
		if attribute.addValue(a.Value); strings.ContainsAny(a.Value, "\n\t") {
			attribute.addValue(attributeSpaces.Replace(a.Value))
		}
	}
	return nil
}

// Elements returns the elements of that name in an element that ParseXML read.
func (n *Node) Elements(name string) []*Node {
	named := n.Get(name)
	if named == nil {
		return nil
	}
	// No element's name starts with a digit.
	if named.Get("0") == nil {
		return []*Node{named}
	}
	var list []*Node
	for _, item := range named.Children() {
		list = append(list, item)
	}
	return list
}
