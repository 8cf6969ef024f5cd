package risk

import (
	"crypto/sha256"
	"encoding/binary"
	"net/netip"

	"github.com/riskgate/riskgate/internal/risk/geo"
	"github.com/riskgate/riskgate/riskclient"
)

// id stands for a session, a device or a network. It is a 48-bit hash, so history
// has a fixed size whatever callers send, and holds none of their values.
type id uint64

func idOf(parts ...string) id {
	text := make([]byte, 0, 256)
	for _, part := range parts {
		text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(text)
	return id(binary.BigEndian.Uint64(sum[:]) >> 16)
}

// client is where a request comes from.
type client struct {
	session id
	// device joins the cookie and the family: a cookie carried to another browser
	// is another device. Without a cookie, it is the family alone.
	device id
	cookie bool
	// family is the browser and system without versions, such as "Firefox on Windows".
	family string
	// network is the /24 or /48 around the address: what stays when addresses rotate.
	network netip.Prefix
	// trusted names the trusted network that holds the address, if any.
	trusted string
	place   geo.Place
	// blank: the caller knows only the person's name. That is no sign of a
	// stranger, so it is taken for the owner and only what it does is evidence.
	blank bool
}

func (s *Service) clientOf(q *riskclient.Query) client {
	c := client{family: Family(q.UserAgent), cookie: q.Device != ""}
	c.blank = q.Session == "" && q.IP == "" && q.UserAgent == "" && q.Device == ""
	c.device = idOf(q.Device, c.family)
	if c.session = idOf(q.Session); q.Session == "" {
		c.session = c.device // callers without sessions get one for each device
	}
	addr, err := netip.ParseAddr(q.IP)
	if err != nil {
		return c
	}
	addr = addr.Unmap().WithZone("")
	c.network = NetworkOf(addr)
	bits := -1
	for _, network := range s.cfg.Trusted {
		for _, prefix := range network.Ranges {
			if prefix.Bits() > bits && prefix.Contains(addr) {
				c.trusted, bits = network.Name, prefix.Bits()
			}
		}
	}
	if s.cfg.Locator != nil {
		c.place = s.cfg.Locator.Locate(addr)
	}
	return c
}

// NetworkOf returns the /24 or /48 around an address.
func NetworkOf(addr netip.Addr) netip.Prefix {
	bits := 48
	if addr = addr.Unmap(); addr.Is4() {
		bits = 24
	}
	network, _ := addr.Prefix(bits)
	return network
}

// bare is the id that this client would have without its cookie.
func (c *client) bare() id { return idOf("", c.family) }

func (c *client) networkID() id {
	address := c.network.Addr().As16()
	return idOf(string(address[:]))
}

func (c *client) networkName() string {
	if !c.network.IsValid() {
		return "an unknown address"
	}
	return c.network.String()
}
