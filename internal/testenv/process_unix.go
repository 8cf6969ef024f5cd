//go:build unix

package testenv

import (
	"os"
	"os/exec"
	"syscall"
)

// nobody runs the servers when the tests run as root, which PostgreSQL refuses.
const nobody = 65534

// detach keeps Ctrl-C from ending a supervisor before it has stopped its server.
func detach(cmd *exec.Cmd) {
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if os.Geteuid() == 0 {
		cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	}
}

// handOver gives files to the user that the servers run as.
func handOver(paths ...string) error {
	if os.Geteuid() != 0 {
		return nil
	}
	for _, path := range paths {
		if err := os.Chown(path, nobody, nobody); err != nil {
			return err
		}
	}
	return nil
}
