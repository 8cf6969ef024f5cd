package engine

import (
	"fmt"
	"slices"
	"unicode/utf8"
)

// Element is one of the four parts of a request.
type Element uint8

// The elements, in the order in which a policy's rules are evaluated.
const (
	Subject Element = iota
	Resource
	Action
	Context
)

var elementNames = [...]string{"subject", "resource", "action", "context"}

// String returns the element's name as the JSON spells it.
func (e Element) String() string {
	if e > Context {
		return fmt.Sprintf("element(%d)", uint8(e))
	}
	return elementNames[e]
}

// ParseElement returns the element of that name.
func ParseElement(name string) (Element, error) {
	i := slices.Index(elementNames[:], name)
	if i < 0 {
		return 0, fmt.Errorf("found %q, want subject, resource, action or context", name)
	}
	return Element(i), nil
}

// MarshalText writes the element's name.
func (e Element) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText reads an element's name.
func (e *Element) UnmarshalText(text []byte) (err error) {
	*e, err = ParseElement(string(text))
	return err
}

// Entity is a request's subject, resource or action. Targets match its ID, and
// rules its Attributes.
type Entity struct {
	ID         string
	Attributes Attributes
}

// Request asks whether a subject may perform an action on a resource. Its JSON
// is a Py-ABAC access request.
type Request struct {
	Subject, Resource, Action Entity
	Context                   Attributes
}

// Attributes returns the attributes of one element.
func (r *Request) Attributes(e Element) Attributes {
	if e == Context {
		return r.Context
	}
	return r.entity(e).Attributes
}

func (r *Request) entity(e Element) *Entity {
	switch e {
	case Subject:
		return &r.Subject
	case Resource:
		return &r.Resource
	}
	return &r.Action
}

// maxID is Py-ABAC's limit on an id, in code points.
const maxID = 400

// ParseRequest reads a Py-ABAC access request. An error names the field at fault.
func ParseRequest(data []byte) (Request, error) {
	root, err := decode(data, false)
	if err != nil {
		return Request{}, err
	}
	if root.kind != KindObject {
		return Request{}, fmt.Errorf("found %s, want an object with subject, resource and action", describe(root))
	}
	var r Request
	for _, m := range root.members() {
		e, err := ParseElement(m.Name)
		switch {
		case err != nil:
			return Request{}, fmt.Errorf("unknown field: %w", err)
		case m.Value.kind != KindObject:
			return Request{}, fmt.Errorf("%s: found %s, want an object", e, describe(m.Value))
		case e == Context:
			r.Context = m.Value.members()
		default:
			if *r.entity(e), err = parseEntity(e, m.Value.members()); err != nil {
				return Request{}, err
			}
		}
	}
	for _, name := range elementNames[:Context] {
		if root.members().find(name) == nil {
			return Request{}, fmt.Errorf(`%s: missing, want an object with an "id"`, name)
		}
	}
	return r, nil
}

func parseEntity(e Element, fields Attributes) (Entity, error) {
	for _, m := range fields {
		switch {
		case m.Name != "id" && m.Name != "attributes":
			return Entity{}, fmt.Errorf("%s: unknown field: found %q, want id or attributes", e, m.Name)
		case m.Name == "attributes" && m.Value.kind != KindObject:
			return Entity{}, fmt.Errorf("%s.attributes: found %s, want an object", e, describe(m.Value))
		}
	}
	id, attributes := fields.find("id"), fields.Get("attributes")
	switch {
	case id == nil:
		return Entity{}, fmt.Errorf("%s.id: missing, want a string", e)
	case id.kind != KindString:
		return Entity{}, fmt.Errorf("%s.id: found %s, want a string", e, describe(*id))
	case len(id.text) > maxID && utf8.RuneCountInString(id.text) > maxID:
		return Entity{}, fmt.Errorf("%s.id: found %d characters, want at most %d", e, utf8.RuneCountInString(id.text), maxID)
	}
	return Entity{ID: id.text, Attributes: attributes.members()}, nil
}

// AppendJSON appends the request's JSON to b, on one line. It allocates only to grow b.
func (r *Request) AppendJSON(b []byte) []byte {
	b = r.Subject.appendJSON(append(b, `{"subject":`...))
	b = r.Resource.appendJSON(append(b, `,"resource":`...))
	b = r.Action.appendJSON(append(b, `,"action":`...))
	b = r.Context.appendJSON(append(b, `,"context":`...))
	return append(b, '}')
}

func (e *Entity) appendJSON(b []byte) []byte {
	b = appendString(append(b, `{"id":`...), e.ID)
	b = e.Attributes.appendJSON(append(b, `,"attributes":`...))
	return append(b, '}')
}

// MarshalJSON writes what [Request.AppendJSON] does.
func (r Request) MarshalJSON() ([]byte, error) { return r.AppendJSON(nil), nil }

// UnmarshalJSON reads what [ParseRequest] does.
func (r *Request) UnmarshalJSON(data []byte) (err error) {
	*r, err = ParseRequest(data)
	return err
}
