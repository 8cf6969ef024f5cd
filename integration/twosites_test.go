package integration

import (
	"net"
	"net/http"
	"testing"

	"github.com/riskgate/riskgate/integration/standin"
)

// The two sites have the same usernames and ids, and are given no names.
func TestTwoSitesStayApart(t *testing.T) {
	const rules = `
		allow all
		deny risky {
			action.method is Delete
			context.risk is High
		}
	`
	first, second := standin.Start(t, standin.Options{}), standin.Start(t, standin.Options{})
	must(t, second.Exec("UPDATE {data} SET name = 'Chemistry' WHERE id = 1"))
	must(t, first.Exec("INSERT INTO {sessions} (sid, userid, timecreated, timemodified) VALUES ('same', 2, 1, 1), ('firstonly', 2, 1, 1)"))
	must(t, second.Exec("INSERT INTO {sessions} (sid, userid, timecreated, timemodified) VALUES ('same', 4, 1, 1)"))
	addr := freeAddr(t)
	_, port, _ := net.SplitHostPort(addr)
	other := inFrontOf(second, rules+"deny closed {\nresource.cmid is 12\n}")
	other.Address = "http://:" + port
	caddy := startCaddy(t, inFrontOf(first, rules).String()+other.String())
	urls := [2]string{caddy.URL, "http://" + addr}

	var gateways [2]string
	for _, c := range []struct {
		site               int
		sid, user, service string
	}{
		{0, "same", "admin", "Science"}, {1, "same", "student2", "Chemistry"},
		{0, "firstonly", "admin", "Science"}, {1, "firstonly", "", "Chemistry"},
	} {
		b := withSession(t, caddy, c.sid)
		b.URL = urls[c.site]
		record := caddy.RecordOf(b.Get(readScience))
		if service, _ := record.Accesses[0].Request.Resource.Attributes.Get("service").AsString(); record.User != c.user || service != c.service {
			t.Errorf("%+v: got %q at %q", c, record.User, service)
		}
		gateways[c.site] = record.Gateway
	}
	if gateways[0] == gateways[1] || caddy.Metric("riskgate_decisions_total", `gateway="`+gateways[1]+`"`) != 2 {
		t.Errorf("records and metrics must tell the gateways %q apart", gateways)
	}

	here, there := newBrowser(t, urls[0]).Login("student1"), newBrowser(t, urls[1]).Login("student1")
	const readingList = "/mod/data/view.php?id=12"
	if a, b := here.Get(readingList), there.Get(readingList); a.StatusCode != http.StatusOK || b.StatusCode != http.StatusForbidden {
		t.Errorf("only the second site closes the reading list: got %s and %s", a.Status, b.Status)
	}
	here, there = newBrowser(t, urls[0]).Login("teacher1"), newBrowser(t, urls[1]).Login("teacher1")
	for deleted := 0; here.DeleteEntry(addEntry(t, first)).StatusCode != http.StatusForbidden; deleted++ {
		if deleted == 100 {
			t.Fatal("the spree was not stopped")
		}
	}
	entry := addEntry(t, second)
	there.DeleteEntry(entry)
	expectEntry(t, second, entry, false)
}
