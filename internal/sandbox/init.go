//go:build linux && (amd64 || arm64)

package sandbox

import (
	"errors"
	"fmt"
	"os"
	"os/signal"
	"runtime"
	"syscall"

	"golang.org/x/sys/unix"

	"github.com/lipsolve/lipsolve/internal/reaper"
)

// Any binary that can start a sandbox can be its first process. When that exits, the kernel kills all the others.
func init() {
	if len(os.Args) != 2 || os.Args[1] != initFlag {
		return
	}
	pid, err := enter()
	if err != nil {
		fmt.Fprintln(os.Stderr, "the sandbox cannot be set up:", err)
		os.Exit(Refused)
	}
	syscall.Exit(reaper.Wait(pid)) // os.Exit would wait a second under the race detector
}

// enter builds the sandbox, and starts the program in it.
func enter() (pid int, err error) {
	if os.Getpid() != 1 {
		return 0, errors.New("it has no namespaces of its own")
	}
	p, err := readPlan()
	if err != nil {
		return 0, err
	}
	dir, err := syscall.Getwd()
	if err != nil {
		return 0, err
	}
	if err := p.mount(p.Scratch); err != nil {
		return 0, fmt.Errorf("it needs to mount in a user namespace, which this system may forbid: %w", err)
	}
	// Descriptors that the host inherited must not pass on, and this process's memory must stay out of reach.
	if err := errors.Join(os.Chdir(dir), unix.CloseRange(3, ^uint(0)>>32, unix.CLOSE_RANGE_CLOEXEC),
		unix.Prctl(unix.PR_SET_DUMPABLE, 0, 0, 0, 0), p.setLimits()); err != nil {
		return 0, err
	}
	terminated := make(chan os.Signal, 1)
	signal.Notify(terminated, syscall.SIGTERM)
	go func() {
		<-terminated
		os.Exit(reaper.SignalBase + int(syscall.SIGTERM))
	}()
	started := make(chan struct{})
	go func() {
		defer close(started)
		// Restrictions bind one thread and its children. This thread ends with the goroutine, since it stays locked.
		runtime.LockOSThread()
		pid, err = p.startConfined()
	}()
	<-started
	go p.watch()
	return pid, err
}

func (p *plan) startConfined() (pid int, err error) {
	if err := dropPrivileges(); err != nil {
		return 0, fmt.Errorf("dropping privileges: %w", err)
	}
	if err := p.applyLandlock(); err != nil {
		return 0, fmt.Errorf("applying Landlock: %w", err)
	}
	if err := applySeccomp(p.Network); err != nil {
		return 0, fmt.Errorf("it needs seccomp filters: %w", err)
	}
	pid, err = syscall.ForkExec(p.Program[0], p.Program, &syscall.ProcAttr{Env: p.Env, Files: []uintptr{0, 1, 2}})
	if err != nil {
		return 0, fmt.Errorf("cannot run %s (%w); does it, or its interpreter, need a `read` grant?", p.Program[0], err)
	}
	return pid, nil
}

// dropPrivileges gives up every capability for good, also for root.
func dropPrivileges() error {
	const noRoot, noRootLocked = 1 << 0, 1 << 1 // see capabilities(7)
	var none [2]unix.CapUserData
	return errors.Join(
		unix.Prctl(unix.PR_SET_SECUREBITS, noRoot|noRootLocked, 0, 0, 0),
		unix.Capset(&unix.CapUserHeader{Version: unix.LINUX_CAPABILITY_VERSION_3}, &none[0]),
		unix.Prctl(unix.PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0))
}
