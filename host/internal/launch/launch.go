// Package launch starts one plugin process, here or through a launcher, and connects to it.
package launch

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"time"
	"unicode/utf8"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"github.com/hashicorp/go-plugin/runner"
	"google.golang.org/grpc"

	"github.com/lipsolve/lipsolve/internal/sandbox"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

const (
	// stopGrace is how long a plugin may take to shut down.
	stopGrace = 1500 * time.Millisecond
	// deathGrace is how long after a lost connection the process may take to be seen dead.
	deathGrace = 3 * time.Second
	// smallReply is the limit for go-plugin's own calls. The others bring theirs.
	smallReply = 1 << 20
	// flowWindow is fixed, which spares every call the pings by which gRPC would size it.
	flowWindow = 16 << 20
)

// Spec says how to start a plugin.
type Spec struct {
	Program []string
	Dir     string
	// Leaf says that the plugin starts no programs, and heeds its lifeline.
	Leaf bool
	// Env is laid over the environment, which is otherwise the host's, or nearly empty in a sandbox.
	Env      map[string]string
	Sandbox  *sandbox.Policy
	Launcher []string
	// LauncherDir is where the launcher runs; empty is the current folder.
	LauncherDir string
}

// Plugin is a connection to a plugin.
type Plugin struct {
	protocol.OracleClient
	client *plugin.Client
	conn   *grpc.ClientConn
	child  *child // nil if it was attached to
	detach func()
}

// Start starts a plugin. ctx bounds the start only.
func Start(ctx context.Context, spec Spec) (*Plugin, error) {
	child, conn, err := open(ctx, spec)
	if err != nil {
		return nil, err
	}
	defer context.AfterFunc(ctx, child.kill)()
	go func() {
		<-child.gone
		_ = conn.Close()
	}()
	p, err := connect(conn, child)
	if err != nil {
		return nil, child.explain(fmt.Errorf("it does not speak gRPC: %w", err))
	}
	return p, nil
}

// Attach connects to a plugin that someone else started, at "unix:PATH" or "tcp:HOST:PORT", and never ends it.
func Attach(address string) (*Plugin, error) {
	network, address, _ := strings.Cut(address, ":")
	conn, err := dialLocal(network, address)
	if err != nil {
		return nil, err
	}
	return connect(conn, nil)
}

// connect hands an open connection to go-plugin. It is given the process as one that already runs, because its own
// way to start one takes no context, fails on a banner, and blocks while a grandchild holds a pipe.
func connect(conn net.Conn, child *child) (*Plugin, error) {
	var dialed atomic.Bool
	dialOnce := func(context.Context, string) (net.Conn, error) {
		if dialed.Swap(true) {
			return nil, errors.New("the connection is lost")
		}
		return conn, nil
	}
	output := io.Discard
	if child != nil {
		output = child.log
	}
	detached, detach := context.WithCancel(context.Background())
	client := plugin.NewClient(&plugin.ClientConfig{
		SyncStdout: output, SyncStderr: output,
		AllowedProtocols: []plugin.Protocol{plugin.ProtocolGRPC},
		Logger:           hclog.NewNullLogger(),
		Reattach: &plugin.ReattachConfig{
			Protocol: plugin.ProtocolGRPC, ProtocolVersion: protocol.Version, Addr: &net.UnixAddr{}, Test: child == nil,
			ReattachFunc: func() (runner.AttachedRunner, error) { return attached{child, detached.Done()}, nil },
		},
		GRPCDialOptions: []grpc.DialOption{
			grpc.WithContextDialer(dialOnce), grpc.WithIdleTimeout(0), grpc.WithDisableRetry(),
			grpc.WithDefaultCallOptions(grpc.MaxCallRecvMsgSize(smallReply)), grpc.WithStreamInterceptor(withoutBroker),
			grpc.WithStaticStreamWindowSize(flowWindow), grpc.WithStaticConnWindowSize(flowWindow),
		},
	})
	connected, err := client.Client()
	if err != nil {
		detach()
		_ = conn.Close()
		return nil, err
	}
	grpcConn := connected.(*plugin.GRPCClient).Conn
	return &Plugin{protocol.NewOracleClient(grpcConn), client, grpcConn, child, detach}, nil
}

// withoutBroker keeps go-plugin's broker closed. lipsolve has no use for it, and each message on it would cost the
// host a goroutine.
func withoutBroker(ctx context.Context, desc *grpc.StreamDesc, conn *grpc.ClientConn, method string, open grpc.Streamer,
	options ...grpc.CallOption,
) (grpc.ClientStream, error) {
	if strings.HasPrefix(method, "/plugin.GRPCBroker/") {
		return nil, errors.ErrUnsupported
	}
	return open(ctx, desc, conn, method, options...)
}

// Describe leaves out a folder whose name protobuf cannot carry. The plugin was started in it.
func (p *Plugin) Describe(ctx context.Context, request *protocol.DescribeRequest, options ...grpc.CallOption) (*protocol.DescribeResponse, error) {
	if !utf8.ValidString(request.Dir) {
		request = &protocol.DescribeRequest{Instances: request.Instances, Tolerance: request.Tolerance}
	}
	return p.OracleClient.Describe(ctx, request, options...)
}

// Alive reports whether the plugin is worth a call, and gives it a new allowance of output.
func (p *Plugin) Alive() bool {
	if p.child == nil {
		return true
	}
	p.child.log.renew()
	return !p.child.exited()
}

// Stop asks the plugin to shut down, kills it if it does not, and returns when nothing of it is left.
func (p *Plugin) Stop() {
	if p.child != nil {
		watchdog := time.AfterFunc(stopGrace, p.child.kill)
		defer watchdog.Stop()
		_ = p.child.stdin.Close()
		p.client.Kill()
		<-p.child.gone
	}
	p.detach()
	_ = p.conn.Close()
}

// Abandon kills a plugin that failed, and adds its last words to the cause. If the connection was lost, the way in
// which the process ended is the cause.
func (p *Plugin) Abandon(cause error, lost bool) error {
	defer p.Stop()
	if p.child == nil {
		return cause
	}
	if lost {
		select {
		case <-p.child.gone:
			cause = fmt.Errorf("the plugin died (%s)", p.child.ending.How)
		case <-time.After(deathGrace):
		}
	}
	return p.child.explain(cause)
}

// attached is a child as go-plugin sees it.
type attached struct {
	child    *child
	detached <-chan struct{}
}

// Wait must not return while the plugin is in use, as go-plugin then cancels its own calls.
func (a attached) Wait(context.Context) error {
	if a.child != nil {
		<-a.child.gone
	} else {
		<-a.detached
	}
	return nil
}

func (a attached) Kill(context.Context) error {
	a.child.kill()
	return nil
}

func (attached) ID() string { return "oracle" }

// PluginToHost and HostToPlugin serve only the broker.
func (attached) PluginToHost(string, string) (string, string, error) {
	return "", "", errors.ErrUnsupported
}

func (a attached) HostToPlugin(network, address string) (string, string, error) {
	return a.PluginToHost(network, address)
}
