package casetest

import (
	"context"

	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// Severity says what a host is told when an oracle returns err: "fatal", "crashed", "failed", or "" for no failure.
func Severity(err error) string {
	server, stop := sdk.NewServer(func(sdk.Instance) (*sdk.Oracle, error) {
		return &sdk.Oracle{Evaluate: func(context.Context, []float64, []sdk.Value) error { return err }}, nil
	}, "")
	defer stop()
	_, _ = server.Describe(context.Background(), &protocol.DescribeRequest{Instances: []*protocol.Instance{{}}})
	reply, _ := server.Evaluate(context.Background(), &protocol.EvaluateRequest{Instances: []uint32{0}})
	if len(reply.Failures) == 0 {
		return ""
	}
	return map[protocol.Severity]string{
		protocol.Severity_SEVERITY_UNSPECIFIED: "failed", protocol.Severity_SEVERITY_CRASHED: "crashed", protocol.Severity_SEVERITY_FATAL: "fatal",
	}[reply.Failures[0].Severity]
}
