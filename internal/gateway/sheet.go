package gateway

import (
	"slices"
	"sync"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
)

// sheet holds the accesses of a request and their attributes, one list after another.
// An attribute without a value is left out, which policies see as missing.
//
// They are most of what a decision allocates, so a sheet is used again.
type sheet struct {
	accesses []audit.Access
	written  engine.Attributes
	// begun is where the list that is being written begins.
	begun int
}

var sheets = sync.Pool{New: func() any { return new(sheet) }}

// maxKeptAttributes keeps the sheet of a huge batch out of the pool.
const maxKeptAttributes = 1024

func (s *sheet) add(name string, value engine.Value) {
	s.written = append(s.written, engine.Attribute{Name: name, Value: value})
}

func (s *sheet) addText(name, value string) {
	if value != "" {
		s.add(name, engine.String(value))
	}
}

func (s *sheet) addID(name string, id int64) {
	if id != 0 {
		s.add(name, engine.Int(id))
	}
}

// list ends a list, and returns it.
func (s *sheet) list() engine.Attributes {
	list := slices.Clip(s.written[s.begun:])
	s.begun = len(s.written)
	return list
}

// recycle ends the use of all that is on the sheet.
func (s *sheet) recycle() {
	if cap(s.written) <= maxKeptAttributes {
		clear(s.written)
		clear(s.accesses)
		*s = sheet{accesses: s.accesses[:0], written: s.written[:0]}
		sheets.Put(s)
	}
}
