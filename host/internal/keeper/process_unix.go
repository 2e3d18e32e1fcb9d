//go:build unix

package keeper

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/lipsolve/lipsolve/internal/reaper"
	"github.com/lipsolve/lipsolve/internal/sandbox"
)

// keeperPatience is how long a keeper may take to clear up. A process stuck in the kernel would hold it for ever.
const keeperPatience = 30 * time.Second

// Process is a running Job.
type Process struct {
	process  *os.Process
	lifeline *os.File // nil for a leaf
	reaped   atomic.Bool
}

// Start starts a job.
func Start(job Job) (*Process, error) {
	p, cmd := &Process{}, &exec.Cmd{Path: job.Program[0], Args: job.Program}
	if !job.Leaf {
		self, err := os.Executable()
		if err != nil {
			return nil, err
		}
		theirs, ours, err := os.Pipe()
		if err != nil {
			return nil, err
		}
		defer func() { _ = theirs.Close() }()
		cmd = exec.Command(self, slices.Concat([]string{keeperFlag}, job.Folders, []string{"--"}, job.Program)...)
		cmd.ExtraFiles, p.lifeline = []*os.File{theirs}, ours
	}
	cmd.Dir, cmd.Env, cmd.Stdin, cmd.Stdout, cmd.Stderr = job.Dir, job.Env, job.Stdin, job.Stdout, job.Stderr
	// In a group of its own, it gets no signal meant for the caller's. A session of its own would also be a scheduling
	// group on Linux, and so escape the caller's niceness.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		_ = p.lifeline.Close()
		return nil, err
	}
	p.process = cmd.Process
	return p, nil
}

// Wait returns when the program and its descendants are gone, and says how the program ended.
func (p *Process) Wait() Ending {
	var frozen atomic.Bool
	status := reaper.WaitOnly(p.process.Pid, func() { frozen.Store(true) })
	p.reaped.Store(true)
	_ = p.lifeline.Close()
	switch signal := status - reaper.SignalBase; {
	case frozen.Load():
		return Ending{How: "it was frozen, and so killed"}
	case signal > 0 && signal < 32:
		return Ending{How: fmt.Sprintf("signal: %v", syscall.Signal(signal))}
	}
	return Ending{How: fmt.Sprint("exit status ", status), NeverRan: status == sandbox.Refused}
}

// Kill ends the program and its descendants. It does not wait.
func (p *Process) Kill() {
	if p.lifeline == nil {
		p.signal(syscall.SIGKILL)
		return
	}
	p.signal(syscall.SIGTERM)
	time.AfterFunc(keeperPatience, func() { p.signal(syscall.SIGKILL) })
}

func (p *Process) signal(signal syscall.Signal) {
	if !p.reaped.Load() { // or the ID may be another's by now
		_ = p.process.Signal(signal)
	}
}
