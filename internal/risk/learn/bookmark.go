package learn

import (
	"bufio"
	"encoding/gob"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

const (
	bookmarkVersion = 1
	// bookmarkLife keeps a reading that was given up from bringing back what has since been erased.
	bookmarkLife = 24 * time.Hour
)

// bookmark is how far a reading of the database has come. The file holds it, and then each
// person's name and habits, so that saving needs little memory.
type bookmark struct {
	Version int
	Saved   time.Time
	// Next is the id of the first row that is not in the summary.
	Next   int64
	Crowd  crowd
	People int
}

func saveBookmark(path string, next int64, s *summary, now time.Time) error {
	if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
		return err
	}
	draft, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	defer os.Remove(draft.Name())
	buffer := bufio.NewWriter(draft)
	out := gob.NewEncoder(buffer)
	err = out.Encode(bookmark{bookmarkVersion, now, next, s.Crowd, len(s.People)})
	for user, h := range s.People {
		if err == nil {
			err = errors.Join(out.Encode(user), out.Encode(h))
		}
	}
	if err := errors.Join(err, buffer.Flush(), draft.Sync(), draft.Close()); err != nil {
		return err
	}
	return os.Rename(draft.Name(), path)
}

// loadBookmark returns 0 and an empty summary if there is nothing to go on from.
func loadBookmark(path string, now time.Time) (next int64, s *summary, err error) {
	file, err := os.Open(path)
	if errors.Is(err, fs.ErrNotExist) {
		return 0, new(summary), nil
	}
	if err != nil {
		return 0, nil, err
	}
	defer file.Close()
	in := gob.NewDecoder(file)
	var b bookmark
	if err = in.Decode(&b); err == nil && (b.Version != bookmarkVersion || now.Sub(b.Saved) > bookmarkLife) {
		return 0, new(summary), nil
	}
	s = &summary{People: map[string]*habits{}, Crowd: b.Crowd}
	for i := 0; err == nil && i < b.People; i++ {
		user, h := "", new(habits)
		err = errors.Join(in.Decode(&user), in.Decode(h))
		s.People[user] = h
	}
	if err != nil {
		return 0, nil, fmt.Errorf("%s does not hold an earlier reading (%w); remove it to start again", path, err)
	}
	return b.Next, s, nil
}
