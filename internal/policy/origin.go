package policy

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/riskgate/riskgate/engine"
	"github.com/tidwall/gjson"
)

// Origin is a place in a file. For a policy from a database, File names the
// store and Line is 0.
type Origin struct {
	File string
	Line int

	text string // the JSON that starts on Line, if the policy was parsed
}

// String gives "file:line", or as much of it as is known.
func (o Origin) String() string {
	switch {
	case o.Line == 0:
		return o.File
	case o.File == "":
		return "line " + strconv.Itoa(o.Line)
	}
	return o.File + ":" + strconv.Itoa(o.Line)
}

// Text returns the policy's JSON as its author laid it out, or "" if it was
// not parsed from JSON.
func (o Origin) Text() string { return o.text }

// at narrows the origin to a location (keys and indexes) inside the policy.
// Steps that are not in the text are passed over: a rule with one clause may be
// written without its list, and a missing key is best shown at its parent.
func (o Origin) at(location []string) Origin {
	narrowed := Origin{File: o.File, Line: o.Line}
	if o.text == "" || o.Line == 0 {
		return narrowed
	}
	node, offset := gjson.Parse(o.text), 0
	for _, step := range location {
		if !node.IsObject() && !node.IsArray() {
			break
		}
		node.ForEach(func(key, value gjson.Result) bool {
			if key.String() != step {
				return true
			}
			node, offset = value, value.Index
			if key.Type == gjson.String {
				offset = key.Index
			}
			return false
		})
	}
	narrowed.Line += lineBreaks(o.text[:offset])
	return narrowed
}

// lineBreaks counts LF, CRLF and a lone CR as one each, as editors do.
func lineBreaks(text string) int {
	return strings.Count(text, "\n") + strings.Count(text, "\r") - strings.Count(text, "\r\n")
}

// Error is a mistake at a place in a file.
type Error struct {
	Origin Origin
	Err    error
}

// Error gives "file:line: what is wrong".
func (e *Error) Error() string {
	if where := e.Origin.String(); where != "" {
		return where + ": " + e.Err.Error()
	}
	return e.Err.Error()
}

// Unwrap returns the mistake without its place.
func (e *Error) Unwrap() error { return e.Err }

var errOnlyDeny = errors.New(`only a policy with "effect": "deny" can have this; remove it or change the effect`)

var errNoConfirmation = errors.New(`a confirm policy cannot have this, since whoever has the password can sign in again; remove it`)

// fieldError is a mistake in one of the gateway's extra fields.
type fieldError struct {
	key string
	err error
}

func (e *fieldError) Error() string { return e.key + ": " + e.err.Error() }

// place puts a policy's error on the line that it is about.
func place(origin Origin, uid string, err error) *Error {
	var location []string
	if inEngine, ok := errors.AsType[*engine.PolicyError](err); ok {
		location = inEngine.Location
	} else if inField, ok := errors.AsType[*fieldError](err); ok {
		location = []string{inField.key}
		err = fmt.Errorf("policy %q: %w", uid, err)
	}
	return &Error{Origin: origin.at(location), Err: err}
}

// maxErrors bounds a report: one wrong habit in a generated file would
// otherwise fill the log with thousands of lines.
const maxErrors = 20

func joinErrors(errs []error) error {
	if more := len(errs) - maxErrors; more > 0 {
		errs = append(errs[:maxErrors:maxErrors], fmt.Errorf("and %d more", more))
	}
	return errors.Join(errs...)
}

// excerpt shortens what was found to fit in a message.
func excerpt(text string) string {
	const most = 40
	runes := []rune(strings.Join(strings.Fields(text[:min(len(text), 8*most)]), " "))
	if len(runes) > most {
		return string(runes[:most]) + "…"
	}
	return string(runes)
}
