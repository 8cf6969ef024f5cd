package directory

import (
	"math/rand/v2"
	"slices"
	"testing"
)

// A person's names share one slice, so a slip would give one course's roles to another.
func TestAPersonsNamesStayWhereTheyWereGiven(t *testing.T) {
	const courses = 5
	random, names := rand.New(rand.NewPCG(3, 4)), []string{"manager", "student", "teacher"}
	draw := func() (entries []named, want [courses][]string) {
		for range random.IntN(12) {
			id, n := random.IntN(courses), random.IntN(len(names))
			entries = append(entries, named{id: int64(id), order: int64(n), name: names[n]})
			want[id] = slices.Compact(slices.Sorted(slices.Values(append(want[id], names[n]))))
		}
		return entries, want
	}
	for range 500 {
		roles, wantRoles := draw()
		groups, wantGroups := draw()
		p := &Person{ID: 1}
		p.fill(&profile{username: "ann", department: "Maths", cohorts: []string{"b", "a", "b"}, roles: roles, groups: groups})
		for id := range int64(courses) {
			p.RolesAt(&Place{contexts: []int64{0, 1, 2, 3, id}}) // joins lists, which must write into none
		}
		for id := range int64(courses) {
			place := &Place{CourseID: id, contexts: []int64{id}}
			if _, got := p.RolesAt(place); !slices.Equal(got, wantRoles[id]) || !slices.Equal(p.GroupsAt(place), wantGroups[id]) {
				t.Fatalf("at %d: roles %v and groups %v, want %v and %v", id, got, p.GroupsAt(place), wantRoles[id], wantGroups[id])
			}
		}
		if p.Username != "ann" || p.Department != "Maths" || !slices.Equal(p.Cohorts, []string{"a", "b"}) {
			t.Fatalf("%+v", p)
		}
	}
}
