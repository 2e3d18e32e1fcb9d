package follower

import (
	"cmp"
	"context"
	"math"
	"math/big"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Where more rows are active than variables can move, intervals cannot prove a reply feasible, and in binary it often
// is not. With linear rows of short decimal numbers and integer x, rational arithmetic decides.

// mostExact limits the continuous variables, as the numbers grow with each elimination.
const mostExact = 50

// wholeRow is a linear row with whole numbers.
type wholeRow struct {
	Row
	Terms
}

// exactCut returns the cut of a rational reply near the given one, or nil.
func (l *Level) exactCut(ctx context.Context, at []float64, o Offer) (*Cut, error) {
	moving := slices.DeleteFunc(slices.Clone(l.Y), func(j int) bool { return l.Problem.Variables[j].Integer })
	rows := l.wholeRows()
	if rows == nil || len(moving) > mostExact {
		return nil, nil
	}
	point := l.vertexNear(at, rows, moving)
	p := l.constantPolicy(slices.Clone(at))
	for _, j := range moving {
		p.at[j], _ = point[j].Float64()
		p.drift[j] = 0x1p-52 * math.Abs(p.at[j])
	}
	var escapes []model.Constraint
	for _, r := range rows {
		value := r.at(point)
		if value.Sign() > 0 || r.Equal && value.Sign() < 0 {
			return nil, nil
		}
		for _, sign := range r.signs() {
			if escape := l.wholeEscape(r, sign, value, at); Range(escape.Body, o.Box).Hi >= escape.Lower {
				escapes = append(escapes, escape)
			}
		}
	}
	ceiling, err := p.over(o.Box).ceiling(ctx, newFunction(l.Cost), o.Most)
	if ceiling == nil {
		return nil, err
	}
	return &Cut{ceiling, escapes}, nil
}

// wholeRows returns the rows and the follower's bounds with whole numbers. It is nil if one has no such form, or holds
// a continuous variable of the leader that is not fixed.
func (l *Level) wholeRows() []wholeRow {
	stated := slices.DeleteFunc(slices.Clone(l.Rows), func(r Row) bool { return !holds(r.Body, l.chosen) })
	for _, j := range l.Y {
		stated = append(stated, BoundRows(l.Problem.Variables[j].Name, expr.Var(j), l.Box[j])...)
	}
	var rows []wholeRow
	for _, r := range stated {
		t := clearDecimals(Flatten(r.Body))
		if !t.wholeNumbers() || slices.ContainsFunc(t.Parts, func(e *expr.Expr) bool {
			return !l.IsY[e.Index] && !l.Problem.Variables[e.Index].Integer && l.Box[e.Index].Width() > 0
		}) {
			return nil
		}
		rows = append(rows, wholeRow{r, t})
	}
	return rows
}

func (r wholeRow) at(point []*big.Rat) *big.Rat {
	sum := rational(r.Constant)
	for k, part := range r.Parts {
		sum.Add(sum, new(big.Rat).Mul(rational(r.Coefs[k]), point[part.Index]))
	}
	return sum
}

// rational returns the short decimal number that v stands for, or else v.
func rational(v float64) *big.Rat {
	t := clearDecimals(Terms{Constant: v, Coefs: []float64{1}, Parts: []*expr.Expr{expr.Var(0)}})
	exact := new(big.Rat).SetFloat64(t.Constant)
	return exact.Quo(exact, new(big.Rat).SetFloat64(t.Coefs[0]))
}

// vertexNear moves a point onto the rows that it nearly meets with equality, the nearest first. Each row uses up one
// of the directions that keep the earlier ones.
func (l *Level) vertexNear(at []float64, rows []wholeRow, moving []int) []*big.Rat {
	point := make([]*big.Rat, len(l.Box))
	for j := range point {
		point[j] = rational(at[j])
	}
	var directions [][]*big.Rat
	for _, j := range moving {
		direction := slices.Repeat([]*big.Rat{new(big.Rat)}, len(point))
		direction[j] = big.NewRat(1, 1)
		directions = append(directions, direction)
	}
	shift := func(v, direction []*big.Rat, excess, slope *big.Rat) {
		step := new(big.Rat).Quo(excess, slope)
		for _, j := range moving {
			v[j] = new(big.Rat).Sub(v[j], new(big.Rat).Mul(step, direction[j]))
		}
	}
	distance := func(r wholeRow) float64 { return math.Abs(r.Body.At(at)) }
	active := slices.DeleteFunc(slices.Clone(rows), func(r wholeRow) bool { return distance(r) > touching })
	slices.SortStableFunc(active, func(a, b wholeRow) int { return cmp.Compare(distance(a), distance(b)) })
	for _, r := range active {
		linear := r
		linear.Constant = 0
		k := slices.IndexFunc(directions, func(d []*big.Rat) bool { return linear.at(d).Sign() != 0 })
		if k < 0 {
			continue
		}
		used, slope := directions[k], linear.at(directions[k])
		directions = slices.Delete(directions, k, k+1)
		shift(point, used, r.at(point), slope)
		for _, d := range directions {
			shift(d, used, linear.at(d), slope)
		}
	}
	return point
}

// wholeEscape says where sign·row is positive, given the row's value at x̂. Its integer part a·x must then rise by more
// than the slack, and so by the next whole number.
func (l *Level) wholeEscape(r wholeRow, sign float64, value *big.Rat, at []float64) model.Constraint {
	t := r.keep(func(k int) bool { return !l.IsY[r.Parts[k].Index] && l.Problem.Variables[r.Parts[k].Index].Integer })
	t.Constant = 0
	body := expr.Scale(sign, t.Expr())
	slack, _ := new(big.Float).SetInt(new(big.Int).Quo(new(big.Int).Abs(value.Num()), value.Denom())).Float64()
	least := interval.AddDown(Range(body, pointBox(at)).Lo, min(slack+1, 0x1p53))
	return model.Constraint{Name: r.Name, Body: body, Lower: least, Upper: math.Inf(1)}
}
