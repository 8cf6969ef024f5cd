package eventlog

import (
	"net/netip"
	"slices"

	"github.com/riskgate/riskgate/internal/moodle"
)

// bulkRows is the number of people at which a message is one to many.
const bulkRows = 5

type client struct {
	addr netip.Addr
	app  bool
}

type clickKey struct {
	person *Person
	client
	byCron bool
}

// click gathers rows that have the same time.
type click struct {
	clickKey
	// counts holds the rows of each event; own are those of them that were done to oneself.
	counts []count
}

type count struct {
	event     event
	rows, own int
}

func (c *click) add(what event, toSelf bool) {
	i := slices.IndexFunc(c.counts, func(n count) bool { return n.event == what })
	if i < 0 {
		i, c.counts = len(c.counts), append(c.counts, count{event: what})
	}
	if c.counts[i].rows++; toSelf {
		c.counts[i].own++
	}
}

// weigh sums up a click. It stands unless none of its rows shows that the person did anything.
func (c *click) weigh() (act Act, login, stands bool) {
	all, p := meanings(), c.person
	for _, n := range c.counts {
		m := &all[n.event]
		p.Staff = p.Staff || !m.staff && m.kinds&^moodle.Account != 0 && (!m.others || n.rows > n.own)
	}
	act = Act{Person: p, Addr: c.addr, App: c.app, Items: 1}
	var ownDeleted, highest int
	for _, n := range c.counts {
		m, rows := &all[n.event], n.rows
		if m.others {
			rows -= n.own
		}
		if m.staff && !p.Staff {
			rows = 0
		}
		switch {
		case m.bulk && rows < bulkRows:
			continue
		case m.method == Login:
			login = true
		case rows == 0 && m.method == Delete:
			ownDeleted = max(ownDeleted, n.rows)
		case rows > 0:
			act.Method, act.Kinds = max(act.Method, m.method), act.Kinds|m.kinds
			if m.work {
				act.OthersWork += rows
			}
			if m.method == Read || n.event == restored() {
				break
			}
			if rank := m.rank(); rank > highest || rank == highest && rows > act.Items {
				highest, act.Items = rank, rows
			}
		}
		stands = stands || !c.byCron || m.late
	}
	if ownDeleted > 0 && act.Method < Export && act.Kinds == 0 {
		act.Method, act.Own, act.Items = Delete, true, ownDeleted
	}
	return act, login, stands
}

// rank is highest for the rows that name what was clicked on. Deleting one assignment also logs
// each of its grades, and deleting one course each of its enrolments.
func (m *meaning) rank() int {
	rank := 3 * int(m.method)
	switch {
	case m.work:
		return rank
	case m.others:
		return rank + 1
	}
	return rank + 2
}
