package phpreq

import "strings"

// maxSplits bounds the readings of a path info.
const maxSplits = 8

// OtherPathInfos returns what else a script may take for its path info, which
// is nothing unless that has ".php" in it, as a course's folder may.
//
// The first script in a path is the one that runs, because a file has nothing
// below it. But nginx's usual rule splits after the last ".php", so that
// /pluginfile.php/1/x.php/2/… serves a file of context 2.
func OtherPathInfos(info string) []string {
	var others []string
	for split := nextSplit(info, 0); split >= 0; split = nextSplit(info, split) {
		tail := info[split:]
		others = append(others, tail)
		// PHP-FPM finds no such script, and shortens the name until it does. It
		// then keeps as much of the tail's end as it cut off the name, and calls
		// the rest SCRIPT_NAME, which Moodle drops from the start of a path info.
		if len(tail) > split {
			name, end := tail[:len(tail)-split], tail[len(tail)-split:]
			others = append(others, end)
			if rest, ok := strings.CutPrefix(end, name); ok {
				others = append(others, rest)
			}
		}
	}
	return others
}

// nextSplit returns the end of the next ".php" that has something after it, or -1.
func nextSplit(info string, from int) int {
	at := indexFold(info[from:], scriptSuffix)
	if end := from + at + len(scriptSuffix); at >= 0 && end < len(info) {
		return end
	}
	return -1
}

// splitsForeseeably reports whether OtherPathInfos holds for info, which ends
// the path that was sent. It goes by lengths, and a server may or may not merge slashes.
func splitsForeseeably(info, sent string) bool {
	splits := 0
	for split := nextSplit(info, 0); split >= 0 && splits <= maxSplits; split = nextSplit(info, split) {
		splits++
	}
	return splits == 0 || splits <= maxSplits && !strings.Contains(sent[indexFold(sent, scriptSuffix):], "//")
}
