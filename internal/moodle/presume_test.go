package moodle

import "testing"

// whose sums up a request's deletes: "own", "presumed", "other", or "" if it has none.
func whose(t *testing.T, site *Site, text string) string {
	t.Helper()
	reading, _ := site.Read(requestOf(t, text)) // a refused request has no accesses
	t.Cleanup(reading.Close)
	got := ""
	for _, a := range reading.Accesses {
		switch {
		case a.Method != Delete:
		case a.Own && a.PresumedOwn:
			t.Errorf("%s is both own and presumed so", text)
		case !a.Own && !a.PresumedOwn:
			return "other"
		case a.PresumedOwn:
			got = "presumed"
		case got == "":
			got = "own"
		}
	}
	return got
}

func TestPresumedOwn(t *testing.T) {
	address := staffSite(t, "5.1", "testdata/stakes/contributions.sql")
	full := newSite(t, openDirectory(t, address), Options{})
	released := newSite(t, openDirectory(t, releasedAccount(t, address)), Options{})
	eachCase(t, "presumed.txt", func(where, text, want string) {
		if got := whose(t, full, text) + " " + whose(t, released, text); got != want {
			t.Errorf("%s: %s\n got %s, want %s", where, text, got, want)
		}
	})
}

// protect knows the making of a site admin by this script.
func TestARenamedAdminFolderKeepsItsScriptsNames(t *testing.T) {
	site := newSite(t, openDirectory(t, staffSite(t, "5.1", "")), Options{AdminDir: "Verwaltung"})
	reading, err := site.Read(requestOf(t, "admin POST /Verwaltung/roles/admins.php/x addusers=3&sesskey=x"))
	if err != nil {
		t.Fatal(err)
	}
	defer reading.Close()
	if a := reading.Accesses[0]; a.Script != "admin/roles/admins.php" || a.Method != Write || a.Sensitive != Privileges {
		t.Errorf("got %s of %s", describeStakes(reading.Accesses), a.Script)
	}
}
