package directory

import (
	"cmp"
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"fmt"
	"math"
	"net"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-sql-driver/mysql"
)

var mysqlDialect = &dialect{
	name: "MySQL", quote: "`", looseText: true, hidesTables: true,
	// The tables of an old site may differ in collation, which a UNION refuses.
	text: "CAST(%s AS BINARY)",
	columns: `SELECT table_name AS t, column_name AS c, data_type LIKE '%int' AS whole, privileges LIKE '%select%' AS readable
		FROM information_schema.columns WHERE table_schema = DATABASE()`,
	refused: func(err error) bool {
		const shuttingDown, connectionKilled, idleTooLong = 1053, 1927, 4031
		e, ok := errors.AsType[*mysql.MySQLError](err)
		return ok && e.Number != shuttingDown && e.Number != connectionKilled && e.Number != idleTooLong
	},
}

var mysqlOptions = []string{"socket", "tls", "ca", "cert", "key"}

// openMySQL takes mysql://user:password@host:port/database, with the options above.
func openMySQL(rawURL string, timeout time.Duration) (*sql.DB, error) {
	u, err := url.Parse(rawURL)
	if err != nil || u.Opaque != "" {
		return nil, errBadURL
	}
	options, err := url.ParseQuery(u.RawQuery)
	if err != nil || u.Fragment != "" || strings.Contains(u.Path+u.RawQuery, "@") && u.User == nil {
		return nil, errBadURL
	}
	for name := range options {
		if !slices.Contains(mysqlOptions, name) {
			return nil, fmt.Errorf("unknown option %q; allowed: %s", name, strings.Join(mysqlOptions, ", "))
		}
	}
	c := mysql.NewConfig()
	c.User = u.User.Username()
	c.Passwd, _ = u.User.Password()
	if c.DBName = strings.TrimPrefix(u.Path, "/"); c.DBName == "" {
		return nil, errors.New("names no database; write mysql://user:password@host/database")
	}
	host := cmp.Or(u.Hostname(), "localhost")
	c.Net, c.Addr = "tcp", net.JoinHostPort(host, cmp.Or(u.Port(), "3306"))
	if socket := options.Get("socket"); socket != "" {
		c.Net, c.Addr = "unix", socket
	}
	c.Timeout, c.Logger = timeout, &mysql.NopLogger{}
	c.InterpolateParams = true // one round trip, not two

	files := TLSConfig{CAFile: options.Get("ca"), CertFile: options.Get("cert"), KeyFile: options.Get("key")}
	mode := options.Get("tls")
	if mode == "" && files != (TLSConfig{}) {
		mode = "true"
	}
	switch mode {
	case "", "false":
	case "true", "skip-verify", "preferred":
		files.SkipVerify, c.AllowFallbackToPlaintext = mode != "true", mode == "preferred"
		if c.TLS, err = files.load(host); err != nil {
			return nil, err
		}
	default:
		return nil, fmt.Errorf("tls=%s; allowed: true, false, skip-verify, preferred", mode)
	}
	connector, err := mysql.NewConnector(c)
	if err != nil {
		return nil, err
	}
	return sql.OpenDB(mysqlConnector{connector, timeout}), nil
}

// mysqlConnector makes read-only connections whose queries end by themselves.
// The server runs an abandoned query on, so a locked table would otherwise
// collect a new connection with every timeout.
type mysqlConnector struct {
	driver.Connector
	timeout time.Duration
}

func (c mysqlConnector) Connect(ctx context.Context) (driver.Conn, error) {
	conn, err := c.Connector.Connect(ctx)
	if err != nil {
		return nil, err
	}
	// Only MariaDB runs the first comment, and only MySQL the second.
	limits := fmt.Sprintf("SET SESSION lock_wait_timeout = %[1]d /*M! , max_statement_time = %[1]d */ /*!80000 , max_execution_time = %[1]d000 */",
		int(math.Ceil(c.timeout.Seconds())))
	for _, setting := range []string{"SET SESSION TRANSACTION READ ONLY", limits} {
		if _, err := conn.(driver.ExecerContext).ExecContext(ctx, setting, nil); err != nil {
			return nil, errors.Join(err, conn.Close())
		}
	}
	return conn, nil
}
