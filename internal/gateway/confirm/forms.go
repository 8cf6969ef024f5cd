package confirm

import (
	"context"
	"slices"
	"strconv"

	"github.com/riskgate/riskgate/internal/gateway/notes"
)

const (
	maxUnheldForms = 8
	maxFormPath    = 200
)

func formsKey(person int64) string { return "unheld forms " + strconv.FormatInt(person, 10) }

// NoteUnheld remembers a page whose form could not be held, so that the person
// is next asked on opening it.
func (s *Service) NoteUnheld(ctx context.Context, person int64, form notes.Form) {
	if _, known := s.UnheldForm(person, form.Path); known || len(form.Path) > maxFormPath {
		return
	}
	s.Notes.Change(ctx, person, formsKey(person), func(n *notes.Note) {
		n.Forms = append(n.Forms[max(0, len(n.Forms)-maxUnheldForms+1):], form)
	})
}

// UnheldForm returns what NoteUnheld was told of a page. It reads only memory.
func (s *Service) UnheldForm(person int64, path string) (notes.Form, bool) {
	if !s.Notes.Holds(person) {
		return notes.Form{}, false
	}
	note, _ := s.Notes.Get(person, formsKey(person))
	if i := slices.IndexFunc(note.Forms, func(f notes.Form) bool { return f.Path == path }); i >= 0 {
		return note.Forms[i], true
	}
	return notes.Form{}, false
}
