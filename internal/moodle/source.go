package moodle

import (
	"fmt"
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
	// list says that one value holds several ids, "3,4,5"; last, that the id ends a URL.
	list, last bool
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
	var s source
	param, name, ok := strings.Cut(text, "=")
	if !ok {
		return s, fmt.Errorf("found %q where PARAMETER=KIND belongs", text)
	}
	param, s.list = strings.CutSuffix(param, ".@list")
	param, s.last = strings.CutSuffix(param, ".@last")
	var err error
	if s.path, err = parseParamPath(param); err != nil {
		return s, err
	}
	s.kind, err = kindNamed(name)
	return s, err
}

// collect adds a ref for every reading of the source.
func (rd *reader) collect(s *source, params *phpreq.Node) {
	rd.walk(s.path, nil, params, func(parent, n *phpreq.Node) {
		if s.kind.sibling == "" {
			rd.scalars(n, func(value string) { rd.addIDs(s, s.kind, value) })
			return
		}
		for _, sort := range parent.Get(s.kind.sibling).Values() {
			if k := rd.siblingKind(s.kind.sibling, sort); k != nil {
				rd.scalars(n, func(value string) { rd.addIDs(s, k, value) })
			}
		}
	})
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
	switch {
	case k.text:
		rd.addKey(k, value)
	case s.list:
		// Scripts split the list either raw or cleaned down to digits and commas.
		for item := range strings.SplitSeq(value, ",") {
			if !rd.spend(1) {
				return
			}
			rd.addID(k, item)
			if digits := keep(item, func(r rune) bool { return '0' <= r && r <= '9' }); digits != item {
				rd.addID(k, digits)
			}
		}
	case s.last:
		value, _, _ = strings.Cut(value, "?")
		rd.addID(k, value[strings.LastIndexByte(value, '/')+1:])
	default:
		rd.addID(k, value)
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
			rd.addRef(directory.Ref{Kind: k.row, Key: reading}, 0)
		}
	}
}

// addID skips zero and below, which scripts take for "not given".
func (rd *reader) addID(k *kind, value string) {
	id := phpreq.Int(value)
	switch {
	case id <= 0:
	case k.item:
		rd.addRef(directory.Ref{Kind: k.row, ID: id}, id)
	default:
		rd.addRef(directory.Ref{Kind: k.row, ID: id}, 0)
	}
}
