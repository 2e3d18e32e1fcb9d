package sdk

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"
	"time"

	"github.com/hashicorp/go-hclog"
	"github.com/hashicorp/go-plugin"
	"google.golang.org/grpc"

	"github.com/lipsolve/lipsolve/sdk/protocol"
)

const (
	// closeGrace is how long callbacks may take to return and close once the host is gone.
	closeGrace = time.Second
	// flowWindow is fixed, which spares every call the pings by which gRPC would size it.
	flowWindow = 16 << 20
	// streamWorkers keep their grown stacks between calls. go-plugin's own streams may occupy two.
	streamWorkers = 4
)

// Serve runs the program as a plugin, and exits when the host has finished with it or has died.
//
// With LIPSOLVE_DEBUG=1 the program can be started by hand, as under a debugger. It then prints the setting that
// attaches a host to it, and serves until it is interrupted.
func Serve(factory Factory) {
	served := &servedPlugin{service: newService(factory, os.Getenv(protocol.EnvScratch)), stderr: os.Stderr}
	config := &plugin.ServeConfig{
		HandshakeConfig: plugin.HandshakeConfig{
			ProtocolVersion: protocol.Version, MagicCookieKey: protocol.CookieKey, MagicCookieValue: protocol.CookieValue,
		},
		Plugins:    plugin.PluginSet{"oracle": served},
		GRPCServer: newServer,
		Logger:     hclog.New(&hclog.LoggerOptions{Level: hclog.Error, Output: os.Stderr}),
	}
	switch {
	case os.Getenv(protocol.CookieKey) == protocol.CookieValue:
		if os.Getenv(protocol.EnvLifeline) == "stdin" {
			go func() {
				_, _ = io.Copy(io.Discard, os.Stdin)
				exit(served.service)
			}()
		}
		plugin.Serve(config)
	case os.Getenv(protocol.EnvDebug) != "":
		if err := serveForDebugging(config, served.service); err != nil {
			fmt.Fprintln(served.stderr, err)
			os.Exit(1)
		}
	default:
		fmt.Fprintf(os.Stderr, "This is a lipsolve plugin: name it in a model file, as plugin = [%q].\n"+
			"To debug it, start it with %s=1.\n", os.Args[0], protocol.EnvDebug)
		os.Exit(2)
	}
	exit(served.service)
}

func exit(service *service) {
	time.AfterFunc(closeGrace, func() { os.Exit(1) })
	service.close()
	os.Exit(0)
}

func newServer(options []grpc.ServerOption) *grpc.Server {
	return grpc.NewServer(append(options,
		grpc.MaxRecvMsgSize(protocol.MaxMessage), grpc.NumStreamWorkers(streamWorkers),
		grpc.StaticStreamWindowSize(flowWindow), grpc.StaticConnWindowSize(flowWindow))...)
}

func serveForDebugging(config *plugin.ServeConfig, service *service) error {
	scratch, err := os.MkdirTemp("", "lipsolve-")
	if err != nil {
		return err
	}
	defer func() { _ = os.RemoveAll(scratch) }()
	service.scratch = scratch
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	listening := make(chan *plugin.ReattachConfig)
	go func() {
		address := (<-listening).Addr
		fmt.Printf("%s=%s:%s\n", protocol.EnvAttach, address.Network(), address)
	}()
	config.Test = &plugin.ServeTestConfig{Context: ctx, ReattachConfigCh: listening}
	plugin.Serve(config)
	return nil
}

type servedPlugin struct {
	plugin.NetRPCUnsupportedPlugin
	service *service
	stderr  *os.File
}

func (p *servedPlugin) GRPCServer(_ *plugin.GRPCBroker, server *grpc.Server) error {
	// go-plugin is about to send os.Stdout and os.Stderr through gRPC, where a crash would lose their last words.
	p.service.prepare = func() { os.Stdout, os.Stderr = p.stderr, p.stderr }
	protocol.RegisterOracleServer(server, p.service)
	return nil
}

func (*servedPlugin) GRPCClient(_ context.Context, _ *plugin.GRPCBroker, conn *grpc.ClientConn) (any, error) {
	return protocol.NewOracleClient(conn), nil
}
