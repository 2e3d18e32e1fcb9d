package sdk

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// service answers the protocol's calls with the oracles of a Factory.
type service struct {
	protocol.UnimplementedOracleServer
	factory Factory
	scratch string
	prepare func()

	closing context.Context
	cancel  context.CancelFunc

	calls     sync.Mutex // held while callbacks run
	instances map[uint32]*instance

	warningsLock sync.Mutex
	warnings     []string
}

type instance struct {
	*Oracle
	inputs, outputs int
}

// NewServer returns what Serve serves, for a program that calls the protocol in its own process or runs its own gRPC
// server. Its oracles get the given scratch folder, which stays the caller's to remove. Calls may come from any
// goroutine, and take turns. stop cancels the call in progress, waits for it, and closes every oracle.
func NewServer(factory Factory, scratch string) (server protocol.OracleServer, stop func()) {
	s := newService(factory, scratch)
	return s, s.close
}

func newService(factory Factory, scratch string) *service {
	s := &service{factory: factory, scratch: scratch, instances: map[uint32]*instance{}}
	s.closing, s.cancel = context.WithCancel(context.Background())
	return s
}

func (s *service) close() {
	s.cancel()
	s.calls.Lock()
	defer s.calls.Unlock()
	for id := range s.instances {
		s.drop(id)
	}
}

func (s *service) drop(id uint32) {
	if old := s.instances[id]; old != nil && old.Close != nil {
		old.Close()
	}
	delete(s.instances, id)
}

// begin waits for the previous call, and returns a context that also ends with the service.
func (s *service) begin(ctx context.Context) (_ context.Context, end func()) {
	s.calls.Lock()
	ctx, cancel := context.WithCancel(ctx)
	stop := context.AfterFunc(s.closing, cancel)
	return ctx, func() {
		stop()
		cancel()
		s.calls.Unlock()
	}
}

func (s *service) warn(message string) {
	s.warningsLock.Lock()
	defer s.warningsLock.Unlock()
	s.warnings = append(s.warnings, validText(message))
}

func (s *service) takeWarnings() []string {
	s.warningsLock.Lock()
	defer s.warningsLock.Unlock()
	warnings := s.warnings
	s.warnings = nil
	return warnings
}

// maxText is as much of a message as the host shows. Far more would put the whole reply past its limit.
const maxText = 8192

// validText makes a message fit for protobuf, which refuses a whole reply for one invalid byte.
func validText(message string) string {
	return strings.ToValidUTF8(message[:min(len(message), maxText)], "\uFFFD")
}

// validPath returns a path that protobuf can carry: the same, or that from dir, or else of a folder that holds it.
func validPath(path, dir string) string {
	if relative, err := filepath.Rel(dir, path); err == nil && !utf8.ValidString(path) {
		path = relative
	}
	for !utf8.ValidString(path) {
		path = filepath.Dir(path)
	}
	return path
}

func mapped(list []string, f func(string) string) (results []string) {
	for _, entry := range list {
		results = append(results, f(entry))
	}
	return results
}

// Describe implements the protocol.
func (s *service) Describe(_ context.Context, request *protocol.DescribeRequest) (*protocol.DescribeResponse, error) {
	s.calls.Lock()
	defer s.calls.Unlock()
	if s.prepare != nil {
		s.prepare()
		s.prepare = nil
	}
	descriptions := make([]*protocol.Description, len(request.Instances))
	for i, asked := range request.Instances {
		description, err := s.describe(request, asked)
		if err != nil {
			description = &protocol.Description{Refusal: cmp.Or(validText(err.Error()), "the plugin refused it")}
		}
		descriptions[i] = description
	}
	return &protocol.DescribeResponse{Descriptions: descriptions, Warnings: s.takeWarnings()}, nil
}

func (s *service) describe(request *protocol.DescribeRequest, asked *protocol.Instance) (*protocol.Description, error) {
	s.drop(asked.Id)
	dir := request.Dir
	if dir == "" {
		dir, _ = os.Getwd()
	}
	oracle, err := s.factory(Instance{
		Name: asked.Name, Params: json.RawMessage(asked.Params), Inputs: int(asked.Inputs), Integer: asked.Integer,
		Outputs: asked.Outputs, Dir: dir, Scratch: s.scratch, Tolerance: request.Tolerance, Error: asked.Error,
		Warn: s.warn,
	})
	if err != nil {
		return nil, err
	}
	if oracle == nil || oracle.Evaluate == nil {
		return nil, errors.New("the plugin's oracle has no Evaluate")
	}
	made := &instance{Oracle: oracle, inputs: int(asked.Inputs), outputs: max(1, len(oracle.Outputs))}
	if len(oracle.Inputs) > 0 {
		made.inputs = len(oracle.Inputs)
	}
	s.instances[asked.Id] = made
	return made.description(dir)
}

func (in *instance) description(dir string) (*protocol.Description, error) {
	if in.Known != nil && len(in.Known) != in.outputs {
		return nil, fmt.Errorf("the plugin's Known has %d entries for %d outputs", len(in.Known), in.outputs)
	}
	if (in.Bound == nil) != (in.Reports == 0) {
		return nil, errors.New("the plugin must set both Bound and Reports, or neither")
	}
	known := newPacker(in.outputs)
	if err := known.add(in.Known, in.inputs); err != nil {
		return nil, fmt.Errorf("the plugin's Known: %w", err)
	}
	return &protocol.Description{
		Inputs: mapped(in.Inputs, validText), Outputs: mapped(in.Outputs, validText), Known: known.finish(),
		Reports: uint32(in.Reports), Cheap: in.Cheap, WholeNumbers: in.WholeNumbers,
		Files: mapped(in.Files, func(path string) string { return validPath(path, dir) }),
	}, nil
}

// resolve finds the instances of a batch that has width numbers for each input, and counts its outputs.
func (s *service) resolve(ids []uint32, numbers, width int) (instances []*instance, outputs int, err error) {
	instances = make([]*instance, len(ids))
	var in *instance
	for k, id := range ids {
		if k == 0 || id != ids[k-1] {
			if in = s.instances[id]; in == nil {
				return nil, 0, fmt.Errorf("instance %d was never described", id)
			}
		}
		instances[k] = in
		numbers -= width * in.inputs
		outputs += in.outputs
	}
	if numbers != 0 {
		return nil, 0, errors.New("the request's numbers do not fit its instances")
	}
	return instances, outputs, nil
}

// Evaluate implements the protocol.
func (s *service) Evaluate(ctx context.Context, request *protocol.EvaluateRequest) (*protocol.EvaluateResponse, error) {
	ctx, end := s.begin(ctx)
	defer end()
	instances, outputs, err := s.resolve(request.Instances, len(request.X), 1)
	if err != nil {
		return nil, err
	}
	reply := &protocol.EvaluateResponse{}
	values := make([]Value, outputs)
	x, out := request.X, values
	timeout := time.Duration(request.Timeout * float64(time.Second))
	for k, in := range instances {
		err := in.evaluate(ctx, timeout, x[:in.inputs:in.inputs], out[:in.outputs:in.outputs])
		x, out = x[in.inputs:], out[in.outputs:]
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil && record(k, err, &reply.Undefined, &reply.Failures) {
			break
		}
	}
	reply.Y, reply.Error = packValues(values)
	reply.Warnings = s.takeWarnings()
	return reply, nil
}

func (in *instance) evaluate(ctx context.Context, timeout time.Duration, x []float64, out []Value) error {
	if timeout <= 0 {
		return in.Evaluate(ctx, x, out)
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	err := in.Evaluate(ctx, x, out)
	if errors.Is(err, ErrUndefined) && ctx.Err() != nil { // a search for the value that was cut short proves nothing
		return ctx.Err()
	}
	return err
}

// Bound implements the protocol.
func (s *service) Bound(ctx context.Context, request *protocol.BoundRequest) (*protocol.BoundResponse, error) {
	ctx, end := s.begin(ctx)
	defer end()
	instances, outputs, err := s.resolve(request.Instances, len(request.Boxes), 2)
	if err != nil {
		return nil, err
	}
	reply, packed, ends := &protocol.BoundResponse{}, newPacker(outputs), request.Boxes
	var box []Interval
	var out []Knowledge
	for k, in := range instances {
		box = box[:0]
		for range in.inputs {
			box, ends = append(box, Interval{ends[0], ends[1]}), ends[2:]
		}
		out = slices.Grow(out[:0], in.outputs)[:in.outputs]
		clear(out)
		if in.Bound != nil {
			err = in.Bound(ctx, box, out)
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err != nil {
			clear(out)
		}
		if malformed := packed.add(out, in.inputs); malformed != nil {
			err = Fatal(malformed)
		}
		if err != nil && record(k, err, &reply.Undefined, &reply.Failures) {
			break
		}
		err = nil
	}
	reply.Knowledge, reply.Warnings = packed.finish(), s.takeWarnings()
	return reply, nil
}

// record files the error of item k in a reply, and reports whether it ends the batch. A failure that merely wraps
// ErrUndefined stays a failure, as it must rule nothing out.
func record(k int, err error, undefined *[]uint32, failures *[]*protocol.Failure) (fatal bool) {
	var severity protocol.Severity
	switch {
	case errors.As(err, new(fatalError)):
		severity = protocol.Severity_SEVERITY_FATAL
	case errors.As(err, new(crashError)):
		severity = protocol.Severity_SEVERITY_CRASHED
	case errors.Is(err, ErrUndefined):
		*undefined = append(*undefined, uint32(k))
		return false
	}
	*failures = append(*failures, &protocol.Failure{Index: uint32(k), Message: validText(err.Error()), Severity: severity})
	return severity == protocol.Severity_SEVERITY_FATAL
}
