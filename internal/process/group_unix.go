//go:build unix

package process

import "syscall"

func killGroup(leader int) { _ = syscall.Kill(-leader, syscall.SIGKILL) }
