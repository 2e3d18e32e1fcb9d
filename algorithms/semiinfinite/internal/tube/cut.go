package tube

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

const (
	// tight is the error up to which a cut counts as exact.
	tight = 1e-9
	// rounding, times the size of a row's terms, covers the error of combining its constants in double precision.
	rounding = 0x1p-46
)

// Cut is a block.Cut with how far it reaches at one point of the leader.
type Cut struct {
	block.Cut
	// Excess is the least value of an alternative at that point, and Distance estimates how far it is from meeting
	// one. Both are infinite if there is no alternative.
	Excess, Distance float64
}

func (p *Path) newCut() *Cut {
	return &Cut{Cut: block.Cut{Name: p.Name}, Excess: math.Inf(1), Distance: math.Inf(1)}
}

func (c *Cut) add(a block.Alternative, value float64, slope []float64) {
	c.Alternatives = append(c.Alternatives, a)
	c.Excess, c.Distance = min(c.Excess, value), min(c.Distance, value/max(floats.Norm(slope, 2), 1e-100))
}

// Over returns a linear cut that holds in the box, by Krawczyk's test, and measures it at x. It is nil if the test
// fails. The box must hold the path's own values of the leader.
func (p *Path) Over(ctx context.Context, box []iv.Interval, x []float64) (*Cut, error) {
	_, forms, err := p.krawczyk(ctx, box)
	return p.linearCut(forms, nil, x), err
}

// BySign is Over by a change of sign.
func (p *Path) BySign(ctx context.Context, box []iv.Interval, x []float64) (*Cut, error) {
	if len(p.zero) == 0 {
		return nil, nil
	}
	still := p.still()
	_, forms, faces, err := still.signChange(ctx, box)
	return still.linearCut(forms, faces, x), err
}

// still returns the path with K = 0.
func (p *Path) still() *Path {
	still := *p
	still.k = matrix(len(p.Z), p.NX)
	return &still
}

// open returns the rows that may fail in the tube. ok is false if one is an equality, which no cut can express.
func (p *Path) open(forms []form) (rows []int, ok bool) {
	for i, row := range p.Rows {
		if (row.Kind == block.Side && i != p.side) || slices.Contains(p.zero, i) || forms[i].holds(row.Kind) {
			continue
		}
		if row.Kind == block.Equality {
			return nil, false
		}
		rows = append(rows, i)
	}
	return rows, true
}

func (p *Path) linearCut(forms, faces []form, x []float64) *Cut {
	if forms == nil {
		return nil
	}
	rows, ok := p.open(forms)
	cut := p.newCut()
	for _, i := range rows {
		ok = ok && p.addLinear(cut, forms[i], p.demands(i), x)
	}
	for _, f := range faces {
		ok = ok && p.addLinear(cut, f, false, x)
	}
	if !ok {
		return nil
	}
	return cut
}

// demands reports whether a row is the requirement itself, which holds within the tolerance. The others are exact.
func (p *Path) demands(row int) bool { return row == p.side && !p.Rows[row].Domain }

// addLinear adds the alternative that a row fails, by the lower end of its form.
func (p *Path) addLinear(cut *Cut, f form, side bool, x []float64) bool {
	if !f.offset.Bounded() {
		return false
	}
	constant := iv.Point(f.offset.Lo).Sub(dot(f.slope, points(p.Z[:p.NX]))).Lo
	alternative := block.Alternative{Body: p.affine(constant, f.slope), Side: side, Error: f.offset.Width()}
	cut.add(alternative, constant+floats.Dot(f.slope, x), f.slope)
	return true
}

// Everywhere returns a cut that holds for all values of the leader, measured at the path's own. It is nil unless
// the tube is thin throughout, as it is where the zero rows are affine or free of the leader.
func (p *Path) Everywhere(ctx context.Context) (*Cut, error) {
	x := p.Z[:p.NX]
	u, forms, err := p.krawczyk(ctx, p.Box()[:p.NX])
	if forms == nil || slices.ContainsFunc(u, func(side iv.Interval) bool { return side.Mag() > tight }) {
		return nil, err
	}
	rows, ok := p.open(forms)
	if !ok {
		return nil, nil
	}
	across := forms
	if slices.ContainsFunc(u, func(side iv.Interval) bool { return !side.Has(0) }) { // from the centre line to the tube
		for k := range u {
			u[k] = u[k].Hull(iv.Point(0))
		}
		if across, err = p.section(ctx, p.Box()[:p.NX], u); across == nil {
			return nil, err
		}
	}
	here, err := p.section(ctx, points(x), u)
	if here == nil {
		return nil, err
	}
	cut := p.newCut()
	for _, i := range rows {
		if forms[i].affine() && p.addLinear(cut, forms[i], p.demands(i), x) {
			continue
		}
		// The engine takes every body of a cut to be defined. A feasible point promises that only for the side,
		// and only at a point that is known to meet the conditions.
		thickness := p.thickness(across[i], here[i], u)
		if !across[i].continuous && (len(rows) > 1 || i != p.side || thickness > 0) || thickness > 100*tight {
			return nil, nil
		}
		margin := iv.AddUp(thickness, p.allowance(i, here[i]))
		body := expr.Sum(-margin, []float64{1}, p.At(p.centreLine, p.Rows[i].Body))
		value := here[i].centre.Mid() - margin
		if i == p.side && p.undefined {
			value = math.Inf(1)
		}
		cut.add(block.Alternative{Body: body, Side: p.demands(i), Error: 2 * margin}, value, here[i].slope)
	}
	return cut, nil
}

// thickness bounds how much a row changes across the tube. If its slope grows without bound in a Free block, a
// tube that is only as thick as rounding is taken as a rounded constant is: by its effect here.
func (p *Path) thickness(everywhere, here form, u []iv.Interval) float64 {
	across := func(f form) (sum float64) {
		for k, slope := range f.across {
			sum = iv.AddUp(sum, slope.Mul(u[k]).Mag())
		}
		return sum
	}
	if all := across(everywhere); !p.Free || !math.IsInf(all, 0) || slices.ContainsFunc(u, func(side iv.Interval) bool { return side.Mag() > rounding }) {
		return all
	}
	return max(100*across(here), tight)
}

// allowance is the margin of a row that takes a witness for its variables: the blur of the side, and in a Free block
// the rounding of the constants that arise, as it is here.
func (p *Path) allowance(row int, here form) (margin float64) {
	if row == p.side {
		margin = p.blur
	}
	if !p.Free {
		return margin
	}
	size := 1.0
	for l, slope := range here.slope {
		size += math.Abs(slope * p.Z[l])
	}
	if !p.Calls && !here.centre.IsEmpty() { // an oracle's error is the engine's to allow for
		margin += 4 * here.centre.Width()
	}
	return margin + rounding*size
}

// centreLine returns variable j along the centre of the tube, over the problem's variables.
func (p *Path) centreLine(j int) *expr.Expr {
	var coefs []float64
	var steps []*expr.Expr
	for l, c := range p.k[j] {
		if c != 0 {
			coefs, steps = append(coefs, c), append(steps, expr.Sub(expr.Var(p.Global[l]), p.Sealed(expr.Const(p.Z[l]))))
		}
	}
	return expr.Sum(p.Z[j], coefs, steps)
}

// affine returns constant + slope·x over the problem's variables.
func (p *Path) affine(constant float64, slope []float64) *expr.Expr {
	var coefs []float64
	var variables []*expr.Expr
	for l, c := range slope {
		if c != 0 {
			coefs, variables = append(coefs, c), append(variables, expr.Var(p.Global[l]))
		}
	}
	return expr.Sum(constant, coefs, variables)
}

// atPoint returns a box of u in which the zero rows are proved to vanish at the path's own x, with the rows over it;
// or nil.
func (p *Path) atPoint(ctx context.Context) (u []iv.Interval, forms []form, err error) {
	x := points(p.Z[:p.NX])
	if u, forms, err = p.krawczyk(ctx, x); forms != nil || err != nil || len(p.zero) == 0 {
		return u, forms, err
	}
	u, forms, faces, err := p.still().signChange(ctx, x)
	if len(faces) > 0 {
		return nil, nil, err
	}
	return u, forms, err
}

// Violation returns a violation that some point near the path's own is proved to reach, or -Inf.
func (p *Path) Violation(ctx context.Context) (float64, error) {
	_, forms, err := p.atPoint(ctx)
	if forms != nil {
		if rows, ok := p.open(forms); ok && len(rows) == 0 {
			return forms[p.side].values.Lo, nil
		}
	}
	return math.Inf(-1), err
}

// Accuracy returns a distance from the path's point within which the equalities are proved to have a solution, or +Inf.
func (p *Path) Accuracy(ctx context.Context) (float64, error) {
	u, forms, err := p.atPoint(ctx)
	if forms == nil {
		return math.Inf(1), err
	}
	if _, ok := p.open(forms); !ok {
		return math.Inf(1), nil
	}
	distance := 0.0
	for _, row := range p.b {
		distance = iv.AddUp(distance, dot(row, u).Mag())
	}
	return distance, nil
}
