package policy

import (
	"encoding/binary"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"
)

const cyrillic = `[
  {"uid": "всем", "effect": "allow", "rules": {}},
  {
    "uid": "наука",
    "effect": "deny",
    "rules": {"resource": {"$.service": {"condition": "Equals", "value": "Наука 🔬"}}},
    "message": {"ru": "Удаление приостановлено", "default": "Paused"},
    "mode": "report",
    "sign_in_again": true
  }
]
`

func mustParse(t *testing.T, text string) []Policy {
	t.Helper()
	policies, err := Parse("p.json", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return policies
}

func uids(policies []Policy) string {
	var all []string
	for _, p := range policies {
		all = append(all, p.UID)
	}
	return strings.Join(all, " ")
}

func inUTF16(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		data = order.AppendUint16(data, unit)
	}
	return string(data)
}

func inUTF32(text string, order binary.AppendByteOrder) string {
	var data []byte
	for _, r := range text {
		data = order.AppendUint32(data, uint32(r))
	}
	return string(data)
}

func TestFilesAsPeopleSaveThemLoadAlike(t *testing.T) {
	want := Version(mustParse(t, cyrillic)...)
	crlf := strings.ReplaceAll(cyrillic, "\n", "\r\n")
	for name, text := range map[string]string{
		"mark":             byteOrderMark + cyrillic,
		"CRLF":             crlf,
		"CR":               strings.ReplaceAll(cyrillic, "\n", "\r"),
		"UTF-16LE":         inUTF16(byteOrderMark+crlf, binary.LittleEndian),
		"UTF-16BE":         inUTF16(byteOrderMark+cyrillic, binary.BigEndian),
		"UTF-16LE no mark": inUTF16(cyrillic, binary.LittleEndian),
		"UTF-16BE no mark": inUTF16(cyrillic, binary.BigEndian),
		"UTF-32LE":         inUTF32(byteOrderMark+cyrillic, binary.LittleEndian),
		"UTF-32BE no mark": inUTF32(cyrillic, binary.BigEndian),
		"escapes":          strings.ReplaceAll(cyrillic, "Н", `\u041d`),
	} {
		t.Run(name, func(t *testing.T) {
			got := mustParse(t, text)
			if Version(got...) != want {
				t.Errorf("loaded %+v", got)
			}
			if got[0].Origin.String() != "p.json:2" || got[1].Origin.String() != "p.json:3" {
				t.Errorf("origins %s and %s", got[0].Origin, got[1].Origin)
			}
		})
	}
}

func TestShapesOfAFile(t *testing.T) {
	const a, b = `{"uid":"a","effect":"allow","rules":{}}`, `{"uid":"b","effect":"deny","rules":{},"targets":[]}`
	for text, want := range map[string]string{
		a:                            "a",
		"[]":                         "",
		" [" + a + "," + b + "]":     "a b",
		a + "\n\n" + b + "\n":        "a b",
		a + "\n" + byteOrderMark + b: "a b",
		"[" + a + "]\n[" + b + "]":   "a b",
	} {
		if got := uids(mustParse(t, text)); got != want {
			t.Errorf("%s: got %q, want %q", text, got, want)
		}
	}
}

func TestMistakesNameFileAndLine(t *testing.T) {
	change := func(old, replacement string) string {
		if !strings.Contains(cyrillic, old) {
			t.Fatalf("no %q in the sample", old)
		}
		return strings.Replace(cyrillic, old, replacement, 1)
	}
	wide := inUTF16(byteOrderMark+cyrillic, binary.LittleEndian)
	for _, c := range []struct{ name, text, where, says string }{
		{"code page", change("Наука", "\xcd\xe0\xf3\xea\xe0"), "6", "legacy code page"},
		{"cut UTF-16", wide[:len(wide)-1], "11", "middle of a character"},
		{"lone surrogate", strings.Replace(wide, "\x2c\xdd", "x\x00", 1), "6", "0xD83D"},
		{"empty", " \n", "1", "empty"},
		{"trailing comma in an object", change("true\n", "true,\n"), "9", "trailing comma"},
		{"trailing comma in a list", change("  }\n]", "  },\n\n]"), "10", "trailing comma"},
		{"missing comma", change(`"report",`, `"report"`), "9", "comma is missing"},
		{"comma between lines", `{"uid":"a","effect":"allow","rules":{}},` + "\n{}", "1", "outside any list"},
		{"duplicate key", change(`"mode"`, `"effect": "allow", "mode"`), "8", `duplicate key "effect", also on line 5`},
		{"escaped duplicate", change(`"mode"`, `"\u0065ffect": "allow", "mode"`), "8", `duplicate key "effect"`},
		{"duplicate path", change(`{"$.service"`, `{"$.service": {"condition": "Any"}, "$.service"`), "6", "AllOf"},
		{"comment", change(`    "mode"`, "    // later\n\"mode\""), "8", "comment"},
		{"curly quotes", change(`"report"`, "“report”"), "8", "straight double quotes"},
		{"no-break space", change(` "report"`, "\u00a0\"report\""), "8", "U+00A0"},
		{"Python's True", change("true", "True"), "9", "lower case"},
		{"backslash", change("Наука", `\d`), "6", `\\d`},
		{"open quote", change(`"deny",`, `"deny,`), "5", "close the quote"},
		{"cut short", cyrillic[:strings.Index(cyrillic, `    "mode"`)], "7", "ends inside"},
		{"not an object", "[\n1]", "2", "found 1"},
		{"too deep", `{"a":` + strings.Repeat("[", 300) + strings.Repeat("]", 300) + "}", "1", "nested"},
		{"effect", change(`"deny"`, `"Deny"`), "5", "Deny"},
		{"condition", change(`"Equals"`, `"Equal"`), "6", "Equal"},
		{"unknown field", change(`"mode"`, `"colour"`), "8", "colour"},
		{"misspelt field", change(`"message"`, `"mesage"`), "7", `did you mean "message"`},
		{"mode", change(`"report"`, `"log"`), "8", "allowed: enforce, report"},
		{"message", change(`"Paused"`, "5"), "7", "allowed: a string"},
		{"language", change(`"ru"`, `"Russian"`), "7", "language code"},
		{"sign in again", change("true", `"yes"`), "9", "allowed: true, false"},
		{"message on an allow", change(`"deny"`, `"allow"`), "7", "only a policy with"},
		{"duplicate uid", change(`"наука"`, `"всем"`), "4", "also at p.json:2"},
	} {
		t.Run(c.name, func(t *testing.T) {
			texts := []string{c.text}
			if !strings.Contains(c.text, "\x00") {
				texts = append(texts, strings.ReplaceAll(c.text, "\n", "\r\n"))
			}
			for _, text := range texts {
				_, err := Parse("p.json", []byte(text))
				if err == nil || !strings.HasPrefix(err.Error(), "p.json:"+c.where+": ") || !strings.Contains(err.Error(), c.says) {
					t.Errorf("got %v, want line %s and %q", err, c.where, c.says)
				}
			}
		})
	}
}

func TestEveryWrongPolicyIsReportedUpToALimit(t *testing.T) {
	_, err := Parse("p.jsonl", []byte(strings.Repeat(`{"uid":"a","effect":"no","rules":{}}`+"\n", maxErrors+5)))
	lines := strings.Split(err.Error(), "\n")
	if len(lines) != maxErrors+1 || !strings.HasPrefix(lines[2], "p.jsonl:3: ") || lines[maxErrors] != "and 5 more" {
		t.Error(err)
	}
}

func TestLoadAFolder(t *testing.T) {
	dir := t.TempDir()
	write := func(name, text string) {
		t.Helper()
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o755), os.WriteFile(path, []byte(text), 0o644)); err != nil {
			t.Fatal(err)
		}
	}
	allow := func(uid string) string { return `{"uid":"` + uid + `","effect":"allow","rules":{}}` }
	write("b.JSON", allow("b"))
	write("a.jsonl", allow("a"))
	write("exams/c.json", allow("c"))
	write("..data/d.json", allow("d"))
	for _, junk := range []string{".b.json.swp", "b.json~", "#b.json#", "~$b.json", "b.json.bak", "4913", "README.md", ".git/x.json"} {
		write(junk, "not a policy")
	}
	for link, target := range map[string]string{"d.json": "..data/d.json", ".#b.json": "me@host.1", "exams/up": ".."} {
		if err := os.Symlink(target, filepath.Join(dir, link)); err != nil {
			t.Skip("cannot make symbolic links:", err)
		}
	}
	if policies, err := Load(dir); err != nil || uids(policies) != "a b d c" {
		t.Fatalf("got %q, %v", uids(policies), err)
	}

	write("e.json", "\n"+allow("a"))
	if _, err := Load(dir); err == nil || !strings.Contains(err.Error(), "e.json:2: duplicate uid") || !strings.Contains(err.Error(), "a.jsonl:1") {
		t.Errorf("a uid in two files: %v", err)
	}
	if err := os.RemoveAll(filepath.Join(dir, "..data")); err != nil {
		t.Fatal(err)
	}
	for _, path := range []string{dir, filepath.Join(dir, "absent")} {
		if _, err := Load(path); !errors.Is(err, fs.ErrNotExist) {
			t.Errorf("Load(%s) = %v", path, err)
		}
	}
}

// FuzzParse checks that every refusal has a line that exists, and that whatever
// loads also lints, compiles and is written back as the same policies.
func FuzzParse(f *testing.F) {
	f.Add([]byte(cyrillic))
	f.Add([]byte(inUTF16(byteOrderMark+cyrillic, binary.BigEndian)))
	f.Add([]byte("{\"a\":1,}\r\n[{}]"))
	for _, c := range slices.Concat(fatalChecks, soundChecks) {
		f.Add([]byte(withCheck(c.attribute, c.condition)))
	}
	vocabulary := NewVocabulary(VocabularyOptions{})
	f.Fuzz(func(t *testing.T, data []byte) {
		policies, err := Parse("f", data)
		if err != nil {
			placed, ok := errors.AsType[*Error](err)
			if !ok || placed.Origin.File != "f" || placed.Origin.Line < 1 || placed.Origin.Line > len(data)+1 {
				t.Fatalf("no place in %v", err)
			}
			return
		}
		for _, p := range policies {
			for _, problem := range vocabulary.Lint(p) {
				if problem.Origin.Line < p.Origin.Line {
					t.Fatalf("misplaced: %s", problem)
				}
			}
		}
		if _, err := Compile(policies, ""); err != nil {
			t.Fatal(err)
		}
		text, err := Format(policies)
		if err != nil {
			t.Fatal(err)
		}
		if again, err := Parse("f", text); err != nil || Version(again...) != Version(policies...) {
			t.Fatalf("%s read back as %v, %v", text, again, err)
		}
	})
}
