// Command caddy is Caddy with its standard modules and riskgate.
package main

import (
	_ "time/tzdata" // time zones resolve on machines that have no zone files

	caddycmd "github.com/caddyserver/caddy/v2/cmd"
	_ "github.com/caddyserver/caddy/v2/modules/standard"
)

func main() {
	caddycmd.Main()
}
