package moodle

import (
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

// source is a parameter that names objects, and the kind of object: "postid=forum_posts".
type source struct {
	path paramPath
	kind *kind
	// list says that one value holds several ids, "3,4,5"; last, that the id ends a URL;
	// file, that the value is the address of a stored file.
	list, last, file bool
	// after is the text before the id: the "ig" of "ig14".
	after string
}

// kind is a sort of object that leads to a place.
type kind struct {
	row *directory.Kind
	// sibling, instead of row, names a parameter beside the id that gives its sort.
	sibling string
	// item says that the object lies inside its place, so that its id is an item_id.
	item bool
	// text says that the key is a string.
	text bool
	// work goes with a row that is deleted.
	work []*directory.Work
}

// The siblings: a context is often given as a level and an instance, an activity as a module's
// name and an instance.
const (
	levelSibling  = "contextlevel"
	moduleSibling = "module"
)

func basicKinds() map[string]*kind {
	return map[string]*kind{
		"cm":       {row: directory.CourseModule},
		"course":   {row: directory.Course},
		"section":  {row: directory.Section},
		"context":  {row: directory.Context},
		"category": {row: directory.Category},
		"user":     {row: directory.User},
		"level":    {sibling: levelSibling},
		"instance": {sibling: moduleSibling},
	}
}

// modules holds one kind for each module, because the directory's cache goes by the pointer.
var modules = struct {
	sync.Mutex
	kinds map[string]*kind
}{kinds: make(map[string]*kind)}

// maxModules bounds modules, whose names can come from requests.
const maxModules = 256

// moduleKind returns the kind of a module's instances, or nil if name cannot be a module's.
func moduleKind(name string) *kind {
	if name = strings.ToLower(name); !isName(name) {
		return nil
	}
	modules.Lock()
	defer modules.Unlock()
	k := modules.kinds[name]
	if k == nil {
		// Starting afresh, rather than refusing more, keeps made-up names from crowding out real ones.
		if len(modules.kinds) >= maxModules {
			clear(modules.kinds)
		}
		name = strings.Clone(name)
		k = &kind{row: directory.Instance(name)}
		modules.kinds[name] = k
	}
	return k
}

// levels maps a context level, by name and by number, to the kind of its instance.
var levels = map[string]string{
	"coursecat": "category", "40": "category",
	"course": "course", "50": "course",
	"module": "cm", "70": "cm",
	"block": "block_instances", "80": "block_instances",
}

func parseSource(text string, kindNamed func(string) (*kind, error)) (source, error) {
	param, name, ok := strings.Cut(text, "=")
	if !ok {
		return source{}, fmt.Errorf("found %q where PARAMETER=KIND belongs", text)
	}
	s, err := parseParam(param)
	if err == nil {
		s.kind, err = kindNamed(name)
	}
	return s, err
}

// parseParam reads a source without its kind.
func parseParam(param string) (s source, err error) {
	param, s.after, _ = strings.Cut(param, ".@after:")
	param, s.list = strings.CutSuffix(param, ".@list")
	param, s.last = strings.CutSuffix(param, ".@last")
	param, s.file = strings.CutSuffix(param, ".@file")
	s.path, err = parseParamPath(param)
	return s, err
}

// collect adds a ref for every reading of the source, and returns how many objects it names.
func (rd *reader) collect(s *source, params *phpreq.Node) (count int) {
	rd.walk(s.path, nil, params, func(parent, n *phpreq.Node) {
		before := len(rd.refs)
		if s.kind.sibling == "" {
			rd.scalars(n, func(value string) { rd.addIDs(s, s.kind, value) })
		} else {
			for _, sort := range parent.Get(s.kind.sibling).Values() {
				if k := rd.siblingKind(s.kind.sibling, sort); k != nil {
					rd.scalars(n, func(value string) { rd.addIDs(s, k, value) })
				}
			}
		}
		if added := len(rd.refs) - before; added > 0 {
			count += min(added, s.entries(n))
		}
	})
	return count
}

func (rd *reader) siblingKind(sibling, value string) *kind {
	if sibling == moduleSibling {
		return moduleKind(value)
	}
	// A level may also be given as a class name, \core\context\module.
	value = value[strings.LastIndexByte(value, '\\')+1:]
	name := levels[fold(value)]
	if name == "" {
		name = levels[fmt.Sprint(phpreq.Int(value))]
	}
	return rd.site.tables.kinds[name]
}

// maxKey is the width of the widest column that holds a text key or a credential.
const maxKey = 255 * 4

func (rd *reader) addIDs(s *source, k *kind, value string) {
	if k.text {
		rd.addKey(k, value)
		return
	}
	for id := range s.ids(value) {
		if !rd.spend(1) {
			return
		}
		rd.addNumber(k, id)
	}
}

// ids yields each reading of the ids in one value.
func (s *source) ids(value string) iter.Seq[int64] {
	return func(yield func(int64) bool) {
		switch {
		case s.list:
			// Scripts split the list either raw or cleaned down to digits and commas.
			for item := range strings.SplitSeq(value, ",") {
				digits := keep(item, func(r rune) bool { return '0' <= r && r <= '9' })
				if !yield(phpreq.Int(item)) || digits != item && !yield(phpreq.Int(digits)) {
					return
				}
			}
		case s.file:
			for _, context := range fileContexts(value) {
				if !yield(phpreq.Int(context)) {
					return
				}
			}
		case s.last:
			address, _, _ := strings.Cut(value, "?")
			yield(phpreq.Int(address[strings.LastIndexByte(address, '/')+1:]))
		case s.after != "":
			// Such an id is cleaned down to letters and digits first.
			if id, ok := strings.CutPrefix(alphanumeric(value), s.after); ok {
				yield(phpreq.Int(id))
			}
		default:
			yield(phpreq.Int(value))
		}
	}
}

// addKey adds a text key as sent, and as scripts that want letters and digits clean it.
func (rd *reader) addKey(k *kind, key string) {
	if !survivesCleaning(key) {
		rd.fail(unreadable("a name in the request has characters that Moodle would remove"))
		return
	}
	if len(key) > maxKey {
		rd.fail(unreadable("a name in the request is longer than the limit of %d bytes", maxKey))
		return
	}
	for _, reading := range slices.Compact([]string{key, alphanumeric(key)}) {
		if reading != "" {
			rd.addRef(directory.Ref{Kind: k.row, Key: reading}, k)
		}
	}
}

func (rd *reader) addID(k *kind, value string) { rd.addNumber(k, phpreq.Int(value)) }

// addNumber skips zero and below, which scripts take for "not given".
func (rd *reader) addNumber(k *kind, id int64) {
	if id > 0 {
		rd.addRef(directory.Ref{Kind: k.row, ID: id}, k)
	}
}
