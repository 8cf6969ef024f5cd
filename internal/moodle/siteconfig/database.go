package siteconfig

import (
	"cmp"
	"fmt"
	"net"
	"net/url"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/riskgate/riskgate/internal/phpreq"
)

// connection is the part of the settings that every driver has.
type connection struct {
	host, port, socket string
	options            setting
}

// databaseURL builds the URL that connects as Moodle's own drivers do.
func databaseURL(s settings) string {
	kind := s.get("dbtype")
	driver := kind.required()
	c := connection{host: s.get("dbhost").text(), options: s.get("dboptions")}
	u := &url.URL{Path: "/" + s.get("dbname").required()}
	u.User = url.UserPassword(s.get("dbuser").text(), s.get("dbpass").text())
	c.port, c.socket = port(c.options.element("dbport")), c.options.element("dbsocket").optional()
	query := url.Values{}
	switch driver {
	case "":
	case "pgsql":
		u.Scheme, u.Host = "postgres", c.postgres(query)
	case "mysqli", "mariadb", "auroramysql":
		u.Scheme, u.Host = "mysql", c.mysql(query)
	default:
		kind.reject(fmt.Sprintf("is %q; allowed: pgsql, mysqli, mariadb, auroramysql", driver))
	}
	// libpq takes "+" for a plus sign.
	u.RawQuery = strings.ReplaceAll(query.Encode(), "+", "%20")
	return u.String()
}

// port returns "" for a port that is not set.
func port(s setting) string {
	written := s.optional()
	if written == "" {
		return ""
	}
	n := phpreq.Int(written)
	if n < 1 || n > 65535 {
		s.reject("is not a port from 1 to 65535")
	}
	return strconv.FormatInt(n, 10)
}

// sslMode returns the ssl option if it is one that Moodle accepts.
func (c connection) sslMode(allowed ...string) string {
	option := c.options.element("ssl")
	mode := option.text()
	if mode != "" && !slices.Contains(allowed, mode) {
		option.reject(fmt.Sprintf("is %q; allowed: %s", mode, strings.Join(allowed, ", ")))
	}
	return mode
}

func (c connection) postgres(query url.Values) (host string) {
	set := func(name, v string) {
		if v != "" {
			query.Set(name, v)
		}
	}
	set("sslmode", c.sslMode("disable", "prefer", "require", "verify-full"))
	set("search_path", c.options.element("dbschema").optional())
	switch {
	case c.socket != "" && (c.host == "localhost" || c.host == "127.0.0.1"):
		// A socket that is merely true is in the driver's default folder.
		if strings.Contains(c.socket, "/") {
			set("host", c.socket)
		}
	case c.host == "" || strings.ContainsAny(c.host, "/,"):
		set("host", c.host) // a socket's folder, or a list of servers
	default:
		return net.JoinHostPort(c.host, cmp.Or(c.port, "5432"))
	}
	set("port", c.port)
	return ""
}

// mysqlSockets are where distributions point php.ini's mysqli.default_socket.
var mysqlSockets = []string{"/run/mysqld/mysqld.sock", "/var/lib/mysql/mysql.sock"}

func (c connection) mysql(query url.Values) (host string) {
	switch c.sslMode("require", "verify-full") {
	case "require":
		query.Set("tls", "skip-verify")
	case "verify-full":
		query.Set("tls", "true")
	}
	// For mysqli, localhost always means a socket, and no other host ever does.
	if c.host == "" || strings.EqualFold(c.host, "localhost") {
		if strings.Contains(c.socket, "/") {
			query.Set("socket", c.socket)
		} else if i := slices.IndexFunc(mysqlSockets, isSocket); i >= 0 {
			query.Set("socket", mysqlSockets[i])
		}
	}
	if _, _, err := net.SplitHostPort(c.host); err == nil {
		return c.host
	}
	return net.JoinHostPort(cmp.Or(strings.Trim(c.host, "[]"), "localhost"), cmp.Or(c.port, "3306"))
}

func isSocket(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().Type() == os.ModeSocket
}
