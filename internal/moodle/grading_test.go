package moodle

import (
	"slices"
	"testing"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

// A column that no table asks for is never granted, and every saved form would then change grades.
func TestTablesAskForTheGradingColumns(t *testing.T) {
	wanted := slices.Clone(directory.GradingColumns)
	for module, names := range gradingColumns {
		for _, name := range names {
			wanted = append(wanted, directory.Column{Table: module, Name: name})
		}
	}
	for _, column := range wanted {
		if !slices.Contains(mustTables(t).columns, column) {
			t.Errorf("no @reads names %v", column)
		}
	}
}
