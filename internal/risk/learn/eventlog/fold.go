package eventlog

import (
	"context"
	"net/netip"
	"slices"
	"strconv"
	"time"

	"github.com/riskgate/riskgate/internal/moodle/directory"
)

const (
	// cronDelay is how long after a click cron may do what it asked for, in seconds.
	cronDelay = 15 * 60
	// accountBlock is how many neighbouring ids are looked up together.
	accountBlock = 500
)

type origin uint8

const (
	web origin = iota
	app
	restore
	cron
)

var origins = map[string]origin{"web": web, "ws": app, "restore": restore, "cli": cron}

// entry is a row, from either source.
type entry struct {
	at, user int64
	addr     netip.Addr
	origin   origin
	event    event
	// toSelf says that the affected user is the one who acts.
	toSelf bool
}

// folder turns entries into acts.
type folder struct {
	Reading
	tally Tally

	accounts map[int64]map[int64]*directory.Author // by block
	people   map[int64]*Person                     // nil for no account
	at       int64
	clicks   []click
	open     map[clickKey]int
	act      Act
}

func newFolder(r Reading) *folder {
	return &folder{Reading: r, accounts: map[int64]map[int64]*directory.Author{}, people: map[int64]*Person{}, open: map[clickKey]int{}}
}

// admits counts a row that can be left out before it is known whose it is.
func (f *folder) admits(e *entry) bool {
	switch m := &meanings()[e.event]; {
	case e.at < f.Since.Unix() || e.at > f.Now.Add(clockSlack).Unix():
		f.tally.OutOfTime++
	case m.ignore, e.origin == cron && !m.late && !m.work, e.origin != cron && !e.addr.IsValid():
		f.tally.NoPerson++
	default:
		return true
	}
	return false
}

func (f *folder) add(ctx context.Context, e *entry) error {
	if e.at != f.at {
		if err := f.flush(); err != nil {
			return err
		}
		f.at = e.at
	}
	if e.user <= 0 {
		f.tally.NoPerson++
		return nil
	}
	person, err := f.person(ctx, e.user)
	if person == nil {
		f.tally.NoAccount++
		return err
	}
	key := clickKey{person: person, client: client{e.addr, e.origin == app}}
	if e.origin == cron {
		key = clickKey{person: person, byCron: true}
	}
	i, ok := f.open[key]
	if !ok {
		i, f.clicks = len(f.clicks), slices.Grow(f.clicks, 1)[:len(f.clicks)+1]
		f.open[key], f.clicks[i] = i, click{key, f.clicks[i].counts[:0]}
	}
	what := e.event
	if e.origin == restore && meanings()[what].method >= Write {
		what = restored() // a restore logs each grade, role and section that it brings
	}
	f.clicks[i].add(what, e.toSelf)
	return nil
}

func (f *folder) person(ctx context.Context, id int64) (*Person, error) {
	p, known := f.people[id]
	if known {
		return p, nil
	}
	if f.Accounts == nil {
		f.people[id] = &Person{ID: id, Author: directory.Author{Username: "user " + strconv.FormatInt(id, 10)}}
		return f.people[id], nil
	}
	first := id - id%accountBlock
	if f.accounts[first] == nil {
		block, err := f.Accounts.Authors(ctx, first, first+accountBlock-1)
		if err != nil {
			return nil, err
		}
		f.accounts[first] = block
	}
	if author := f.accounts[first][id]; author != nil {
		p = &Person{ID: id, Author: *author}
		delete(f.accounts[first], id)
	}
	f.people[id] = p
	return p, nil
}

// flush passes on the acts of the time that has ended.
func (f *folder) flush() error {
	for i := range f.clicks {
		delete(f.open, f.clicks[i].clickKey)
		if err := f.emit(&f.clicks[i]); err != nil {
			return err
		}
	}
	f.clicks = f.clicks[:0]
	return nil
}

func (f *folder) emit(c *click) error {
	p := c.person
	if c.byCron {
		c.client = p.last.client
	}
	act, login, stands := c.weigh()
	if !stands || c.byCron && f.at-p.last.at > cronDelay {
		for _, n := range c.counts {
			f.tally.NoPerson += n.rows
		}
		return nil
	}
	if p.last.at == 0 {
		f.tally.People++
	}
	if !c.byCron {
		p.last.client, p.last.at = c.client, f.at
	}
	act.Time = time.Unix(f.at, 0).UTC()
	if f.tally.First.IsZero() || act.Time.Before(f.tally.First) {
		f.tally.First = act.Time
	}
	if act.Time.After(f.tally.Last) {
		f.tally.Last = act.Time
	}
	if login {
		f.act = Act{Person: p, Time: act.Time, Addr: act.Addr, App: act.App, Method: Login, Items: 1}
		if err := f.Act(&f.act); err != nil || act.Method == Read && act.Kinds == 0 {
			return err
		}
	}
	f.act = act
	return f.Act(&f.act)
}
