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

// network is what stays of an address when it rotates.
func (c *Client) network() string {
	addr, err := netip.ParseAddr(c.IP)
	if err != nil {
		return ""
	}
	bits := 48
	if addr.Is4() {
		bits = 24
	}
	network, _ := addr.Prefix(bits)
	return network.String()
}

// Near reports whether two clients are on one network.
func (c *Client) Near(other *Client) bool { return c.network() == other.network() }

// A mark begins with what it rests on.
const byCookie, byNetwork = "c", "n"

// mark stands for the device: its cookie or, without one, its network. Either goes
// with the User-Agent, so a cookie that is carried to another browser is another device.
func (c *Client) mark() string { return c.markBy(c.Device != "" && !c.Token) }

func (c *Client) markBy(cookie bool) string {
	if cookie {
		return byCookie + digest(c.UserAgent, c.Device)
	}
	return byNetwork + digest(c.UserAgent, c.network())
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

// crowded picks the item to drop from a full list: the oldest of the fullest
// session on the fullest network, so that a flood displaces only itself. Of that
// session's, one that is dispensable goes first.
func crowded[T any](items []T, client func(*T) *Client, dispensable func(*T) bool) int {
	networks, sessions := map[string]int{}, map[string]int{}
	for i := range items {
		c := client(&items[i])
		networks[c.network()]++
		sessions[c.Session]++
	}
	worst, most := 0, -1
	for i := range items {
		c := client(&items[i])
		weight := (networks[c.network()]*(len(items)+1) + sessions[c.Session]) * 2
		if dispensable(&items[i]) {
			weight++
		}
		if weight > most {
			worst, most = i, weight
		}
	}
	return worst
}
