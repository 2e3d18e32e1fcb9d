//go:build unix

package conformance

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"google.golang.org/protobuf/encoding/prototext"
	"google.golang.org/protobuf/proto"
	"google.golang.org/protobuf/types/known/emptypb"

	"github.com/lipsolve/lipsolve/sdk/protocol"
)

func expect(t *testing.T, got proto.Message, want string) {
	t.Helper()
	wanted := got.ProtoReflect().New().Interface()
	if err := prototext.Unmarshal([]byte(want), wanted); err != nil {
		t.Fatal(err)
	}
	if !proto.Equal(got, wanted) {
		t.Errorf("got  %v\nwant %v", got, wanted)
	}
}

// expectFailures checks that each message says something, and then clears it, as its other words are the SDK's own.
func expectFailures(t *testing.T, failures []*protocol.Failure, says ...string) {
	t.Helper()
	for i, failure := range failures {
		if i < len(says) && !strings.Contains(failure.Message, says[i]) {
			t.Errorf("%q does not say %q", failure.Message, says[i])
		}
		failure.Message = ""
	}
}

func TestCalls(t *testing.T) {
	forEachSDK(t, func(t *testing.T, cmd *exec.Cmd) {
		p := launchAsHost(t, cmd)
		for _, step := range []struct {
			name string
			run  func(*testing.T, *plugin)
		}{
			{"describe", testDescribe}, {"evaluate", testEvaluate}, {"failures", testFailures}, {"bound", testBound},
			{"prints", testPrints}, {"large batch", testLargeBatch}, {"bad requests", testBadRequests},
		} {
			t.Run(step.name, func(t *testing.T) { step.run(t, p) })
		}
	})
}

func testDescribe(t *testing.T, p *plugin) {
	const pair = `descriptions {
		inputs: ["x", "n"] outputs: ["sum", "square"] reports: 22 cheap: true whole_numbers: true files: "table.dat"
		known { lipschitz_1: [1, inf] per_input: [inf, inf, 8, 0] range: [-inf, inf, 0, inf] } }`
	expect(t, p.describe(t), pair+pair+`descriptions { inputs: "x" known {} } descriptions { refusal: "no kind odd" }
		warnings: ["first in beam at 0.001 with 0.5", "второй in beam at 0.001 with 0.5"]`)
	if _, err := os.Stat(filepath.Join(p.scratch, "made")); err != nil {
		t.Errorf("the oracle did not get its scratch folder: %v", err)
	}
}

func (p *plugin) evaluate(t *testing.T, timeout float64, x ...float64) *protocol.EvaluateResponse {
	request := &protocol.EvaluateRequest{Instances: slices.Repeat([]uint32{faultyID}, len(x)), X: x, Timeout: timeout}
	return must(p.Evaluate(t.Context(), request))(t)
}

func testEvaluate(t *testing.T, p *plugin) {
	request := &protocol.EvaluateRequest{Instances: []uint32{shiftedID, faultyID, pairID}, X: []float64{0.5, 2, 0.1, 3, -1}}
	expect(t, must(p.Evaluate(t.Context(), request))(t), `y: [102.5, 0.25, 0.1, 2, 9] error: [0, 0.25, 0, 0, 0.25]`)
	expect(t, p.evaluate(t, 0), ``)
}

func testFailures(t *testing.T, p *plugin) {
	reply := p.evaluate(t, 0, 1, 2, 3, 9)
	expectFailures(t, reply.Failures, "bad mesh", "licence server")
	expect(t, reply, `y: [0, 0, 0, 9] undefined: 0 failures { index: 1 } failures { index: 2 severity: SEVERITY_CRASHED }`)
	expect(t, p.evaluate(t, 0, 4, 2), `y: [0, 0] failures { message: "no licence" severity: SEVERITY_FATAL }`)
	reply = p.evaluate(t, 0.05, 5)
	expectFailures(t, reply.Failures)
	expect(t, reply, `y: 0 failures {}`)
}

func testBound(t *testing.T, p *plugin) {
	reply := must(p.Bound(t.Context(), &protocol.BoundRequest{
		Instances: []uint32{pairID, shiftedID, pairID}, Boxes: []float64{-2, -1, 0, 1, 1, 3, 0, 1, 2, 2, 0, 1},
	}))(t)
	expectFailures(t, reply.Failures, "too narrow")
	unknown := func(slots int) string {
		return strings.Repeat("slopes: [-inf, inf, -inf, inf] curvature: [inf, inf] ", slots)
	}
	expect(t, reply, `undefined: 0 failures { index: 2 } knowledge {`+
		unknown(3)+`slopes: [2, 6, 0, 0] curvature: [2, 0] `+unknown(2)+`below_counts: [0, 0, 0, 1, 0, 0] below: [2, 0, -1] }`)
}

func testPrints(t *testing.T, p *plugin) {
	expect(t, p.evaluate(t, 0, 6), `y: 6`)
	if got := strings.Count(p.stderr(), "chatter"); got != 100_000 {
		t.Errorf("%d of the oracle's words reached standard error", got)
	}
}

// testLargeBatch passes gRPC's default limit of 4 MiB.
func testLargeBatch(t *testing.T, p *plugin) {
	params := `{"kind": "faulty", "table": "` + strings.Repeat("x", 5<<20) + `"}`
	request := &protocol.DescribeRequest{Instances: []*protocol.Instance{{Id: faultyID, Params: params, Inputs: 1}}}
	expect(t, must(p.Describe(t.Context(), request))(t), `descriptions { inputs: "x" known {} }`)
	x := make([]float64, 20_000)
	for i := range x {
		x[i] = -float64(i) / 3
	}
	if !slices.Equal(p.evaluate(t, 0, x...).Y, x) {
		t.Error("the values are not the points")
	}
}

func testBadRequests(t *testing.T, p *plugin) {
	for _, request := range []*protocol.EvaluateRequest{
		{Instances: []uint32{unknownID}, X: []float64{0}},
		{Instances: []uint32{pairID}, X: []float64{0}},
	} {
		if reply, err := p.Evaluate(t.Context(), request); err == nil {
			t.Errorf("%v gives %v", request, reply)
		}
	}
	expect(t, p.evaluate(t, 0, 9), `y: 9`)
}

func (p *plugin) expectExit(t *testing.T, clean bool) {
	t.Helper()
	err := p.cmd.Wait()
	if !p.cmd.ProcessState.Exited() || clean && err != nil {
		t.Errorf("the plugin ended with %v\n%s", err, p.stderr())
	}
}

func TestExitsWithTheHost(t *testing.T) {
	forEachSDK(t, func(t *testing.T, cmd *exec.Cmd) {
		p := launchAsHost(t, cmd)
		p.describe(t)
		if err := cmd.Process.Signal(os.Interrupt); err != nil {
			t.Fatal(err)
		}
		expect(t, p.evaluate(t, 0, 9), `y: 9`)
		_ = p.lifeline.Close()
		p.expectExit(t, true)
	})
}

func TestExitsWithTheHostInMidCall(t *testing.T) {
	forEachSDK(t, func(t *testing.T, cmd *exec.Cmd) {
		p := launchAsHost(t, cmd)
		p.describe(t)
		go p.Evaluate(t.Context(), &protocol.EvaluateRequest{Instances: []uint32{faultyID}, X: []float64{5}}) //nolint:errcheck // It never returns a reply.
		for start := time.Now(); !strings.Contains(p.stderr(), "sleeping"); time.Sleep(5 * time.Millisecond) {
			if time.Since(start) > patience {
				t.Fatal("the call did not start")
			}
		}
		_ = p.lifeline.Close()
		p.expectExit(t, false)
	})
}

func TestExitsOnShutdown(t *testing.T) {
	forEachSDK(t, func(t *testing.T, cmd *exec.Cmd) {
		p := launchAsHost(t, cmd)
		// The plugin may be gone before it replies.
		_ = p.conn.Invoke(t.Context(), "/plugin.GRPCController/Shutdown", new(emptypb.Empty), new(emptypb.Empty))
		p.expectExit(t, true)
	})
}

func TestStartedByHand(t *testing.T) {
	forEachSDK(t, func(t *testing.T, cmd *exec.Cmd) {
		output, _ := cmd.CombinedOutput()
		if cmd.ProcessState.ExitCode() != 2 || !strings.Contains(string(output), "This is a lipsolve plugin") {
			t.Errorf("%v: %s", cmd.ProcessState, output)
		}
	})
}

func TestStartedForDebugging(t *testing.T) {
	forEachSDK(t, func(t *testing.T, cmd *exec.Cmd) {
		p := launch(t, cmd, protocol.EnvAttach+"=unix:", "\n", protocol.EnvDebug+"=1")
		p.describe(t)
		expect(t, p.evaluate(t, 0, 9), `y: 9`)
		if err := cmd.Process.Signal(os.Interrupt); err != nil {
			t.Fatal(err)
		}
		p.expectExit(t, true)
	})
}
