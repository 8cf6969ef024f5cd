package moodle

import (
	"fmt"
	"strings"
)

// stakes say what an effect puts at stake. In the tables they are the words that start with "+".
type stakes struct {
	kinds []stake
	// own says that Moodle acts on the person's own things; who holds the ids of the people concerned.
	own        bool
	who, items []source
	// uncounted says that the request acts on many without naming them.
	uncounted bool
	// work says that each item deleted is somebody's work; leaves, that the people lose their grades.
	work, leaves bool
}

// stake is some kinds, and the circumstances that must all hold for them to apply.
type stake struct {
	kinds Sensitive
	when  circumstances
}

// circumstances are what only the directory or the whole request can tell.
type circumstances uint8

const (
	byStaff circumstances = 1 << iota
	onOthers
	onMany
	inCourse
	onSite
	broadcast
)

var circumstanceNames = map[string]circumstances{
	"staff": byStaff, "others": onOthers, "many": onMany, "course": inCourse, "site": onSite, "broadcast": broadcast,
}

// many is the fewest people or objects that count as that.
const many = 5

// under returns the kinds that apply.
func (s *stakes) under(holding circumstances) (kinds Sensitive) {
	for _, k := range s.kinds {
		if k.when&^holding == 0 {
			kinds |= k.kinds
		}
	}
	return kinds
}

// asks returns the circumstances on which any kind depends.
func (s *stakes) asks() (all circumstances) {
	for _, k := range s.kinds {
		all |= k.when
	}
	return all
}

// mustStakes is for stakes that are written in Go.
func mustStakes(text string) stakes {
	var s stakes
	for word := range strings.FieldsSeq(text) {
		if err := s.parse(word); err != nil {
			panic(err)
		}
	}
	return s
}

// parse adds one word.
func (s *stakes) parse(word string) error {
	name, list, valued := strings.Cut(strings.TrimPrefix(word, "+"), "=")
	flags := map[string]*bool{"own": &s.own, "uncounted": &s.uncounted, "work": &s.work, "leaves": &s.leaves}
	if flag := flags[name]; flag != nil && !valued {
		*flag = true
		return nil
	}
	if sources := map[string]*[]source{"who": &s.who, "items": &s.items}[name]; sources != nil && valued {
		for param := range strings.SplitSeq(list, ",") {
			source, err := parseParam(param)
			if err != nil {
				return err
			}
			*sources = append(*sources, source)
		}
		return nil
	}
	parts := strings.Split(name, ":")
	k := stake{kinds: SensitiveNamed(parts[0])}
	if k.kinds == 0 || valued {
		return fmt.Errorf("found %q; allowed: +%s, +own, +who=PARAMETER, +items=PARAMETER, +uncounted, +work, +leaves",
			word, strings.Join(AllSensitive.Names(), ", +"))
	}
	for _, part := range parts[1:] {
		if circumstanceNames[part] == 0 {
			return fmt.Errorf("found %q in %s; a kind can be limited by :staff, :others, :many, :course, :site and :broadcast", part, word)
		}
		k.when |= circumstanceNames[part]
	}
	s.kinds = append(s.kinds, k)
	return nil
}
