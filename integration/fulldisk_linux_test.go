package integration

import (
	"errors"
	"fmt"
	"net/http"
	"os"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/riskgate/riskgate/internal/testenv"
)

// A limit on file size fails writes as a full disk does, in mid-line, and needs
// no right to mount one.
func TestFullDiskUnderTheAuditLog(t *testing.T) {
	const lost = 20
	caddy := startCaddy(t, gatewaySite{
		Database: siteWithSession(t, "student1").DatabaseURL(), Upstream: startSink(t).Addr, Extra: readiness,
		Riskgate: "risk fixed Low" + oneStudentMayNotDelete,
	}.String())
	student := withSession(t, caddy, "student1")
	// The audit log must outgrow Caddy's own, which has to stay writable.
	for range 100 {
		student.Get(readScience)
	}
	caddy.RecordOf(student.Get(readScience))
	info, err := os.Stat(caddy.AuditFile())
	must(t, err)
	var usual unix.Rlimit
	must(t, unix.Prlimit(caddy.Pid(), unix.RLIMIT_FSIZE, nil, &usual))
	must(t, unix.Prlimit(caddy.Pid(), unix.RLIMIT_FSIZE, &unix.Rlimit{Cur: uint64(info.Size()) + 40, Max: usual.Max}, nil))

	for range lost / 2 {
		if read, remove := student.Get(readScience), student.Get(deleteScience); read.StatusCode != http.StatusOK || remove.StatusCode != http.StatusForbidden {
			t.Fatalf("a read got %s and a delete %s", read.Status, remove.Status)
		}
	}
	testenv.Eventually(t, func() error {
		if got := caddy.Metric("riskgate_audit_records_lost_total"); got != lost {
			return fmt.Errorf("%v records are counted as lost, want %d", got, lost)
		}
		return nil
	})
	if !strings.Contains(caddy.Log(), "audit records are being lost") || !strings.Contains(student.Get("/ready").Text, "audit") ||
		caddy.Metric("riskgate_dependency_up", `dependency="audit"`) != 0 {
		t.Error("the loss must show in the log, the probe and the metrics")
	}

	must(t, unix.Prlimit(caddy.Pid(), unix.RLIMIT_FSIZE, &usual, nil))
	caddy.RecordOf(student.Get(readScience)) // on a line of its own, after the torn one
	testenv.Eventually(t, func() error {
		if caddy.Metric("riskgate_dependency_up", `dependency="audit"`) != 1 {
			return errors.New("the audit log still counts as failing")
		}
		return nil
	})
}
