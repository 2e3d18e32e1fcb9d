package host

import (
	"context"
	"errors"
	"fmt"
	"os"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"google.golang.org/grpc"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// Limits on what a model asks and a plugin answers.
const (
	maxWorkers  = 4096
	maxOutputs  = 10_000
	maxWarnings = 20   // an oracle
	maxText     = 8192 // bytes of one message
	// maxNumbers is the most inputs and outputs in one round trip. It keeps replies well below protocol.MaxMessage.
	maxNumbers = 1 << 18
)

// A reply may have so many bytes for each output of a point, each output and each of its inputs on a box, and each
// instance. A small question thus cannot be answered with a message that fills the host's memory as it is decoded.
const (
	pointReplyBytes  = 256
	boxReplyBytes    = 4096
	descriptionBytes = 16384
)

func replyLimit(bytes int) grpc.CallOption {
	const forMessages = 4 << 20
	return grpc.MaxCallRecvMsgSize(min(protocol.MaxMessage, forMessages+bytes))
}

const (
	// timeoutGrace lets a plugin report a timeout itself before it is killed.
	timeoutGrace = 2 * time.Second
	// longestTimeout is as good as none, and nothing that is added to it overflows.
	longestTimeout = 10 * 365 * 24 * time.Hour
	// chunksPerWorker evens out the load when points differ in cost.
	chunksPerWorker = 4
)

// oracle is one entry of Problem.Oracles with its workers.
type oracle struct {
	spec      model.Oracle
	pool      *pool
	recorder  *recorder // nil without a journal
	instances []*instance
	costly    bool
	// programs are those that a wrapped command starts anew; data are the files that the plugin lists.
	programs, data watcher
	sandboxed      bool
	widest         int // the most inputs and outputs of an instance

	// The share of the batch in hand.
	jobs, recalled []job
	boxes          []int

	use          model.OracleUse
	firstFailure string
	audited      int // samples
	// surveying keeps the audit thorough, and makes it note its first contradiction instead of ending the run.
	surveying     bool
	contradiction error
	// Whether the plugin has ever answered each call, and how many single items killed it until then.
	answered, bounded   atomic.Bool
	lethal, lethalBoxes atomic.Int64

	warningsLock sync.Mutex
	warnings     []string
}

func (h *Host) newOracle(spec model.Oracle) (*oracle, error) {
	o := &oracle{spec: spec, surveying: h.surveying, sandboxed: h.options.Sandbox || spec.Sandbox != nil}
	var err error
	if spec.Dir == "" {
		if o.spec.Dir, err = os.Getwd(); err != nil {
			return nil, err
		}
	}
	if h.journal != nil {
		o.recorder = newRecorder(h.journal, &h.options)
	}
	connector, err := h.connector(&o.spec)
	if err != nil {
		return nil, o.blame(err)
	}
	workers := spec.Workers
	if workers <= 0 {
		workers = max(1, h.options.Workers)
	}
	if workers > maxWorkers {
		return nil, o.blame(fmt.Errorf("%d workers are more than the limit of %d", workers, maxWorkers))
	}
	if connector.attached {
		workers = 1
	}
	if connector.attached || spec.Timeout > longestTimeout {
		o.spec.Timeout = 0
	}
	o.programs.addCommand(commandOf(&spec), o.spec.Dir)
	o.pool = newPool(connector, workers, o.spec.Timeout, o.warn)
	return o, nil
}

// blame names the oracle in an error, unless it is the context's.
func (o *oracle) blame(err error) error {
	if err == nil || !errors.Is(err, ErrBroken) && (errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)) {
		return err
	}
	return fmt.Errorf("oracle %s: %w", o.spec.Name, err)
}

// workers is the number of evaluations that can be in flight.
func (o *oracle) workers() int {
	if !o.costly {
		return 1
	}
	return cap(o.pool.idle)
}

// limit is how long a round trip may take; zero is for ever.
func (o *oracle) limit() time.Duration {
	if o.spec.Timeout == 0 {
		return 0
	}
	return o.spec.Timeout + timeoutGrace
}

// inChunks shares n items among the workers. With singly set, each item of a costly oracle is a round trip of its
// own. The chunks depend on nothing but n and the settings, and so neither do the counts.
func (o *oracle) inChunks(ctx context.Context, n int, singly bool, send func(ctx context.Context, from, to int) error) error {
	defer func(start time.Time) { o.use.Seconds += time.Since(start).Seconds() }(time.Now())
	size := max(1, min(n, maxNumbers/o.widest))
	switch {
	case o.costly && (singly || o.spec.Timeout > 0 || len(o.spec.Launcher) > 0):
		size = 1
	case o.costly:
		size = max(1, min(size, n/(chunksPerWorker*o.workers())))
	}
	return o.blame(o.pool.run(ctx, (n+size-1)/size, o.workers(), func(ctx context.Context, i int) error {
		return send(ctx, i*size, min(n, (i+1)*size))
	}))
}

// clean makes a plugin's words short and safe to show.
func clean(message string) string {
	if len(message) > maxText {
		message = strings.ToValidUTF8(message[:maxText], "") + "…"
	}
	return text.SafeLines(message)
}

// checkMarks validates the positions in a reply to n items, and returns its fatal failure if it has one.
func checkMarks(n int, undefined []uint32, failures []*protocol.Failure) (*protocol.Failure, error) {
	for _, index := range undefined {
		if uint64(index) >= uint64(n) {
			return nil, fmt.Errorf("the plugin's reply calls item %d of %d undefined", index, n)
		}
	}
	for _, failure := range failures {
		if uint64(failure.Index) >= uint64(n) {
			return nil, fmt.Errorf("the plugin's reply calls item %d of %d failed", failure.Index, n)
		}
		if failure.Severity == protocol.Severity_SEVERITY_FATAL {
			return failure, nil
		}
	}
	return nil, nil
}
