//go:build unix

package conformance

import (
	"bufio"
	"context"
	"io"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// patience is far longer than any step takes; it turns a hang into a failure.
const patience = time.Minute

// forEachSDK runs a test with the command that starts each SDK's plugin.
func forEachSDK(t *testing.T, test func(*testing.T, *exec.Cmd)) {
	run := func(t *testing.T, program, argument string) {
		ctx, cancel := context.WithTimeout(t.Context(), patience)
		defer cancel()
		cmd := exec.CommandContext(ctx, program, argument)
		cmd.Env = append(os.Environ(), "PYTHONPATH="+filepath.Join(casetest.Root(), "sdk", "python", "src"))
		test(t, cmd)
	}
	t.Run("go", func(t *testing.T) { run(t, os.Args[0], serveArgument) })
	t.Run("python", func(t *testing.T) { run(t, casetest.Python(t, "grpc", "google.protobuf"), "testdata/plugin.py") })
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

// A plugin is a running process, spoken to as a host would.
type plugin struct {
	protocol.OracleClient
	cmd             *exec.Cmd
	conn            *grpc.ClientConn
	lifeline        io.Closer
	scratch, socket string
}

func (p *plugin) stderr() string {
	data, _ := os.ReadFile(filepath.Join(p.scratch, "stderr"))
	return string(data)
}

// launch starts the plugin, and connects to the socket that stands between prefix and suffix on a line of its output.
func launch(t *testing.T, cmd *exec.Cmd, prefix, suffix string, env ...string) *plugin {
	// A test's own folder can be too long for a socket's name.
	p := &plugin{cmd: cmd, scratch: must(os.MkdirTemp("", "s %41"))(t)}
	t.Cleanup(func() { _ = os.RemoveAll(p.scratch) })
	cmd.Env = append(append(cmd.Env, env...), protocol.EnvScratch+"="+p.scratch, "PLUGIN_UNIX_SOCKET_DIR="+p.scratch)
	stderr := must(os.Create(filepath.Join(p.scratch, "stderr")))(t)
	defer stderr.Close()
	cmd.Stderr, p.lifeline = stderr, must(cmd.StdinPipe())(t)
	lines := bufio.NewScanner(must(cmd.StdoutPipe())(t))
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = cmd.Wait() })
	for p.socket == "" && lines.Scan() {
		if _, rest, ok := strings.Cut(lines.Text(), prefix); ok {
			p.socket, _, _ = strings.Cut(rest+"\n", suffix)
		}
	}
	if filepath.Dir(p.socket) != p.scratch {
		t.Fatalf("the plugin listens at %q\n%s", p.socket, p.stderr())
	}
	address := url.URL{Scheme: "unix", Path: p.socket}
	p.conn = must(grpc.NewClient(address.String(), grpc.WithTransportCredentials(insecure.NewCredentials()),
		grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(protocol.MaxMessage))))(t)
	t.Cleanup(func() { _ = p.conn.Close() })
	p.OracleClient = protocol.NewOracleClient(p.conn)
	return p
}

func launchAsHost(t *testing.T, cmd *exec.Cmd) *plugin {
	return launch(t, cmd, "1|1|unix|", "|grpc", protocol.CookieKey+"="+protocol.CookieValue, protocol.EnvLifeline+"=stdin")
}

// The ids of the instances that describe asks for.
const (
	pairID, shiftedID, faultyID, unknownID = 7, 8, 0, 9
)

func (p *plugin) describe(t *testing.T) *protocol.DescribeResponse {
	pair := func(id uint32, name, shift string) *protocol.Instance {
		return &protocol.Instance{
			Id: id, Name: name, Params: `{"kind": "pair", "shift": ` + shift + `}`,
			Inputs: 2, Integer: []bool{false, true}, Error: []float64{0.5, 0},
		}
	}
	return must(p.Describe(t.Context(), &protocol.DescribeRequest{Dir: "/models/beam", Tolerance: 0.001, Instances: []*protocol.Instance{
		pair(pairID, "first", "0"), pair(shiftedID, "второй", "100"),
		{Id: faultyID, Params: `{"kind": "faulty"}`, Inputs: 1},
		{Id: unknownID, Params: `{"kind": "odd"}`, Inputs: 1},
	}}))(t)
}
