package risk

import (
	"crypto/sha256"
	"encoding/binary"
	"net/netip"
	"slices"
	"strings"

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
	// mark is the cookie's id as the caller gave it. It is never stored.
	mark string
	// family is the browser and system without versions, such as "Firefox on Windows".
	family string
	// address is the IPv4 address or the IPv6 /64: what one household has to itself.
	address id
	// network is the /24 or /48 around the address: what stays when addresses rotate.
	network netip.Prefix
	// named says that the address is in one of the site's networks, and trusted names it if it is trusted.
	named   bool
	trusted string
	place   geo.Place
	// blank: the caller knows only the person's name. That is no sign of a
	// stranger, so it is taken for the owner and only what it does is evidence.
	blank bool
	// token: its credential is a token or a key. fetch and pending are as in the query.
	token, fetch, pending bool
	// A service account is either at its post, which is its declared networks, or astray.
	atPost, astray bool
}

func (s *Service) clientOf(q *riskclient.Query) client {
	c := client{family: Family(q.UserAgent), cookie: q.Device != "", mark: q.Device, fetch: q.Fetch, pending: q.MFAPending}
	c.blank = q.Session == "" && q.IP == "" && q.UserAgent == "" && q.Device == ""
	c.device = idOf(q.Device, c.family)
	addr, err := netip.ParseAddr(q.IP)
	if addr = addr.Unmap().WithZone(""); err == nil {
		s.locate(&c, addr)
	}
	if post, ok := s.cfg.ServiceAccounts[q.User]; ok {
		c.atPost = slices.ContainsFunc(post, func(p netip.Prefix) bool { return p.Contains(addr) })
		c.astray, c.blank = !c.atPost, false
	}
	switch c.token = q.Via == riskclient.ViaToken || q.Via == riskclient.ViaKey || c.app(); {
	case c.token:
		// Moodle gives one token to all of a person's devices, and to whoever has
		// the password. So each holder at each address has a session of its own.
		c.session = idOf(q.Session, q.Device, c.family) ^ c.address
	case q.Session == "":
		c.session = c.device // callers without sessions get one for each device
	default:
		c.session = idOf(q.Session)
	}
	return c
}

func (s *Service) locate(c *client, addr netip.Addr) {
	c.network = NetworkOf(addr)
	whole := addr.As16()
	if addr.Is6() {
		clear(whole[8:])
	}
	c.address = idOf("address", string(whole[:]))
	bits := -1
	for _, network := range s.cfg.Trusted {
		for _, prefix := range network.Ranges {
			if prefix.Bits() > bits && prefix.Contains(addr) {
				c.named, c.trusted, bits = true, network.Name, prefix.Bits()
			}
		}
	}
	if s.cfg.Locator != nil {
		c.place = s.cfg.Locator.Locate(addr)
	}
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

func (c *client) app() bool { return strings.HasPrefix(c.family, moodleApp) }

func (c *client) networkID() id {
	address := c.network.Addr().As16()
	return idOf(string(address[:]))
}

// trustedNetworks stands for all of them in a person's history, which a campus would fill.
var trustedNetworks = idOf("trusted")

// knownAs returns the id under which history holds the network with the given id.
func (c *client) knownAs(network id) id {
	if c.trusted != "" {
		return trustedNetworks
	}
	return network
}

func (c *client) networkName() string {
	if !c.network.IsValid() {
		return "an unknown address"
	}
	return c.network.String()
}
