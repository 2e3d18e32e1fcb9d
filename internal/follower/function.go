package follower

import (
	"math"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// function is an expression that is enclosed often.
type function struct {
	*expr.Expr
	tape      *expr.Tape
	variables []int
}

func newFunction(e *expr.Expr) *function {
	tape := expr.NewTape(e)
	return &function{e, tape, tape.Variables()}
}

// over encloses f on a box; nothing is known of oracle calls.
func (f *function) over(box []model.Interval) expr.Enclosure { return f.tape.Enclose(box, nil)[0] }

// definedOn reports whether every operation is proved defined on the box. Oracles are taken to be; see watch.
func definedOn(tape *expr.Tape, box []model.Interval) bool {
	anything := func(*expr.Step, []model.Interval) expr.Enclosure {
		return expr.Enclosure{Value: interval.All(), Continuous: true}
	}
	if len(tape.Roots) > 1 { // one root costs one list of slopes
		tape = expr.NewTape(expr.Add(rootsOf(tape)...))
	}
	return tape.Enclose(box, anything)[0].Continuous
}

func rootsOf(tape *expr.Tape) []*expr.Expr {
	roots := make([]*expr.Expr, len(tape.Roots))
	for k, root := range tape.Roots {
		roots[k] = tape.Steps[root].Expr
	}
	return roots
}

// stepRanges encloses every step of a tape on a box.
func stepRanges(tape *expr.Tape, box []model.Interval) []model.Interval {
	ranges := make([]model.Interval, len(tape.Steps))
	for i, s := range tape.Steps {
		switch s.Op {
		case expr.OpVar:
			ranges[i] = box[s.Index]
		case expr.OpConst, expr.OpSum:
			ranges[i] = interval.Point(s.Value)
			for k, in := range s.In {
				ranges[i] = ranges[i].Add(ranges[in].Scale(s.Coefs[k]))
			}
		case expr.OpCall:
			ranges[i] = interval.All()
		default:
			ranges[i] = s.Op.Over(ranges[s.In[0]], ranges[s.In[len(s.In)-1]], s.Value)
		}
	}
	return ranges
}

// Range encloses the values of e on a box.
func Range(e *expr.Expr, box []model.Interval) model.Interval {
	tape := expr.NewTape(e)
	return stepRanges(tape, box)[tape.Roots[0]]
}

// Tangent returns an affine function below a smooth convex one on the box that nearly touches it at a point, or nil.
// Along an unbounded variable its slope is rounded to nearest, as the search rounds the coefficients that it combines.
func Tangent(convex *expr.Expr, at []float64, box []model.Interval) *expr.Expr {
	f := newFunction(convex)
	e := f.over(pointBox(at))
	if !e.Continuous {
		return nil
	}
	var plane Terms
	offset := e.Value
	for _, j := range f.variables {
		slope := e.Slopes[j].Mid()
		if !e.Slopes[j].Bounded() {
			return nil
		}
		plane.Coefs, plane.Parts = append(plane.Coefs, slope), append(plane.Parts, expr.Var(j))
		offset = offset.Sub(interval.Point(at[j]).Scale(slope))
		if excess := e.Slopes[j].Sub(interval.Point(slope)); box[j].Bounded() {
			offset = offset.Add(excess.Mul(box[j].Sub(interval.Point(at[j]))))
		}
	}
	if plane.Constant = offset.Lo - 0x1p-50*e.Value.Mag(); math.IsInf(plane.Constant, 0) {
		return nil
	}
	return plane.Expr()
}
