package eventlog

import (
	_ "embed"
	"fmt"
	"slices"
	"strings"
	"sync"

	"github.com/riskgate/riskgate/internal/moodle"
)

//go:embed events.txt
var eventsText string

// Method is what an act does. A later one is graver.
type Method uint8

// The methods.
const (
	Read Method = iota
	Login
	Write
	Export
	Delete
)

var methodNames = []string{"read", "login", "write", "export", "delete"}

// meaning is a line of events.txt, which explains the fields.
type meaning struct {
	method                                         Method
	kinds                                          moodle.Sensitive
	others, staff, work, late, about, bulk, ignore bool
	events, descriptions                           []pattern
}

// event is an index into meanings.
type event uint8

const ordinary event = 0

var meanings = sync.OnceValue(func() []meaning {
	all := []meaning{ordinary: {}}
	for line := range strings.Lines(eventsText) {
		if line = strings.TrimSpace(line); line != "" && line[0] != '#' {
			all = append(all, parseMeaning(line))
		}
	}
	return all
})

func parseMeaning(line string) (m meaning) {
	parts := strings.Split(line, " | ")
	events, words, _ := strings.Cut(parts[0], ": ")
	for name := range strings.FieldsSeq(events) {
		// The last backslash stands for the end of the name.
		m.events = append(m.events, strings.Split(`\`+strings.Replace(name, "/", `\event\`, 1)+`\`, "*"))
	}
	for _, description := range parts[1:] {
		m.descriptions = append(m.descriptions, strings.Split(description, "*"))
	}
	flags := map[string]*bool{
		"others": &m.others, "staff": &m.staff, "work": &m.work, "late": &m.late, "about": &m.about, "bulk": &m.bulk, "ignore": &m.ignore,
	}
	for word := range strings.FieldsSeq(words) {
		switch kind := moodle.SensitiveNamed(strings.TrimPrefix(word, "+")); {
		case kind != 0:
			m.kinds |= kind
		case flags[word] != nil:
			*flags[word] = true
		case slices.Contains(methodNames, word):
			m.method = Method(slices.Index(methodNames, word))
		default:
			panic(fmt.Sprintf("events.txt: unknown word %q", word))
		}
	}
	return m
}

// pattern is the text between the stars of one. It matches the start of a text.
type pattern []string

func (p pattern) matches(text string) bool {
	text, found := strings.CutPrefix(text, p[0])
	for i := 1; found && i < len(p); i++ {
		_, text, found = strings.Cut(text, p[i])
	}
	return found
}

// eventNamed looks up an event's class.
func eventNamed(class string) event {
	class += `\`
	for i, m := range meanings() {
		if slices.ContainsFunc(m.events, func(p pattern) bool { return p.matches(class) }) {
			return event(i)
		}
	}
	return ordinary
}

// restored stands for every change that a restore logs.
var restored = sync.OnceValue(func() event { return eventNamed(`\core\event\course_restored`) })

type phrase struct {
	pattern
	event event
}

// phrases are the patterns of descriptions, by their first word.
var phrases = sync.OnceValue(func() map[string][]phrase {
	index := map[string][]phrase{}
	for i, m := range meanings() {
		for _, p := range m.descriptions {
			word, _, _ := strings.Cut(p[0], " ")
			index[word] = append(index[word], phrase{p, event(i)})
		}
	}
	return index
})

// description is what an export's description says. An id is 0 where it gives none.
type description struct {
	event          event
	user, affected int64
}

func describe(text string) (d description) {
	const mention = "user with id '"
	for _, opening := range []string{"The " + mention, "The user with the id '"} {
		if rest, ok := strings.CutPrefix(text, opening); ok {
			d.user, text = quotedID(rest)
			break
		}
	}
	word, _, _ := strings.Cut(text, " ")
	for _, p := range phrases()[word] {
		if p.matches(text) {
			d.event = p.event
			break
		}
	}
	if _, rest, ok := strings.Cut(text, mention); ok {
		d.affected, _ = quotedID(rest)
	}
	if meanings()[d.event].about {
		d.user, d.affected = d.affected, d.user
	}
	return d
}

// nobody is the user of a row that says that no person did it. Moodle writes 0, -1 or nothing.
const nobody = -1

// quotedID reads an id up to its closing quote, and returns what follows.
func quotedID(text string) (id int64, rest string) {
	digits, rest, _ := strings.Cut(text, "'")
	if id = number(digits); id <= 0 {
		id = nobody
	}
	return id, strings.TrimPrefix(rest, " ")
}

// number reads up to nine digits. Anything else is -1.
func number(digits string) int64 {
	if digits == "" || len(digits) > 9 {
		return -1
	}
	var n int64
	for _, c := range []byte(digits) {
		if c < '0' || c > '9' {
			return -1
		}
		n = 10*n + int64(c-'0')
	}
	return n
}
