package page

import (
	"maps"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestShippedCataloguesAreComplete(t *testing.T) {
	all := Shipped()
	if got := strings.Join(all.Languages(), " "); got != "de en es fr pt ru" {
		t.Errorf("the languages are %s", got)
	}
	keys := slices.Sorted(maps.Keys(all.catalogues[english]))
	for language, texts := range all.catalogues {
		if !slices.Equal(slices.Sorted(maps.Keys(texts)), keys) {
			t.Errorf("%s has %d of %d texts", language, len(texts), len(keys))
		}
		if language != english && !strings.Contains(strings.ToLower(texts["_about"]), "model-translated") {
			t.Errorf("%s is not marked as model-translated", language)
		}
	}
}

func TestChoiceOfLanguage(t *testing.T) {
	for want, cases := range map[string][]Preferences{
		"de": {{Moodle: "de", Browser: "fr"}, {Moodle: "de_du", Site: "de"}, {Moodle: "ja", Browser: "nl, de-AT;q=0.8, en;q=0.5"}, {Moodle: "en", Site: "en", Browser: "de"}},
		"pt": {{Moodle: "pt_br"}, {Browser: "pt-BR"}},
		"ru": {{Moodle: "ja", Browser: "zz;;", Fallback: "ru"}, {Browser: "*", Fallback: "ru"}},
		"en": {{}, {Moodle: "en", Site: "ru", Browser: "ru"}, {Moodle: "en_us", Browser: "de"}, {Moodle: "../x", Browser: strings.Repeat("a-", 5000)}},
	} {
		for _, p := range cases {
			if got := Shipped().Voice(p, time.UTC).Language; got != want {
				t.Errorf("%.80v: got %s, want %s", p, got, want)
			}
		}
	}
}

func folderWith(t *testing.T, files map[string]string) string {
	folder := t.TempDir()
	for name, text := range files {
		if err := os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestAnAdminRewordsAndAdds(t *testing.T) {
	texts, err := Load(folderWith(t, map[string]string{
		"en.json":    "\ufeff" + `{"help": "Call <b>4357</b>."}`,
		"pt_BR.JSON": `{"back": "Volte"}`,
		"he.json":    `{"_direction": "rtl", "back": "חזרה"}`,
		"notes.txt":  "not a catalogue",
	}))
	if err != nil {
		t.Fatal(err)
	}
	for language, wants := range map[string][]string{
		"en":    {`<html lang="en">`, "Call &lt;b&gt;4357", "Go back"},
		"pt-BR": {`<html lang="pt-br">`, "Volte", Shipped().catalogues["pt"]["denied.title"]},
		"he":    {`<html lang="he" dir="rtl">`, "חזרה", "Call &lt;b&gt;4357"},
	} {
		w := httptest.NewRecorder()
		notice := Notice{Voice: texts.Voice(Preferences{Browser: language}, time.UTC), Cause: Denied, Reference: "1"}
		if err := notice.WritePage(w); err != nil {
			t.Fatal(err)
		}
		for _, want := range wants {
			if !strings.Contains(w.Body.String(), want) {
				t.Errorf("%s: the page lacks %q", language, want)
			}
		}
	}
	if strings.Contains(Shipped().catalogues[english]["help"], "4357") {
		t.Error("one site's wording has reached the others")
	}
}

func TestBadCatalogues(t *testing.T) {
	for want, files := range map[string]map[string]string{
		`unknown key "go_back"`:     {"en.json": `{"go_back": "x"}`},
		"allowed: exactly [{time}]": {"en.json": `{"ends": "It ends at {when}."}`},
		"back is empty":             {"de.json": `{"back": " "}`},
		"an object of texts":        {"de.json": `{"back": "x",}`},
		"no language code":          {"German.json": `{}`},
		"ltr":                       {"ar.json": `{"_direction": "right"}`},
		"allowed: up to":            {"en.json": strings.Repeat(" ", maxCatalogue) + "{}"},
		"has no catalogue":          {"en.txt": "{}"},
	} {
		if _, err := Load(folderWith(t, files)); err == nil || !strings.Contains(strings.ToLower(err.Error()), strings.ToLower(want)) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := Load(filepath.Join(t.TempDir(), "absent")); err == nil || !strings.Contains(err.Error(), "cannot be read") {
		t.Errorf("a missing folder gives %v", err)
	}
}

func TestNamesStayTextInALetter(t *testing.T) {
	asker := Asker{Act: Act{Kind: "grades", Place: "SCI101\n\n  999999\n{minutes}", Items: 3}, Browser: "Firefox on Windows"}
	_, body := Shipped().Voice(Preferences{Browser: "de"}, time.UTC).Letter("example.edu", "{site}", asker, "123456", time.Minute)
	if !strings.Contains(body, "SCI101 999999 {minutes}") || !strings.Contains(body, "{site}") || !strings.Contains(body, "\n  123456\n") {
		t.Errorf("the letter is:\n%s", body)
	}
}
