package learn

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"time"

	"github.com/riskgate/riskgate/internal/risk"
	"github.com/riskgate/riskgate/internal/risk/learn/eventlog"
)

const (
	// peoplePerCall keeps a call to about a megabyte.
	peoplePerCall = 500
	// bookmarkRows is how many rows a crash can make a reading repeat: some seconds' worth.
	bookmarkRows = 1_000_000
)

// Lesson teaches a risk service from a log.
type Lesson struct {
	Source eventlog.Source
	// Reading needs no Act.
	Reading eventlog.Reading
	// Teach is risk.Service.Teach, here or in another process.
	Teach func(context.Context, []risk.Past) (risk.Taught, error)
	// Bookmark is a file that lets a reading of the database go on where it stopped.
	// It is removed once all is taught.
	Bookmark string
}

// Learned is the outcome of a Lesson.
type Learned struct {
	Log eventlog.Tally `json:"log"`
	risk.Taught
	// Networks counts each person's, so one that two use counts twice.
	Networks int `json:"networks"`
}

// Run reads the whole log, and only then teaches, so that nobody gets half a past.
func (l *Lesson) Run(ctx context.Context) (Learned, error) {
	// A service that cannot be reached should be known of before a long reading.
	if _, err := l.Teach(ctx, nil); err != nil {
		return Learned{}, err
	}
	var learned Learned
	var s *summary
	var err error
	db, resumable := l.Source.(*eventlog.Database)
	if resumable = resumable && l.Bookmark != ""; resumable {
		s, learned.Log, err = l.readOn(ctx, *db)
	} else {
		s = new(summary)
		learned.Log, err = l.read(ctx, l.Source, s)
	}
	if err != nil {
		return learned, err
	}
	learned.Log.Notes = append(learned.Log.Notes, s.Crowd.notes("That network was learned as nobody's.")...)
	if err := l.teach(ctx, s, &learned); err != nil || !resumable {
		return learned, err
	}
	if err := os.Remove(l.Bookmark); !errors.Is(err, fs.ErrNotExist) {
		return learned, err
	}
	return learned, nil
}

func (l *Lesson) read(ctx context.Context, source eventlog.Source, s *summary) (eventlog.Tally, error) {
	reading := l.Reading
	reading.Act = s.add
	return source.Read(ctx, reading)
}

// readOn reads the database from the bookmark, and keeps that up to date.
func (l *Lesson) readOn(ctx context.Context, db eventlog.Database) (s *summary, tally eventlog.Tally, err error) {
	if db.From, s, err = loadBookmark(l.Bookmark, l.Reading.Now); err != nil {
		return nil, tally, err
	}
	next, unsaved := db.From, 0
	var saveErr error
	save := func() {
		// The reading matters more than being able to resume it.
		unsaved, saveErr = 0, saveBookmark(l.Bookmark, next, s, time.Now())
	}
	db.Reached = func(id int64, rows int) {
		if next, unsaved = id, unsaved+rows; unsaved >= bookmarkRows {
			save()
		}
	}
	tally, err = l.read(ctx, &db, s)
	if err != nil && ctx.Err() != nil {
		err = context.Cause(ctx) // the database is not at fault
	}
	if db.From > 0 {
		tally.Notes = append(tally.Notes, fmt.Sprintf("An earlier run had stopped, and this one went on from the row with id %d.", db.From))
	}
	if next > db.From {
		save()
	}
	switch {
	case err == nil || next == 0:
	case saveErr != nil:
		err = fmt.Errorf("%w; the place could not be kept (%w), so name another file with --bookmark", err, saveErr)
	default:
		err = fmt.Errorf("%w; run the same command again to go on from the row with id %d", err, next)
	}
	return s, tally, err
}

func (l *Lesson) teach(ctx context.Context, s *summary, learned *Learned) error {
	page, left := make([]risk.Past, 0, peoplePerCall), len(s.People)
	for past := range s.pasts() {
		learned.Networks += len(past.Networks)
		if page, left = append(page, past), left-1; len(page) < peoplePerCall && left > 0 {
			continue
		}
		taught, err := l.Teach(ctx, page)
		if err != nil {
			return fmt.Errorf("%w; %d people were taught, and running again does them no harm", err, learned.People)
		}
		learned.People, learned.Changed, page = learned.People+taught.People, learned.Changed+taught.Changed, page[:0]
	}
	return nil
}
