package sheet

import (
	"bufio"
	"errors"
	"fmt"
	"strconv"

	"github.com/klauspost/compress/zip"

	"github.com/riskgate/riskgate/internal/risk/learn/scratch"
)

const (
	maxStrings     = 10_000_000
	maxStringBytes = 1<<32 - 1
)

// stringsInMemory is a variable so that a test can reach the overflow with a small file.
var stringsInMemory = 16 << 20

// stringTable is where Excel keeps each distinct text of a workbook, in order of first use.
// The early ones, which are the common ones, stay in memory.
type stringTable struct {
	// ends are offsets into memory followed by overflow.
	ends     []uint32
	memory   []byte
	overflow *scratch.File
}

func (t *stringTable) read(part *zip.File) error {
	var size int64
	var out *bufio.Writer
	if len(t.ends) > 0 {
		return damaged(errors.New("two tables of texts"))
	}
	err := walk(part, func(tag *tags) error {
		if !tag.is("si") {
			return nil
		}
		text, err := tag.content("si")
		if err != nil {
			return damaged(err)
		}
		if size += int64(len(text)); size > maxStringBytes || len(t.ends) == maxStrings {
			return errors.New("holds more than 10 million texts, or 4 GB of them; save it as CSV")
		}
		if t.ends = append(t.ends, uint32(size)); size <= int64(stringsInMemory) {
			t.memory = append(t.memory, text...)
			return nil
		}
		if out == nil {
			if t.overflow, err = scratch.New(); err != nil {
				return err
			}
			out = bufio.NewWriter(t.overflow)
		}
		_, err = out.WriteString(text)
		return err
	})
	if err != nil || out == nil {
		return err
	}
	return out.Flush()
}

func (t *stringTable) at(index string) (string, error) {
	i, err := strconv.Atoi(index)
	if err != nil || i < 0 || i >= len(t.ends) {
		return "", fmt.Errorf("no text has the number %.20q", index)
	}
	var from int64
	if i > 0 {
		from = int64(t.ends[i-1])
	}
	to, held := int64(t.ends[i]), int64(len(t.memory))
	if to <= held {
		return string(t.memory[from:to]), nil
	}
	text := make([]byte, to-from)
	_, err = t.overflow.ReadAt(text, from-held)
	return string(text), err
}
