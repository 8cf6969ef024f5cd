package siteconfig

import (
	"cmp"
	"net"
	"strings"

	"github.com/riskgate/riskgate/internal/moodle/directory"
	"github.com/riskgate/riskgate/internal/phpreq"
)

// usesRedis reports whether sessions are in Redis. Moodle's other handlers all
// keep a row in the sessions table.
func usesRedis(s settings) bool {
	handler := s.get("session_handler_class")
	switch strings.ToLower(strings.TrimPrefix(handler.optional(), `\`)) {
	case `core\session\redis`:
		return true
	case "", `core\session\file`, `core\session\database`, `core\session\memcached`:
	default:
		handler.reject("is not one of Moodle's own handlers; sessions are looked for in the sessions table")
	}
	return false
}

// redisConfig leaves out the serializer, because the directory reads both.
func redisConfig(s settings) *directory.RedisConfig {
	c := &directory.RedisConfig{
		Database: int(phpreq.Int(s.get("session_redis_database").text())),
		Prefix:   s.get("session_redis_prefix").text(),
		TLS:      redisTLS(s.get("session_redis_encrypt")),
	}
	defaultPort := cmp.Or(port(s.get("session_redis_port")), "6379")
	for host := range strings.SplitSeq(s.get("session_redis_host").required(), ",") {
		host = strings.TrimSpace(host)
		scheme, rest, hasScheme := strings.Cut(host, "://")
		if hasScheme {
			host = rest
		}
		if hasScheme && c.TLS == nil && (scheme == "tls" || scheme == "ssl") {
			c.TLS = &directory.TLSConfig{}
		}
		if _, _, err := net.SplitHostPort(host); err != nil && host != "" && host[0] != '/' {
			host = net.JoinHostPort(strings.Trim(host, "[]"), defaultPort)
		}
		if host != "" {
			c.Addrs = append(c.Addrs, host)
		}
	}
	c.Username, c.Password = redisAuth(s.get("session_redis_auth"))
	return c
}

// redisAuth reads the forms that phpredis takes: 'secret', ['secret'],
// ['name', 'secret'] and ['user' => 'name', 'pass' => 'secret'].
func redisAuth(auth setting) (user, password string) {
	switch {
	case auth.kind != array:
		return "", auth.text()
	case auth.item("1").kind != null:
		return auth.element("0").text(), auth.element("1").text()
	}
	return auth.element("user").text(), cmp.Or(auth.element("pass").text(), auth.element("0").text())
}

// redisTLS reads PHP's SSL context options.
func redisTLS(options setting) *directory.TLSConfig {
	if options.kind != array && options.optional() == "" || !options.truthy() {
		return nil
	}
	verify := options.element("verify_peer")
	return &directory.TLSConfig{
		CAFile:     options.element("cafile").text(),
		CertFile:   options.element("local_cert").text(),
		KeyFile:    options.element("local_pk").text(),
		ServerName: options.element("peer_name").text(),
		SkipVerify: verify.optional() == "" && verify.kind != null,
	}
}
