package model

import (
	"context"
	"runtime"
	"time"
)

// Level ranks kinds of knowledge, weakest first.
type Level uint8

// The levels. In Options, the zero value is LevelAll.
const (
	LevelValues    Level = iota + 1 // nothing promised: constants are estimated
	LevelLipschitz                  // constants for the whole domain
	LevelLocal                      // constants per box
	LevelSlopes                     // slope ranges per box
	LevelAll                        // also curvature, ranges and affine bounds
)

// Options are the settings of a run: the [solver] table. Start from DefaultOptions or Problem.Options.
type Options struct {
	Method      string
	Tol         float64
	Gap, AbsGap float64
	FollowerTol float64
	// TimeLimit reaches methods as the deadline of their context. Zero is no limit, here and in the next two.
	TimeLimit   time.Duration
	MaxEvals    int
	MemoryLimit int64
	Knowledge   Level
	LP          string
	Workers     int

	Journal       string
	RetryFailures bool // evaluate again what the journal holds as failed
	Sandbox       bool
	Trace         string // a CSV file that gets every Progress marked Notable

	Lambda       float64 // slr: how far the split point keeps from the faces of its box
	Presamples   int     // exclusion: samples per input before the first master problem
	RelativeStop float64 // exclusion: stop once the relative error is below this; zero is off
	AsPublished  bool    // slr, exclusion: leave out what their papers do not have
	Master       string  // value-function: "tree" or "slr"
	Constants    string  // value-function: bound the follower's gradient over its box ("fast") or its constraints ("slow")
	Approach     string  // discretize: the approach
	Filter       bool    // discretize: use the filter

	// DebugSolution is a known optimum, by variable name. Any step that loses it ends the run with an error.
	DebugSolution map[string]float64
	// Progress, if set, is called often, from the goroutine that solves.
	Progress func(Progress)
}

// DefaultOptions returns the settings that apply where none is given.
func DefaultOptions() Options {
	return Options{
		Method: "auto", Tol: 1e-6, Gap: 1e-4, AbsGap: 1e-6, FollowerTol: 1e-6,
		Knowledge: LevelAll, LP: "auto", Workers: runtime.NumCPU(),
		Lambda: 0.25, Master: "tree", Constants: "fast", Approach: "auto", Filter: true,
	}
}

// WithTimeLimit returns a context that also ends once TimeLimit has passed.
func (o Options) WithTimeLimit(ctx context.Context) (context.Context, context.CancelFunc) {
	if o.TimeLimit > 0 {
		return context.WithTimeout(ctx, o.TimeLimit)
	}
	return context.WithCancel(ctx)
}

// Progress is the state of a run, in the problem's own sense. Best and Bound are infinite while there is none.
type Progress struct {
	Nodes, Iterations, Evaluations int
	Best, Bound                    float64
	// Violation is the worst violation at the latest point.
	Violation float64
	// Notable marks an iteration or an improvement of Best or Bound.
	Notable bool
}
