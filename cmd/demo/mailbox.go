package main

import (
	"fmt"
	"io"
	"mime/quotedprintable"
	"net/mail"
	"strings"
	"sync"

	"github.com/emersion/go-smtp"
)

// mailDomain is that of the accounts' made-up addresses.
const mailDomain = "@example.edu"

// mailbox is behind the gateway's mail option. It passes nothing on: it prints each
// message, and keeps every account's newest for the panel.
type mailbox struct {
	out io.Writer

	mu     sync.Mutex
	newest map[string]string
}

func (m *mailbox) server() *smtp.Server {
	server := smtp.NewServer(smtp.BackendFunc(func(*smtp.Conn) (smtp.Session, error) { return &delivery{box: m}, nil }))
	server.Domain, server.MaxMessageBytes = "localhost", 64<<10
	return server
}

func (m *mailbox) put(address, text string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.newest[address] = text
	fmt.Fprintf(m.out, "\nMail to %s:\n\n%s\n", address, text)
}

// read returns the text of an account's newest message, or "".
func (m *mailbox) read(user string) string {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.newest[user+mailDomain]
}

// delivery is one SMTP session.
type delivery struct {
	box *mailbox
	to  string
}

func (*delivery) Mail(string, *smtp.MailOptions) error { return nil }
func (*delivery) Reset()                               {}
func (*delivery) Logout() error                        { return nil }

func (d *delivery) Rcpt(to string, _ *smtp.RcptOptions) error {
	d.to = to
	return nil
}

func (d *delivery) Data(r io.Reader) error {
	message, err := mail.ReadMessage(r)
	if err != nil {
		return err
	}
	if message.Header.Get("Content-Transfer-Encoding") == "quoted-printable" {
		message.Body = quotedprintable.NewReader(message.Body)
	}
	body, err := io.ReadAll(message.Body)
	if err == nil {
		d.box.put(d.to, strings.TrimSpace(strings.ReplaceAll(string(body), "\r\n", "\n")))
	}
	return err
}
