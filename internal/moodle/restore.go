package moodle

import (
	"encoding/base64"
	"strconv"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

func init() { probes["restore_deletes"] = restoreDeletes }

// The targets of a restore that keep what the course has.
const (
	targetCurrentAdding  = 1
	targetNewCourse      = 2
	targetExistingAdding = 4
)

// restoreDeletes reports whether the restore that a request names may empty its course first.
// The target was chosen steps earlier, and Moodle keeps it only in the stored controller.
func restoreDeletes(rd *reader, params *phpreq.Node) bool {
	id, ok := only(params.Get("restore"))
	if !ok {
		return true
	}
	stored := rd.stored(directory.Column{Table: "backup_controllers", Name: "backupid"}, alphanumeric(id), "controller")
	if stored == nil {
		return true
	}
	controller, err := base64.StdEncoding.DecodeString(stored[0])
	if err != nil {
		return true
	}
	target, ok := restoreTarget(string(controller))
	return !ok || target != targetCurrentAdding && target != targetNewCourse && target != targetExistingAdding
}

// only returns the value of a parameter that has just one, however often it was sent.
func only(n *phpreq.Node) (string, bool) {
	values := n.Values()
	if len(values) == 0 || n.Len() > 0 {
		return "", false
	}
	for _, v := range values[1:] {
		if v != values[0] {
			return "", false
		}
	}
	return values[0], true
}

// restoreTarget finds the target in a controller that PHP has serialised. It goes from property to
// property, since searching would also find text that came from the sender's backup file.
func restoreTarget(controller string) (target int, ok bool) {
	rest, ok := strings.CutPrefix(controller, `O:18:"restore_controller":`)
	if !ok {
		return 0, false
	}
	properties, rest, ok := cutCount(rest, ":{")
	for ; ok && properties > 0; properties-- {
		if value, found := strings.CutPrefix(rest, "s:9:\"\x00*\x00target\";i:"); found {
			target, _, ok = cutCount(value, ";")
			return target, ok
		}
		rest, ok = skipSerialised(rest, 2, 0)
	}
	return 0, false
}

// maxSerialisedDepth is far above the few levels of the loggers that come before the target.
const maxSerialisedDepth = 64

// skipSerialised returns what follows the first n serialised values.
func skipSerialised(text string, n, depth int) (rest string, ok bool) {
	for ; n > 0; n-- {
		if len(text) < 2 || depth > maxSerialisedDepth {
			return "", false
		}
		switch tag, body := text[:2], text[2:]; tag {
		case "N;":
			text, ok = body, true
		case "b:", "i:", "d:", "r:", "R:":
			_, text, ok = strings.Cut(body, ";")
		case "s:", "E:":
			text, ok = skipQuoted(body, ";")
		case "O:":
			if body, ok = skipQuoted(body, ":"); ok {
				text, ok = skipMembers(body, depth)
			}
		case "a:":
			text, ok = skipMembers(body, depth)
		default:
			ok = false
		}
		if !ok {
			return "", false
		}
	}
	return text, true
}

// skipMembers skips `2:{…}`, the keys and values of an array or an object.
func skipMembers(text string, depth int) (rest string, ok bool) {
	members, text, ok := cutCount(text, ":{")
	if !ok {
		return "", false
	}
	if text, ok = skipSerialised(text, 2*members, depth+1); !ok {
		return "", false
	}
	return strings.CutPrefix(text, "}")
}

// skipQuoted skips `3:"abc"` and the end that must follow.
func skipQuoted(text, end string) (rest string, ok bool) {
	length, text, ok := cutCount(text, `:"`)
	if !ok || length > len(text) {
		return "", false
	}
	return strings.CutPrefix(text[length:], `"`+end)
}

func cutCount(text, end string) (count int, rest string, ok bool) {
	digits, rest, ok := strings.Cut(text, end)
	n, err := strconv.ParseUint(digits, 10, 30)
	return int(n), rest, ok && err == nil
}
