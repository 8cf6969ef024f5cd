package riskclient

import (
	"fmt"
	"strings"
)

// Level is how risky a person looks. Levels are ordered. The zero value is no
// level at all, so that one left unset is never taken for Low.
type Level uint8

// The levels, from least to most risky.
const (
	Low Level = iota + 1
	Medium
	High
)

// ParseLevel reads "Low", "Medium" or "High", spelt exactly so.
func ParseLevel(s string) (Level, error) {
	for l := Low; l <= High; l++ {
		if s == l.String() {
			return l, nil
		}
		if strings.EqualFold(s, l.String()) {
			return 0, fmt.Errorf("found risk level %q, did you mean %s? Allowed: Low, Medium, High", s, l)
		}
	}
	return 0, fmt.Errorf("found risk level %.40q; allowed: Low, Medium, High", s)
}

// String returns "Low", "Medium" or "High", and "Unknown" for any other value.
func (l Level) String() string {
	switch l {
	case Low:
		return "Low"
	case Medium:
		return "Medium"
	case High:
		return "High"
	}
	return "Unknown"
}

// Score returns the score that stands for the level where none was measured.
func (l Level) Score() float64 {
	switch l {
	case Low:
		return 15
	case Medium:
		return 50
	}
	return 85
}

func (l Level) valid() bool { return l >= Low && l <= High }

// MarshalText implements encoding.TextMarshaler. It refuses the zero value.
func (l Level) MarshalText() ([]byte, error) {
	if !l.valid() {
		return nil, fmt.Errorf("%d is not a risk level", l)
	}
	return []byte(l.String()), nil
}

// UnmarshalText implements encoding.TextUnmarshaler.
func (l *Level) UnmarshalText(text []byte) (err error) {
	*l, err = ParseLevel(string(text))
	return err
}
