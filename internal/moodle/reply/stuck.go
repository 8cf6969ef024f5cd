package reply

import (
	"net/http"

	"github.com/riskgate/riskgate/internal/moodle"
)

// Stuck is how Moodle's scripts leave their page once a call has failed.
type Stuck string

// The ways of being stuck. A page that can simply try again has none.
const (
	// Veiled is a page under an overlay, which stops the mouse but not the keyboard.
	Veiled Stuck = "veiled"
	// Locked is a modal form whose buttons stay disabled, or whose backdrop stays.
	Locked Stuck = "locked"
)

const modalForm = "core_form_dynamic_form"

var stuckBy = map[string]Stuck{
	"mod_assign_submit_grading_form": Veiled,
	modalForm:                        Locked,
}

// StuckAfter tells what an error does to the page that sent a request.
func StuckAfter(reading *moodle.Reading) Stuck {
	for i := range reading.Accesses {
		if stuck := stuckBy[reading.Accesses[i].Function]; stuck != "" && reading.Door == moodle.AJAXBatch {
			return stuck
		}
	}
	return ""
}

// modalStakes are those of saving any modal form of an area.
var modalStakes = map[string]moodle.Sensitive{"grade": moodle.Grades, "question": moodle.Answers}

// OpensFormThatSticks returns the stakes of saving, if a request opens a form that an error would leave stuck.
func OpensFormThatSticks(r *http.Request, reading *moodle.Reading) moodle.Sensitive {
	switch a := &reading.Accesses[0]; {
	case a.Method != moodle.Read:
	case reading.Door == moodle.AJAXBatch && a.Function == modalForm:
		return modalStakes[a.Type]
	case reading.Script == "mod/assign/view.php" && r.URL.Query().Get("action") == "grader":
		return moodle.Grades
	}
	return 0
}
