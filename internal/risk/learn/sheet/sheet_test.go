package sheet

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

// read returns a line for each row: its number and its cells.
func read(t *testing.T, contents string) (string, error) {
	t.Helper()
	path := filepath.Join(t.TempDir(), "log")
	if err := os.WriteFile(path, []byte(contents), 0o600); err != nil {
		t.Fatal(err)
	}
	f, err := Open(path)
	if err != nil {
		return "", err
	}
	defer f.Close()
	var b strings.Builder
	err = f.Rows(func(row *Row) error {
		if len(row.Cells) > maxColumns || !(row.Done >= 0 && row.Done <= 1) {
			t.Errorf("row %d has %d cells, at %v", row.Number, len(row.Cells), row.Done)
		}
		fmt.Fprintf(&b, "%d %s\n", row.Number, strings.Join(row.Cells, "¦"))
		return nil
	})
	return b.String(), err
}

func book(parts ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for i := 0; i < len(parts); i += 2 {
		part, _ := w.Create(parts[i])
		_, _ = part.Write([]byte(parts[i+1]))
	}
	_ = w.Close()
	return b.String()
}

func TestTextAsItIsSaved(t *testing.T) {
	const plain = "Time,Имя,,IP\n\"5/03/26, 14:10\",\"O'Neil \"\"Jo\"\"\",,::1\n"
	tabs, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Time\tИмя\t\tIP\r\n5/03/26, 14:10\t\"O'Neil \"\"Jo\"\"\"\t\t::1\r\n")
	var zipped bytes.Buffer
	z := gzip.NewWriter(&zipped)
	_, _ = z.Write([]byte(plain))
	_ = z.Close()
	for name, text := range map[string]string{
		"plain": plain, "mark": "\ufeff" + plain, "UTF-16": tabs, "gzip": zipped.String(),
		"Windows":     strings.ReplaceAll(plain, "\n", "\r\n"),
		"hard spaces": strings.ReplaceAll(plain, " ", "\u00a0"),
		"Macintosh":   strings.ReplaceAll(plain, "\n", "\r"),
		"semicolons":  "Time;Имя;;IP\n5/03/26, 14:10; \"O'Neil \"\"Jo\"\"\";;::1 \n",
		"one column":  "\"Time,Имя,,IP\"\n" + `"""5/03/26, 14:10"",""O'Neil """"Jo"""""",,::1"`,
	} {
		if got, err := read(t, text); err != nil || got != "1 Time¦Имя¦¦IP\n2 5/03/26, 14:10¦O'Neil \"Jo\"¦¦::1\n" {
			t.Errorf("%s: got %q, %v", name, got, err)
		}
	}
	if got, err := read(t, "a,b\nc,d\"e\nf,g\n"); err != nil || got != "1 a¦b\n2 \n3 f¦g\n" {
		t.Errorf("a stray quote spoils one row: got %q, %v", got, err)
	}
}

const (
	sharedSheet = `<worksheet><sheetData><row r="3"><c r="B3" t="s"><v>2</v></c><c r="D3"><f>1+1</f><v>2</v></c>` +
		`<c t="s"><v>0</v></c><c t="s"><v>1</v></c></row></sheetData></worksheet>`
	sharedTexts = `<sst><si><t>A &amp; B</t></si><si><r><t>in </t></r><r><t>runs</t></r></si><si><t>山田</t><rPh><t>ヤマダ</t></rPh></si></sst>`
)

func TestWorkbook(t *testing.T) {
	inline := func(text string) string {
		return `<x:worksheet><x:row><x:c t="inlineStr"><x:is><x:t>` + text + `</x:t></x:is></x:c></x:row></x:worksheet>`
	}
	file := book("xl/worksheets/sheet10.xml", inline("tenth"), "xl/worksheets/sheet2.xml", inline("second"),
		"xl/worksheets/sheet1.xml", sharedSheet, "xl/sharedStrings.xml", sharedTexts)
	defer func(was int) { stringsInMemory = was }(stringsInMemory)
	for _, stringsInMemory = range []int{1 << 20, 6, 0} {
		if got, err := read(t, file); err != nil || got != "3 ¦山田¦¦2¦A & B¦in runs\n1 second\n1 tenth\n" {
			t.Errorf("with %d bytes of texts in memory: got %q, %v", stringsInMemory, got, err)
		}
	}
}

func TestLongAndOddMarkup(t *testing.T) {
	long := strings.Repeat("a > b ", sampleSize)
	sheet := "<?xml version='1.0'?>\n<row r = '2'/><row\n><c r='A3'/><c t=\"str\" r=\"C3\"><v>" + long + "&#039;&lt;</v></c></row>"
	if got, err := read(t, book("xl/worksheets/sheet1.xml", sheet)); err != nil || got != "2 \n3 ¦¦"+long+"'<\n" {
		t.Errorf("got %.80q, %v", got, err)
	}
}

func TestRefusals(t *testing.T) {
	whole := book("xl/worksheets/sheet1.xml", sharedSheet, "xl/sharedStrings.xml", sharedTexts)
	long := strings.Repeat("x", maxRowBytes+2*sampleSize)
	for _, c := range [][2]string{
		{whole[:len(whole)/2], "cut short"},
		{book("xl/worksheets/sheet1.xml", sharedSheet[:60]), "cut short"},
		{book("xl/worksheets/sheet1.xml", sharedSheet), `no text has the number "2"`},
		{book("xl/worksheets/sheet1.xml", "<row><c><v>"+long), "more than 8 MB"},
		{book("content.xml", "<ods/>"), "neither CSV nor"},
		{"<!DOCTYPE html>", "neither CSV nor"},
		{"\xd0\xcf\x11\xe0", "save it as .xlsx"},
		{"a,b\n\"" + long, "more than 8 MB"},
	} {
		if _, err := read(t, c[0]); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%.30q: got %v; want %q", c[0], err, c[1])
		}
	}
}

func FuzzRows(f *testing.F) {
	f.Add(sharedSheet, sharedTexts)
	f.Add("a;\"b\n\"\"\";c\r\n", "")
	f.Fuzz(func(t *testing.T, sheet, texts string) {
		for _, file := range []string{sheet, book("xl/worksheets/sheet1.xml", sheet, "xl/sharedStrings.xml", texts)} {
			first, err := read(t, file)
			if again, errAgain := read(t, file); first != again || (err == nil) != (errAgain == nil) {
				t.Errorf("read as %q, and then as %q", first, again)
			}
		}
	})
}
