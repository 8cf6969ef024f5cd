package main

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"text/template"
	"time"

	"github.com/caddyserver/caddy/v2"
	"github.com/caddyserver/caddy/v2/caddyconfig"
	_ "github.com/caddyserver/caddy/v2/modules/caddyhttp/caddyauth"    // basic_auth
	_ "github.com/caddyserver/caddy/v2/modules/caddyhttp/reverseproxy" // reverse_proxy
	_ "github.com/caddyserver/caddy/v2/modules/filestorage"            // storage file_system
	"github.com/emersion/go-smtp"
	"golang.org/x/crypto/bcrypt"

	_ "github.com/riskgate/riskgate" // the gateway
	"github.com/riskgate/riskgate/integration/standin"
)

//go:embed Caddyfile.tmpl policies.json panel texts
var files embed.FS

const auditName = "decisions.jsonl"

// demo is everything that runs. Its exported names are those that Caddyfile.tmpl uses.
type demo struct {
	// These are Caddy's. LaptopAddr leads to the site as if from another network.
	SiteAddr, LaptopAddr, ConsoleAddr, AdminAddr string
	// These are behind it.
	BackendAddr, MailAddr  string
	Database, PasswordHash string

	dir     string
	site    *standin.Site
	backend *http.Server
	mailbox *mailbox
	smtp    *smtp.Server
	// pace is the pause between the steps of a scene.
	pace time.Duration
}

// Path returns the place of one of the demo's files.
func (d *demo) Path(name string) string { return filepath.Join(d.dir, name) }

// Port returns the port of an address.
func (*demo) Port(addr string) (string, error) {
	_, port, err := net.SplitHostPort(addr)
	return port, err
}

// start runs the demo, and prints its mail to out.
func start(dir string, port int, pace time.Duration, out io.Writer) (_ *demo, err error) {
	// The risk history goes under Caddy's data directory, which must not be the user's own.
	if err := os.Setenv("XDG_DATA_HOME", dir); err != nil {
		return nil, err
	}
	d := &demo{dir: dir, pace: pace, mailbox: &mailbox{out: out, newest: map[string]string{}}}
	d.smtp = d.mailbox.server()
	if d.site, err = standin.New(dir, standin.Options{Head: "/demo/panel.js"}); err != nil {
		return nil, err
	}
	d.Database = d.site.DatabaseURL()
	mux := http.NewServeMux()
	mux.Handle("/", d.site)
	mux.Handle("/demo/", http.StripPrefix("/demo", d.panel()))
	d.backend = &http.Server{Handler: mux, ReadHeaderTimeout: time.Minute}
	defer func() {
		if err != nil {
			err = errors.Join(err, d.close())
		}
	}()

	if err := d.site.Exec("UPDATE {user} SET email = username || ?", mailDomain); err != nil {
		return nil, err
	}
	if err := errors.Join(serve(&d.BackendAddr, d.backend), serve(&d.MailAddr, d.smtp), d.choosePorts(port)); err != nil {
		return nil, err
	}
	return d, d.startCaddy()
}

// serve serves on a free port until the demo is closed.
func serve(addr *string, server interface{ Serve(net.Listener) error }) error {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		return err
	}
	*addr = listener.Addr().String()
	go func() { _ = server.Serve(listener) }()
	return nil
}

// choosePorts holds each port until all are chosen, so that no two are the same.
func (d *demo) choosePorts(sitePort int) error {
	for i, addr := range []*string{&d.SiteAddr, &d.LaptopAddr, &d.ConsoleAddr, &d.AdminAddr} {
		port := 0
		if i == 0 {
			port = sitePort
		}
		listener, err := net.Listen("tcp", fmt.Sprint("127.0.0.1:", port))
		if err != nil {
			return err
		}
		defer listener.Close()
		*addr = listener.Addr().String()
	}
	return nil
}

func (d *demo) startCaddy() error {
	// The password is printed, so a costly hash would protect nothing.
	hash, err := bcrypt.GenerateFromPassword([]byte(standin.Password), bcrypt.MinCost)
	if err != nil {
		return err
	}
	d.PasswordHash = string(hash)
	var caddyfile bytes.Buffer
	if err := template.Must(template.ParseFS(files, "Caddyfile.tmpl")).Execute(&caddyfile, d); err != nil {
		return err
	}
	texts, _ := fs.Sub(files, "texts") // the name is valid
	policies, err := files.ReadFile("policies.json")
	if err := errors.Join(err,
		os.CopyFS(d.Path("texts"), texts),
		os.WriteFile(d.Path("policies.json"), policies, 0o600),
		os.WriteFile(d.Path("Caddyfile"), caddyfile.Bytes(), 0o600),
	); err != nil {
		return err
	}
	config, _, err := caddyconfig.GetAdapter("caddyfile").Adapt(caddyfile.Bytes(), map[string]any{"filename": d.Path("Caddyfile")})
	if err != nil {
		return err
	}
	return caddy.Load(config, true)
}

func (d *demo) close() error {
	return errors.Join(d.backend.Close(), caddy.Stop(), d.smtp.Close(), d.site.Close())
}
