//go:build unix && !linux

package keeper

import "syscall"

// Orphans cannot be adopted here, so the process group is all that the keeper reaches.

func adopt() *syscall.SysProcAttr { return &syscall.SysProcAttr{Setpgid: true} }

func killChildren() {}
