package keeper

import (
	"os/exec"
	"sync"
	"syscall"
	"unsafe"

	"golang.org/x/sys/windows"
)

// Process is a running Job.
type Process struct {
	cmd  *exec.Cmd
	kill func()
}

// Start starts a job.
func Start(job Job) (*Process, error) {
	object, err := windows.CreateJobObject(nil, nil)
	if err != nil {
		return nil, err
	}
	cmd := exec.Command(job.Program[0], job.Program[1:]...)
	cmd.Dir, cmd.Env = job.Dir, job.Env
	cmd.Stdin, cmd.Stdout, cmd.Stderr = job.Stdin, job.Stdout, job.Stderr
	cmd.SysProcAttr = &syscall.SysProcAttr{CreationFlags: windows.CREATE_NEW_PROCESS_GROUP}
	p := &Process{cmd, sync.OnceFunc(func() { _ = windows.CloseHandle(object) })}
	if err := cmd.Start(); err != nil {
		p.Kill()
		return nil, err
	}
	if err := tie(object, cmd.Process.Pid); err != nil {
		_ = cmd.Process.Kill()
		p.Wait()
		return nil, err
	}
	return p, nil
}

// tie makes a process and its descendants die when the last handle of a job object closes.
func tie(object windows.Handle, pid int) error {
	var limits windows.JOBOBJECT_EXTENDED_LIMIT_INFORMATION
	limits.BasicLimitInformation.LimitFlags = windows.JOB_OBJECT_LIMIT_KILL_ON_JOB_CLOSE
	if _, err := windows.SetInformationJobObject(object, windows.JobObjectExtendedLimitInformation,
		uintptr(unsafe.Pointer(&limits)), uint32(unsafe.Sizeof(limits))); err != nil {
		return err
	}
	process, err := windows.OpenProcess(windows.PROCESS_SET_QUOTA|windows.PROCESS_TERMINATE, false, uint32(pid))
	if err != nil {
		return err
	}
	defer func() { _ = windows.CloseHandle(process) }()
	return windows.AssignProcessToJobObject(object, process)
}

// Wait returns when the program is gone, kills its descendants, and says how the program ended.
func (p *Process) Wait() Ending {
	_ = p.cmd.Wait()
	p.Kill()
	return Ending{How: p.cmd.ProcessState.String()}
}

// Kill ends the program and its descendants. It does not wait.
func (p *Process) Kill() { p.kill() }
