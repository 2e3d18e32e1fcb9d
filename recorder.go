package lipsolve

import (
	"errors"
	"fmt"
	"math"
	"os"
	"strconv"
	"time"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// maxMilestones bounds the history in a result.
const maxMilestones = 200

// recorder turns a run's progress into its history and its trace file, and passes it on.
type recorder struct {
	started time.Time
	forward func(model.Progress)

	trace      *os.File
	traceError error

	history []model.Milestone
	last    model.Progress
	// Of the changes of best or bound, each stride-th is kept.
	changes, stride int
}

func newRecorder(options model.Options) (*recorder, error) {
	r := &recorder{started: time.Now(), forward: options.Progress, stride: 1}
	r.last.Best = math.NaN()
	if options.Trace != "" {
		var err error
		if r.trace, err = os.Create(options.Trace); err != nil {
			return nil, text.FileError(options.Trace, err)
		}
		_, r.traceError = fmt.Fprintln(r.trace, "seconds,bound,best,violation,evaluations,nodes,iterations")
	}
	return r, nil
}

func (r *recorder) record(p model.Progress) {
	if r.forward != nil {
		r.forward(p)
	}
	if !p.Notable {
		return
	}
	seconds := time.Since(r.started).Seconds()
	if r.trace != nil && r.traceError == nil {
		_, r.traceError = fmt.Fprintf(r.trace, "%.6f,%s,%s,%s,%d,%d,%d\n",
			seconds, cell(p.Bound), cell(p.Best), cell(p.Violation), p.Evaluations, p.Nodes, p.Iterations)
	}
	if p.Best == r.last.Best && p.Bound == r.last.Bound {
		return
	}
	if r.changes%r.stride == 0 || p.Best != r.last.Best {
		r.keep(model.Milestone{Seconds: seconds, Evaluations: p.Evaluations, Best: finite(&p.Best), Bound: finite(&p.Bound)})
	}
	r.last, r.changes = p, r.changes+1
}

func cell(v float64) string {
	if shown := finite(&v); shown != nil {
		return strconv.FormatFloat(*shown, 'g', -1, 64)
	}
	return ""
}

func (r *recorder) keep(m model.Milestone) {
	if len(r.history) == maxMilestones {
		for i := range maxMilestones / 2 {
			r.history[i] = r.history[2*i]
		}
		r.history, r.stride = r.history[:maxMilestones/2], min(2*r.stride, 1<<30)
	}
	r.history = append(r.history, m)
}

// finish gives the result its time and its history, which ends at the reported values.
func (r *recorder) finish(result *model.Result) {
	result.Seconds = time.Since(r.started).Seconds()
	end := model.Milestone{Seconds: result.Seconds, Best: result.Objective, Bound: result.Bound}
	for _, use := range result.Oracles {
		end.Evaluations += use.Evaluations
	}
	r.keep(end)
	result.History = r.history
	if err := r.close(); err != nil {
		result.Warnings = append(result.Warnings, "the trace is incomplete: "+err.Error())
	}
}

func (r *recorder) close() error {
	if r.trace == nil {
		return nil
	}
	return errors.Join(r.traceError, r.trace.Close())
}
