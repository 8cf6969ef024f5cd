package moodle

import (
	"strings"

	"github.com/riskgate/riskgate/internal/phpreq"
)

// These probes are for forms that do the more harmful thing unless they are told not to.
func init() {
	probes["reset_ignores_cancel"] = resetIgnoresCancel
	probes["template_replaces"] = templateReplaces
	probes["block_may_be_shared"] = blockMayBeShared
}

// firstBranchWithoutResetCancel is Moodle 4.5, whose reset form lost its Cancel button.
const firstBranchWithoutResetCancel = 405

// resetIgnoresCancel reports whether a course is reset even though the form is sent with cancel.
func resetIgnoresCancel(rd *reader, _ *phpreq.Node) bool {
	settings, err := rd.site.directory.Settings(rd.http.Context())
	return err != nil || settings.Branch == 0 || settings.Branch >= firstBranchWithoutResetCancel
}

// templateReplaces reports whether a feedback template takes the place of the old questions,
// which is the form's default.
func templateReplaces(rd *reader, args *phpreq.Node) bool {
	return rd.sureField(args, "deleteolditems") != "0"
}

// blockMayBeShared reports whether a new block may show anywhere but on a dashboard or a profile.
// Only the session knows the page that it is added to, but it shows on no other type than this.
func blockMayBeShared(rd *reader, args *phpreq.Node) bool {
	pages := rd.sureField(args, "bui_pagetypepattern")
	return pages != "my-index" && pages != "user-profile"
}

// maxSureFields is far above what these forms send, and far below where PHP stops reading.
const maxSureFields = 200

// sureField returns what a dynamic form is sure to find in a field, or else "".
func (rd *reader) sureField(args *phpreq.Node, name string) string {
	formdata := args.Get("formdata")
	if text, ok := only(formdata); !ok || strings.Count(text, "&") >= maxSureFields {
		return ""
	}
	forms := rd.decode(formdata, stepForm)
	if len(forms) == 0 {
		return ""
	}
	value, _ := only(forms[0].Get(name))
	return value
}
