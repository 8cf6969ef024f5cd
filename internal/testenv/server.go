package testenv

import (
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"
)

// Server is a running SQL server, MongoDB or Redis with data of its own.
type Server struct {
	// URL reaches it over plain TCP with every right.
	URL string
	// Addr is its host and port.
	Addr string
	// Port is the port of Addr.
	Port int
	// TLSAddr is where it speaks TLS. All but Redis do so on Addr.
	TLSAddr string
	// CAFile verifies its certificate, which names localhost and 127.0.0.1.
	CAFile string
	// Socket is its Unix socket; for PostgreSQL, the folder that holds it.
	Socket string

	t       testing.TB
	dir     string
	argv    []string
	signal  string // what stops it at once
	ready   func() error
	dialect *dialect

	janitor  io.WriteCloser
	lifeline io.Closer
	exited   chan struct{}
}

// supervise runs "$@" until standard input closes. The kernel closes that pipe
// however the test process ends, so not even kill -9 leaves a server behind.
const supervise = `signal=$1; shift; exec 3<&0
"$@" & server=$!
{ read _ <&3; kill -s "$signal" "$server"; } & watcher=$!
wait "$server"; kill "$watcher" 2>/dev/null`

// sweep removes a server's folder: at once when told to, and after giving the
// server time to stop when the test process has gone.
const sweep = `read _ || sleep 2; rm -rf "$1"`

// newServer makes a folder, a port and a certificate. The folder is not
// t.TempDir, whose path can be too long for a socket and is closed to other users.
func newServer(t testing.TB, name string) *Server {
	t.Helper()
	Need(t, "sh")
	dir, err := os.MkdirTemp("", "riskgate-"+name+"-")
	if err != nil {
		t.Fatal(err)
	}
	s := &Server{t: t, dir: dir, Port: FreePort(t), CAFile: filepath.Join(dir, "cert.pem")}
	s.Addr = loopback(s.Port)
	s.TLSAddr = s.Addr

	janitor := exec.Command("sh", "-c", sweep, "sh", dir)
	detach(janitor)
	if s.janitor, err = janitor.StdinPipe(); err != nil {
		t.Fatal(err)
	}
	if err := janitor.Start(); err != nil {
		t.Fatal(err)
	}
	go janitor.Wait() //nolint:errcheck // only reaps it

	if err := writeCertificate(s.CAFile, s.path("key.pem")); err != nil {
		t.Fatal(err)
	}
	if err := handOver(dir, s.CAFile, s.path("key.pem")); err != nil {
		t.Fatal(err)
	}
	return s
}

// closeWithTest stops the server and removes its data when its test ends.
func (s *Server) closeWithTest() *Server {
	s.t.Cleanup(func() {
		s.Stop()
		os.RemoveAll(s.dir)
		fmt.Fprintln(s.janitor)
	})
	return s
}

func (s *Server) path(name string) string { return filepath.Join(s.dir, name) }

func (s *Server) command(argv ...string) *exec.Cmd {
	cmd := exec.Command(argv[0], argv[1:]...)
	cmd.Dir = s.dir
	cmd.Env = append(os.Environ(), "LC_ALL=C", "TMPDIR="+s.dir)
	detach(cmd)
	return cmd
}

// prepare runs a program that sets up the server's data.
func (s *Server) prepare(argv ...string) {
	s.t.Helper()
	if out, err := s.command(argv...).CombinedOutput(); err != nil {
		s.t.Fatalf("%s: %v\n%s", argv[0], err, out)
	}
}

// Start starts a stopped server again, on the same port and data, and waits
// until it answers.
func (s *Server) Start() {
	s.t.Helper()
	if s.lifeline != nil {
		return
	}
	log, err := os.Create(s.path("server.log"))
	if err != nil {
		s.t.Fatal(err)
	}
	defer log.Close()
	cmd := s.command(append([]string{"sh", "-c", supervise, "sh", s.signal}, s.argv...)...)
	cmd.Stdout, cmd.Stderr = log, log
	lifeline, err := cmd.StdinPipe()
	if err != nil {
		s.t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		s.t.Fatal(err)
	}
	exited := make(chan struct{})
	s.lifeline, s.exited = lifeline, exited
	go func() {
		_ = cmd.Wait() // its log says more than its status
		close(exited)
	}()
	Eventually(s.t, func() error {
		select {
		case <-exited:
			out, _ := os.ReadFile(log.Name())
			s.t.Fatalf("%s stopped while starting:\n%s", s.argv[0], out)
		default:
		}
		return s.ready()
	})
}

// Stop stops the server and drops its connections. The SQL servers keep their
// data, and MongoDB what would survive a crash. Redis loses its own, as one
// without persistence does.
func (s *Server) Stop() {
	s.t.Helper()
	if s.lifeline == nil {
		return
	}
	s.lifeline.Close()
	s.lifeline = nil
	select {
	case <-s.exited:
	case <-time.After(patience):
		s.t.Errorf("%s did not stop", s.argv[0])
	}
}
