// Package sdk turns a Go function into a lipsolve plugin.
package sdk

import (
	"context"
	"encoding/json"
	"errors"
)

// ErrUndefined, returned by Evaluate or Bound, says that the function has no value at the point, or anywhere in the
// box. That is knowledge: the solver rules those inputs out. Any other error is a failure and proves nothing.
var ErrUndefined = errors.New("undefined")

// Fatal marks an error as one that no other point would escape, such as a missing program. It ends the run.
func Fatal(err error) error { return fatalError{err} }

type fatalError struct{ error }

func (e fatalError) Unwrap() error { return e.error }

// Crashed marks an error as one that another attempt might escape, such as the death of a child process. The host
// asks again as often as the model's retries allow.
func Crashed(err error) error { return crashError{err} }

type crashError struct{ error }

func (e crashError) Unwrap() error { return e.error }

// Factory makes one instance of an oracle. One process serves any number of them, and every worker, also one that is
// restarted, makes them anew, so equal requests must give the same function. An error is shown as bad input.
type Factory func(Instance) (*Oracle, error)

// Instance is the host's request for one function.
type Instance struct {
	// Name is the model's name for it, such as that of the oracle or of one pipe.
	Name string
	// Params is the model's params table as a JSON object.
	Params json.RawMessage
	// Inputs is the number of arguments that the model passes, and Integer marks those that are whole numbers; it
	// may be nil if none is.
	Inputs  int
	Integer []bool
	// Outputs are the names that the model gives to the outputs, if any.
	Outputs []string
	// Dir is the folder at which the model's relative paths start, and Scratch a private folder that the host
	// removes.
	Dir, Scratch string
	// Tolerance is the accuracy that the run needs; Error is the error bound that the model states, by output, or
	// nil. Neither keys the journal, so an oracle that suits its accuracy to them must report it in Value.Error.
	Tolerance float64
	Error     []float64
	// Warn shows a warning to the user. It may be called at any time.
	Warn func(message string)
}

// Oracle is a function with what is known of it. Its callbacks are never called concurrently.
type Oracle struct {
	// Inputs and Outputs name them. No Outputs means one.
	Inputs, Outputs []string
	// Evaluate writes the outputs at x into out. out arrives zeroed, and neither may be kept. The result must depend
	// on x alone. ctx ends at the model's timeout. A value that is not finite is a failure.
	Evaluate func(ctx context.Context, x []float64, out []Value) error
	// Known holds on the whole domain, by output. It may be nil.
	Known []Knowledge
	// Bound, if set, writes what is known on a box into out, by output; Reports lists what that can be. out arrives
	// zeroed, and what it refers to is copied before the next call.
	Bound   func(ctx context.Context, box []Interval, out []Knowledge) error
	Reports Kinds
	// Cheap says that an evaluation costs less than a round trip, about 0.1 ms. The host then keeps the oracle in
	// one process, and the solver spends evaluations freely.
	Cheap bool
	// WholeNumbers forbids evaluations at a fraction of an integer variable.
	WholeNumbers bool
	// Files lists files and folders whose contents decide the values, beyond those that the command and the params name. When one
	// changes, the journal's earlier evaluations no longer count.
	Files []string
	// Close, if set, is called before the plugin exits.
	Close func()
}

// Func returns an oracle with one output, f, and a Lipschitz constant in the 2-norm. f must not keep x. The caller may
// set further fields.
func Func(f func(x []float64) float64, lipschitz float64) *Oracle {
	return &Oracle{
		Evaluate: func(_ context.Context, x []float64, out []Value) error {
			out[0].Y = f(x)
			return nil
		},
		Known: []Knowledge{{Lipschitz: []Constant{{Value: lipschitz}}}},
	}
}

// Value is one output, within Error of the true value.
type Value struct{ Y, Error float64 }

// Interval is the closed range from Lo to Hi; either may be infinite.
type Interval struct{ Lo, Hi float64 }

// Knowledge is what is promised of one output f. Every field is optional, and each promise is about all points a
// and b of the box where f is defined, also across a gap in its domain.
type Knowledge struct {
	// Lipschitz holds constants: |f(a) - f(b)| <= Value·‖a - b‖.
	Lipschitz []Constant
	// PerInput: |f(a) - f(b)| <= Σ PerInput[i]·|a[i] - b[i]|.
	PerInput []float64
	// Slopes: f(a) - f(b) ∈ Σ Slopes[i]·(a[i] - b[i]).
	Slopes []Interval
	// Curvature: the slope along input i changes by at most Curvature[i] per unit of that input.
	Curvature []float64
	// Range holds every value.
	Range *Interval
	// Below and Above are affine under- and overestimators.
	Below, Above []Affine
}

// Constant is a Lipschitz constant with its norm.
type Constant struct {
	Value float64
	Norm  Norm
}

// Norm measures the distance between two points.
type Norm uint8

// The norms.
const (
	Norm2 Norm = iota
	Norm1
	NormInf
)

// Affine is the function Offset + Σ Slope[i]·x[i].
type Affine struct {
	Slope  []float64
	Offset float64
}

// Kinds is a set of kinds of knowledge.
type Kinds uint32

// The kinds of knowledge that Bound can report.
const (
	KindLipschitz Kinds = 1 << iota
	KindSlopes
	KindCurvature
	KindRange
	KindAffine
)
