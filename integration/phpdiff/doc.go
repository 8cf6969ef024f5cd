// Package phpdiff checks internal/phpreq against a real php-fpm. Its tests send
// generated requests through Caddy, and through nginx and Apache behind Caddy.
// Whatever PHP sees must be among the gateway's readings, unless the gateway
// refused the request.
//
// The run is seeded. For a longer or different one:
//
//	go test ./integration/phpdiff -cases 50000 -seed 7
package phpdiff
