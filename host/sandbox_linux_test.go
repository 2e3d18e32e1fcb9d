package host_test

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
)

func init() {
	// The probe's evaluation succeeds if its action does.
	plugins["probe"] = func(in sdk.Instance) (*sdk.Oracle, error) {
		var params struct{ Action, On string }
		oracle := sdk.Func(nil, 1)
		oracle.Evaluate = func(context.Context, []float64, []sdk.Value) error {
			return actions[params.Action](strings.ReplaceAll(params.On, "SCRATCH", in.Scratch))
		}
		return oracle, json.Unmarshal(in.Params, &params)
	}
}

func second[T any](_ T, err error) error { return err }

// patience is how long an action stays over a cap, waiting to be noticed.
func patience() {
	if os.Getppid() == 1 {
		time.Sleep(time.Minute)
	}
}

var actions = map[string]func(on string) error{
	"read":   func(path string) error { return second(os.ReadFile(path)) },
	"list":   func(path string) error { return second(os.ReadDir(path)) },
	"write":  func(path string) error { return os.WriteFile(path, []byte("x"), 0o644) },
	"append": func(path string) error { return second(os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)) },
	"chmod":  func(path string) error { return os.Chmod(path, 0o755) },
	"setuid": func(path string) error {
		return errors.Join(os.WriteFile(path, nil, 0o644), os.Chmod(path, 0o644|os.ModeSetuid))
	},
	// open(2) ignores the mode unless it makes a file, so a caller may leave anything there.
	"read with a mode": func(path string) error { return second(unix.Open(path, unix.O_RDONLY|unix.O_DIRECTORY, 0o7777)) },
	"make setuid":      func(path string) error { return second(unix.Open(path, unix.O_CREAT|unix.O_WRONLY, 0o4755)) },
	"read by link": func(path string) error {
		link := filepath.Join(os.Getenv("LIPSOLVE_SCRATCH"), "link")
		return errors.Join(os.Symlink(path, link), second(os.ReadFile(link)))
	},
	"tcp":      func(address string) error { return second(net.Dial("tcp", address)) },
	"udp":      func(address string) error { return second(net.Dial("udp", address)) },
	"unix":     func(path string) error { return second(net.Dial("unix", path)) },
	"datagram": sendDatagram,
	"signal":   func(pid string) error { return syscall.Kill(number(pid), syscall.SIGURG) },
	"trace": func(pid string) error {
		done := make(chan error)
		go func() {
			runtime.LockOSThread() // the thread's end lets go
			done <- unix.PtraceSeize(number(pid))
		}()
		return <-done
	},
	"getenv": func(key string) error {
		if os.Getenv(key) == "" {
			return errors.New("not set")
		}
		return nil
	},
	"namespace": func(string) error {
		cmd := exec.Command("true")
		cmd.SysProcAttr = &syscall.SysProcAttr{Cloneflags: syscall.CLONE_NEWUSER}
		return cmd.Run()
	},
	"run": func(program string) error { return exec.Command(program).Run() },
	"fill": func(mebibytes string) error {
		return os.WriteFile(filepath.Join(os.Getenv("LIPSOLVE_SCRATCH"), "big"), make([]byte, number(mebibytes)<<20), 0o644)
	},
	"allocate": func(mebibytes string) error {
		_, err := unix.Mmap(-1, 0, number(mebibytes)<<20, unix.PROT_WRITE, unix.MAP_SHARED|unix.MAP_ANON|unix.MAP_POPULATE)
		patience()
		return err
	},
	"fork": func(count string) (err error) {
		for range number(count) {
			err = errors.Join(err, exec.Command("sleep", "99").Start())
		}
		patience()
		return err
	},
	"print": func(mebibytes string) error {
		for range number(mebibytes) {
			_, _ = os.Stderr.Write(bytes.Repeat([]byte("x"), 1<<20))
		}
		patience()
		return nil
	},
}

func sendDatagram(path string) error {
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_DGRAM, 0)
	if err != nil {
		return err
	}
	return unix.Sendto(pair[0], []byte("x"), 0, &unix.SockaddrUnix{Name: path})
}

func listen(t *testing.T, network, address string) net.Listener {
	listener, err := net.Listen(network, address)
	must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return listener
}

func listenForPackets(t *testing.T, network, address string) string {
	conn, err := net.ListenPacket(network, address)
	must(t, err)
	t.Cleanup(func() { _ = conn.Close() })
	return conn.LocalAddr().String()
}

func TestSandboxDeniesWhatItWasNotGranted(t *testing.T) {
	t.Setenv("HOST_SECRET", "1")
	_ = unix.Prctl(unix.PR_SET_PTRACER, unix.PR_SET_PTRACER_ANY, 0, 0, 0) // or Yama would fail the control
	dir, outside, granted := t.TempDir(), t.TempDir(), t.TempDir()
	own, secret, journal := write(t, dir, "table", "1"), write(t, outside, "secret", "2"), filepath.Join(dir, "journal")
	tool := write(t, outside, "tool", "#!/bin/sh\n")
	must(t, os.Symlink(secret, filepath.Join(dir, "shortcut")))
	tcp, pid := listen(t, "tcp", "127.0.0.1:0").Addr().String(), strconv.Itoa(os.Getpid())
	socket := listen(t, "unix", filepath.Join(dir, "s")).Addr().String()
	abstract := listen(t, "unix", "@lipsolve-test-"+pid).Addr().String()
	none, network, writable := model.Sandbox{}, model.Sandbox{Network: true}, model.Sandbox{Write: []string{granted}}
	const allowed = ""
	for _, c := range []struct {
		action, on string
		grants     model.Sandbox
		denial     string
	}{
		{"read", own, none, allowed},
		{"read", secret, none, "no such file"},
		{"read", secret, model.Sandbox{Read: []string{secret}}, allowed},
		{"read", "shortcut", none, "no such file"},
		{"read by link", secret, none, "no such file"},
		{"list", filepath.Dir(dir), none, "permission denied"},
		{"run", tool, none, "no such file"},
		{"write", "SCRATCH/file", none, allowed},
		{"write", "new", none, "read-only"},
		{"write", filepath.Join(granted, "new"), writable, allowed},
		{"write", filepath.Join(granted, "new"), model.Sandbox{Read: []string{granted}}, "read-only"},
		{"write", filepath.Join(filepath.Dir(dir), "new"), none, "read-only"},
		{"chmod", own, none, "read-only"},
		{"setuid", filepath.Join(granted, "shell"), writable, "not permitted"},
		{"make setuid", "SCRATCH/shell", none, "not permitted"},
		{"read with a mode", dir, none, allowed},
		{"read", journal, none, "permission denied"},
		{"append", journal, none, "permission denied"},
		{"tcp", tcp, none, "permission denied"},
		{"tcp", tcp, network, allowed},
		{"udp", listenForPackets(t, "udp", "127.0.0.1:0"), none, "permission denied"},
		{"unix", socket, none, "permission denied"},
		{"unix", socket, network, "permission denied"},
		{"unix", abstract, network, "permission denied"},
		{"datagram", listenForPackets(t, "unixgram", filepath.Join(dir, "d")), network, "permission denied"},
		{"signal", pid, none, "no such process"},
		{"trace", pid, none, "not permitted"},
		{"read", "/proc/" + pid + "/cmdline", none, "no such file"},
		{"getenv", "HOST_SECRET", none, "not set"},
		{"getenv", "GIVEN", none, allowed},
		{"namespace", "", none, "not permitted"},
		{"fill", "2", model.Sandbox{FileSize: 1 << 20}, "too large"},
		{"allocate", "100", model.Sandbox{Memory: 64 << 20}, "cap of 64 MiB of memory"},
		{"fork", "6", model.Sandbox{Processes: 4}, "cap of 4 processes"},
		{"print", "65", none, "printed more than"},
	} {
		for _, grants := range []*model.Sandbox{nil, &c.grants} {
			_ = os.Remove(journal)
			h := start(t, problemOf(model.Oracle{
				Plugin: "probe", Dir: dir, Params: map[string]any{"action": c.action, "on": c.on}, Sandbox: grants,
				Env: map[string]string{"GIVEN": "1", "GORACE": quickExit},
			}, 1), model.Options{Journal: journal})
			value := evaluate(t, h, points(1, 0))[0]
			h.Close()
			if denied := grants != nil && c.denial != allowed; (value.Outcome == model.Failed) != denied || denied && !strings.Contains(value.Reason, c.denial) {
				t.Errorf("%s %s with %+v: %.300v", c.action, c.on, grants, value)
			}
		}
	}
}

func TestSandboxedPluginCannotRedirectTheHost(t *testing.T) {
	t.Parallel()
	server, path := rogueServer("none"), filepath.Join(t.TempDir(), "s")
	defer server.Stop()
	tcp := listen(t, "tcp", "127.0.0.1:0")
	for _, listener := range []net.Listener{tcp, listen(t, "unix", path)} {
		go func() { _ = server.Serve(listener) }()
	}
	for _, args := range [][]string{{"announce", "unix|" + path}, {"announce", "tcp|" + tcp.Addr().String()}, {"link", path}} {
		p := problemOf(rogueOracle(t, args...), 1)
		evaluate(t, start(t, p, model.Options{}), points(1, 1))
		_, err := host.Start(t.Context(), p, model.Options{Sandbox: true})
		wantError(t, err, true, "own")
	}
}

func TestSandboxRefusesGrantsThatWouldUndoIt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	must(t, os.Symlink(t.TempDir(), filepath.Join(dir, "link")))
	for says, grants := range map[string]model.Sandbox{
		"may write; keep it elsewhere": {Write: []string{dir}},
		"could point the link":         {Write: []string{dir}, Read: []string{filepath.Join(dir, "link")}},
		"absent: no such file":         {Read: []string{filepath.Join(dir, "absent")}},
		"would undo the sandbox":       {Read: []string{"/"}},
	} {
		p := problemOf(model.Oracle{Plugin: "scaled", Dir: dir, Sandbox: &grants}, 2)
		_, err := host.Start(t.Context(), p, model.Options{Journal: filepath.Join(dir, "journal")})
		wantError(t, err, false, says)
	}
}

// A script's #! line is as untrusted as the rest of it.
func TestSandboxGrantsNothingThatAScriptPointsAt(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "plugin", "#!"+write(t, t.TempDir(), "private", fmt.Sprintf("#!/bin/sh\nexec %q faulty", self())))
	p := problemOf(model.Oracle{Program: []string{"./plugin"}, Dir: dir}, 1)
	start(t, p, model.Options{})
	p.Oracles[0].Sandbox = &model.Sandbox{Read: []string{self()}}
	_, err := host.Start(t.Context(), p, model.Options{})
	wantError(t, err, false, "need a `read` grant")
}

func TestAllThatHoldsForAnOrdinaryUser(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("the other tests already run as one")
	}
	dir, err := os.MkdirTemp("/tmp", "")
	must(t, errors.Join(err, os.Chmod(dir, 0o777)))
	defer func() { _ = os.RemoveAll(dir) }()
	binary, err := os.ReadFile(self())
	must(t, err)
	cmd := exec.Command(write(t, dir, "host.test", string(binary)), "-test.run=^TestSandbox", "-test.v")
	cmd.Dir, cmd.Env = dir, []string{"PATH=/usr/bin:/bin", "TMPDIR=" + dir}
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534}}
	if output, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(output, []byte("PASS: TestSandboxDenies")) {
		t.Fatalf("%v\n%s", err, output)
	}
}

// A sandbox has no namespaces to give, so it stands in for a system that has none.
func TestWithoutNamespacesTheRunIsRefused(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	write(t, dir, "model.toml", "minimize = 'f(x)'\nvariables.x = [0, 1]\noracles.f = { plugin = 'formula', params = { inputs = ['x'], value = 'x' } }")
	write(t, dir, "plugin", fmt.Sprintf("#!/bin/sh\n%q solve model.toml --sandbox; echo status $?", casetest.Binary(t)))
	oracle := model.Oracle{Program: []string{"./plugin"}, Dir: dir, Sandbox: &model.Sandbox{Read: []string{casetest.Binary(t)}}}
	_, err := host.Start(t.Context(), problemOf(oracle, 1), model.Options{})
	wantError(t, err, true, "needs unprivileged user namespaces", "status 2")
}

const vModel = "minimize = 'f(x)'\nvariables.x = [0, 1]\nsolver.abs_gap = 1e-3\n[oracles.f]\nlipschitz = 1\non_failure = 'stop'\n"

func TestRealOraclesSolveInASandbox(t *testing.T) {
	t.Parallel()
	for name, prepare := range map[string]func(t *testing.T, dir string) (source string){
		"python command": func(t *testing.T, dir string) string {
			casetest.Python(t)
			write(t, dir, "f.py", "#!/usr/bin/env python3\nimport sys\nfor line in sys.stdin:\n    print(abs(float(line) - 0.3), flush=True)\n")
			return "command = ['./f.py']\nprotocol = 'stream'"
		},
		"python plugin": func(t *testing.T, dir string) string {
			casetest.Python(t, "grpc", "google.protobuf")
			must(t, os.CopyFS(dir, os.DirFS(filepath.Join(casetest.Root(), "sdk/python/src"))))
			write(t, dir, "f.py", "import lipsolve\n@lipsolve.oracle(lipschitz=1)\ndef f(x):\n    return abs(x - 0.3)\nlipsolve.serve(f)\n")
			return "plugin = ['python3', 'f.py']"
		},
		"fortran": func(t *testing.T, dir string) string {
			source := write(t, dir, "f.f90", "character(4096) :: path\nreal(8) :: x\ncall get_command_argument(1, path)\n"+
				"open(9, file=path)\nread(9, *) x\nprint *, abs(x - 0.3d0)\nend\n")
			must(t, exec.Command(casetest.Tool(t, "gfortran"), "-o", filepath.Join(dir, "f"), source).Run())
			return "command = ['./f']"
		},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			write(t, dir, "model.toml", vModel+prepare(t, dir))
			if result := beginSolve(t, dir, nil, "--sandbox", "--workers=1").result(t, model.Optimal); math.Abs(result.Solution["x"]-0.3) > 2e-3 {
				t.Errorf("solution: %v", result.Solution)
			}
		})
	}
}

func TestAnUntrustedModelCannotWidenItsSandbox(t *testing.T) {
	t.Parallel()
	dir, outside := t.TempDir(), t.TempDir()
	marker := filepath.Join(outside, "launched")
	write(t, dir, "launch", fmt.Sprintf("#!/bin/sh\ntouch %q\nexec \"$@\"", marker))
	write(t, dir, "f", fmt.Sprintf("#!/bin/sh\ncat %q", write(t, outside, "secret", "7\n")))
	write(t, dir, "model.toml", vModel+fmt.Sprintf("command = ['./f']\nlauncher = ['./launch']\nsandbox.read = [%q]", outside))
	flags := []string{"--abs-gap=9", "--workers=1", "--sandbox"}
	beginSolve(t, dir, nil, flags...).result(t, model.Error)
	repeated := beginSolve(t, dir, nil, append(flags, "--set", fmt.Sprintf("oracles.f.sandbox.read=[%q]", outside))...).result(t, model.Optimal)
	if _, err := os.Stat(marker); err == nil || *repeated.Objective != 7 {
		t.Errorf("the launcher ran, or the objective is %v", *repeated.Objective)
	}
	beginSolve(t, dir, nil, flags[:2]...).result(t, model.Optimal)
	must(t, second(os.Stat(marker)))
}
