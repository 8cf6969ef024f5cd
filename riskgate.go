// Package riskgate adds the gateway to a Caddy build:
//
//	xcaddy build --with github.com/riskgate/riskgate
//
// The modules are in package caddymodule. Packages engine and riskclient are
// libraries in their own right.
package riskgate

import (
	_ "time/tzdata" // time_zone works on machines that have no zone files

	_ "github.com/riskgate/riskgate/caddymodule" // registers the modules
)
