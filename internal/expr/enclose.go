package expr

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// Enclosure is what interval arithmetic proves of an expression f on a box.
type Enclosure struct {
	// Value holds f at every point where it is defined. If it is empty, f is defined nowhere.
	Value interval.Interval
	// Continuous says that f is defined and continuous on the whole box.
	Continuous bool
	// Slopes has a range for each variable of the box, with f(a) - f(b) ∈ Σ Slopes[i]·(a[i] - b[i]) for any two
	// points. Where f is not Continuous, the range is the whole line for each variable that occurs in f.
	Slopes []interval.Interval
}

// CallEncloser encloses an oracle call on the ranges of its arguments, with Slopes by argument or nil. It must not
// keep args.
type CallEncloser func(step *Step, args []interval.Interval) Enclosure

// Enclose returns the enclosure of each of the tape's expressions on a box, which has a range for every variable.
// If calls is nil, nothing is known of oracle calls.
func (t *Tape) Enclose(box []interval.Interval, calls CallEncloser) []Enclosure {
	steps := t.encloseSteps(box, calls)
	enclosures := make([]Enclosure, len(t.Roots))
	for k, root := range t.Roots {
		enclosures[k] = steps[root]
		enclosures[k].Slopes = t.chain(steps, root, len(box))
	}
	return enclosures
}

// encloseSteps encloses every step, with its slopes by argument.
func (t *Tape) encloseSteps(box []interval.Interval, calls CallEncloser) []Enclosure {
	steps := make([]Enclosure, len(t.Steps))
	partials := make([]interval.Interval, 2*len(t.Steps))
	var args []interval.Interval
	for i := range t.Steps {
		s, e := &t.Steps[i], &steps[i]
		args = args[:0]
		continuous := true
		for _, in := range s.In {
			args, continuous = append(args, steps[in].Value), continuous && steps[in].Continuous
		}
		switch {
		case slices.ContainsFunc(args, interval.Interval.IsEmpty):
			e.Value = interval.Empty()
		case s.Op == OpConst:
			*e = Enclosure{Value: interval.Point(s.Value), Continuous: true}
		case s.Op == OpVar:
			*e = Enclosure{Value: box[s.Index], Continuous: true}
		case s.Op == OpSum:
			*e = Enclosure{Value: interval.Point(s.Value), Continuous: true}
			for k, arg := range args {
				e.Value = e.Value.Add(arg.Scale(s.Coefs[k]))
			}
		case s.Op == OpCall && calls == nil:
			e.Value = interval.All()
		case s.Op == OpCall:
			*e = calls(s, args)
		default:
			a, b := args[0], args[len(args)-1]
			*e = Enclosure{s.Op.Over(a, b, s.Value), s.Op.continuousOver(a, b, s.Value), partials[2*i : 2*i+2]}
			e.Slopes[0], e.Slopes[1] = s.Op.slopesOver(a, b, e.Value, s.Value)
		}
		e.Continuous = e.Continuous && continuous
	}
	return steps
}

// chain applies the chain rule from one root down to the variables.
func (t *Tape) chain(steps []Enclosure, root, variables int) []interval.Interval {
	slopes := make([]interval.Interval, variables)
	adjoints, reached := make([]interval.Interval, root+1), make([]bool, root+1)
	adjoints[root], reached[root] = interval.Point(1), true
	for i := root; i >= 0; i-- {
		s := &t.Steps[i]
		if !reached[i] {
			continue
		}
		if !steps[root].Continuous {
			adjoints[i] = interval.All()
		}
		if s.Op == OpVar {
			slopes[s.Index] = slopes[s.Index].Add(adjoints[i])
		}
		for k, in := range s.In {
			partial := interval.All()
			if s.Op == OpSum {
				partial = interval.Point(s.Coefs[k])
			} else if steps[i].Slopes != nil && !steps[i].Slopes[k].IsEmpty() {
				partial = steps[i].Slopes[k]
			}
			adjoints[in], reached[in] = adjoints[in].Add(adjoints[i].Mul(partial)), true
		}
	}
	return slopes
}

// continuousOver reports whether the operation is defined and continuous for all arguments in a and b.
func (op Op) continuousOver(a, b interval.Interval, p float64) bool {
	switch op {
	case OpDiv:
		return !b.Has(0)
	case OpPower:
		return (p >= 0 || !a.Has(0)) && (p == math.Trunc(p) || a.Lo >= 0)
	case OpPow, OpLog:
		return a.Lo > 0
	case OpSqrt:
		return a.Lo >= 0
	case OpTan:
		return !a.MayHold(math.Pi/2, math.Pi)
	}
	return true
}

// slopesOver encloses the slopes of a continuous operation along each argument, given the range of its value. An
// empty range says nothing.
func (op Op) slopesOver(a, b, value interval.Interval, p float64) (alongA, alongB interval.Interval) {
	one := interval.Point(1)
	switch op {
	case OpMul:
		return b, a
	case OpDiv:
		return one.Div(b), value.Div(b).Neg()
	case OpPower:
		// p - 1 may round, and the power is monotone in its exponent.
		less := interval.Point(p).Sub(one)
		alongA = a.Pow(less.Lo).Hull(a.Pow(less.Hi)).Scale(p)
	case OpPow:
		return value.Mul(b).Div(a), value.Mul(a.Log())
	case OpAbs:
		first, second := selection(interval.Point(0), a)
		alongA = first.Sub(second)
	case OpMin:
		return selection(a, b)
	case OpMax:
		return selection(b, a)
	case OpSqrt:
		alongA = interval.Point(0.5).Div(value)
	case OpExp:
		alongA = value
	case OpLog:
		alongA = one.Div(a)
	case OpSin:
		alongA = a.Cos()
	case OpCos:
		alongA = a.Sin().Neg()
	case OpTan:
		alongA = one.Add(value.Sqr())
	}
	return alongA, alongB
}

// selection returns the slopes of min(a, b).
func selection(a, b interval.Interval) (alongA, alongB interval.Interval) {
	switch {
	case a.Hi <= b.Lo:
		return interval.Point(1), interval.Point(0)
	case b.Hi <= a.Lo:
		return interval.Point(0), interval.Point(1)
	}
	return interval.New(0, 1), interval.New(0, 1)
}
