//go:build linux && (amd64 || arm64)

package sandbox

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"encoding/gob"
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"slices"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	initFlag = "--lipsolve-sandbox"
	// planVariable carries the plan. Unlike arguments, the environment is hidden from other users.
	planVariable = "LIPSOLVE_SANDBOX"

	defaultMemory    = 4 << 30
	defaultFileSize  = 1 << 30
	defaultProcesses = 256
)

// plan is a Policy worked out for this machine.
type plan struct {
	view
	Program, Env     []string
	Scratch          string
	Network          bool
	Memory, FileSize int64
	Processes        int
}

// encode uses gob, since JSON would change the paths that are not UTF-8.
func (p *plan) encode() (string, error) {
	var data bytes.Buffer
	encoder := gob.NewEncoder(&data)
	err := errors.Join(encoder.Encode(p), encoder.Encode(p.view))
	return base64.StdEncoding.EncodeToString(data.Bytes()), err
}

func readPlan() (p plan, err error) {
	decoder := gob.NewDecoder(base64.NewDecoder(base64.StdEncoding, strings.NewReader(os.Getenv(planVariable))))
	err = errors.Join(decoder.Decode(&p), decoder.Decode(&p.view))
	return p, err
}

// Command returns the command, and its whole environment, that runs a program confined; it must be started with
// Isolate. Nothing of env takes effect outside the sandbox. The program may write in scratch and sockets.
func Command(policy Policy, program []string, env map[string]string, scratch, sockets string) (command, environment []string, err error) {
	if _, err := landlockVersion(); err != nil {
		return nil, nil, err
	}
	p := plan{
		Program: program, Scratch: scratch, Network: policy.Network, Memory: cmp.Or(policy.Memory, defaultMemory),
		FileSize: cmp.Or(policy.FileSize, defaultFileSize), Processes: cmp.Or(policy.Processes, defaultProcesses),
	}
	if err := p.grantAll(policy, scratch, sockets); err != nil {
		return nil, nil, fmt.Errorf("the sandbox: %w", err)
	}
	var path []string
	for _, name := range append([]string{program[0]}, policy.Programs...) {
		path = append(path, p.grantProgram(name)...)
	}
	all := map[string]string{
		"PATH": strings.Join(append(slices.Compact(path), systemPath...), ":"), "HOME": scratch, "TMPDIR": scratch,
	}
	if version := os.Getenv("PYENV_VERSION"); version != "" { // part of which interpreter PATH leads to
		all["PYENV_VERSION"] = version
	}
	maps.Copy(all, env)
	for _, key := range slices.Sorted(maps.Keys(all)) {
		p.Env = append(p.Env, key+"="+all[key])
	}
	encoded, err := p.encode()
	self, selfErr := os.Executable()
	return []string{self, initFlag}, []string{planVariable + "=" + encoded}, errors.Join(err, selfErr)
}

// Isolate adds the namespaces to a process's attributes if its command is one that Command made, and says so.
func Isolate(command []string, attributes *syscall.SysProcAttr) bool {
	if len(command) != 2 || command[1] != initFlag {
		return false
	}
	p, _ := readPlan() // the first process reports a bad one
	attributes.Cloneflags = unix.CLONE_NEWUSER | unix.CLONE_NEWNS | unix.CLONE_NEWPID | unix.CLONE_NEWIPC
	if !p.Network {
		attributes.Cloneflags |= unix.CLONE_NEWNET
	}
	attributes.UidMappings = []syscall.SysProcIDMap{{ContainerID: os.Geteuid(), HostID: os.Geteuid(), Size: 1}}
	attributes.GidMappings = []syscall.SysProcIDMap{{ContainerID: os.Getegid(), HostID: os.Getegid(), Size: 1}}
	attributes.AmbientCaps = []uintptr{unix.CAP_SYS_ADMIN, unix.CAP_SETPCAP, unix.CAP_SYS_PTRACE}
	return true
}

// Dial connects to a socket that a confined program made. It follows no link, so it cannot be led to another.
func Dial(path string) (net.Conn, error) {
	fd, err := unix.Open(path, unix.O_PATH|unix.O_NOFOLLOW|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, fmt.Errorf("%q: %w", path, err)
	}
	defer func() { _ = unix.Close(fd) }()
	var stat unix.Stat_t
	if err := unix.Fstat(fd, &stat); err != nil || stat.Mode&unix.S_IFMT != unix.S_IFSOCK {
		return nil, fmt.Errorf("%q is not a socket of its own", path)
	}
	return net.Dial("unix", fmt.Sprintf("/proc/self/fd/%d", fd))
}
