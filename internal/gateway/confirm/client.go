package confirm

import (
	"crypto/sha256"
	"encoding/base64"
	"encoding/binary"
	"net/netip"
	"strings"

	"github.com/riskgate/riskgate/riskclient"
)

// Client is a session or a token, in the hands of one browser or app.
type Client struct {
	// Query has a hash in place of the session or token.
	riskclient.Query
	// Token is also set for a private key.
	Token bool `json:"token,omitempty"`
}

// network is what one party can be assumed to have all the addresses of.
func (c *Client) network() string { return c.prefix(24, 48) }

// address leaves out only the part of an IPv6 address that a device keeps changing.
func (c *Client) address() string { return c.prefix(32, 64) }

func (c *Client) prefix(bits4, bits6 int) string {
	addr, err := netip.ParseAddr(c.IP)
	if err != nil {
		return ""
	}
	bits := bits6
	if addr.Is4() {
		bits = bits4
	}
	prefix, _ := addr.Prefix(bits)
	return prefix.String()
}

// Near reports whether two clients are on one network.
func (c *Client) Near(other *Client) bool { return c.network() == other.network() }

// A mark begins with what it rests on.
const byCookie, byAddress = "c", "n"

// mark stands for the device: its cookie or, without one, its address. Either goes
// with the User-Agent, so a cookie that is carried to another browser is another device.
func (c *Client) mark() string { return c.markBy(c.Device != "" && !c.Token) }

func (c *Client) markBy(cookie bool) string {
	if cookie {
		return byCookie + digest(c.UserAgent, c.Device)
	}
	return byAddress + digest(c.UserAgent, c.address())
}

// bears reports whether the client has a mark. One that has got its cookie since still does.
func (c *Client) bears(mark string) bool { return c.markBy(strings.HasPrefix(mark, byCookie)) == mark }

// Is reports whether the client is one that was seen earlier.
func (c *Client) Is(earlier *Client) bool {
	return c.Session == earlier.Session && c.Token == earlier.Token && c.bears(earlier.mark())
}

// noteKey names the note with the client's confirmation. A session has one. The
// app has the same token on each of a person's devices, so each of those has its own.
func (c *Client) noteKey() string {
	if c.Token {
		return "confirmed token " + c.Session + c.mark()
	}
	return "confirmed session " + c.Session
}

func digest(parts ...string) string {
	text := make([]byte, 0, 256)
	for _, part := range parts {
		text = append(binary.AppendUvarint(text, uint64(len(part))), part...)
	}
	sum := sha256.Sum256(text)
	return base64.RawURLEncoding.EncodeToString(sum[:18])
}
