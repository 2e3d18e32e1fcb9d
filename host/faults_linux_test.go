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
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"
	"time"

	"google.golang.org/grpc"

	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

func init() {
	plugins["faulty"] = faulty
	roles["faulty"] = func([]string) { sdk.Serve(faulty) }
	roles["rogue"] = rogue
}

const badPoint = 5

// faulty is f(x) = x, but misbehaves at the bad point as its params say.
func faulty(in sdk.Instance) (*sdk.Oracle, error) {
	var params struct {
		Fault string
		Cheap bool
	}
	_ = json.Unmarshal(in.Params, &params)
	oracle := sdk.Func(nil, 1)
	oracle.Cheap, oracle.Reports = params.Cheap, sdk.KindSlopes
	oracle.Evaluate = func(ctx context.Context, x []float64, out []sdk.Value) error {
		if out[0].Y = x[0]; x[0] != badPoint && params.Fault != "always crash" {
			return nil
		}
		return misbehave(ctx, params.Fault, in, &out[0])
	}
	oracle.Bound = func(ctx context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
		if out[0].Slopes = []sdk.Interval{{Lo: 1, Hi: 1}}; box[0].Lo != badPoint {
			return nil
		}
		return misbehave(ctx, params.Fault, in, nil)
	}
	return oracle, nil
}

func misbehave(ctx context.Context, fault string, in sdk.Instance, out *sdk.Value) error {
	switch fault {
	case "crash", "always crash":
		fmt.Println("the mesh is tangled \x1b[2J")
		os.Exit(3)
	case "crash once":
		if os.Mkdir("crashed", 0o755) == nil {
			os.Exit(3)
		}
	case "child crashes":
		appendLine("attempts", "one more")
		return sdk.Crashed(errors.New("segmentation fault"))
	case "panic":
		panic("the index is off")
	case "fatal":
		return sdk.Fatal(errors.New("the licence has expired"))
	case "slow":
		<-ctx.Done()
		return ctx.Err()
	case "freeze":
		_ = syscall.Kill(os.Getpid(), syscall.SIGSTOP)
		time.Sleep(time.Hour)
	case "flood":
		for range 40 {
			_, _ = syscall.Write(1, bytes.Repeat([]byte("x"), 1<<20))
			_, _ = syscall.Write(2, bytes.Repeat([]byte(`{"@level":1}`+"\n"), 1<<16))
		}
	case "nan":
		out.Y = math.NaN()
	case "negative error":
		out.Error = -1
	case "litter":
		daemon := exec.Command(self(), "sleep")
		daemon.Stdout, daemon.SysProcAttr = os.Stderr, &syscall.SysProcAttr{Setsid: true}
		_ = errors.Join(daemon.Start(), os.MkdirAll(in.Scratch+"/locked/in", 0o755), os.Chmod(in.Scratch+"/locked", 0))
		signal.Ignore(syscall.SIGTERM)
		appendLine(filepath.Join(in.Dir, "folders"), in.Scratch+"\n"+os.Getenv("PLUGIN_UNIX_SOCKET_DIR"))
		fallthrough
	case "hang":
		appendLine("hanging", "now")
		time.Sleep(time.Hour)
	}
	return nil
}

// rogue serves the protocol without the SDK's manners: it prints banners, and ignores shutdown, its standard input
// and SIGTERM. args[0] is its fault, and args[1], if any, the address that it announces.
func rogue(args []string) {
	signal.Ignore(syscall.SIGTERM)
	path := filepath.Join(os.Getenv("PLUGIN_UNIX_SOCKET_DIR"), "socket")
	address := "unix|" + path
	switch args[0] {
	case "announce":
		address = args[1]
	case "link":
		_ = os.Symlink(args[1], path)
	}
	listener, err := net.Listen("unix", path)
	fmt.Printf("Welcome | to | the | simulator\n\nloading...1|1|%s|grpc|%s\n", address, bytes.Repeat([]byte("A"), 60))
	if err != nil {
		time.Sleep(time.Hour)
	}
	_ = rogueServer(args[0]).Serve(listener)
}

func rogueServer(fault string) *grpc.Server {
	server := grpc.NewServer(grpc.UnknownServiceHandler(func(any, grpc.ServerStream) error { select {} }))
	service, _ := sdk.NewServer(faulty, "")
	protocol.RegisterOracleServer(server, rogueService{service, fault})
	return server
}

type rogueService struct {
	protocol.OracleServer
	fault string
}

func (s rogueService) Evaluate(ctx context.Context, request *protocol.EvaluateRequest) (*protocol.EvaluateResponse, error) {
	reply, err := s.OracleServer.Evaluate(ctx, request)
	if err == nil && slices.Contains(request.X, badPoint) {
		switch s.fault {
		case "short":
			reply.Y = reply.Y[1:]
		case "bloat":
			reply.Warnings = make([]string, 3<<20)
		case "stray index":
			reply.Undefined = []uint32{math.MaxUint32}
		}
	}
	return reply, err
}
