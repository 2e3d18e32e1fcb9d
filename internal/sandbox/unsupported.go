//go:build !linux || !(amd64 || arm64)

package sandbox

import (
	"errors"
	"net"
	"syscall"
)

var errUnsupported = errors.New("the sandbox needs Linux on amd64 or arm64")

// Command refuses, as this system cannot enforce a Policy.
func Command(Policy, []string, map[string]string, string, string) (command, env []string, err error) {
	return nil, nil, errUnsupported
}

// Dial refuses too.
func Dial(string) (net.Conn, error) { return nil, errUnsupported }

// Isolate has nothing to do, as there is no command to isolate.
func Isolate([]string, *syscall.SysProcAttr) bool { return false }
