//go:build unix

package keeper

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"time"

	"github.com/lipsolve/lipsolve/internal/sandbox"
)

// Process is a running Job.
type Process struct {
	cmd      *exec.Cmd
	lifeline *os.File
}

// Start starts a job.
func Start(job Job) (*Process, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	theirs, ours, err := os.Pipe()
	if err != nil {
		return nil, err
	}
	defer func() { _ = theirs.Close() }()
	cmd := exec.Command(self, slices.Concat([]string{keeperFlag}, job.Folders, []string{"--"}, job.Program)...)
	cmd.Dir, cmd.Env, cmd.ExtraFiles = job.Dir, job.Env, []*os.File{theirs}
	cmd.Stdin, cmd.Stdout, cmd.Stderr = job.Stdin, job.Stdout, job.Stderr
	// In a group of its own, it gets no signal meant for the caller's. A session of its own would also be a scheduling
	// group on Linux, and so escape the caller's niceness.
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	if err := cmd.Start(); err != nil {
		_ = ours.Close()
		return nil, err
	}
	return &Process{cmd, ours}, nil
}

// Wait returns when the program and its descendants are gone, and says how the program ended.
func (p *Process) Wait() Ending {
	_ = p.cmd.Wait()
	_ = p.lifeline.Close()
	code := p.cmd.ProcessState.ExitCode()
	if code > signalBase && code < signalBase+32 {
		return Ending{How: fmt.Sprintf("signal: %v", syscall.Signal(code-signalBase))}
	}
	return Ending{How: p.cmd.ProcessState.String(), NeverRan: code == sandbox.Refused}
}

// Kill ends the program and its descendants. It does not wait.
func (p *Process) Kill() {
	_ = p.cmd.Process.Signal(syscall.SIGTERM)
	_ = p.cmd.Process.Signal(syscall.SIGCONT)
	time.AfterFunc(keeperPatience, func() { _ = p.cmd.Process.Kill() })
}
