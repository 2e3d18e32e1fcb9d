package sandbox

import (
	"errors"
	"net"
)

var errUnsupported = errors.New("the sandbox needs Linux on amd64 or arm64")

// Command refuses, as this system cannot enforce a Policy.
func Command(Policy, []string, map[string]string, string, string) (command, env []string, err error) {
	return nil, nil, errUnsupported
}

// Dial refuses too.
func Dial(string) (net.Conn, error) { return nil, errUnsupported }
