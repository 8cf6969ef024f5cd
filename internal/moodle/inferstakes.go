package moodle

import (
	"slices"
	"strings"

	"github.com/riskgate/riskgate/internal/phpreq"
)

// What is at stake in an unknown script or function is guessed from its folder and its words.
// Students use plugins too, so outside site administration most guesses hold only for staff.

// folderStakes give what a change, and what a plain read, put at stake. The first that fits counts.
var folderStakes = []struct {
	prefix       string
	change, read stakes
}{
	{prefix: "admin/roles/", change: mustStakes("+privileges")},
	{prefix: "admin/user/", change: mustStakes("+account"), read: mustStakes("+people")},
	{prefix: "admin/", change: mustStakes("+settings")},
	{prefix: "tool/", change: mustStakes("+settings:staff")},
	{prefix: "auth/", change: mustStakes("+account +settings:staff")},
	{prefix: "enrol/", change: mustStakes("+privileges:staff")},
	{prefix: "grade/", change: mustStakes("+grades:staff"), read: mustStakes("+people:staff")},
	{prefix: "question/", change: mustStakes("+answers:staff"), read: mustStakes("+answers:staff")},
	{prefix: "report/", read: mustStakes("+people:staff")},
	{prefix: "mod/", change: mustStakes("+content:staff")},
	{prefix: "", change: mustStakes("+content:staff:course")},
}

// wordStakes add to those. Stems count inside a longer word too.
var wordStakes = []struct {
	stems        []string
	words        map[string]bool
	change, read stakes
}{
	{stems: []string{"grade", "grading"}, words: setOf("score scores marks marking"), change: mustStakes("+grades:staff"), read: mustStakes("+people:staff")},
	{stems: []string{"solution"}, words: setOf("question questions"), change: mustStakes("+answers:staff"), read: mustStakes("+answers:staff")},
	{stems: []string{"report", "submissions", "responses", "results", "participants"}, words: setOf("users students logs"), read: mustStakes("+people:staff")},
	{stems: []string{"password", "passwd", "apikey"}, words: setOf("mfa otp totp"), change: mustStakes("+account")},
	{stems: []string{"account", "suspend", "createuser", "mergeuser"}, words: setOf("user users token tokens"), change: mustStakes("+account:staff")},
	{stems: []string{"enrol", "loginas", "impersonat", "permission", "capabilit", "cohort"}, words: setOf("role roles admins"), change: mustStakes("+privileges:staff")},
	{stems: []string{"setting", "config", "admin"}, change: mustStakes("+settings:staff:site")},
	{stems: []string{"install", "adminer", "phpmyadmin", "javascript"}, words: setOf("sql query shell exec eval console php js plugin plugins"), change: mustStakes("+code:staff")},
	{stems: []string{"mail", "message", "notify", "broadcast", "announce"}, words: setOf("sms"), change: mustStakes("+messages:staff")},
}

var exportStakes = mustStakes("+people:staff")

// guessStakes takes the path of a script, or the folder that a function's plugin is in.
func guessStakes(path string, e effect, hints string) stakes {
	var s stakes
	if e.method == Login {
		return s
	}
	add := func(change, read *stakes) {
		if e.method == Read {
			change = read
		}
		s.kinds = append(s.kinds, change.kinds...)
	}
	for i := range folderStakes {
		if f := &folderStakes[i]; strings.HasPrefix(path, f.prefix) {
			add(&f.change, &f.read)
			break
		}
	}
	// Under site administration, a tool's own name says what it is for.
	if strings.HasPrefix(path, "admin/") || strings.HasPrefix(path, "local/") {
		hints += " " + strings.TrimSuffix(path, ".php")
	}
	folded, all := fold(hints), words(hints)
	for i := range wordStakes {
		w := &wordStakes[i]
		if slices.ContainsFunc(w.stems, func(stem string) bool { return strings.Contains(folded, stem) }) ||
			slices.ContainsFunc(all, func(word string) bool { return w.words[word] }) {
			add(&w.change, &w.read)
		}
	}
	if e.export {
		s.kinds = append(s.kinds, exportStakes.kinds...)
	}
	return s
}

// longestList guesses at the items of a change: the entries of its longest list of ids or records.
func (rd *reader) longestList(params *phpreq.Node) (count int) {
	if !rd.spend(params.Len()) {
		return 0
	}
	for _, n := range params.Children() {
		if n.Get("0") != nil {
			count = max(count, n.Len())
		}
	}
	return count
}
