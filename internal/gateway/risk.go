package gateway

import (
	"crypto/sha256"
	"encoding/hex"
	"net/http"

	"github.com/riskgate/riskgate/internal/moodle"
	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/riskclient"
)

// maxUserAgent is past any real browser's, and bounds what a client can make
// the risk cache and queue hold.
const maxUserAgent = 512

// opaque stands for a secret in risk calls.
func opaque(secret string) string {
	if secret == "" {
		return ""
	}
	sum := sha256.Sum256([]byte(secret))
	return hex.EncodeToString(sum[:12])
}

// scored is false for guests too: one account for everyone has no habits.
func scored(person *directory.Person) bool {
	return signedIn(person) && !person.Guest
}

// queryOf describes the client that sent a credential's secret. It leaves User empty.
func (g *Gateway) queryOf(r *http.Request, client Client, secret string) riskclient.Query {
	agent := r.UserAgent()
	query := riskclient.Query{Session: opaque(secret), UserAgent: agent[:min(len(agent), maxUserAgent)], Device: g.Devices.recognise(r)}
	if client.Addr.IsValid() {
		query.IP = client.Addr.String()
	}
	return query
}

func (p *Passage) describeClient() {
	p.query = p.gateway.queryOf(p.request, p.client, p.reading.Credential.Secret)
}

func (p *Passage) queryFor(user string) riskclient.Query {
	query := p.query
	query.User = user
	return query
}

func (p *Passage) assess(person *directory.Person) riskclient.Assessment {
	if !scored(person) {
		return p.gateway.Point.Unscored
	}
	return p.gateway.Point.Risk.Assess(p.request.Context(), p.queryFor(person.Username))
}

// reportAttempts reports deletes and exports ahead of the assessment, so that
// they weigh on their own decision. Otherwise a stranger's first export, or a
// spree sent as one batch, would be seen only once it was done.
func (p *Passage) reportAttempts() {
	if !p.reading.Unproven {
		p.reportActs(true)
	}
}

// reportOutcome reports a denial, or else the reads and writes. Nothing is
// reported of a person whose password Moodle has yet to check: anyone could
// send that name.
func (p *Passage) reportOutcome() {
	switch {
	case p.reading.Unproven:
	case !p.Blocked():
		p.reportActs(false)
	case scored(p.reading.Person) && !p.inBackground():
		p.gateway.Point.Risk.Report(riskclient.Event{Kind: riskclient.Denied, Query: p.queryFor(p.User)})
	}
}

// inBackground reports whether no person is behind the request, so that its
// denial says nothing about them.
func (p *Passage) inBackground() bool {
	for i := range p.reading.Accesses {
		if !p.reading.Accesses[i].Background {
			return false
		}
	}
	return true
}

func (p *Passage) reportActs(harmful bool) {
	for i := range p.reading.Accesses {
		access := &p.reading.Accesses[i]
		if access.Implied || access.Method == moodle.Login || isHarmful(access) != harmful || !scored(access.Person) {
			continue
		}
		event := riskclient.Event{Kind: riskclient.Read, Query: p.queryFor(access.Person.Username)}
		switch {
		case access.Method == moodle.Delete:
			event.Kind = riskclient.Delete
		case access.Export:
			event.Kind = riskclient.Export
		case access.Method == moodle.Write:
			event.Kind = riskclient.Write
		default:
			event.Download = access.Download
		}
		p.gateway.Point.Risk.Report(event)
	}
}

func isHarmful(access *moodle.Access) bool {
	return access.Method == moodle.Delete || access.Export
}
