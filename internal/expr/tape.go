package expr

import (
	"math"
	"slices"
)

// Tape lists the nodes of some expressions once each, arguments first. It is immutable.
type Tape struct {
	Steps []Step
	Roots []int // the step of each expression
}

// Step is a node with the steps of its arguments.
type Step struct {
	*Expr
	In []int
	// Depth counts the oracle calls on the longest path down from here, this one included. Calls of equal depth
	// do not depend on each other, so they can share a batch.
	Depth int
}

// NewTape records the given expressions.
func NewTape(roots ...*Expr) *Tape {
	t := &Tape{Roots: make([]int, len(roots))}
	seen := map[*Expr]int{}
	var record func(e *Expr) int
	record = func(e *Expr) int {
		if i, ok := seen[e]; ok {
			return i
		}
		step := Step{Expr: e, In: make([]int, len(e.Args))}
		for k, a := range e.Args {
			step.In[k] = record(a)
			step.Depth = max(step.Depth, t.Steps[step.In[k]].Depth)
		}
		if e.Op == OpCall {
			step.Depth++
		}
		seen[e] = len(t.Steps)
		t.Steps = append(t.Steps, step)
		return len(t.Steps) - 1
	}
	for i, e := range roots {
		t.Roots[i] = record(e)
	}
	return t
}

// Eval writes the value of every step at x into values, NaN where it is undefined. The entries of oracle calls are
// read, not written: the caller supplies them.
func (t *Tape) Eval(x, values []float64) {
	for i := range t.Steps {
		switch s := &t.Steps[i]; s.Op {
		case OpCall:
		case OpConst:
			values[i] = s.Value
		case OpVar:
			values[i] = x[s.Index]
		case OpSum:
			sum := s.Value
			for k, in := range s.In {
				sum += float64(s.Coefs[k] * values[in])
			}
			values[i] = sum
		default:
			values[i] = s.Op.At(values[s.In[0]], values[s.In[len(s.In)-1]], s.Value)
		}
	}
}

// Variables returns the numbers of the variables on the tape, ascending.
func (t *Tape) Variables() []int {
	var found []int
	for _, s := range t.Steps {
		if s.Op == OpVar {
			found = append(found, s.Index)
		}
	}
	slices.Sort(found)
	return slices.Compact(found)
}

// HasCalls reports whether any oracle is called.
func (t *Tape) HasCalls() bool {
	return slices.ContainsFunc(t.Roots, func(root int) bool { return t.Steps[root].Depth > 0 })
}

// Substitute returns the tape's expressions with each variable replaced by replace(number), or kept where that is
// nil. Operations on constants are folded, rounding to nearest.
func (t *Tape) Substitute(replace func(variable int) *Expr) []*Expr {
	made := make([]*Expr, len(t.Steps))
	for i, s := range t.Steps {
		made[i] = s.Expr
		if s.Op == OpVar {
			if e := replace(s.Index); e != nil {
				made[i] = e
			}
			continue
		}
		args := make([]*Expr, len(s.In))
		for k, in := range s.In {
			args[k] = made[in]
		}
		if !slices.Equal(args, s.Args) {
			made[i] = s.With(args)
		}
	}
	roots := make([]*Expr, len(t.Roots))
	for i, root := range t.Roots {
		roots[i] = made[root]
	}
	return roots
}

// At returns e's value at x: NaN where it is undefined or calls an oracle. Use a Tape to evaluate repeatedly.
func (e *Expr) At(x []float64) float64 {
	t := NewTape(e)
	values := slices.Repeat([]float64{math.NaN()}, len(t.Steps))
	t.Eval(x, values)
	return values[t.Roots[0]]
}
