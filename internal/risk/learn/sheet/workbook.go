package sheet

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"

	"github.com/klauspost/compress/zip"
)

// workbook is an .xlsx file. Go's libraries for them hold the archive or its strings in
// memory, which a log of millions of rows outgrows.
type workbook struct {
	// sheets are in order: Moodle starts a new one after each 1,048,576 rows.
	sheets   []*zip.File
	strings  stringTable
	from1904 bool
}

func openWorkbook(file io.ReaderAt, size int64) (*workbook, error) {
	archive, err := zip.NewReader(file, size)
	if err != nil {
		return nil, damaged(err)
	}
	b := new(workbook)
	for _, part := range archive.File {
		switch name := strings.ToLower(part.Name); {
		case path.Dir(name) == "xl/worksheets" && path.Ext(name) == ".xml":
			b.sheets = append(b.sheets, part)
		case name == "xl/sharedstrings.xml":
			err = b.strings.read(part)
		case name == "xl/workbook.xml":
			err = walk(part, func(t *tags) error {
				if t.is("workbookPr") {
					date1904, _ := strconv.ParseBool(string(t.attribute("date1904")))
					b.from1904 = b.from1904 || date1904
				}
				return nil
			})
		}
		if err != nil {
			b.strings.overflow.Close()
			return nil, err
		}
	}
	if len(b.sheets) == 0 {
		b.strings.overflow.Close()
		return nil, errFormat
	}
	slices.SortFunc(b.sheets, func(a, b *zip.File) int { return cmp.Or(len(a.Name)-len(b.Name), cmp.Compare(a.Name, b.Name)) })
	return b, nil
}

func damaged(err error) error {
	if errors.Is(err, errLongRow) {
		return err
	}
	return fmt.Errorf("is a workbook that is damaged or cut short (%w); download it again", err)
}

func (b *workbook) rows(visit func(*Row) error) error {
	var done, total float64
	for _, sheet := range b.sheets {
		total += float64(sheet.UncompressedSize64)
	}
	var row Row
	for _, sheet := range b.sheets {
		row.Number = 0
		err := walk(sheet, func(t *tags) error {
			if !t.is("row") {
				return nil
			}
			number, _ := strconv.Atoi(string(t.attribute("r")))
			row.Number = max(number, row.Number+1)
			if err := b.readCells(t, &row); err != nil {
				return damaged(err)
			}
			row.Done = min((done+float64(t.offset))/total, 1)
			return visit(&row)
		})
		if err != nil {
			return err
		}
		done += float64(sheet.UncompressedSize64)
	}
	return nil
}

func (b *workbook) readCells(t *tags, row *Row) error {
	row.Cells = append(row.Cells[:0], "")
	for column := -1; !t.closes || !t.is("row"); {
		if err := t.next(); err != nil {
			return err
		}
		if !t.opens || !t.is("c") {
			continue
		}
		// Empty cells are left out, so a cell says where it is.
		column = max(column+1, columnOf(t.attribute("r")))
		shared := string(t.attribute("t")) == "s"
		text, err := t.content("c")
		if err == nil && shared && text != "" {
			text, err = b.strings.at(text)
		}
		if err != nil {
			return err
		}
		if column < maxColumns {
			row.Cells = append(row.Cells, make([]string, column+1-len(row.Cells))...)
			row.Cells[column] = text
		}
	}
	return nil
}

// columnOf counts from 0: "C7" is 2. Without letters it is -1.
func columnOf(reference []byte) int {
	n := 0
	for i := 0; i < min(len(reference), 3) && 'A' <= reference[i] && reference[i] <= 'Z'; i++ {
		n = 26*n + int(reference[i]-'A') + 1
	}
	return n - 1
}
