package policy

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/tidwall/gjson"
)

// maxDepth is far beyond any real policy. It keeps the walk over a document,
// which passes over each level's text once, linear.
const maxDepth = 200

// Record is one JSON object of a user's file.
type Record struct {
	JSON   []byte
	Origin Origin
}

// Records splits a user's file into its objects: one, a list of them, or JSON
// Lines. It decodes the file, and refuses bad syntax and duplicate keys with
// the line and the likely cause.
func Records(name string, data []byte) ([]Record, error) {
	decoded, err := Decode(name, data)
	if err != nil {
		return nil, err
	}
	doc := document{name: name, text: string(decoded), line: 1}
	if strings.TrimSpace(doc.text) == "" {
		// An editor that has truncated a file and not yet written it must not
		// be taken to have deleted its policies.
		return nil, doc.errorAt(0, errors.New("the file is empty; write [] if it is meant to hold nothing"))
	}
	var records []Record
	for offset := 0; ; {
		// Files joined with cat keep their marks between the values.
		rest := strings.TrimLeft(doc.text[offset:], jsonSpace+byteOrderMark)
		if rest == "" {
			return records, nil
		}
		offset = len(doc.text) - len(rest)
		var raw json.RawMessage
		if err := json.NewDecoder(strings.NewReader(rest)).Decode(&raw); err != nil {
			return nil, doc.syntaxError(offset, err)
		}
		value := gjson.Parse(rest[:len(raw)])
		value.Index = offset
		items := []gjson.Result{value}
		if value.IsArray() {
			items = nil
			for _, item := range value.ForEach {
				items = append(items, item)
			}
		}
		for _, item := range items {
			record, err := doc.record(item)
			if err != nil {
				return nil, err
			}
			records = append(records, record)
		}
		offset += len(raw)
	}
}

const jsonSpace = " \t\r\n"

// document is a decoded file. It remembers the line of the last record, so
// that numbering all of them takes one pass.
type document struct {
	name, text   string
	offset, line int
}

func (d *document) lineAt(offset int) int {
	return d.line + lineBreaks(d.text[d.offset:offset])
}

func (d *document) errorAt(offset int, err error) error {
	return &Error{Origin{File: d.name, Line: d.lineAt(offset)}, err}
}

func (d *document) record(value gjson.Result) (Record, error) {
	d.offset, d.line = value.Index, d.lineAt(value.Index)
	if !value.IsObject() {
		return Record{}, d.errorAt(value.Index,
			fmt.Errorf("found %s; allowed: a JSON object, a list of objects, or one object on each line", excerpt(value.Raw)))
	}
	if err := d.checkKeys(value, 1); err != nil {
		return Record{}, err
	}
	return Record{[]byte(value.Raw), Origin{File: d.name, Line: d.line, text: value.Raw}}, nil
}

// checkKeys refuses a key that an object has twice. JSON readers keep only one
// of the two, so a condition that the author can see would not be applied.
func (d *document) checkKeys(node gjson.Result, depth int) error {
	if depth > maxDepth {
		return d.errorAt(node.Index, fmt.Errorf("nested more than %d deep", maxDepth))
	}
	seen := map[string]int{}
	for key, value := range node.ForEach {
		if key.Type == gjson.String {
			if first, ok := seen[key.Str]; ok {
				advice := "keep one"
				if strings.HasPrefix(key.Str, "$") {
					advice = "join the two conditions with AllOf or AnyOf"
				}
				return d.errorAt(key.Index, fmt.Errorf("duplicate key %q, also on line %d; %s", key.Str, d.lineAt(first), advice))
			}
			seen[key.Str] = key.Index
		}
		if value.Type == gjson.JSON {
			if err := d.checkKeys(value, depth+1); err != nil {
				return err
			}
		}
	}
	return nil
}

// syntaxError explains the decoder's error about the value that begins at start.
func (d *document) syntaxError(start int, err error) error {
	syntax, ok := errors.AsType[*json.SyntaxError](err)
	if !ok {
		return d.errorAt(len(strings.TrimRight(d.text, jsonSpace)), fmt.Errorf(
			"the file ends inside the value that begins on line %d; a closing bracket or quote is missing", d.lineAt(start)))
	}
	at := start + max(int(syntax.Offset)-1, 0)
	before := strings.TrimRight(d.text[:at], jsonSpace)
	found, _ := utf8.DecodeRuneInString(d.text[at:])
	if (found == '}' || found == ']') && strings.HasSuffix(before, ",") {
		return d.errorAt(len(before)-1, fmt.Errorf("trailing comma before %q; remove it", found))
	}
	if found == '\n' && d.text[at-1] == '\r' {
		at--
	}
	return d.errorAt(at, errors.New(likelyCause(d.text[at:], found, at == start, syntax)))
}

// likelyCause names the habits from other languages and from word processors
// that lie behind most invalid JSON.
func likelyCause(rest string, found rune, topLevel bool, syntax *json.SyntaxError) string {
	line, _, _ := strings.Cut(rest, "\n")
	switch complaint := syntax.Error(); {
	case strings.Contains(complaint, "in string escape"):
		return fmt.Sprintf(`found \%c in a string; write each backslash twice, as in \\%[1]c`, found)
	case strings.Contains(complaint, "in string literal"):
		return `found a line break or control character in a string; close the quote, or write \n or \t`
	case found == '/' || found == '#':
		return `found a comment, which JSON does not allow; use "description"`
	case strings.ContainsRune("'‘’“”„«»", found):
		return fmt.Sprintf(`found the quote %c; JSON needs straight double quotes (")`, found)
	case found >= utf8.RuneSelf && (unicode.IsSpace(found) || !unicode.IsGraphic(found)):
		return fmt.Sprintf("found the invisible character %U; remove it or type a plain space", found)
	case found == ',' && topLevel:
		return "found a comma outside any list; remove it, or put the objects between [ and ]"
	case strings.ContainsRune(`"{[`, found) && (strings.Contains(complaint, "key:value pair") || strings.Contains(complaint, "array element")):
		return "a comma is missing before " + excerpt(line)
	case unicode.IsLetter(found) && strings.Contains(complaint, "looking for"):
		return "found " + excerpt(line) + "; text needs double quotes, and true, false and null are in lower case"
	default:
		return "not valid JSON: " + complaint
	}
}
