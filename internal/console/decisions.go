package console

import (
	"cmp"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/riskgate/riskgate/engine"
	"github.com/riskgate/riskgate/internal/audit"
	"github.com/riskgate/riskgate/internal/audit/recall"
	"github.com/riskgate/riskgate/internal/audit/words"
	"github.com/riskgate/riskgate/internal/auditread"
	"github.com/riskgate/riskgate/internal/console/traffic"
)

const pageLength = 50

// outcomeFilters are the values of the parameter "outcome".
var outcomeFilters = map[string][]traffic.Outcome{
	"": nil, "allow": {traffic.Allow}, "asked": {traffic.Asked}, "deny": {traffic.Deny}, "report": {traffic.Report},
	"refuse": {traffic.Refuse}, "error": {traffic.Error}, "undecided": {traffic.Refuse, traffic.Error},
}

// position is a place in the list of records, which runs newest first.
type position struct {
	millis int64
	id     string
}

func positionOf(r *audit.Record) position { return position{r.Time.UnixMilli(), r.ID} }

func (p position) compare(q position) int {
	return cmp.Or(cmp.Compare(q.millis, p.millis), cmp.Compare(q.id, p.id))
}

func (p position) String() string { return strconv.FormatInt(p.millis, 10) + "-" + p.id }

// search is what a call asks of the records.
type search struct {
	auditread.Filter
	outcomes []traffic.Outcome
	kinds    recall.KindFilter
	words    []string
	after    *position
}

func parseSearch(r call) (s search, err error) {
	s.User, s.Policy, s.words = r.param("user"), r.param("policy"), strings.Fields(strings.ToLower(r.param("q")))
	var known bool
	if s.outcomes, known = outcomeFilters[r.param("outcome")]; !known {
		return s, failure(http.StatusBadRequest, "outcome: found %q; allowed: allow, asked, deny, report, refuse, error, undecided", r.param("outcome"))
	}
	if s.kinds, err = recall.ParseKindFilter(r.param("kind")); err != nil {
		return s, failure(http.StatusBadRequest, "kind: %v", err)
	}
	if s.Confirmations, err = auditread.ParseConfirmations(r.param("confirmation")); err != nil {
		return s, failure(http.StatusBadRequest, "confirmation: %v", err)
	}
	if before := r.param("before"); before != "" {
		millis, id, _ := strings.Cut(before, "-")
		s.after = &position{id: id}
		if s.after.millis, err = strconv.ParseInt(millis, 10, 64); err != nil {
			return s, failure(http.StatusBadRequest, `before: found %q; allowed: the "next" of an earlier reply`, before)
		}
	}
	if s.Since, err = r.timeParam("since"); err == nil {
		s.Until, err = r.timeParam("until")
	}
	return s, err
}

// match checks what the Filter does not, but for the kinds.
func (s *search) match(r *audit.Record) bool {
	sentence := sync.OnceValue(func() string { return strings.ToLower(words.OfRecord(r)) })
	return (s.outcomes == nil || slices.Contains(s.outcomes, traffic.OutcomeOf(r))) &&
		(s.after == nil || s.after.compare(positionOf(r)) < 0) &&
		!slices.ContainsFunc(s.words, func(word string) bool { return !mentions(r, word) && !strings.Contains(sentence(), word) })
}

// mentions reports whether any text of a record holds a lower-case word.
func mentions(r *audit.Record, word string) bool {
	holds := func(text string) bool { return strings.Contains(strings.ToLower(text), word) }
	inValue := func(a engine.Attribute) bool {
		text, _ := a.Value.AsString()
		return holds(text)
	}
	if strings.HasPrefix(r.ID, word) || strings.HasPrefix(r.For, word) || slices.ContainsFunc([]string{r.User, r.Reason, r.Script, r.IP}, holds) {
		return true
	}
	return slices.ContainsFunc(r.Accesses, func(a audit.Access) bool {
		q := &a.Request
		return holds(q.Resource.ID) || holds(q.Action.ID) || slices.ContainsFunc(a.Policies, holds) || slices.ContainsFunc(q.Context, inValue) ||
			slices.ContainsFunc(q.Resource.Attributes, inValue) || slices.ContainsFunc(q.Subject.Attributes, inValue)
	})
}

// line is a record in brief.
type line struct {
	ID       string          `json:"id"`
	Time     time.Time       `json:"time"`
	User     string          `json:"user"`
	Outcome  traffic.Outcome `json:"outcome"`
	Reason   string          `json:"reason,omitempty"`
	Accesses int             `json:"accesses"`
	// Confirmation is as in the record.
	Confirmation audit.Confirmation `json:"confirmation,omitempty"`
	// Access is the first access that was decided as the whole request was.
	Access *audit.Access `json:"access,omitempty"`
	gist
}

// gist is what a record's request did.
type gist struct {
	Summary   string   `json:"summary,omitempty"`
	Sensitive []string `json:"sensitive,omitempty"`
	// Recalled marks an older record, whose kinds are worked out and not recorded.
	Recalled bool `json:"recalled,omitempty"`
}

func gistOf(r *audit.Record) gist {
	certain, _ := recall.KindsOfRecord(r)
	return gist{words.OfRecord(r), certain.Names(), recall.Needed(r)}
}

func lineOf(r *audit.Record) line {
	l := line{
		ID: r.ID, Time: r.Time, User: r.User, Outcome: traffic.OutcomeOf(r), Reason: r.Reason,
		Accesses: len(r.Accesses), Confirmation: r.Confirmation, gist: gistOf(r),
	}
	if i := slices.IndexFunc(r.Accesses, func(a audit.Access) bool { return a.Decision == r.Decision }); i >= 0 {
		l.Access = &r.Accesses[i]
	}
	return l
}

type decisionsReply struct {
	reach
	Decisions []line `json:"decisions"`
	// Next is the "before" of the following page.
	Next string `json:"next,omitempty"`
	// Doubtful counts the older records that are left out, though they may have been of the kind asked for.
	Doubtful int `json:"doubtful,omitempty"`
}

func (c *Console) decisions(r call) (reply decisionsReply, err error) {
	s, err := parseSearch(r)
	if err != nil {
		return reply, err
	}
	in, err := c.source(r)
	if err != nil {
		return reply, err
	}
	// One more than a page tells whether there is another.
	var found []*audit.Record
	keepNewest := func() {
		slices.SortFunc(found, func(a, b *audit.Record) int { return positionOf(a).compare(positionOf(b)) })
		found = found[:min(len(found), pageLength+1)]
	}
	reply.reach, err = c.scan(r.Context(), in, s.Filter, func(record *audit.Record) bool {
		picked, doubtful := s.kinds.Match(record)
		switch {
		case !picked && !doubtful || !s.match(record):
		case doubtful:
			reply.Doubtful++
		default:
			if found = append(found, record); len(found) == 4*pageLength {
				keepNewest()
			}
		}
		return true
	})
	if keepNewest(); len(found) > pageLength {
		found = found[:pageLength]
		reply.Next = positionOf(found[pageLength-1]).String()
	}
	reply.Decisions = make([]line, len(found))
	for i, record := range found {
		reply.Decisions[i] = lineOf(record)
	}
	return reply, err
}

type decisionReply struct {
	Record  *audit.Record   `json:"record"`
	Outcome traffic.Outcome `json:"outcome"`
	gist
}

func (c *Console) decision(r call) (reply decisionReply, err error) {
	id := r.param("id")
	if id == "" {
		return reply, failure(http.StatusBadRequest, `the parameter "id" is missing`)
	}
	take := func(record *audit.Record) bool {
		if strings.EqualFold(record.ID, id) {
			reply = decisionReply{record, traffic.OutcomeOf(record), gistOf(record)}
		}
		return reply.Record == nil
	}
	seen, err := c.scan(r.Context(), inMemory, auditread.Filter{ID: id}, take)
	if reply.Record == nil && c.AuditFile != "" {
		seen, err = c.scan(r.Context(), inLog, auditread.Filter{ID: id}, take)
	}
	if reply.Record != nil || err != nil {
		return reply, err
	}
	where := "in this node's memory or audit log"
	if seen.CutShort {
		where = "in the part of the audit log that there was time to read; `caddy riskgate log` reads it all"
	} else if seen.In == inMemory {
		where = "in this node's memory; with `audit file PATH`, older ones can be found too"
	}
	return reply, failure(http.StatusNotFound, "no decision has the reference %q %s", id, where)
}
