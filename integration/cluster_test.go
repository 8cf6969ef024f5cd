package integration

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/riskgate/riskgate/integration/standin"
	"github.com/riskgate/riskgate/internal/testenv"
)

const clusterPolicies = `[
	{"uid": "everyday", "effect": "allow", "rules": {}},
	{"uid": "risky-deletes", "effect": "deny", "rules": {
		"action": {"$.method": {"condition": "Equals", "value": "Delete"}},
		"context": {"$.risk": {"condition": "Equals", "value": "High"}}}}]`

// through is the same browser, sent to another node by a load balancer. A jar
// does not tell ports apart.
func through(b *browser, node *caddyProcess) *browser {
	other := *b
	other.URL = node.URL
	return &other
}

func TestThreeNodesShareRiskAndPolicies(t *testing.T) {
	t.Run("postgres", func(t *testing.T) { testThreeNodes(t, testenv.Postgres(t).NewDatabase(t)) })
	t.Run("mongo", func(t *testing.T) { testThreeNodes(t, testenv.Mongo(t).URL) })
}

func testThreeNodes(t *testing.T, store string) {
	redis, site := testenv.Redis(t), standin.Start(t, standin.Options{})
	// With an hour's cache, only word from another node can make a change count.
	config := inFrontOf(site, fmt.Sprintf("policies %s\nrisk embedded {\nredis %s\ncache 1h\ntimeout 10s\nlast_known off\n}",
		store, redis.URL)).String()
	nodes := []*caddyProcess{startCaddy(t, config), startCaddy(t, config), startCaddy(t, config)}
	changePolicies(t, nodes[0], clusterPolicies, "import", "-")
	everywhere := func(check func(node *caddyProcess) error) {
		t.Helper()
		for _, node := range nodes {
			testenv.Eventually(t, func() error { return check(node) })
		}
	}
	levelEverywhere := func(b *browser, want, reason string) {
		t.Helper()
		everywhere(func(node *caddyProcess) error {
			if level, reasons := riskSeen(node, through(b, node)); level != want || !strings.Contains(reasons, reason) {
				return fmt.Errorf("%s has %s %s", node.Addr, level, reasons)
			}
			return nil
		})
	}
	policiesEverywhere := func() {
		t.Helper()
		everywhere(func(node *caddyProcess) error {
			if page := newBrowser(t, node.URL).Get("/login/index.php"); page.StatusCode != http.StatusOK {
				return fmt.Errorf("%s answers %s", node.Addr, page.Status)
			}
			return nil
		})
	}
	policiesEverywhere()

	// A device known on one node is known on all, and a stranger is one on all.
	teacher := newBrowser(t, nodes[0].URL).From(ownAddress).Login("teacher1")
	knownEverywhere := func() {
		t.Helper()
		everywhere(func(node *caddyProcess) error {
			if level, reasons := riskSeen(node, through(teacher, node)); level != "Low" || strings.Contains(reasons, "{device") {
				return fmt.Errorf("%s has %s %s", node.Addr, level, reasons)
			}
			return nil
		})
	}
	knownEverywhere()
	intruder := intruderAt(t, nodes[1]).Login("teacher1")
	levelEverywhere(intruder, "Medium", "A device new")

	// A spree spread over the nodes is stopped as it is on one.
	spread := []*browser{teacher, through(teacher, nodes[1]), through(teacher, nodes[2])}
	for _, workers := range []int{1, 10} {
		if n := spree(t, site, workers, spread...); n > 26 || workers == 1 && n < 24 {
			t.Errorf("%d deletes were carried out", n)
		}
		riskCommand(nodes[2], "", "clear", "teacher1")
		levelEverywhere(teacher, "Low", "")
	}

	// An override reaches all nodes, and outlives the one that took it.
	student := newBrowser(t, nodes[0].URL).From(ownAddress).Login("student1")
	riskCommand(nodes[1], "", "set", "student1", "High")
	levelEverywhere(student, "High", "An admin")
	nodes[1].Kill()
	if n := spree(t, site, 1, student, through(student, nodes[2])); n != 0 {
		t.Errorf("%d deletes were carried out with a node down", n)
	}
	nodes[1].Start()
	policiesEverywhere()
	levelEverywhere(student, "High", "An admin")

	// This override is on one node's disk only when Redis loses everything.
	other := newBrowser(t, nodes[0].URL).From(ownAddress).Login("student2")
	riskCommand(nodes[2], "", "set", "student2", "High")
	entry, err := site.AddEntry(standin.Science, "student2", "Must stay")
	must(t, err)
	mustStay := func(node *caddyProcess) {
		t.Helper()
		if got := through(other, node).DeleteEntry(entry); got.StatusCode != http.StatusForbidden {
			t.Fatalf("a delete through %s got %s", node.Addr, got.Status)
		}
	}
	redis.Stop()
	for _, node := range nodes {
		mustStay(node)
		if page := through(teacher, node).Get("/my/"); page.StatusCode != http.StatusOK {
			t.Errorf("reading without Redis: %s", page.Status)
		}
	}
	redis.Start()
	everywhere(func(node *caddyProcess) error {
		mustStay(node)
		if _, reasons := riskSeen(node, through(other, node)); !strings.Contains(reasons, "An admin") {
			return fmt.Errorf("%s has %s", node.Addr, reasons)
		}
		return nil
	})
	knownEverywhere()
	levelEverywhere(intruder, "Medium", "A device new")
	if there, err := site.HasEntry(entry); err != nil || !there {
		t.Errorf("the entry is gone: %v", err)
	}
}
