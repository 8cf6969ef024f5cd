package eventlog

import (
	"errors"
	"slices"
	"strings"
)

const (
	maxNames     = 1_000_000
	maxNameBytes = 400
	// loginWeight makes a login outweigh other rows: nobody signs in while logged in as another.
	loginWeight = 1 << 20
)

// asWords join the two names of a "log in as" row, in some languages. Others are found in the log.
var asWords = []string{" as ", " als ", " como ", " come ", " comme ", " en tant que ", " как ", " jako ", " som ", " ως ", " بصفة "}

type nameID uint32

// noName is "-", which Moodle writes for nobody and anonymisers write for everybody.
const noName nameID = 0

// names works out who is behind each row of an export. It has a full name, which is not unique,
// and mostly an id in the description, which is not always that of the one who acts.
type names struct {
	ids   map[string]nameID
	texts []string
	// seen counts the rows that have both a name and an id.
	seen map[sighting]int

	// These are set by settle.
	nameOf map[int64]nameID
	userOf map[nameID]int64 // nobody if several have the name
	// pairs holds the two halves of "A as B". One that is not known by itself is noName.
	pairs map[nameID][2]nameID
}

type sighting struct {
	name nameID
	user int64
}

func newNames() *names {
	return &names{ids: map[string]nameID{"": noName, "-": noName}, texts: []string{noName: ""}, seen: map[sighting]int{}}
}

func (n *names) note(text string, d description) (nameID, error) {
	text = text[:min(len(text), maxNameBytes)]
	name, known := n.ids[text]
	if !known {
		text, name = strings.Clone(text), nameID(len(n.texts))
		n.ids[text], n.texts = name, append(n.texts, text)
	}
	if d.user > 0 && name != noName {
		weight := 1
		if meanings()[d.event].method == Login {
			weight = loginWeight
		}
		n.seen[sighting{name, d.user}] += weight
	}
	if max(len(n.texts), len(n.seen)) > maxNames {
		return 0, errors.New("found more than a million names; learn from fewer files at once")
	}
	return name, nil
}

// settle is called once all rows are noted.
func (n *names) settle() {
	signedIn := map[nameID]bool{}
	for s, rows := range n.seen {
		signedIn[s.name] = signedIn[s.name] || rows >= loginWeight
	}
	n.findPairs(signedIn)
	n.nameOf, n.userOf = map[int64]nameID{}, map[nameID]int64{}
	for s, rows := range n.seen {
		if _, pair := n.pairs[s.name]; pair {
			continue
		}
		held, ok := n.nameOf[s.user]
		if most := n.seen[sighting{held, s.user}]; !ok || rows > most || rows == most && s.name < held {
			n.nameOf[s.user] = s.name
		}
	}
	for user, name := range n.nameOf {
		if _, taken := n.userOf[name]; taken {
			user = nobody
		}
		n.userOf[name] = user
	}
	n.seen = nil
}

func (n *names) findPairs(signedIn map[nameID]bool) {
	words := slices.Clone(asWords)
	for name, text := range n.texts {
		if word := n.between(text); word != "" && !signedIn[nameID(name)] && !slices.Contains(words, word) && len(words) < 100 {
			words = append(words, word)
		}
	}
	n.pairs = map[nameID][2]nameID{}
	for name, text := range n.texts {
		for _, word := range words {
			if a, b, found := strings.Cut(text, word); found && !signedIn[nameID(name)] {
				n.pairs[nameID(name)] = [2]nameID{n.ids[a], n.ids[b]}
				break
			}
		}
	}
}

// between finds the word for "as" in any language: Moodle logs the switch itself as "A as A".
func (n *names) between(text string) string {
	for size := (len(text) - 1) / 2; size > 1; size-- {
		if half := text[:size]; strings.HasSuffix(text, half) && n.ids[half] != noName {
			if word := text[size : len(text)-size]; strings.TrimSpace(word) != "" {
				return word
			}
		}
	}
	return ""
}

// who returns the user behind a row, or 0 if it cannot be told. stated is the description's.
func (n *names) who(name nameID, stated int64) (user int64, loggedInAs bool) {
	if pair, ok := n.pairs[name]; ok {
		actual := pair[0]
		// Some languages name the account that was taken on first.
		if own, known := n.nameOf[stated]; known && own == actual {
			actual = pair[1]
		}
		return max(n.userOf[actual], 0), true
	}
	own, known := n.nameOf[stated]
	switch other, isSomeones := n.userOf[name]; {
	case name == noName || known && name == own:
		return stated, false
	case isSomeones:
		return max(other, 0), false
	case known && strings.Contains(n.texts[name], n.texts[own]):
		return 0, true // "log in as", with a word that is not known
	}
	return stated, false // their name changed between two exports
}
