package launch

import (
	"errors"
	"fmt"
	"maps"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/host/internal/keeper"
	"github.com/lipsolve/lipsolve/internal/sandbox"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// ErrSetup marks a start that failed for what was asked of it, so that another try is pointless.
var ErrSetup = errors.New("cannot start")

// longestSocketBase leaves room for a folder and a socket within the 103 bytes that macOS allows an address.
const longestSocketBase = 60

type folders struct{ scratch, socket string }

func (f folders) all() []string { return []string{f.scratch, f.socket} }

func makeFolders() (folders, error) {
	base, err := filepath.Abs(os.TempDir())
	if err != nil {
		return folders{}, err
	}
	scratch, err := os.MkdirTemp(base, "lipsolve-")
	if err != nil {
		return folders{}, fmt.Errorf("%w: no scratch folder: %w", ErrSetup, err)
	}
	bases := []string{base}
	// A handshake cannot hold its own separators.
	if (len(base) > longestSocketBase || strings.ContainsAny(base, "|\r\n")) && runtime.GOOS != "windows" {
		bases = []string{"/tmp", "/var/tmp", "/dev/shm"}
	}
	for _, base := range bases {
		var socket string
		if socket, err = os.MkdirTemp(base, "lipsolve-"); err == nil {
			return folders{scratch, socket}, nil
		}
	}
	_ = os.Remove(scratch)
	return folders{}, fmt.Errorf("%w: no folder for its socket: %w", ErrSetup, err)
}

// Find returns the path of a program as a model names it: relative to dir if it has a separator, else on PATH.
func Find(program, dir string) (string, error) {
	if filepath.Base(program) != program && !filepath.IsAbs(program) {
		program = filepath.Join(dir, program)
	}
	path, err := exec.LookPath(program)
	if failure := new(exec.Error); errors.As(err, &failure) {
		return "", fmt.Errorf("%w %s: %w", ErrSetup, program, failure.Err)
	}
	return filepath.Abs(path)
}

// job prepares the plugin's own process.
func (s Spec) job(f folders) (keeper.Job, error) {
	path, err := Find(s.Program[0], s.Dir)
	if err != nil {
		return keeper.Job{}, err
	}
	job := keeper.Job{Program: append([]string{path}, s.Program[1:]...), Dir: s.Dir, Folders: f.all()}
	job.Leaf = s.Leaf && s.Sandbox == nil
	env := map[string]string{}
	if s.Sandbox == nil {
		env = inheritedEnv()
	}
	maps.Copy(env, s.Env)
	maps.Copy(env, map[string]string{
		protocol.CookieKey: protocol.CookieValue, protocol.EnvLifeline: "stdin", protocol.EnvScratch: f.scratch,
		"PLUGIN_PROTOCOL_VERSIONS": strconv.Itoa(protocol.Version), "PLUGIN_UNIX_SOCKET_DIR": f.socket,
	})
	if s.Sandbox != nil {
		job.Program, job.Env, err = sandbox.Command(*s.Sandbox, job.Program, env, f.scratch, f.socket)
		if err != nil {
			err = fmt.Errorf("%w: %w", ErrSetup, err)
		}
		return job, err
	}
	for _, key := range slices.Sorted(maps.Keys(env)) {
		job.Env = append(job.Env, key+"="+env[key])
	}
	return job, nil
}

// inheritedEnv is the host's environment, less what would mislead a plugin if the host is itself one.
func inheritedEnv() map[string]string {
	env := map[string]string{}
	for _, entry := range os.Environ() {
		if key, value, _ := strings.Cut(entry, "="); key != "" {
			env[key] = value
		}
	}
	for _, key := range []string{
		"PLUGIN_CLIENT_CERT", "PLUGIN_MULTIPLEX_GRPC", "PLUGIN_UNIX_SOCKET_GROUP", protocol.EnvAttach, protocol.EnvDebug,
	} {
		delete(env, key)
	}
	return env
}

// dialLocal connects to an address on this machine.
func dialLocal(network, address string) (net.Conn, error) {
	if network != "unix" {
		host, _, _ := net.SplitHostPort(address)
		if network != "tcp" || host != "localhost" && !net.ParseIP(host).IsLoopback() {
			return nil, fmt.Errorf("%q is neither a Unix socket nor a loopback address", network+":"+address)
		}
	}
	return net.Dial(network, address)
}

// dialConfined connects to a sandboxed plugin, which may name nothing but a socket in its own folder.
func dialConfined(announced handshake, folder string) (net.Conn, error) {
	if announced.network != "unix" || filepath.Dir(announced.address) != folder {
		return nil, fmt.Errorf("a sandboxed plugin must listen in its own socket folder, not at %q",
			announced.network+":"+announced.address)
	}
	return sandbox.Dial(announced.address)
}
