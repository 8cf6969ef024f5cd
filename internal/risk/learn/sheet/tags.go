package sheet

import (
	"bufio"
	"bytes"
	"errors"
	"html"
	"io"

	"github.com/klauspost/compress/zip"
)

// tags scans the XML that spreadsheets write, which has no CDATA and no entities of its own.
// With encoding/xml, ten million rows would take most of ten minutes.
type tags struct {
	input  *ration
	reader *bufio.Reader
	// offset counts the bytes scanned.
	offset int64

	// The current tag, and the text before it. They are valid until the next.
	text, name, attributes []byte
	// An empty element both opens and closes.
	opens, closes bool

	long, joined []byte
}

// walk calls element at each tag that opens one, unless an earlier call has read past it.
func walk(part *zip.File, element func(*tags) error) error {
	r, err := part.Open()
	if err != nil {
		return damaged(err)
	}
	defer r.Close()
	t := &tags{input: &ration{Reader: r}}
	t.reader = bufio.NewReaderSize(t.input, sampleSize)
	for {
		t.input.renew()
		switch err := t.next(); {
		case errors.Is(err, io.EOF):
			return nil
		case err != nil:
			return damaged(err)
		case t.opens:
			if err := element(t); err != nil {
				return err
			}
		}
	}
}

func (t *tags) next() error {
	t.long = t.long[:0]
	// Text may hold a bare >, and may be longer than the buffer.
	for begun := false; ; {
		piece, err := t.reader.ReadSlice('>')
		if err != nil && !errors.Is(err, bufio.ErrBufferFull) {
			return err
		}
		t.offset, begun = t.offset+int64(len(piece)), begun || bytes.IndexByte(piece, '<') >= 0
		whole := err == nil && begun
		if !whole || len(t.long) > 0 {
			t.long = append(t.long, piece...)
			piece = t.long
		}
		if whole {
			t.split(piece)
			return nil
		}
	}
}

// split takes text followed by one tag.
func (t *tags) split(piece []byte) {
	at := bytes.IndexByte(piece, '<')
	tag, ends := bytes.CutPrefix(piece[at+1:len(piece)-1], []byte("/"))
	tag, empty := bytes.CutSuffix(tag, []byte("/"))
	t.text, t.opens, t.closes = piece[:at], !ends, ends || empty
	from, to := 0, 0
	for ; to < len(tag) && tag[to] > ' '; to++ {
		if tag[to] == ':' {
			from = to + 1
		}
	}
	t.name, t.attributes = tag[from:to], tag[to:]
}

func (t *tags) is(name string) bool { return string(t.name) == name }

// attribute returns a value as it is written.
func (t *tags) attribute(name string) []byte {
	for rest := t.attributes; ; {
		key, value, _ := bytes.Cut(rest, []byte("="))
		if value = bytes.TrimSpace(value); len(value) == 0 {
			return nil
		}
		value, rest, _ = bytes.Cut(value[1:], value[:1])
		if string(bytes.TrimSpace(key)) == name {
			return value
		}
	}
}

// content joins the values and runs of text in the element that the current tag opens. It
// leaves out formulas, and the phonetic guides of Japanese names.
func (t *tags) content(element string) (string, error) {
	t.joined = t.joined[:0]
	for guide := false; !t.closes || !t.is(element); {
		if err := t.next(); err != nil {
			return "", err
		}
		if t.is("rPh") {
			guide = !t.closes
		} else if !t.opens && !guide && (t.is("t") || t.is("v")) {
			t.joined = append(t.joined, t.text...)
		}
	}
	return tidy(html.UnescapeString(string(t.joined))), nil
}
