package testenv

import (
	"encoding/json"
	"slices"
)

// StaffRecording is a line of a staff.jsonl: a request to a real Moodle, and what is at stake in it.
type StaffRecording struct {
	Name, User, Request string
	Want                json.RawMessage
}

// SeenAccess is what a StaffRecording's want can speak of.
type SeenAccess struct {
	Method      string
	Export      bool
	CMID, Items int64
	Sensitive   []string
}

// Agrees reports whether the gateway's reading of the request is the one wanted.
func (r *StaffRecording) Agrees(user string, accesses []SeenAccess) bool {
	var want struct {
		Sensitive     []string
		Ordinary      bool
		Method, Never string
		CMID, Items   int64
		Export        *bool
	}
	some := func(test func(SeenAccess) bool) bool { return slices.ContainsFunc(accesses, test) }
	agrees := json.Unmarshal(r.Want, &want) == nil && user == r.User
	for _, kind := range want.Sensitive {
		agrees = agrees && some(func(a SeenAccess) bool { return slices.Contains(a.Sensitive, kind) })
	}
	return agrees &&
		!some(func(a SeenAccess) bool { return want.Ordinary && len(a.Sensitive) > 0 || a.Method == want.Never }) &&
		(want.Export == nil || *want.Export == some(func(a SeenAccess) bool { return a.Export })) &&
		some(func(a SeenAccess) bool {
			return (want.Method == "" || a.Method == want.Method) && (want.CMID == 0 || a.CMID == want.CMID) && a.Items >= want.Items
		})
}
