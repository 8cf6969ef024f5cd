package moodle

import "github.com/riskgate/riskgate/internal/phpreq"

// eachSplit calls read with the path info as sent, and then with each other that a web server may
// make of it and that the script would serve. A folder named form.php thus adds nothing to the
// download of form.php/a.txt, and cannot hide form.php/26/mod_resource/content/a.txt.
func (rd *reader) eachSplit(serves func(path []string) bool, read func()) {
	read()
	sent := rd.at.pathInfo
	for _, other := range phpreq.OtherPathInfos(sent) {
		if serves(cleanFilePath(other)) {
			rd.at.pathInfo = other
			read()
		}
	}
	rd.at.pathInfo = sent
}

func everySplit(read func(*reader), serves func(path []string) bool) func(*reader) {
	return func(rd *reader) { rd.eachSplit(serves, func() { read(rd) }) }
}

// isStoredFile reports a context, a component and an area, without which Moodle serves nothing.
func isStoredFile(path []string) bool { return len(path) >= 3 && phpreq.Int(path[0]) > 0 }

func isKeyedFile(path []string) bool {
	return isStoredFile(path) || len(path) > 0 && isStoredFile(path[1:])
}

func isLegacyFile(path []string) bool { return phpreq.Int(segment(path, 0)) > 0 }

func isAnyPath([]string) bool { return true }
