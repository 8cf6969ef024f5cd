package moodle

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

// Whatever Moodle logged as created, updated or deleted must be a change of the same place here.
func TestAgainstMoodlesEventLog(t *testing.T) {
	for _, version := range versions {
		t.Run(version, func(t *testing.T) {
			t.Parallel()
			checkRecorded(t, version, "recorded-"+version)
		})
	}
}

func checkRecorded(t *testing.T, version, name string) {
	site := testSite(t, version, Options{}, name+".sql")
	eachCase(t, name+".txt", func(where, text, wants string) {
		reading, err := site.Read(request(t, text))
		t.Cleanup(reading.Close)
		if err != nil {
			t.Errorf("%s: %v", where, err)
			return
		}
		for want := range strings.SplitSeq(wants, "; ") {
			if !fulfils(reading.Accesses, want) {
				t.Errorf("%s: %s\n got %s\nwant %s", where, text, describe(reading.Accesses), want)
			}
		}
	})
}

// fulfils checks "no change", "export", or a change such as "Delete activity 18". A Delete will do
// for a Write, because deleting also updates what is left.
func fulfils(accesses []Access, want string) bool {
	switch want {
	case "no change":
		return !slices.ContainsFunc(accesses, func(a Access) bool { return a.Method != Read || a.Export })
	case "export":
		return slices.ContainsFunc(accesses, func(a Access) bool { return a.Export })
	}
	method, place, _ := strings.Cut(want, " ")
	return slices.ContainsFunc(accesses, func(a Access) bool {
		return a.Place != nil && (a.Method == Delete || a.Method == Method(method)) &&
			(place == fmt.Sprint("activity ", a.Place.CMID) || place == fmt.Sprint("course ", a.Place.CourseID))
	})
}
