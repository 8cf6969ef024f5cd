package phpreq

import (
	"bufio"
	"bytes"
	"errors"
	"io"
	"net/http"
	"strings"
)

const (
	// maxLine is below the 5,120 bytes at which PHP cuts a line in two.
	maxLine     = 5000
	maxBoundary = 256
	scanBuffer  = 64 << 10
)

// multipart reads the framing that every real client sends, and refuses the
// rest. mime/multipart would not do: it decodes name* and quoted-printable,
// which PHP does not, and stops at a closing boundary, which PHP reads past.
type multipart struct {
	req       *Request
	in        *bufio.Reader
	delimiter []byte          // "--" and the boundary
	budget    int64           // bytes left for headers and fields
	listFiles map[string]bool // the lists that file parts append to
}

func (req *Request) readMultipart(r *http.Request, tempDir string) error {
	if r.ContentLength == 0 {
		return nil
	}
	boundary, err := boundaryOf(r.Header.Get("Content-Type"))
	if err != nil {
		return err
	}
	limits := req.tree.limits
	req.spool = &spool{source: r.Body, limit: limits.UploadBytes, dir: tempDir}
	size := int64(scanBuffer)
	if r.ContentLength > 0 {
		size = min(size, max(r.ContentLength, maxLine))
	}
	m := multipart{
		req:       req,
		in:        bufio.NewReaderSize(req.spool, int(size)),
		delimiter: []byte("--" + boundary),
		budget:    limits.FormBytes,
	}
	req.tree.restart()
	if err := m.parts(); err != nil {
		unread(r, req.spool.replay())
		if errors.Is(err, io.EOF) {
			return malformed("ends before its closing boundary")
		}
		return err
	}
	setBody(r, req.spool.replay(), req.spool.size())
	return nil
}

func malformed(how string) error { return unreadable("the multipart body " + how) }

// boundaryOf finds the boundary as PHP does: after the first "=" that follows
// the word, wherever in the header that is.
func boundaryOf(contentType string) (string, error) {
	at := strings.Index(contentType, "boundary")
	if at < 0 {
		at = indexFold(contentType, "boundary")
	}
	var boundary string
	if at >= 0 {
		_, boundary, _ = strings.Cut(contentType[at:], "=")
	}
	ok := true
	if quoted, isQuoted := strings.CutPrefix(boundary, `"`); isQuoted {
		boundary, _, ok = strings.Cut(quoted, `"`)
	} else if end := strings.IndexAny(boundary, ",;"); end >= 0 {
		boundary = boundary[:end]
	}
	if !ok || boundary == "" || len(boundary) > maxBoundary || isSpace(boundary[len(boundary)-1]) {
		return "", malformed("has no usable boundary")
	}
	return boundary, nil
}

func (m *multipart) parts() error {
	if _, err := m.skipBlank(); err != nil {
		return err
	}
	if start, err := m.in.Peek(len(m.delimiter)); err != nil {
		return err
	} else if !bytes.Equal(start, m.delimiter) {
		return malformed("does not start with its boundary")
	}
	for {
		// The reader is at a delimiter.
		line, err := m.line()
		if err != nil && !errors.Is(err, io.EOF) {
			return err
		}
		switch strings.TrimPrefix(line, string(m.delimiter)) {
		case "":
			if err == nil {
				err = m.part()
			}
			if err != nil {
				return err
			}
		case "--":
			atEnd, err := m.skipBlank()
			if err == nil && !atEnd {
				err = malformed("goes on after its closing boundary")
			}
			return err
		default:
			return malformed("has text after a boundary")
		}
	}
}

func (m *multipart) spend(n int) error {
	if m.budget -= int64(n); m.budget < 0 {
		return tooLarge("form", m.req.tree.limits.FormBytes)
	}
	return nil
}

// skipBlank skips empty lines.
func (m *multipart) skipBlank() (atEnd bool, err error) {
	for {
		next, err := m.in.Peek(2)
		if err != nil && !errors.Is(err, io.EOF) {
			return false, err
		}
		n := bytes.IndexByte(next, '\n') + 1
		if n == 0 || n == 2 && next[0] != '\r' {
			return len(next) == 0, nil
		}
		if err := m.spend(n); err != nil {
			return false, err
		}
		m.discard(n)
	}
}

// discard skips bytes that were peeked at, which cannot fail.
func (m *multipart) discard(n int) { _, _ = m.in.Discard(n) }

// line reads a boundary or header line, ended by LF or CRLF.
func (m *multipart) line() (string, error) {
	line, err := m.in.ReadSlice('\n')
	if len(line) >= maxLine || bytes.IndexByte(line, 0) >= 0 {
		return "", malformed("has a header that is too long or has a NUL byte")
	}
	if err := m.spend(len(line)); err != nil {
		return "", err
	}
	return string(bytes.TrimSuffix(bytes.TrimSuffix(line, []byte("\n")), []byte("\r"))), err
}

func (m *multipart) part() error {
	d, err := m.headers()
	if err != nil {
		return err
	}
	if spacedKey(d.name) {
		return malformed("has a name with a space after a bracket")
	}
	list := listName(d.name)
	if d.isFile {
		m.req.Files++
		if list != "" {
			if m.listFiles == nil {
				m.listFiles = make(map[string]bool)
			}
			m.listFiles[list] = true
		}
		if err := m.req.tree.countField(); err != nil {
			return err
		}
		return m.content(nil)
	}
	// PHP drops such a field if it accepted the file, which renumbers the list.
	if m.listFiles[list] {
		return malformed("has a file and a field in the same list")
	}
	var value strings.Builder
	if err := m.content(&value); err != nil {
		return err
	}
	return m.req.tree.add(d.name, strings.TrimSuffix(strings.TrimSuffix(value.String(), "\n"), "\r"))
}

func (m *multipart) headers() (disposition, error) {
	var d disposition
	seen := false
	for {
		line, err := m.line()
		if err != nil {
			return d, err
		}
		if line == "" {
			break
		}
		key, value, ok := strings.Cut(line, ":")
		if !ok || isSpace(line[0]) {
			return d, malformed("has a folded or malformed header")
		}
		if equalFold(key, "content-disposition") && !seen {
			d, seen = parseDisposition(value), true
		}
	}
	if !d.isFile && !d.hasName {
		return d, malformed("has a part without a name")
	}
	return d, nil
}

// content reads up to the next delimiter, the line end before it included, and
// keeps it in value unless that is nil.
func (m *multipart) content(value *strings.Builder) error {
	// A match is judged only with the two bytes after it in view.
	window := len(m.delimiter) + 2
	afterNewline := false
	for {
		if _, err := m.in.Peek(window); err != nil {
			return err
		}
		data, _ := m.in.Peek(m.in.Buffered())
		n := len(data) - window + 1
		if at := bytes.Index(data[:len(data)-2], m.delimiter); at > 0 {
			n = at
		} else if at == 0 {
			if afterNewline {
				return nil
			}
			// When PHP skips a file it looks for the boundary line by
			// line, and may cut a long line just here.
			if next := data[len(m.delimiter):]; next[0] == '\n' || next[0] == 0 || next[0] == '\r' && next[1] == '\n' {
				return malformed("has its boundary inside a part")
			}
			n = 1
		}
		if value != nil {
			if err := m.spend(n); err != nil {
				return err
			}
			value.Write(data[:n])
		}
		afterNewline = data[n-1] == '\n'
		m.discard(n)
	}
}
