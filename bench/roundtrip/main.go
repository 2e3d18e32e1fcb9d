// Roundtrip times a trivial Go plugin, through all of the host, beside a bare gRPC call to another process.
package main

import (
	"bufio"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"google.golang.org/grpc"
	"google.golang.org/grpc/credentials/insecure"

	"github.com/lipsolve/lipsolve/host"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

const (
	rounds    = 21
	calls     = 500 // a round
	batchSize = 1000
	batches   = 20 // a round
)

func main() {
	host.Bundle("sum", "x + y", func(sdk.Instance) (*sdk.Oracle, error) {
		oracle := sdk.Func(func(x []float64) float64 { return x[0] + x[1] }, 2)
		oracle.Cheap = true
		return oracle, nil
	})
	host.ServeIfPlugin()
	run := compare
	if len(os.Args) == 2 {
		run = serveBare
	}
	if err := run(); err != nil {
		log.Fatal(err)
	}
}

type bare struct {
	protocol.UnimplementedOracleServer
}

func (bare) Evaluate(_ context.Context, r *protocol.EvaluateRequest) (*protocol.EvaluateResponse, error) {
	return &protocol.EvaluateResponse{Y: []float64{r.X[0] + r.X[1]}}, nil
}

// serveBare serves with gRPC's defaults until its input ends.
func serveBare() error {
	listener, err := net.Listen("unix", os.Args[1])
	if err != nil {
		return err
	}
	server := grpc.NewServer()
	protocol.RegisterOracleServer(server, bare{})
	go func() { _ = server.Serve(listener) }()
	fmt.Println("ready")
	_, err = io.Copy(io.Discard, os.Stdin)
	return err
}

func startBare(dir string) (*grpc.ClientConn, error) {
	self, err := os.Executable()
	if err != nil {
		return nil, err
	}
	server := exec.Command(self, filepath.Join(dir, "socket"))
	_, _ = server.StdinPipe() // it closes when this process ends
	stdout, _ := server.StdoutPipe()
	if err := server.Start(); err != nil {
		return nil, err
	}
	go func() { _ = server.Wait() }()
	if _, err := bufio.NewReader(stdout).ReadString('\n'); err != nil {
		return nil, err
	}
	return grpc.NewClient("unix:"+server.Args[1], grpc.WithTransportCredentials(insecure.NewCredentials()))
}

// contestant does some calls, each of which evaluates so many points.
type contestant struct {
	name          string
	calls, points int
	call          func() error
	times         []float64 // µs a point, by round
}

func compare() error {
	ctx := context.Background()
	dir, err := os.MkdirTemp("", "")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	conn, err := startBare(dir)
	if err != nil {
		return err
	}
	problem := &model.Problem{Oracles: []model.Oracle{{Name: "f", Plugin: "sum"}}, Instances: []model.Instance{{Inputs: 2}}}
	h, err := host.Start(ctx, problem, model.DefaultOptions())
	if err != nil {
		return err
	}
	defer h.Close()
	client, request := protocol.NewOracleClient(conn), &protocol.EvaluateRequest{Instances: []uint32{0}, X: []float64{1, 2}}
	field := []*contestant{
		{name: "a bare gRPC call", calls: calls, points: 1, call: func() error {
			_, err := client.Evaluate(ctx, request)
			return err
		}},
		{name: "one point", calls: calls, points: 1, call: newPoints(h, 1)},
		{name: "batches of 1,000 points", calls: batches, points: batchSize, call: newPoints(h, batchSize)},
	}
	for range rounds {
		for _, c := range field {
			start := time.Now()
			for range c.calls {
				if err := c.call(); err != nil {
					return err
				}
			}
			c.times = append(c.times, time.Since(start).Seconds()*1e6/float64(c.calls*c.points))
		}
	}
	fmt.Println("| | µs a point | times the bare call |\n|---|---|---|")
	for _, c := range field {
		slices.Sort(c.times)
		fmt.Printf("| %s | %.3g | %.3g |\n", c.name, c.times[rounds/2], c.times[rounds/2]/field[0].times[rounds/2])
	}
	return nil
}

// newPoints returns a call that evaluates n points which the cache has never seen.
func newPoints(h *host.Host, n int) func() error {
	points := make([]model.Point, n)
	for i := range points {
		points[i].X = []float64{float64(i), float64(-n)}
	}
	return func() error {
		for _, point := range points {
			point.X[0] += float64(n)
		}
		values, err := h.Evaluate(context.Background(), points)
		if err == nil && values[0].Y[0] != points[0].X[0]+points[0].X[1] {
			err = fmt.Errorf("f%v = %v", points[0].X, values[0].Y)
		}
		return err
	}
}
