package learn

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/riskgate/riskgate/internal/risk/learn/eventlog"
)

const (
	// crowdSize is more people than one computer's.
	crowdSize = 20
	// maxWatched bounds the addresses that are counted. A proxy's is among the first to appear.
	maxWatched = 4096
)

// crowd notices a Moodle that has logged its proxy's address in place of its clients'.
type crowd struct {
	Acts    int
	Private map[netip.Addr]*traffic
}

type traffic struct {
	Acts   int
	People []int64
}

func (c *crowd) add(act *eventlog.Act) {
	if c.Acts++; !act.Addr.IsPrivate() && !act.Addr.IsLoopback() {
		return
	}
	t := c.Private[act.Addr]
	if t == nil {
		if c.Private == nil {
			c.Private = map[netip.Addr]*traffic{}
		}
		if len(c.Private) == maxWatched {
			return
		}
		t = new(traffic)
		c.Private[act.Addr] = t
	}
	if t.Acts++; len(t.People) < crowdSize && !slices.Contains(t.People, act.Person.ID) {
		t.People = append(t.People, act.Person.ID)
	}
}

// proxy returns the private address from which a crowd did most of everything, or the zero Addr.
func (c *crowd) proxy() netip.Addr {
	for addr, t := range c.Private {
		if len(t.People) == crowdSize && 2*t.Acts > c.Acts {
			return addr
		}
	}
	return netip.Addr{}
}

// notes tells of a proxy, and of what follows from it.
func (c *crowd) notes(consequence string) []string {
	addr := c.proxy()
	if !addr.IsValid() {
		return nil
	}
	return []string{fmt.Sprintf("%d%% of all clicks came from %s, so Moodle seems to have logged a proxy and not its clients. %s",
		100*c.Private[addr].Acts/c.Acts, addr, consequence)}
}
