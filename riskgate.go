// Package riskgate adds the gateway to a Caddy build:
//
//	xcaddy build --with github.com/riskgate/riskgate@v0.0.0=/path/to/riskgate
//
// The modules are in package caddymodule. Packages engine and riskclient are
// libraries in their own right.
package riskgate

import _ "github.com/riskgate/riskgate/caddymodule" // registers the modules
