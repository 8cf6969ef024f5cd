package unknown

import (
	"errors"
	"fmt"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle"
)

// Report lists what a site still does not know, most used first.
type Report struct {
	Unknown []Entry `json:"unknown"`
	// KnownNow counts the names that were guessed at then, and that a table or a mapping has now.
	KnownNow int `json:"known_now"`
	// Dropped counts the requests for names that were forgotten to make room.
	Dropped int `json:"dropped"`
}

// Entry is a name with its draft, or with the reason why it has none.
type Entry struct {
	Use
	Draft   *moodle.Mapping `json:"draft,omitempty"`
	NoDraft string          `json:"no_draft,omitempty"`
	// Notes say what the admin must still do to the draft.
	Notes []string `json:"notes,omitempty"`
}

// Report drafts a mapping for each name that the site does not have.
func (t *Tally) Report(site *moodle.Site) Report {
	report := Report{Unknown: []Entry{}, Dropped: t.dropped}
	for _, u := range t.ranked() {
		switch draft, err := site.Draft(u.Script, u.Function, u.seen); {
		case errors.Is(err, moodle.ErrKnown):
			report.KnownNow++
		case errors.Is(err, moodle.ErrGeneric):
			report.Unknown = append(report.Unknown, Entry{Use: u, NoDraft: err.Error()})
		case err != nil:
			report.Unknown = append(report.Unknown, Entry{Use: u, NoDraft: moodle.ErrBadName.Error()})
		default:
			report.Unknown = append(report.Unknown, Entry{Use: u, Draft: &draft, Notes: notesOn(&u, &draft)})
		}
	}
	return report
}

// notesOn names the ways in which a draft falls short of the guess.
func notesOn(u *Use, draft *moodle.Mapping) (notes []string) {
	if u.SignedIn == 0 && u.Guesses.Login == 0 {
		notes = append(notes, "Nobody who was signed in used it. If the site has no such thing, leave this draft out.")
	}
	for _, id := range draft.IDs {
		if module, ok := strings.CutPrefix(id.Kind, "mod_"); ok {
			notes = append(notes, fmt.Sprintf("FILL IN: check what `id` is, and add a line for each id of the plugin's own rows:\n"+
				"  id entryid %[1]s_entries.%[1]sid mod_%[1]s\n"+
				"The guess looks for those by itself. A mapping does not, and would miss the activity.", module))
			break
		}
	}
	if u.bulk {
		notes = append(notes, "FILL IN: it was sent lists. Name them after the method, as in +items=entries, or each counts as one item.")
	}
	if u.Function != "" && u.Guesses.Login > 0 {
		notes = append(notes, "FILL IN: for visitors it was taken for a Login. If it signs people in, write `method Login`.")
	}
	return notes
}
