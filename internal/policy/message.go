package policy

import (
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"regexp"
	"slices"
	"strings"
)

// Message is a text by language code. The key "" holds the text for any
// language. In JSON it is a string, or an object such as {"en": …, "ru": …}
// in which "default" stands for "".
type Message map[string]string

const anyLanguage = "default"

var languageCode = regexp.MustCompile(`^[a-z]{2,3}([-_][A-Za-z0-9]{2,8})*$`)

// Best returns the text for the first preferred language that has one, and
// that text's language as HTML writes it: "pt-br", or "" for the text for any
// language. It falls back on that text, then English, then whatever there is:
// a message in another language helps more than none.
func (m Message) Best(preferred []string) (text, language string) {
	if len(m) == 0 {
		return "", ""
	}
	keys := slices.Sorted(maps.Keys(m)) // "" is first
	for _, wanted := range preferred {
		wanted = languageTag(wanted)
		if key, ok := keyFor(keys, wanted); ok {
			return m[key], languageTag(key)
		}
		// Beside translations, the text without a language is mostly the English
		// one: who asks for "en, ru" is not to get the Russian.
		if keys[0] == "" && baseLanguage(wanted) == "en" {
			break
		}
	}
	key := keys[0]
	if english, ok := keyFor(keys, "en"); ok && key != "" {
		key = english
	}
	return m[key], languageTag(key)
}

// keyFor finds the key for a tag: its own, that of a shorter tag, or else that
// of another region.
func keyFor(keys []string, tag string) (string, bool) {
	for prefix := tag; prefix != ""; prefix = prefix[:max(strings.LastIndexByte(prefix, '-'), 0)] {
		if i := slices.IndexFunc(keys, func(key string) bool { return languageTag(key) == prefix }); i >= 0 {
			return keys[i], true
		}
	}
	for _, key := range keys {
		if key != "" && baseLanguage(languageTag(key)) == baseLanguage(tag) {
			return key, true
		}
	}
	return "", false
}

// languageTag makes Moodle's pt_br and a browser's pt-BR one.
func languageTag(code string) string { return strings.ToLower(strings.ReplaceAll(code, "_", "-")) }

func baseLanguage(tag string) string {
	base, _, _ := strings.Cut(tag, "-")
	return base
}

// With returns the message with a text for one more language, which is a code,
// or "" or "default" for any.
func (m Message) With(language, text string) (Message, error) {
	if language == anyLanguage {
		language = ""
	}
	more := Message{language: text}
	for key := range m {
		if languageTag(key) == languageTag(language) {
			return nil, errors.New("the rule already has this message; allowed: one for each language, and one without")
		}
	}
	maps.Copy(more, m)
	return more, more.validate()
}

func (m Message) validate() error {
	for _, language := range slices.Sorted(maps.Keys(m)) {
		if language != "" && !languageCode.MatchString(language) {
			return fmt.Errorf("%q is not a language code; allowed: codes such as en, ru and pt-BR, or %s", language, anyLanguage)
		}
	}
	return nil
}

// MarshalJSON writes a string when one text serves every language.
func (m Message) MarshalJSON() ([]byte, error) {
	text, ok := m[""]
	if ok && len(m) == 1 {
		return marshal(text)
	}
	texts := maps.Clone(map[string]string(m))
	if ok {
		delete(texts, "")
		texts[anyLanguage] = text
	}
	return marshal(texts)
}

// UnmarshalJSON reads a string or an object of strings. Empty texts are dropped.
func (m *Message) UnmarshalJSON(data []byte) error {
	var text string
	var texts map[string]string
	if json.Unmarshal(data, &text) == nil {
		texts = map[string]string{"": text}
	} else if json.Unmarshal(data, &texts) != nil {
		return errors.New("found " + excerpt(string(data)) + `; allowed: a string, or strings by language such as {"en": "…", "ru": "…"}`)
	}
	if text, ok := texts[anyLanguage]; ok {
		delete(texts, anyLanguage)
		texts[""] = text
	}
	maps.DeleteFunc(texts, func(_, text string) bool { return text == "" })
	if len(texts) == 0 {
		texts = nil
	}
	*m = texts
	return nil
}
