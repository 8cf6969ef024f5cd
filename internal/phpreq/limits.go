package phpreq

import (
	"fmt"
	"net/http"
)

// The default limits sit well above what a real site needs: a gradebook form
// has about 5,000 fields and a course backup a few gigabytes.
const (
	DefaultFormBytes   = 32 << 20
	DefaultUploadBytes = 8 << 30
	DefaultFields      = 100_000
	DefaultDepth       = 64 // PHP's own max_input_nesting_level
)

// Limits bound the work and memory that one request can cost. A zero field
// takes its default.
type Limits struct {
	// FormBytes bounds what is held in memory: a form, a raw body, or all
	// of a multipart body except its files.
	FormBytes int64
	// UploadBytes bounds a whole body, files included.
	UploadBytes int64
	// Fields bounds the parameters and files of a request, and the values
	// of a JSON document.
	Fields int
	// Depth bounds the nesting of a parameter name or a JSON document.
	Depth int
}

func (l Limits) withDefaults() Limits {
	if l.FormBytes <= 0 {
		l.FormBytes = DefaultFormBytes
	}
	if l.UploadBytes <= 0 {
		l.UploadBytes = DefaultUploadBytes
	}
	if l.Fields <= 0 {
		l.Fields = DefaultFields
	}
	if l.Depth <= 0 {
		l.Depth = DefaultDepth
	}
	return l
}

// Error is a refusal: the request cannot be read safely, or is past a limit.
type Error struct {
	// Status is 400 or 413.
	Status int
	// Reason is fit to show and to log: it never quotes the request.
	Reason string
}

func (e *Error) Error() string { return e.Reason }

func unreadable(reason string) error {
	return &Error{Status: http.StatusBadRequest, Reason: reason}
}

func tooLarge(what string, limit int64) error {
	return &Error{
		Status: http.StatusRequestEntityTooLarge,
		Reason: fmt.Sprintf("the %s is larger than the limit of %d bytes", what, limit),
	}
}

func tooManyFields(limit int) error {
	return &Error{
		Status: http.StatusRequestEntityTooLarge,
		Reason: fmt.Sprintf("the request has more than the limit of %d fields", limit),
	}
}

func tooDeep(limit int) error {
	return unreadable(fmt.Sprintf("the request is nested deeper than the limit of %d levels", limit))
}
