// Package scratch makes temporary files for what does not fit in memory.
package scratch

import (
	"fmt"
	"os"
)

// File is a temporary file that only its owner can read.
type File struct{ *os.File }

// New makes one. It holds personal data, so where the system allows it has no name, and
// not even a killed process leaves it behind.
func New() (*File, error) {
	f, err := os.CreateTemp("", "riskgate-learn-")
	if err != nil {
		return nil, fmt.Errorf("%w; set TMPDIR to a folder for temporary files", err)
	}
	_ = os.Remove(f.Name()) // Windows refuses, and Close tries again
	return &File{f}, nil
}

// Close removes the file. It may be called on nil.
func (f *File) Close() {
	if f != nil {
		_ = f.File.Close()
		_ = os.Remove(f.Name())
	}
}
