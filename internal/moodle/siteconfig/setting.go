package siteconfig

import (
	"cmp"
	"slices"
)

// settings hands out settings, and collects the problems with those that are used.
type settings struct {
	state    *state
	path     string
	problems *[]Problem
}

// setting is a value of $CFG, or an element of one.
type setting struct {
	value
	name string
	from settings
}

func (s settings) get(name string) setting {
	return setting{s.state.get(settingPrefix + name), "$CFG->" + name, s}
}

func (s setting) element(key string) setting {
	if s.kind == unknown {
		return s
	}
	item := s.item(key)
	if item.line == 0 {
		item.file, item.line = s.file, s.line
	}
	return setting{item, s.name + "['" + key + "']", s.from}
}

func (s setting) reject(why string) {
	p := Problem{Setting: s.name, File: cmp.Or(s.file, s.from.path), Line: s.line, Why: why}
	if !slices.Contains(*s.from.problems, p) {
		*s.from.problems = append(*s.from.problems, p)
	}
}

// text returns the setting as a string, or "" and a problem if it is no scalar.
func (s setting) text() string {
	switch s.kind {
	case unknown:
		s.reject("can't be read: it " + s.why)
	case array:
		s.reject("is an array; a string is wanted")
	}
	return s.value.text
}

// required is text for a setting that must not be empty.
func (s setting) required() string {
	if s.scalar() && s.value.text == "" {
		s.reject("is not set")
	}
	return s.text()
}

// optional is text for a setting that Moodle tests with empty().
func (s setting) optional() string {
	if v := s.text(); s.truthy() {
		return v
	}
	return ""
}
