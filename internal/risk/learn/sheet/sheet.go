// Package sheet streams the rows of a CSV or Excel file, as Moodle writes it or as a
// spreadsheet saves it again. A file is told by its contents, not by its name.
package sheet

import (
	"bytes"
	"errors"
	"io"
	"os"
	"strings"
)

// Limits on what a file may hold. A saved style sheet makes a long row in a log.
const (
	maxRowBytes = 8 << 20
	maxColumns  = 256
)

// Row is one row. It is valid until the next.
type Row struct {
	// Number counts from 1: lines of text, or the rows of one sheet of a workbook.
	Number int
	// Cells is empty for a line that is not valid CSV.
	Cells []string
	// Done is the share of the file that has been read, from 0 to 1.
	Done float64
}

// Cell returns the text in a column, or "" past either end.
func (r *Row) Cell(column int) string {
	if column < 0 || column >= len(r.Cells) {
		return ""
	}
	return r.Cells[column]
}

// File is an open file, which can be read more than once.
type File struct {
	file *os.File
	size int64
	book *workbook // nil for text
}

var errFormat = errors.New("is neither CSV nor an Excel workbook (.xlsx); download the log in one of those formats")

// Open opens a file. The caller must Close it.
func Open(path string) (*File, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, errors.Unwrap(err)
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("is a folder or a pipe; name the files")
	}
	f := &File{size: info.Size()}
	if f.file, err = os.Open(path); err != nil {
		return nil, errors.Unwrap(err)
	}
	head := make([]byte, 16)
	n, _ := f.file.ReadAt(head, 0) // Rows meets any error again
	starts := func(magic string) bool { return bytes.HasPrefix(head[:n], []byte(magic)) }
	switch {
	case starts("PK\x03\x04"):
		f.book, err = openWorkbook(f.file, f.size)
	case starts("\xd0\xcf\x11\xe0"):
		err = errors.New("is an old (.xls) or encrypted workbook; save it as .xlsx without a password, or as CSV")
	case starts("%PDF"), starts("<"), starts("[["), starts("[{"):
		err = errFormat
	}
	if err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// Rows visits every row from the first, through all sheets, until visit returns an error.
func (f *File) Rows(visit func(*Row) error) error {
	if f.book != nil {
		return f.book.rows(visit)
	}
	return textRows(io.NewSectionReader(f.file, 0, f.size), visit)
}

// From1904 reports whether dates that are stored as numbers count from 1904, and not from 1900.
func (f *File) From1904() bool { return f.book != nil && f.book.from1904 }

// Close releases the file.
func (f *File) Close() {
	if f.book != nil {
		f.book.strings.overflow.Close()
	}
	_ = f.file.Close()
}

// tidy drops the spaces around a cell's text, and makes plain ones of those that do not break.
func tidy(text string) string { return strings.TrimSpace(strings.ReplaceAll(text, "\u00a0", " ")) }

var errLongRow = errors.New("holds a row of more than 8 MB; look for a quote that is never closed")

// ration fails once too much has been read since it was renewed, so that no row can fill memory.
type ration struct {
	io.Reader
	used int
}

func (r *ration) Read(p []byte) (int, error) {
	if r.used > maxRowBytes {
		return 0, errLongRow
	}
	n, err := r.Reader.Read(p)
	r.used += n
	return n, err
}

func (r *ration) renew() { r.used = 0 }
