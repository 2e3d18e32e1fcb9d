package process

import (
	"errors"
	"os"
	"os/exec"
	"slices"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// adoptOrphans makes descendants whose parent exits our own children, where killStrays finds them.
var adoptOrphans = sync.OnceFunc(func() { _ = unix.Prctl(unix.PR_SET_CHILD_SUBREAPER, 1, 0, 0, 0) })

func prepare(cmd *exec.Cmd) {
	adoptOrphans()
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true, Pdeathsig: syscall.SIGKILL}
}

// killTree also reaches descendants that have left the process group.
func killTree(p *os.Process) {
	pids := family(p.Pid)
	killGroup(p.Pid)
	killAll(pids)
}

func killAll(pids []int) {
	for _, pid := range pids {
		_ = unix.Kill(pid, unix.SIGKILL)
	}
}

// killStrays kills and reaps all children. Each death may hand us further orphans.
func killStrays() {
	for hasChildren() {
		reaped := false
		for _, pid := range children(os.Getpid()) {
			if unix.Kill(pid, unix.SIGKILL) == nil {
				_, _ = unix.Wait4(pid, nil, 0, nil)
				reaped = true
			}
		}
		if !reaped {
			return
		}
	}
}

func hasChildren() bool {
	return unix.Waitid(unix.P_ALL, 0, new(unix.Siginfo), unix.WEXITED|unix.WNOHANG|unix.WNOWAIT, nil) == nil
}

// idleCheck is how long after a program's exit its remaining descendants are first looked at.
const idleCheck = 20 * time.Millisecond

// releaseOutput waits for the program to exit. Descendants that then keep its output open without using it, such as a
// licence daemon, would cost every run the whole outputGrace, so they are killed as soon as none of them computes.
func releaseOutput(pid int) (stop func()) {
	for errors.Is(unix.Waitid(unix.P_PID, pid, new(unix.Siginfo), unix.WEXITED|unix.WNOWAIT, nil), unix.EINTR) {
	}
	stopped, done := make(chan struct{}), make(chan struct{})
	go func() {
		defer close(done)
		for idle := false; ; {
			select {
			case <-stopped:
				return
			case <-time.After(idleCheck):
				idle = killIfIdle(idle)
			}
		}
	}()
	return func() {
		close(stopped)
		<-done
	}
}

// killIfIdle needs two looks in a row, as one may fall between the turns of a pipeline's members.
func killIfIdle(wasIdle bool) (idle bool) {
	live.Lock()
	defer live.Unlock()
	descendants := family(os.Getpid())[1:]
	if live.trees > 1 || slices.ContainsFunc(descendants, func(pid int) bool { return activity(pid, nil).Running }) {
		return false
	}
	if wasIdle {
		killAll(descendants)
	}
	return true
}
