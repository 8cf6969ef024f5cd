//go:build !unix

package testenv

import "os/exec"

// Without Unix users and process groups, servers run as the tests do.

func detach(*exec.Cmd) {}

func handOver(...string) error { return nil }
