// Package policy is the gateway's view of a policy: the engine's, with what to
// tell the person it blocks and whether to enforce it. It reads policy files
// as people save them, and finds rules that could never work.
package policy

import (
	"bytes"
	"encoding/json"
	"fmt"

	"github.com/riskgate/riskgate/engine"
)

// Policy is an engine policy with the gateway's extra fields, which only a
// deny may have.
type Policy struct {
	engine.Policy
	// Message is shown to the person who is blocked.
	Message Message
	// Mode says whether a match blocks or is only logged.
	Mode Mode
	// SignInAgain offers the blocked person a fresh sign-in.
	SignInAgain bool
	// Confirm makes it a deny that subject.confirmed lifts.
	Confirm bool
	// Origin is where the policy was written. It is not part of the JSON.
	Origin Origin
}

// Mode says what a matching deny does. The empty Mode is Enforce.
type Mode string

// The modes.
const (
	Enforce Mode = "enforce"
	Report  Mode = "report"
)

// ParseMode reads a mode's name.
func ParseMode(name string) (Mode, error) {
	if mode := Mode(name); mode == Enforce || mode == Report {
		return mode, nil
	}
	return "", fmt.Errorf("unknown mode %q; allowed: %s, %s", name, Enforce, Report)
}

// The JSON keys that Py-ABAC does not have.
const (
	keyMessage     = "message"
	keyMode        = "mode"
	keySignInAgain = "sign_in_again"
	keyConfirm     = "confirm"
)

// Extras are the fields of a policy that Py-ABAC would refuse to read.
type Extras struct {
	Message     Message `json:"message,omitempty"`
	Mode        Mode    `json:"mode,omitempty"`
	SignInAgain bool    `json:"sign_in_again,omitempty"`
	Confirm     bool    `json:"confirm,omitempty"`
}

// IsZero reports whether every field has its default.
func (e Extras) IsZero() bool {
	return len(e.Message) == 0 && e.Mode == "" && !e.SignInAgain && !e.Confirm
}

// Extras returns the gateway's own fields, with defaults left empty.
func (p Policy) Extras() Extras {
	extras := Extras{Message: p.Message, SignInAgain: p.SignInAgain, Confirm: p.Confirm}
	if p.Mode != Enforce {
		extras.Mode = p.Mode
	}
	return extras
}

// Validate reports why the policy cannot be compiled, if it cannot.
func (p Policy) Validate() error {
	if err := p.Policy.Validate(); err != nil {
		return err
	}
	return p.validateExtras()
}

func (p Policy) validateExtras() error {
	if p.Mode != "" {
		if _, err := ParseMode(string(p.Mode)); err != nil {
			return &fieldError{keyMode, err}
		}
	}
	if err := p.Message.validate(); err != nil {
		return &fieldError{keyMessage, err}
	}
	if p.Confirm && p.SignInAgain {
		return &fieldError{keySignInAgain, errNoConfirmation}
	}
	if p.Effect == engine.Deny {
		return nil
	}
	switch {
	case len(p.Message) > 0:
		return &fieldError{keyMessage, errOnlyDeny}
	case p.Mode == Report:
		return &fieldError{keyMode, errOnlyDeny}
	case p.SignInAgain:
		return &fieldError{keySignInAgain, errOnlyDeny}
	case p.Confirm:
		return &fieldError{keyConfirm, errOnlyDeny}
	}
	return nil
}

// MarshalJSON writes Py-ABAC's JSON, followed by the extra fields that are set.
func (p Policy) MarshalJSON() ([]byte, error) {
	base, err := p.Policy.MarshalJSON()
	if err != nil || p.Extras().IsZero() {
		return base, err
	}
	extras, err := marshal(p.Extras())
	if err != nil {
		return nil, err
	}
	base[len(base)-1] = ','
	return append(base, extras[1:]...), nil
}

// UnmarshalJSON reads one policy as strictly as Parse does.
func (p *Policy) UnmarshalJSON(data []byte) error {
	parsed, err := ParseOne("", data)
	if err != nil {
		return err
	}
	parsed.Origin = Origin{}
	*p = parsed
	return nil
}

// Format writes policies as an indented JSON list that Parse reads back.
func Format(policies []Policy) ([]byte, error) {
	if policies == nil {
		policies = []Policy{}
	}
	compact, err := marshal(policies)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	if err := json.Indent(&out, compact, "", "  "); err != nil {
		return nil, err
	}
	return append(out.Bytes(), '\n'), nil
}

// marshal is json.Marshal without the HTML escapes, which would make a regular
// expression unreadable in a file that people edit.
func marshal[T any](value T) ([]byte, error) {
	var out bytes.Buffer
	encoder := json.NewEncoder(&out)
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	return bytes.TrimSuffix(out.Bytes(), []byte("\n")), nil
}
