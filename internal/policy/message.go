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

// In returns the text for a language such as "ru" or "pt-BR". It falls back
// on the text for any language, then English, then whatever there is: a
// message in another language helps more than none.
func (m Message) In(language string) string {
	base, _, _ := strings.Cut(strings.ReplaceAll(language, "_", "-"), "-")
	for _, key := range [...]string{language, strings.ToLower(base), "", "en"} {
		if text, ok := m[key]; ok {
			return text
		}
	}
	if len(m) == 0 {
		return ""
	}
	return m[slices.Min(slices.Collect(maps.Keys(m)))]
}

func (m Message) validate() error {
	for _, language := range slices.Sorted(maps.Keys(m)) {
		if language != "" && !languageCode.MatchString(language) {
			return fmt.Errorf("%q is not a language code; allowed: codes such as en and ru, or %s", language, anyLanguage)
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
