package keeper

import (
	"os"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/lipsolve/lipsolve/internal/reaper"
)

// adopt makes this process the parent of its descendants' orphans, and returns the attributes of its child.
func adopt() *syscall.SysProcAttr {
	_ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0)
	return &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

func killChildren() {
	for _, process := range reaper.Processes() {
		if process.Parent == os.Getpid() {
			_ = syscall.Kill(process.ID, syscall.SIGKILL)
		}
	}
}
