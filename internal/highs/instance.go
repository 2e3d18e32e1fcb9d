package highs

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/lipsolve/lipsolve/internal/lp"
)

// Constants of highs_c_api.h.
const (
	callFailed       = -1
	feasibleSolution = 2

	statusError          = 4
	statusOptimal        = 7
	statusInfeasible     = 8
	statusNoOptimum      = 9 // unbounded or infeasible
	statusUnbounded      = 10
	statusObjectiveBound = 11
	statusTimeLimit      = 13
	statusInterrupt      = 17

	basisLower = 0
	basisBasic = 1
	basisUpper = 2

	onSimplexIteration = 1
	onMILPStep         = 6
)

// instance is one HiGHS object, and the problem as it was given. Changes reach HiGHS in bulk when it is run.
type instance struct {
	c       *api
	h       uintptr
	problem lp.Problem

	columns, rows               int // how many HiGHS has
	costsChanged, boundsChanged bool

	lower, upper, values []float64
	starts, indices      []int32
}

func newInstance(interruptOn int32) (*instance, error) {
	c, err := library()
	if err != nil {
		return nil, err
	}
	in := &instance{c: c, h: c.create()}
	c.setBool(in.h, "output_flag", 0)
	c.setInt(in.h, "threads", 1)
	c.setFloat(in.h, "small_matrix_value", 1e-12)
	c.setCallback(in.h, c.callback, in.h)
	c.startCallback(in.h, interruptOn)
	return in, nil
}

// Close frees the memory that HiGHS holds.
func (in *instance) Close() {
	if in.h != 0 {
		in.c.destroy(in.h)
		in.h = 0
	}
}

// AddRow appends a row, and keeps its slices.
func (in *instance) AddRow(row lp.Row) { in.problem.Rows = append(in.problem.Rows, row) }

// forget empties the model in HiGHS, so that the next run sends all of it.
func (in *instance) forget() {
	in.c.clearModel(in.h)
	in.columns, in.rows = 0, 0
}

// send hands HiGHS what has changed, and reports whether it took it.
func (in *instance) send() bool {
	c, p, ok := in.c, &in.problem, true
	if last := int32(in.columns - 1); last >= 0 {
		ok = !in.costsChanged || c.changeCosts(in.h, 0, last, p.Cost) != callFailed
		ok = ok && (!in.boundsChanged || c.changeBounds(in.h, 0, last, p.Lower, p.Upper) != callFailed)
	}
	if j := in.columns; ok && j < len(p.Cost) {
		ok = c.addColumns(in.h, int32(len(p.Cost)-j), p.Cost[j:], p.Lower[j:], p.Upper[j:], 0, nil, nil, nil) != callFailed
	}
	if ok && in.rows < len(p.Rows) {
		ok = in.sendRows(p.Rows[in.rows:])
	}
	in.columns, in.rows, in.costsChanged, in.boundsChanged = len(p.Cost), len(p.Rows), false, false
	if !ok {
		in.forget()
	}
	return ok
}

func (in *instance) sendRows(rows []lp.Row) bool {
	in.lower, in.upper, in.values = in.lower[:0], in.upper[:0], in.values[:0]
	in.starts, in.indices = in.starts[:0], in.indices[:0]
	for _, row := range rows {
		in.lower, in.upper = append(in.lower, row.Lower), append(in.upper, row.Upper)
		in.starts = append(in.starts, int32(len(in.indices)))
		in.indices, in.values = append(in.indices, row.Columns...), append(in.values, row.Coefs...)
	}
	for _, a := range in.values {
		if math.IsNaN(a) {
			return false
		}
	}
	return in.c.addRows(in.h, int32(len(rows)), in.lower, in.upper, int32(len(in.indices)), in.starts, in.indices, in.values) != callFailed
}

// running maps each HiGHS object that is solving to the context that can stop it.
var running sync.Map

// interrupt is a HighsCCallbackType. The flag is the first field of HighsCallbackDataIn.
func interrupt(_, _, _ uintptr, flag *int32, h uintptr) uintptr {
	if value, ok := running.Load(h); ok && flag != nil {
		*flag = 0
		if ctx, ok := value.(context.Context); ok && ctx.Err() != nil {
			*flag = 1
		}
	}
	return 0
}

// run solves what was sent, and returns the model's status.
func (in *instance) run(ctx context.Context) int32 {
	if ctx.Err() != nil {
		return statusInterrupt
	}
	seconds := math.Inf(1)
	if deadline, ok := ctx.Deadline(); ok {
		seconds = max(0, time.Until(deadline).Seconds())
	}
	in.c.resetClocks(in.h)
	in.c.setFloat(in.h, "time_limit", seconds)
	running.Store(in.h, ctx)
	defer running.Delete(in.h)
	if in.c.run(in.h) == callFailed {
		return statusError
	}
	status := in.c.status(in.h)
	if status == statusTimeLimit {
		<-ctx.Done() // the two clocks differ by a moment, and callers look at the context for the reason
		return statusInterrupt
	}
	return status
}
