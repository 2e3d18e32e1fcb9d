package discretize

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/tube"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// nearly is how far a witness is guessed to lie from a solution of the equalities, where that cannot be proved.
	nearly = 1e-4
	// speedMargin allows for the error of a rate that is set against a stated constant.
	speedMargin = 1.01
	// widest limits the radius of a ball in a box without bounds.
	widest = 1e6
)

// errDistrusted says that a constant has changed, so that what was derived from it is void.
var errDistrusted = errors.New("a stated constant is too small")

// follower is a discretisation point y with the ranges of its copy w, which follows the leader.
type follower struct {
	*approach
	z []float64
	// box has the ranges of the leader's variables and of w, and open the rows that w may fail in them.
	box  []iv.Interval
	open []block.Row
}

// newFollower lets the copy go the given distance from the witness. The bounds of the block's variables then count
// as conditions. It returns nil if a row may be undefined, or an oracle be asked, beyond those bounds.
func (a *approach) newFollower(ctx context.Context, w *block.Witness, distance float64, confined bool) (*follower, error) {
	f := &follower{approach: a, z: w.Z, box: a.Box()}
	for j := a.NX; j < len(f.box); j++ {
		reach := iv.Point(w.Z[j])
		if slices.Contains(a.moving, j) {
			reach = reach.Widen(distance)
		}
		if confined {
			reach = reach.Meet(f.box[j])
		}
		if a.Calls && !reach.Within(f.box[j]) {
			return nil, nil
		}
		f.box[j] = reach
	}
	ranges, err := a.Enclose(ctx, f.box)
	if err != nil {
		return nil, err
	}
	ranges[w.Side].Value = ranges[w.Side].Value.Widen(a.Blur(w.Side, w.Z))
	for i, row := range a.Rows {
		switch {
		case row.Kind == block.Side && i != w.Side:
		case !ranges[i].Continuous:
			return nil, nil
		case row.Kind != block.Equality && (ranges[i].Value.Lo < 0 || (row.Kind == block.Side && ranges[i].Value.Lo == 0)):
			f.open = append(f.open, row)
		}
	}
	return f, nil
}

func (a *approach) undefined() stall {
	return stall(fmt.Sprintf("The approach %s must follow a point of forall.%s to where the block may be undefined. "+
		"The method existence does not.", a.name, a.Name))
}

// fixed returns the bodies at y.
func (f *follower) fixed(bodies ...*expr.Expr) []*expr.Expr {
	return f.At(func(j int) *expr.Expr { return expr.Const(f.z[j]) }, bodies...)
}

// copied is a copy in one problem.
type copied struct {
	// steps is w - y, solves says h(x, w) = 0, and escape that w does not violate the block.
	steps  []*expr.Expr
	solves []model.Constraint
	escape block.Cut
}

func (f *follower) addTo(p *model.Problem) copied {
	c, w := copied{escape: block.Cut{Name: f.Name}}, map[int]*expr.Expr{}
	for j := f.NX; j < len(f.z); j++ {
		if w[j] = expr.Const(f.z[j]); slices.Contains(f.moving, j) {
			w[j] = addVariable(p, f.box[j])
			c.steps = append(c.steps, expr.Sub(w[j], expr.Const(f.z[j])))
		}
	}
	atCopy := func(j int) *expr.Expr { return w[j] }
	for _, h := range f.At(atCopy, f.equalities...) {
		c.solves = append(c.solves, model.Constraint{Name: "forall." + f.Name, Body: h})
	}
	for _, row := range f.open {
		c.escape.Alternatives = append(c.escape.Alternatives, block.Alternative{Body: f.At(atCopy, row.Body)[0], Side: true})
	}
	return c
}

// stateUnless demands that the copy is a solution, is near and escapes, except where outside <= 0.
func (c copied) stateUnless(p *model.Problem, outside *expr.Expr, near model.Constraint, restriction float64) {
	exception := block.Alternative{Body: outside, Side: true}
	p.Disjunctions = append(p.Disjunctions, model.Disjunction{
		Name: near.Name, Alternatives: [][]model.Constraint{{exception.Constraint(near.Name, restriction)}, append(c.solves, near)},
	})
	c.escape.Alternatives = append(c.escape.Alternatives, exception)
	c.escape.AppendTo(&p.Constraints, &p.Disjunctions, restriction)
}

func addVariable(p *model.Problem, limits iv.Interval) *expr.Expr {
	p.Variables = append(p.Variables, model.Variable{Name: fmt.Sprint("copy ", len(p.Variables)), Lower: limits.Lo, Upper: limits.Hi})
	return expr.Var(len(p.Variables) - 1)
}

func sumOfSquares(v []*expr.Expr) *expr.Expr {
	squares := make([]*expr.Expr, len(v))
	for k, e := range v {
		squares[k] = expr.Power(e, 2)
	}
	return expr.Add(squares...)
}

// norm is the Euclidean norm of a vector whose length matters near the given size. The squares are taken in that
// unit, or they would vanish in the tolerances.
func norm(v []*expr.Expr, size float64) *expr.Expr {
	if len(v) == 1 {
		return expr.Apply(expr.OpAbs, v[0])
	}
	unit := math.Exp2(math.Round(math.Log2(min(max(size, 1e-4), 1))))
	scaled := make([]*expr.Expr, len(v))
	for k, e := range v {
		scaled[k] = expr.Scale(1/unit, e)
	}
	return expr.Scale(unit, expr.Apply(expr.OpSqrt, sumOfSquares(scaled)))
}

func magnitude(box []iv.Interval) float64 {
	var sum iv.Interval
	for _, side := range box {
		sum = sum.Add(side.Sqr())
	}
	return sum.Sqrt().Hi
}

// anchor moves a witness onto the equalities, and says how near to a solution that is. It tests the constant there.
func (a *approach) anchor(ctx context.Context, w *block.Witness) (*block.Witness, float64, error) {
	path, err := a.Follow(ctx, w, tube.Nearest)
	if path == nil {
		return nil, 0, err
	}
	if speed := path.Speed(); speed > speedMargin*a.constant && a.constant == a.Lipschitz {
		a.distrust(fmt.Sprintf("the solution moves at a rate of %.3g at %s", speed, a.Spell(path.Z, 0)), 2*speed)
		return nil, 0, errDistrusted
	}
	accuracy, err := path.Accuracy(ctx)
	if err != nil {
		return nil, 0, err
	}
	if math.IsInf(accuracy, 1) {
		accuracy = nearly
		a.run.Doubt("forall.%s: its equalities are nearly met at singular points, which were taken to lie near solutions", a.Name)
	}
	return &block.Witness{Z: path.Z, Side: w.Side, Depth: w.Depth}, accuracy + block.Exact, nil
}

// withinBall is the Lipschitz-based approach: ‖w - y‖ <= L·‖x - x'‖, where x' is the witness's own x.
func (a *approach) withinBall(ctx context.Context, w *block.Witness) (statement, error) {
	w, accuracy, err := a.anchor(ctx, w)
	if w == nil {
		return nil, err
	}
	var moves []*expr.Expr
	var reach []iv.Interval
	for _, j := range expr.NewTape(a.equalities...).Variables() {
		if j < a.NX {
			moves = append(moves, expr.Sub(expr.Var(a.Global[j]), expr.Const(w.Z[j])))
			reach = append(reach, a.Box()[j].Sub(iv.Point(w.Z[j])))
		}
	}
	radius := expr.Sum(accuracy, []float64{a.constant}, []*expr.Expr{norm(moves, w.Depth)})
	distance := a.constant*magnitude(reach) + 2*accuracy
	f, err := a.newFollower(ctx, w, distance, false)
	confined := f == nil && err == nil
	if confined {
		f, err = a.newFollower(ctx, w, distance, true)
	}
	if f == nil {
		return nil, orElse(err, a.undefined())
	}
	a.run.Assume("forall.%s: Lipschitz constant %g, from the model: wherever the model's variables move, "+
		"the equalities keep a solution within that multiple of the distance", a.Name, a.Lipschitz)
	return func(p *model.Problem, restriction float64) {
		c := f.addTo(p)
		near := block.AtMost("forall."+a.Name, expr.Sub(norm(c.steps, w.Depth), radius), 0)
		if confined { // the promised solution may lie beyond the bounds, once the ball reaches them
			c.stateUnless(p, expr.Sub(expr.Const(a.room(w.Z, a.Box())), radius), near, restriction)
			return
		}
		p.Constraints = append(append(p.Constraints, c.solves...), near)
		c.escape.AppendTo(&p.Constraints, &p.Disjunctions, restriction)
	}, nil
}

// room returns the radius of a ball around z that the moving variables cannot leave the box in.
func (a *approach) room(z []float64, box []iv.Interval) float64 {
	room := widest
	for _, j := range a.moving {
		room = min(room, iv.AddDown(z[j], -box[j].Lo), iv.AddDown(box[j].Hi, -z[j]))
	}
	return room
}

// distrust replaces a constant that is shown to be too small by an estimate.
func (a *approach) distrust(reason string, estimate float64) {
	if a.constant == a.Lipschitz {
		a.run.Doubt("forall.%s: the Lipschitz constant %g is too small: %s; a larger one was estimated", a.Name, a.Lipschitz, reason)
	}
	a.constant = estimate
}

// projected states the projection onto A(x)·w = b(x) by its optimality conditions, w - y + A(x)ᵀλ = 0. With μ the
// least singular value of A, ‖w - y‖ <= ‖h(x, y)‖/μ and ‖λ‖ <= ‖h(x, y)‖/μ².
func (a *approach) projected(ctx context.Context, w *block.Witness) (statement, error) {
	if a.known == nil {
		least, err := a.leastSingularValue(ctx, math.Inf(1))
		if err != nil {
			return nil, err
		}
		a.known = &constants{singular: least}
	}
	still, err := a.newFollower(ctx, w, 0, true)
	if still == nil {
		return nil, orElse(err, a.undefined())
	}
	ranges, err := a.Enclose(ctx, still.box)
	if err != nil {
		return nil, err
	}
	var residuals []iv.Interval
	for i, row := range a.Rows {
		if row.Kind == block.Equality {
			residuals = append(residuals, ranges[i].Value)
		}
	}
	distance := iv.DivUp(magnitude(residuals), a.known.singular)
	f, err := a.newFollower(ctx, w, distance, false)
	if f == nil {
		return nil, orElse(err, a.undefined())
	}
	return func(p *model.Problem, restriction float64) {
		c, multipliers := f.addTo(p), make([]*expr.Expr, len(a.equalities))
		for i := range multipliers {
			multipliers[i] = addVariable(p, iv.Point(0).Widen(iv.DivUp(distance, a.known.singular)))
		}
		for k, pull := range transposedTimes(f.fixedJacobian(), multipliers) {
			p.Constraints = append(p.Constraints, model.Constraint{Name: "forall." + a.Name, Body: expr.Add(c.steps[k], pull)})
		}
		p.Constraints = append(p.Constraints, c.solves...)
		c.escape.AppendTo(&p.Constraints, &p.Disjunctions, restriction)
	}, nil
}

func orElse(err error, reason stall) error {
	if err != nil {
		return err
	}
	return reason
}

func (f *follower) fixedJacobian() [][]*expr.Expr {
	rows := make([][]*expr.Expr, len(f.jacobian))
	for i, row := range f.jacobian {
		rows[i] = f.fixed(row...)
	}
	return rows
}

func transposedTimes(matrix [][]*expr.Expr, v []*expr.Expr) []*expr.Expr {
	product := make([]*expr.Expr, len(matrix[0]))
	for k := range product {
		var terms []*expr.Expr
		for i, row := range matrix {
			if row[k].Op != expr.OpConst || row[k].Value != 0 {
				terms = append(terms, expr.Mul(row[k], v[i]))
			}
		}
		product[k] = expr.Add(terms...)
	}
	return product
}
