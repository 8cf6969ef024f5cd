// Command demo runs the real gateway, with its risk service and console, in front of
// a stand-in course site. It needs only Go, listens only on loopback, and keeps its
// data in a temporary folder that it removes.
//
//	go run ./cmd/demo [-port 8080]
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"os/signal"
	"syscall"

	"github.com/riskgate/riskgate/integration/standin"
)

const welcome = `riskgate is running in front of a stand-in course site. It is not Moodle; the gateway is the real one.

  Open  %[1]s

  1. Sign in as teacher1, password %[2]s, open "Grades" and change one. On your usual device, it is saved.
  2. In the panel, let a thief with your password try the same. They are stopped, and the grade stays.
  3. Open the panel's "new laptop", sign in and change a grade. Confirm with the mailed code, and your form arrives.

  Console    %[3]s  (admin, %[2]s)
  Config     %[4]s
  Audit log  %[5]s

Ctrl+C stops the demo and removes its data.
`

func main() {
	port := flag.Int("port", 0, "the course site's port on 127.0.0.1 (default: a free one)")
	flag.Parse()
	if flag.NArg() > 0 {
		flag.Usage()
		os.Exit(2)
	}
	if err := run(*port); err != nil {
		fmt.Fprintln(os.Stderr, "demo:", err)
		os.Exit(1)
	}
}

func run(port int) (err error) {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM, syscall.SIGHUP)
	defer stop()
	dir, err := os.MkdirTemp("", "riskgate-demo-")
	if err != nil {
		return err
	}
	defer func() { err = errors.Join(err, os.RemoveAll(dir)) }()

	d, err := start(dir, port, watchablePace, os.Stdout)
	if err != nil {
		return err
	}
	fmt.Printf(welcome, "http://"+d.SiteAddr+"/", standin.Password, "http://"+d.ConsoleAddr+"/", d.Path("Caddyfile"), d.Path(auditName))
	<-ctx.Done()
	return d.close()
}
