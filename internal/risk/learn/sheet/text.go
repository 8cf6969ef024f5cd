package sheet

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/klauspost/compress/gzip"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const sampleSize = 64 << 10

// textRows reads CSV. Text in a legacy code page is passed on as its bytes.
func textRows(file *io.SectionReader, visit func(*Row) error) error {
	text, err := decoded(file)
	if err != nil {
		return err
	}
	sample, _ := text.Peek(sampleSize) // reading meets any error again
	limited := &ration{Reader: text}
	if bytes.IndexByte(sample, '\n') < 0 {
		sample, limited.Reader = bytes.ReplaceAll(sample, []byte("\r"), []byte("\n")), macLines{text}
	}
	records := csvReader(limited, separatorOf(sample))
	var row Row
	for {
		limited.renew()
		cells, err := records.Read()
		switch broken, ok := errors.AsType[*csv.ParseError](err); {
		case errors.Is(err, io.EOF):
			return nil
		case ok && limited.used > maxRowBytes:
			return errLongRow
		case ok:
			row.Number, row.Cells = broken.StartLine, nil
		case err != nil:
			return err
		default:
			row.Number, _ = records.FieldPos(0)
			row.Cells = trimmed(unwrapped(cells))
		}
		at, _ := file.Seek(0, io.SeekCurrent)
		row.Done = float64(at) / float64(file.Size())
		if err := visit(&row); err != nil {
			return err
		}
	}
}

// decoded undoes gzip and UTF-16, and drops a byte order mark.
func decoded(file io.Reader) (*bufio.Reader, error) {
	raw := bufio.NewReaderSize(file, sampleSize)
	if magic, _ := raw.Peek(2); string(magic) == "\x1f\x8b" {
		unzipped, err := gzip.NewReader(raw)
		if err != nil {
			return nil, err
		}
		raw = bufio.NewReaderSize(unzipped, sampleSize)
	}
	return bufio.NewReaderSize(transform.NewReader(raw, unicode.BOMOverride(encoding.Nop.NewDecoder())), sampleSize), nil
}

func csvReader(r io.Reader, separator rune) *csv.Reader {
	records := csv.NewReader(r)
	records.Comma, records.FieldsPerRecord, records.ReuseRecord = separator, -1, true
	// With tabs it would swallow the empty cells.
	records.TrimLeadingSpace = separator != '\t'
	return records
}

// separatorOf picks the separator that makes the most cells of the sample.
func separatorOf(sample []byte) (best rune) {
	most := -1
	for _, separator := range ",;\t|" {
		n := 0
		for records := csvReader(bytes.NewReader(sample), separator); ; {
			cells, err := records.Read()
			if errors.Is(err, io.EOF) {
				break
			}
			if err == nil {
				n += len(cells)
			}
		}
		if n > most {
			best, most = separator, n
		}
	}
	return best
}

// unwrapped splits a row that is all in its first cell: what Excel saves after it has opened
// Moodle's file in a country whose separator is the semicolon.
func unwrapped(cells []string) []string {
	if !strings.Contains(cells[0], ",") || slices.ContainsFunc(cells[1:], func(cell string) bool { return cell != "" }) {
		return cells
	}
	if inner, err := csvReader(strings.NewReader(cells[0]), ',').Read(); err == nil {
		return inner
	}
	return cells
}

func trimmed(cells []string) []string {
	cells = cells[:min(len(cells), maxColumns)]
	for i, cell := range cells {
		cells[i] = tidy(cell)
	}
	return cells
}

// macLines turns the line ends of "CSV (Macintosh)" into those that encoding/csv knows.
type macLines struct{ io.Reader }

func (m macLines) Read(p []byte) (int, error) {
	n, err := m.Reader.Read(p)
	for i, b := range p[:n] {
		if b == '\r' {
			p[i] = '\n'
		}
	}
	return n, err
}
