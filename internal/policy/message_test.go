package policy

import (
	"strings"
	"testing"
)

func TestBestMessage(t *testing.T) {
	for _, c := range []struct{ has, preferred, key, language string }{
		{"default ru", "ru", "ru", "ru"},
		{"default ru", "ru-RU", "ru", "ru"},
		{"default de", "fr de", "de", "de"},
		{"default en", "ru", "default", ""},
		{"default en", "", "default", ""},
		{"default ru", "en-GB ru", "default", ""},
		{"default en ru", "en-GB ru", "en", "en"},
		{"de ru", "en ru", "ru", "ru"},
		{"de en_us", "ru", "en_us", "en-us"},
		{"ru uk", "en", "ru", "ru"},
		{"pt pt_br", "pt-BR", "pt_br", "pt-br"},
		{"pt pt-BR", "pt_br", "pt-BR", "pt-br"},
		{"pt pt-BR", "PT-br", "pt-BR", "pt-br"},
		{"pt pt-BR", "pt-PT", "pt", "pt"},
		{"default pt-BR", "pt", "pt-BR", "pt-br"},
		{"es es_mx", "es_mx_kids", "es_mx", "es-mx"},
		{"default fil", "fi", "default", ""},
	} {
		var m Message
		for key := range strings.FieldsSeq(c.has) {
			var err error
			if m, err = m.With(key, key); err != nil {
				t.Fatal(err)
			}
		}
		if text, language := m.Best(strings.Fields(c.preferred)); text != c.key || language != c.language {
			t.Errorf("of %s, for %q: the text for %s in %q; want that for %s in %q", c.has, c.preferred, text, language, c.key, c.language)
		}
	}
	if text, language := Message(nil).Best([]string{"en"}); text != "" || language != "" {
		t.Errorf("no message gave %q in %q", text, language)
	}
}

func TestMessageTakesEachLanguageOnce(t *testing.T) {
	m := Message{"": "any", "pt_br": "Não"}
	for language, want := range map[string]string{"pt-BR": "already", "default": "already", "German": "not a language code"} {
		if _, err := m.With(language, "text"); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: got %v, want %q", language, err, want)
		}
	}
}
