package model

import (
	"context"
	"errors"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Interval is the closed range from Lo to Hi; either may be infinite.
type Interval = interval.Interval

// Oracles is how a method sees the black boxes. One call carries a batch for any mix of instances, and answers come
// in the order asked. Answers are read-only and stay valid; the caller may reuse what it passed in. Calls must not
// overlap.
//
// An error ends the run: it is the context's, ErrBudget, or a broken oracle or promise.
type Oracles interface {
	// Info describes an instance.
	Info(instance int) *Info
	// Evaluate returns the values at the points. A repeated point costs nothing. With ErrBudget, the points that
	// the budget still covered are answered and the rest are Skipped.
	Evaluate(ctx context.Context, points []Point) ([]Value, error)
	// Bound returns what is known on each box: what the plugin says there, if Info.Bounds, met with Info.Known.
	Bound(ctx context.Context, boxes []Box) ([]BoxKnowledge, error)
	// Evaluations counts the evaluations paid for so far.
	Evaluations() int
}

// ErrBudget says that Options.MaxEvals is used up.
var ErrBudget = errors.New("the evaluation limit is reached")

// Info describes an instance, after Options.Knowledge has capped it.
type Info struct {
	Name            string
	Inputs, Outputs int
	// Known holds on the whole domain, by output.
	Known []Knowledge
	// Error bounds the error of every value, by output. A single Value may report more.
	Error []float64
	// Estimate marks the outputs of which nothing is promised. What rests on them is never certified.
	Estimate []bool
	// Bounds says that the plugin answers Bound, and Level is the most that those answers hold. At LevelLipschitz a
	// method may ask only for the whole presolved domain of a call.
	Bounds bool
	Level  Level
	// Narrowing says that those answers can hold slope ranges or affine bounds, whose error falls as the square of
	// the box's width.
	Narrowing bool
	// Costly marks an oracle whose evaluations are worth saving at the price of thought. It is declared, never
	// timed, so that counts do not depend on timing.
	Costly bool
	// WholeNumbers forbids asking at a fraction of an integer variable.
	WholeNumbers bool
	// Workers is the number of evaluations that can be in flight.
	Workers   int
	OnFailure OnFailure
}

// Point asks for the outputs of an instance at X.
type Point struct {
	Instance int
	X        []float64
}

// Outcome says how an evaluation went.
type Outcome uint8

// The outcomes.
const (
	Skipped   Outcome = iota // not evaluated
	Defined                  // Y holds finite values
	Undefined                // the function has no value here, so the point is infeasible
	Failed                   // nothing was learned
)

// Value answers a Point.
type Value struct {
	Outcome Outcome
	// Y holds the outputs, and Error a bound on the error of each, Info.Error included.
	Y, Error []float64
	// Reason says why it failed.
	Reason string
}

// Box asks what is known of an instance on a box.
type Box struct {
	Instance int
	X        []Interval
}

// BoxKnowledge answers a Box.
type BoxKnowledge struct {
	// Undefined says that the function has no value anywhere in the box.
	Undefined bool
	Outputs   []Knowledge
}

// Knowledge is what is promised of one output f at the defined points of a box.
type Knowledge struct {
	// Slopes has a range for every input, infinite where nothing is known: for any two points,
	// f(a) - f(b) ∈ Σ Slopes[i]·(a[i] - b[i]). It includes what the constants in every norm imply.
	Slopes []Interval
	// L2 and LInf are Lipschitz constants in the 2-norm and the maximum norm; +Inf if unknown.
	L2, LInf float64
	// Curvature bounds how fast the slope along each input changes along it. It is nil if unknown, and entries may
	// be +Inf.
	Curvature []float64
	// Range holds every value.
	Range Interval
	// Below and Above are affine under- and overestimators.
	Below, Above []Affine
}

// Affine is the function Offset + Σ Slope[i]·x[i].
type Affine struct {
	Slope  []float64
	Offset float64
}
