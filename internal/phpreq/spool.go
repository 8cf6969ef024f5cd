package phpreq

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
)

// spoolMemory is the size up to which a multipart body stays in memory.
const spoolMemory = 256 << 10

// spool keeps a copy of all that is read through it. Fields may follow a file,
// so nothing can be forwarded until the last byte has been seen.
type spool struct {
	source io.Reader
	limit  int64
	dir    string

	file    *os.File
	linked  bool   // the file still has a name
	written int64  // bytes in file
	tail    []byte // the bytes after those
}

func (s *spool) size() int64 { return s.written + int64(len(s.tail)) }

func (s *spool) Read(p []byte) (int, error) {
	if len(s.tail)+len(p) > spoolMemory {
		if err := s.flush(); err != nil {
			return 0, fmt.Errorf("keeping an upload in a temporary file: %w", err)
		}
	}
	n, err := s.source.Read(p)
	s.tail = append(s.tail, p[:n]...)
	switch {
	case s.size() > s.limit:
		return 0, tooLarge("upload", s.limit)
	case err != nil && !errors.Is(err, io.EOF):
		return 0, bodyError(err)
	}
	return n, err
}

func (s *spool) flush() error {
	if s.file == nil {
		file, err := os.CreateTemp(s.dir, "riskgate-upload-")
		if err != nil {
			return err
		}
		// Without a name, the file cannot outlive even a killed process.
		// Windows refuses this, and waits for close.
		s.file, s.linked = file, os.Remove(file.Name()) != nil
	}
	if _, err := s.file.WriteAt(s.tail, s.written); err != nil {
		return err
	}
	s.written += int64(len(s.tail))
	s.tail = s.tail[:0]
	return nil
}

// replay returns all that was read, from the start.
func (s *spool) replay() io.Reader {
	if s.file == nil {
		return bytes.NewReader(s.tail)
	}
	return io.MultiReader(io.NewSectionReader(s.file, 0, s.written), bytes.NewReader(s.tail))
}

func (s *spool) close() {
	if s.file == nil {
		return
	}
	s.file.Close()
	if s.linked {
		os.Remove(s.file.Name())
		s.linked = false
	}
}
