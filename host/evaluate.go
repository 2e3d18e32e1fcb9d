package host

import (
	"context"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/host/internal/sample"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

const (
	// lethalPoints is how many points may kill a plugin that has never answered before it counts as broken.
	lethalPoints = 10
	// resends is how often a point goes out again, free of charge, when a worker elsewhere is lost.
	resends = 3
	// cheapCacheBytes holds about three million points of a pipe.
	cheapCacheBytes = 256 << 20
	// notAsked stands for the row of a point that cannot be evaluated.
	notAsked = -1
	// pending is the outcome of a row that the batch in hand has asked for.
	pending = model.Failed + 1
)

// job is a point that must be evaluated.
type job struct {
	in       *instance
	row      int32
	outcome  model.Outcome // Skipped until it is answered
	sent     bool
	crashed  bool
	attempts int // before this one
	reason   string
}

// Evaluate implements model.Oracles.
func (h *Host) Evaluate(ctx context.Context, points []model.Point) ([]model.Value, error) {
	for _, point := range points {
		if err := h.checkQuestion(point.Instance, len(point.X)); err != nil {
			return nil, err
		}
	}
	if h.broken != nil {
		return h.lookUp(points)
	}
	h.limitCaches()
	h.rows = h.rows[:0]
	for _, point := range points {
		h.rows = append(h.rows, h.admit(h.instances[point.Instance], point.X))
	}
	if err := h.runJobs(ctx); err != nil {
		return nil, h.fail(err)
	}
	values := make([]model.Value, len(points))
	var err error
	for i, row := range h.rows {
		if row == notAsked {
			values[i] = model.Value{Outcome: model.Failed, Reason: "an argument is not finite, or not the whole number that it must be"}
		} else if values[i] = h.instances[points[i].Instance].samples.Value(row); values[i].Outcome == model.Skipped {
			err = model.ErrBudget
		}
	}
	return values, err
}

// lookUp answers from the cache alone, so that the best point can still be checked after the run has ended.
func (h *Host) lookUp(points []model.Point) ([]model.Value, error) {
	values := make([]model.Value, len(points))
	for i, point := range points {
		samples := &h.instances[point.Instance].samples
		if row, found := samples.Find(point.X); found {
			values[i] = samples.Value(row)
		}
		if values[i].Outcome == model.Skipped {
			return nil, h.broken
		}
	}
	return values, nil
}

func (h *Host) checkQuestion(instance, inputs int) error {
	if instance < 0 || instance >= len(h.instances) {
		return fmt.Errorf("the host has no instance %d", instance)
	}
	if info := &h.instances[instance].info; inputs != info.Inputs {
		return fmt.Errorf("%s takes %d inputs, not %d", info.Name, info.Inputs, inputs)
	}
	return nil
}

// admit finds the row of a point, and queues it if it is new and the budget covers it.
func (h *Host) admit(in *instance, x []float64) int32 {
	if !in.accepts(x) {
		return notAsked
	}
	rows, o := in.samples.Len(), in.oracle
	row := in.samples.Row(x)
	if !o.costly && int(row) == rows {
		h.cheapBytes += in.samples.RowBytes()
	}
	switch {
	case in.samples.Outcome(row) != model.Skipped:
		o.use.Cached++
	case o.recorder != nil && o.recorder.recall(in, row):
		o.use.Cached++
		in.samples.Set(row, pending, "")
	case h.charge(o):
		in.samples.Set(row, pending, "")
		o.jobs = append(o.jobs, job{in: in, row: row})
	}
	return row
}

// accepts keeps a fraction from a program that would round it, and so answer for another point.
func (in *instance) accepts(x []float64) bool {
	for i, whole := range in.spec.Integer {
		if whole && in.info.WholeNumbers && x[i] != math.Trunc(x[i]) {
			return false
		}
	}
	return allFinite(x)
}

// limitCaches forgets the values of cheap oracles when they take too much memory. Under a budget it does not, as
// the best point must stay free to look up.
func (h *Host) limitCaches() {
	limit := int64(cheapCacheBytes)
	if h.options.MemoryLimit > 0 {
		limit = min(limit, h.options.MemoryLimit/8)
	}
	if h.cheapBytes <= limit || h.options.MaxEvals > 0 {
		return
	}
	h.cheapBytes = 0
	for _, in := range h.instances {
		if !in.oracle.costly {
			in.samples = sample.NewTable(in.info.Inputs, in.info.Outputs)
			in.auditor.Forget()
		}
	}
}

// charge pays for one evaluation, if the budget covers it.
func (h *Host) charge(o *oracle) bool {
	if h.options.MaxEvals > 0 && h.evaluations >= h.options.MaxEvals {
		return false
	}
	h.evaluations++
	o.use.Evaluations++
	return true
}

// runJobs evaluates the queued points. Retries go in further rounds, and answers are taken in the order asked, so
// that neither the budget nor the audit depends on which worker was first.
func (h *Host) runJobs(ctx context.Context) (err error) {
	for again := true; again; {
		err = h.eachOracle(ctx, func(o *oracle) bool { return len(o.jobs) > 0 }, func(ctx context.Context, o *oracle) error {
			return o.inChunks(ctx, len(o.jobs), o.recorder != nil, func(ctx context.Context, from, to int) error {
				return o.evaluate(ctx, o.jobs[from:to])
			})
		})
		again = false
		for _, o := range h.oracles {
			err = h.collect(o, err)
			again = again || len(o.jobs) > 0
		}
		if err != nil && again {
			for _, o := range h.oracles {
				err = h.collect(o, err)
			}
			break
		}
	}
	return err
}

// collect files the answers of a round, and leaves the points to retry in the queue. It returns the first error
// that shows an oracle broken, or else the error so far.
func (h *Host) collect(o *oracle, err error) error {
	file := func(j *job) {
		if raised := j.file(); raised != nil && !errors.Is(err, ErrBroken) {
			err = o.blame(raised)
		}
	}
	for i := range o.recalled {
		file(&o.recalled[i])
	}
	o.recalled = o.recalled[:0]
	retry := o.jobs[:0]
	for _, j := range o.jobs {
		if !j.sent {
			h.evaluations--
			o.use.Evaluations--
		}
		if o.worthRetry(&j) && err == nil && h.charge(o) {
			retry = append(retry, job{in: j.in, row: j.row, attempts: j.attempts + 1})
		} else {
			file(&j)
		}
	}
	o.jobs = retry
	return err
}

func (o *oracle) worthRetry(j *job) bool { return j.crashed && j.attempts < o.spec.Retries }

// file enters a job's outcome in the cache.
func (j *job) file() error {
	in, o := j.in, j.in.oracle
	in.samples.Set(j.row, j.outcome, j.reason)
	if j.outcome == model.Defined {
		return in.auditSample(j.row)
	}
	if j.outcome != model.Failed {
		return nil
	}
	o.use.Failed++
	if o.firstFailure == "" {
		o.firstFailure = in.showCall(in.samples.X(j.row)) + ": " + j.reason
	}
	if o.spec.OnFailure == model.FailureStop {
		return brokenf("%s failed, and on_failure is \"stop\": %s", in.showCall(in.samples.X(j.row)), j.reason)
	}
	return nil
}

// evaluate gets the answers to some jobs. A batch that kills the plugin is halved until the guilty point is alone.
func (o *oracle) evaluate(ctx context.Context, jobs []job) error {
	err := o.sendPoints(ctx, jobs)
	lost, isFault := err.(fault) //nolint:errorlint // call returns it unwrapped
	for i := 0; i < resends && isFault && !lost.timedOut && len(o.spec.Launcher) > 0; i++ {
		err = o.sendPoints(ctx, jobs)
		lost, isFault = err.(fault) //nolint:errorlint // as above
	}
	switch {
	case !isFault:
		return err
	case len(jobs) > 1:
		if err := o.evaluate(ctx, jobs[:len(jobs)/2]); err != nil {
			return err
		}
		return o.evaluate(ctx, jobs[len(jobs)/2:])
	}
	j := &jobs[0]
	j.outcome, j.crashed, j.reason = model.Failed, !lost.timedOut, lost.Error()
	if !o.answered.Load() && o.lethal.Add(1) >= lethalPoints {
		return brokenf("its plugin has failed %d times and never answered; at %s, %w",
			lethalPoints, j.in.showCall(j.in.samples.X(j.row)), lost.error)
	}
	return o.record(jobs, nil)
}

// sendPoints makes one round trip.
func (o *oracle) sendPoints(ctx context.Context, jobs []job) error {
	request := &protocol.EvaluateRequest{
		Instances: make([]uint32, len(jobs)), X: make([]float64, 0, len(jobs)*jobs[0].in.info.Inputs),
		Timeout: o.spec.Timeout.Seconds(),
	}
	outputs := 0
	for i := range jobs {
		in := jobs[i].in
		request.Instances[i], request.X = in.id, append(request.X, in.samples.X(jobs[i].row)...)
		outputs += in.info.Outputs
	}
	var reply *protocol.EvaluateResponse
	var fatal *protocol.Failure
	err := o.pool.call(ctx, o.limit(), func(ctx context.Context, w *worker) (err error) {
		for i := range jobs {
			jobs[i].sent = true
		}
		if reply, err = w.Evaluate(ctx, request, replyLimit(pointReplyBytes*outputs)); err != nil {
			return err
		}
		if fatal, err = checkMarks(len(jobs), reply.Undefined, reply.Failures); fatal != nil || err != nil {
			return err
		}
		if len(reply.Y) != outputs || len(reply.Error) != 0 && len(reply.Error) != outputs {
			return fmt.Errorf("the plugin answered with %d values and %d error bounds, but %d values were due",
				len(reply.Y), len(reply.Error), outputs)
		}
		return nil
	})
	if err != nil {
		return err
	}
	if changed := o.programs.check(); changed != nil {
		return brokenf("%s, so its values would be those of two programs", clean(changed.Error()))
	}
	o.answered.Store(true)
	o.warnAll(reply.Warnings)
	if fatal != nil {
		return brokenError{jobs[fatal.Index].in.blame(errors.New(clean(fatal.Message)))}
	}
	readValues(jobs, reply)
	return o.record(jobs, reply.Error)
}

// readValues copies a reply of the right shape into the rows of its jobs.
func readValues(jobs []job, reply *protocol.EvaluateResponse) {
	for _, index := range reply.Undefined {
		jobs[index].outcome = model.Undefined
	}
	for _, failure := range reply.Failures {
		j := &jobs[failure.Index]
		j.outcome, j.reason = model.Failed, clean(failure.Message)
		j.crashed = failure.Severity == protocol.Severity_SEVERITY_CRASHED
	}
	allY, allErrors := reply.Y, reply.Error
	for i := range jobs {
		j := &jobs[i]
		y, errorBounds := take(&allY, j.in.info.Outputs), take(&allErrors, j.in.info.Outputs)
		if j.outcome == model.Skipped {
			j.define(y, errorBounds)
		}
	}
}

// define stores values, each with the larger of its own error bound, if any, and the model's.
func (j *job) define(values, errorBounds []float64) {
	_, y, stored := j.in.samples.At(j.row)
	j.outcome = model.Defined
	for i, value := range values {
		y[i], stored[i] = value, j.in.info.Error[i]
		if !finite(value) {
			j.outcome, j.reason = model.Failed, fmt.Sprintf("the value is %v", value)
		} else if errorBounds == nil {
			continue
		} else if bound := errorBounds[i]; bound < 0 || !finite(bound) {
			j.outcome, j.reason = model.Failed, fmt.Sprintf("the error bound of the value is %v", bound)
		} else {
			stored[i] = max(stored[i], bound)
		}
	}
}

func (in *instance) showCall(x []float64) string {
	arguments := make([]string, len(x))
	for i, v := range x {
		arguments[i] = strconv.FormatFloat(v, 'g', -1, 64)
	}
	return in.name() + "(" + strings.Join(arguments, ", ") + ")"
}
