package moodle

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

// probes are the tests that a table cannot spell, written "@NAME". Each file adds its own.
var probes = map[string]func(rd *reader, params *phpreq.Node) bool{}

// queryCost is what a query that no cache spares takes of a request's steps: it can cause 50.
const queryCost = maxSteps / 50

// comparison is the right side of "email<>user.email:id".
type comparison struct {
	column directory.Column
	id     paramPath
}

func parseComparison(text string) (*comparison, error) {
	column, id, _ := strings.Cut(text, ":")
	table, name, _ := strings.Cut(column, ".")
	if !isName(table) || !isName(name) {
		return nil, fmt.Errorf("found %q where TABLE.COLUMN:PARAMETER belongs", text)
	}
	path, err := parseParamPath(id)
	return &comparison{directory.Column{Table: table, Name: name}, path}, err
}

// differs reports whether some reading of a parameter is not what some reading of the row holds.
func (rd *reader) differs(t *test, params *phpreq.Node) bool {
	var sent []string
	rd.values(t.path, params, func(value string) { sent = append(sent, value) })
	if len(sent) == 0 {
		return false
	}
	var ids []int64
	rd.values(t.stored.id, params, func(value string) { ids = append(ids, phpreq.Int(value)) })
	if len(ids) == 0 {
		ids = []int64{0}
	}
	// An unticked checkbox is sent as a hidden 0, and a ticked one as that and a 1.
	if slices.Equal(sent, []string{"0", "1"}) && len(t.path) == 1 && params == rd.params && rd.request.EndsWith(t.path[0].key, "1") {
		sent = sent[1:]
	}
	for _, id := range slices.Compact(ids) {
		stored, ok := rd.storedValue(t.stored.column, id)
		if !ok || slices.ContainsFunc(sent, func(value string) bool { return !sameValue(value, stored) }) {
			return true
		}
	}
	return false
}

// sameValue lets a form's 10 be a column's 10.00000. Any other spelling of a number may be text.
func sameValue(sent, stored string) bool {
	trim := func(s string) string {
		if whole, fraction, ok := strings.Cut(s, "."); ok && strings.Trim(whole+fraction, "-0123456789") == "" {
			return strings.TrimSuffix(whole+"."+strings.TrimRight(fraction, "0"), ".")
		}
		return s
	}
	return trim(sent) == trim(stored)
}

func (rd *reader) storedValue(column directory.Column, id int64) (string, bool) {
	if column.Table == "user" && rd.signedIn() && (id == 0 || id == rd.Person.ID) {
		if id = rd.Person.ID; column.Name == "email" {
			return rd.Person.Email, rd.Person.Email != ""
		}
	}
	if id <= 0 {
		return "", false
	}
	values := rd.stored(directory.Column{Table: column.Table, Name: "id"}, strconv.FormatInt(id, 10), column.Name)
	if values == nil {
		return "", false
	}
	return values[0], true
}

// stored is [directory.Directory.Stored] within the request's limits. A visitor can change
// nothing, and so causes no query.
func (rd *reader) stored(key directory.Column, value string, names ...string) []string {
	if !rd.signedIn() || !rd.spend(queryCost) {
		return nil
	}
	values, err := rd.site.directory.Stored(rd.http.Context(), key, value, names...)
	if err != nil {
		rd.fail(err)
		return nil
	}
	return values
}
