package follower

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/krawczyk"
	"github.com/lipsolve/lipsolve/model"
)

// basis pairs independent rows with the variables that move to keep them constant.
type basis struct {
	rows    []*function
	columns []int
	slopes  []expr.Enclosure // of each row, at the reply
}

// chooseBasis takes as many rows as are independent, in their order, by elimination with column pivoting.
func (p *policy) chooseBasis(rows []*function) basis {
	const independent = 1e-8
	var b basis
	var eliminated [][]float64
	centre := pointBox(p.at)
	for _, f := range rows {
		e, estimated := p.estimates[f]
		if !estimated {
			e = f.over(centre)
		}
		if !e.Continuous {
			continue
		}
		gradient := make([]float64, len(p.at))
		for _, j := range f.variables {
			if p.movable(j) && min(p.at[j]-p.Box[j].Lo, p.Box[j].Hi-p.at[j]) > 0 {
				gradient[j] = e.Slopes[j].Mid()
			}
		}
		size := floats.Norm(gradient, math.Inf(1))
		for i, j := range b.columns {
			floats.AddScaled(gradient, -gradient[j]/eliminated[i][j], eliminated[i])
		}
		pivot := floats.MaxIdx(gradient)
		if least := floats.MinIdx(gradient); -gradient[least] > gradient[pivot] {
			pivot = least
		}
		if math.Abs(gradient[pivot]) > independent*size {
			b.rows, b.columns, b.slopes = append(b.rows, f), append(b.columns, pivot), append(b.slopes, e)
			eliminated = append(eliminated, gradient)
		}
	}
	return b
}

// inverse returns the inverse of the rows' Jacobian in the columns, or nil.
func (b basis) inverse() *mat.Dense {
	jacobian := mat.NewDense(len(b.rows), len(b.rows), nil)
	jacobian.Apply(func(i, c int, _ float64) float64 { return b.slopes[i].Slopes[b.columns[c]].Mid() }, jacobian)
	var inverse mat.Dense
	if inverse.Inverse(jacobian) != nil {
		return nil
	}
	return &inverse
}

// steer chooses K so that the rows stay constant to first order as x moves.
func (p *policy) steer(rows []*function) {
	b := p.chooseBasis(rows)
	if len(b.rows) == 0 {
		return
	}
	inverse := b.inverse()
	if inverse == nil {
		return
	}
	for c, j := range b.columns {
		k := make([]float64, len(p.Linking))
		for column, x := range p.Linking {
			for i := range b.rows {
				k[column] -= float64(inverse.At(c, i) * b.slopes[i].Slopes[x].Mid())
			}
			k[column] = snap(k[column], 1e-14)
		}
		if floats.Norm(k, 1) > 0 {
			p.k[j] = k
		}
	}
}

// estimateActive returns the inequalities with oracle calls that are nearly active at a reply, with their slopes by
// differences in the continuous variables.
func (l *Level) estimateActive(ctx context.Context, at []float64, tol float64) ([]*function, map[*function]expr.Enclosure, error) {
	var active []*function
	estimates := map[*function]expr.Enclosure{}
	for _, row := range l.reduction().rows {
		if row.Equal || !row.tape.HasCalls() {
			continue
		}
		evaluator := check.NewEvaluator(l.oracles, row.Body)
		value, err := evaluator.At(ctx, at)
		if err != nil {
			return nil, nil, err
		}
		if !(value[0] > -10*max(tol, touching)) {
			continue
		}
		e := expr.Enclosure{Continuous: true, Slopes: make([]model.Interval, len(at))}
		for _, j := range row.variables {
			step := 1e-4 * min(l.Box[j].Width(), 1+math.Abs(at[j]))
			if l.Problem.Variables[j].Integer || step == 0 {
				continue
			}
			if !l.Box[j].Has(at[j] + step) {
				step = -step
			}
			moved := slices.Clone(at)
			moved[j] += step
			other, err := evaluator.At(ctx, moved)
			if err != nil {
				return nil, nil, err
			}
			e.Slopes[j] = interval.Point((other[0] - value[0]) / step)
			e.Continuous = e.Continuous && e.Slopes[j].Bounded()
		}
		active, estimates[row.function] = append(active, row.function), e
	}
	return active, estimates, nil
}

// snap moves v to a short binary fraction that is within reach, so that what is exact in real numbers often is here.
func snap(v, reach float64) float64 {
	if short := math.Round(v*1024) / 1024; math.Abs(short-v) <= reach*(1+math.Abs(v)) {
		return short + 0
	}
	return v
}

// pin proves that for every x in the box some small correction makes an independent set of the rows zero, and reports
// whether it could. The correction is B·u in the columns of the basis, with B near the inverse of the rows' Jacobian.
func (p *policy) pin(rows []*function, box []model.Interval) bool {
	b := p.chooseBasis(rows)
	if len(b.rows) == 0 {
		return true
	}
	inverse := b.inverse()
	if inverse == nil {
		return false
	}
	_, ok := krawczyk.Zero(len(b.rows), func(u []model.Interval) []krawczyk.Row {
		for c, j := range b.columns {
			var step model.Interval
			for i, side := range u {
				step = step.Add(side.Scale(inverse.At(c, i)))
			}
			p.drift[j] = step.Mag()
		}
		return p.over(box).system(b, inverse)
	})
	if !ok {
		return false
	}
	p.pinned = map[*function]bool{}
	for _, f := range b.rows {
		p.pinned[f] = true
	}
	return true
}

// system encloses the rows of the basis over the tube, as functions of u; or is nil if one may be undefined.
func (t tube) system(b basis, inverse *mat.Dense) []krawczyk.Row {
	rows := make([]krawczyk.Row, len(b.rows))
	for k, f := range b.rows {
		course := t.follow(f)
		if !course.Continuous {
			return nil
		}
		slopes := make([]model.Interval, len(rows))
		for i := range slopes {
			for c, j := range b.columns {
				slopes[i] = slopes[i].Add(course.Slopes[j].Scale(inverse.At(c, i)))
			}
		}
		rows[k] = krawczyk.Row{Start: course.undrifted, Slopes: slopes}
	}
	return rows
}
