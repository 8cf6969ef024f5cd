package moodle

import "github.com/riskgate/riskgate/internal/phpreq"

// A block that is being added has no id yet, so only the page tells whose it will be. Anyone's
// profile is a personal page: it is neither a course's material nor a setting of the site.
func init() {
	personal := func(rd *reader, _ *phpreq.Node) bool {
		return rd.at.doubt == "" && (rd.at.script == "my/index.php" || rd.at.script == "user/profile.php")
	}
	probes["personalpage"] = personal
	probes["sharedpage"] = func(rd *reader, params *phpreq.Node) bool { return !personal(rd, params) }
}
