// Command caddy is Caddy with its standard modules and riskgate.
package main

import (
	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	_ "github.com/caddyserver/caddy/v2/modules/standard"

	_ "github.com/riskgate/riskgate"
)

func main() {
	caddycmd.Main()
}
