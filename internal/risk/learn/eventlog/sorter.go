package eventlog

import (
	"bufio"
	"bytes"
	"container/heap"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"

	"github.com/riskgate/riskgate/internal/risk/learn/scratch"
)

// record is a row of an export, packed so that the order of its bytes is that of time.
type record [36]byte

// pack takes the number of the row's name, and a hash of its description. The user is as
// the description gives them.
func pack(e *entry, name nameID, hash uint32) (r record) {
	binary.BigEndian.PutUint32(r[0:], uint32(e.at))
	binary.BigEndian.PutUint32(r[4:], uint32(e.user))
	binary.BigEndian.PutUint32(r[8:], uint32(name))
	binary.BigEndian.PutUint32(r[12:], hash)
	*(*[16]byte)(r[16:]) = e.addr.As16()
	r[32], r[33] = byte(e.origin), byte(e.event)
	if e.toSelf {
		r[34] = 1
	}
	return r
}

func (r *record) unpack() (entry, nameID) {
	return entry{
		at: int64(binary.BigEndian.Uint32(r[0:])), user: int64(binary.BigEndian.Uint32(r[4:])),
		addr: netip.AddrFrom16([16]byte(r[16:])).Unmap(), origin: origin(r[32]), event: event(r[33]), toSelf: r[34] == 1,
	}, nameID(binary.BigEndian.Uint32(r[8:]))
}

// sorter puts any number of records in order, holding one run of them in memory. An export
// has the newest row first, and the exports of several courses overlap.
type sorter struct {
	runSize int
	run     []record
	file    *scratch.File
	// ends are the offsets at which the runs in the file end.
	ends  []int64
	count int
}

const defaultRunSize = 500_000

func (s *sorter) add(r record) error {
	if s.count, s.run = s.count+1, append(s.run, r); len(s.run) < s.runSize {
		return nil
	}
	return s.spill()
}

func (s *sorter) sortRun() {
	slices.SortFunc(s.run, func(a, b record) int { return bytes.Compare(a[:], b[:]) })
}

func (s *sorter) spill() (err error) {
	if s.file == nil {
		if s.file, err = scratch.New(); err != nil {
			return err
		}
	}
	s.sortRun()
	out := bufio.NewWriterSize(s.file, 64<<10)
	for i := range s.run {
		_, _ = out.Write(s.run[i][:]) // Flush reports it
	}
	if err := out.Flush(); err != nil {
		return fmt.Errorf("sorting the rows: %w; set TMPDIR to a folder with more room", err)
	}
	s.run, s.ends = s.run[:0], append(s.ends, int64(s.count)*int64(len(record{})))
	return nil
}

// each visits the records in order. None may be added after it.
func (s *sorter) each(visit func(*record) error) error {
	if s.file == nil {
		s.sortRun()
		for i := range s.run {
			if err := visit(&s.run[i]); err != nil {
				return err
			}
		}
		return nil
	}
	if err := s.spill(); err != nil {
		return err
	}
	s.run = nil
	var runs cursors
	var start int64
	for _, end := range s.ends {
		c := &cursor{rest: bufio.NewReaderSize(io.NewSectionReader(s.file, start, end-start), 32<<10)}
		if more, err := c.next(); err != nil {
			return err
		} else if more {
			runs = append(runs, c)
		}
		start = end
	}
	for heap.Init(&runs); len(runs) > 0; {
		if err := visit(&runs[0].head); err != nil {
			return err
		}
		switch more, err := runs[0].next(); {
		case err != nil:
			return err
		case more:
			heap.Fix(&runs, 0)
		default:
			heap.Pop(&runs)
		}
	}
	return nil
}

type cursor struct {
	head record
	rest io.Reader
}

func (c *cursor) next() (more bool, err error) {
	if _, err = io.ReadFull(c.rest, c.head[:]); errors.Is(err, io.EOF) {
		return false, nil
	}
	return err == nil, err
}

// cursors is a heap of runs, by their next record.
type cursors []*cursor

func (c cursors) Len() int           { return len(c) }
func (c cursors) Less(i, j int) bool { return bytes.Compare(c[i].head[:], c[j].head[:]) < 0 }
func (c cursors) Swap(i, j int)      { c[i], c[j] = c[j], c[i] }
func (c *cursors) Push(x any)        { *c = append(*c, x.(*cursor)) }
func (c *cursors) Pop() any {
	last := (*c)[len(*c)-1]
	*c = (*c)[:len(*c)-1]
	return last
}
