// Package tube proves that a violating point of a block exists for whole boxes of the leader's variables, and
// turns that into cuts.
//
// Around a witness (c, ŷ) it lays the tube y = ŷ + K(x - c) + Bu. K predicts how the witness moves with x, and B
// inverts the Jacobian of the rows that must stay at zero, so that these rows are close to u. Krawczyk's test or a
// change of sign shows that for each x some u in a small box makes them zero exactly. Then x is infeasible unless
// another row fails somewhere across the tube: that is the cut.
package tube

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

const (
	// touching is the value below which a row counts as active.
	touching = 1e-7
	// independent is the least part of a gradient that must lie outside the span of the earlier ones.
	independent = 1e-7
	// depthWeight makes the depth, not the witness, absorb a change where either could.
	depthWeight = 1e3
	newtonSteps = 8
	// leastDepth keeps a witness from being moved onto the bounds and conditions that it nearly touches.
	leastDepth = 1e-300
)

// Style says how a witness follows the leader.
type Style uint8

// The styles. Each keeps the equalities, and the active rows that are free of the leader, at zero.
const (
	// Nearest moves the witness the least Euclidean distance, so not at all without coupled equalities.
	Nearest Style = iota
	// Active keeps every active row at zero, and the rows that limit the witness's depth equal to each other.
	Active
)

// Path is a witness with the way in which it follows the leader.
type Path struct {
	*Prover
	Z     []float64
	side  int
	style Style
	// blur is what the side must exceed.
	blur float64
	// undefined says that the side has no value at the witness.
	undefined bool
	// zero lists the rows that are kept at zero, and level those that are kept equal to each other.
	zero, level []int
	// weight scales each variable's steps; it is zero for those that stay.
	weight []float64
	// k and b are the matrices K and B, with a row for every variable.
	k, b [][]float64
}

// Follow returns the path of a witness, or nil if the rows are undefined there.
func (p *Prover) Follow(ctx context.Context, w *block.Witness, style Style) (*Path, error) {
	values, err := p.values.At(ctx, w.Z)
	if err != nil {
		return nil, err
	}
	path := &Path{Prover: p, Z: slices.Clone(w.Z), side: w.Side, style: style, weight: make([]float64, len(w.Z))}
	var zero, level []int
	for i, row := range p.Rows {
		switch {
		case row.Kind == block.Side:
			if i == w.Side && style == Active && w.Depth > 0 && values[i] <= w.Depth*(1+1e-4)+touching {
				level = append(level, i)
			}
		case math.IsNaN(values[i]):
			return nil, nil
		case len(row.Movable) == 0:
		case row.Kind == block.Equality, values[i] <= min(touching, depthOrInf(w)/2) && (style == Active || !p.Roomy(row)):
			zero = append(zero, i)
		case style == Active && p.Roomy(row) && values[i] <= w.Depth*(1+1e-4)+touching:
			level = append(level, i)
		}
	}
	for j, v := range p.Variables {
		if width := v.Upper - v.Lower; p.CanMove(j) {
			if path.weight[j] = 1; style == Active && !math.IsInf(width, 0) {
				path.weight[j] = width
			}
		}
	}
	if err := path.choose(ctx, path.onFace(zero), level); err != nil {
		return nil, err
	}
	if path, err = path.corrected(ctx); path == nil {
		return nil, err
	}
	path.blur = p.Blur(w.Side, path.Z)
	after, err := p.values.At(ctx, path.Z)
	if err != nil {
		return nil, err
	}
	if path.undefined = math.IsNaN(after[w.Side]); path.undefined && !math.IsNaN(values[w.Side]) { // rounding at the edge of its domain
		if w.Depth == leastDepth {
			return nil, nil
		}
		return p.Follow(ctx, &block.Witness{Z: w.Z, Side: w.Side, Depth: leastDepth}, style)
	}
	return path, nil
}

// enclose encloses every row on a box, and the side with its blur.
func (p *Path) enclose(ctx context.Context, box []iv.Interval) ([]expr.Enclosure, error) {
	rows, err := p.Enclose(ctx, box)
	rows[p.side].Value = rows[p.side].Value.Widen(p.blur)
	return rows, err
}

func depthOrInf(w *block.Witness) float64 {
	if w.Depth == 0 {
		return math.Inf(1)
	}
	return w.Depth
}

// nearerBound returns the bound of a variable that the witness is nearer to.
func (p *Path) nearerBound(j int) float64 {
	v := p.Variables[j]
	if p.Z[j]-v.Lower < v.Upper-p.Z[j] {
		return v.Lower
	}
	return v.Upper
}

func (p *Path) fix(j int) { p.Z[j], p.weight[j] = p.nearerBound(j), 0 }

// onFace fixes a variable at its active bound where that alone meets an equality, as with y·λ = 0, and returns the
// rows that are still to be kept at zero. No tube around such a solution would stay within the bound.
func (p *Path) onFace(zero []int) []int {
	met := map[int]bool{}
	for _, bound := range zero {
		if p.Rows[bound].Kind != block.Bound || !slices.ContainsFunc(zero, func(i int) bool { return p.Rows[i].Kind == block.Equality }) {
			continue
		}
		j, face := p.Rows[bound].Movable[0], p.Box()
		face[j] = iv.Point(p.nearerBound(j))
		for _, i := range zero {
			if row := p.Rows[i]; row.Kind == block.Equality && slices.Contains(row.Movable, j) &&
				expr.NewTape(row.Body).Enclose(face, nil)[0].Value == iv.Point(0) {
				p.fix(j)
				met[i], met[bound] = true, true
			}
		}
	}
	return slices.DeleteFunc(zero, func(i int) bool { return met[i] })
}

// choose keeps those of the rows whose gradients are independent: equalities first, then bounds, which it meets by
// fixing their variables.
func (p *Path) choose(ctx context.Context, zero, level []int) error {
	var gradients [][]float64
	if len(level) > 0 || slices.ContainsFunc(zero, func(i int) bool { return p.Rows[i].Kind != block.Bound }) {
		var err error
		if gradients, err = p.gradients(ctx, p.Z); err != nil {
			return err
		}
	}
	var span [][]float64
	for _, kind := range []block.Kind{block.Equality, block.Bound, block.Condition} {
		for _, i := range zero {
			switch row := p.Rows[i]; {
			case row.Kind != kind:
			case ctx.Err() != nil:
				return ctx.Err()
			case gradients != nil && !extend(&span, p.scaled(gradients[i], 0)):
			case kind == block.Bound:
				p.fix(row.Movable[0])
			default:
				p.zero = append(p.zero, i)
			}
		}
	}
	for _, i := range level {
		if extend(&span, p.scaled(gradients[i], 1)) {
			p.level = append(p.level, i)
		}
	}
	return nil
}

// scaled returns a gradient by the weighted variables, followed by the given entry for the depth.
func (p *Path) scaled(gradient []float64, depth float64) []float64 {
	scaled := make([]float64, len(gradient)+1)
	for j, w := range p.weight {
		if w != 0 {
			scaled[j] = w * gradient[j]
		}
	}
	scaled[len(gradient)] = depth
	return scaled
}

// extend adds a vector to an orthonormal basis if it is independent of it.
func extend(span *[][]float64, v []float64) bool {
	length := floats.Norm(v, 2)
	for range 2 {
		for _, q := range *span {
			floats.AddScaled(v, -floats.Dot(q, v), q)
		}
	}
	rest := floats.Norm(v, 2)
	if !(rest > independent*length) {
		return false
	}
	floats.Scale(1/rest, v)
	*span = append(*span, v)
	return true
}

// Speed returns the greatest rate at which the witness moves with one variable of the leader.
func (p *Path) Speed() (speed float64) {
	for l := range p.NX {
		sum := 0.0
		for _, row := range p.k {
			sum += row[l] * row[l]
		}
		speed = max(speed, math.Sqrt(sum))
	}
	return speed
}

// MoveTo returns the path at other values of the leader, or nil if it is lost on the way.
func (p *Path) MoveTo(ctx context.Context, x []float64) (*Path, error) {
	if slices.Equal(x, p.Z[:p.NX]) {
		return p, nil
	}
	moved := *p
	moved.Z = slices.Concat(x, p.Z[p.NX:])
	step := floats.SubTo(make([]float64, p.NX), x, p.Z[:p.NX])
	for j := p.NX; j < len(p.Z); j++ {
		moved.Z[j] += floats.Dot(p.k[j], step)
	}
	return moved.corrected(ctx)
}

// corrected brings the zero rows to zero by Newton's method, as far as that goes, and sets K and B.
func (p *Path) corrected(ctx context.Context) (*Path, error) {
	best, least := (*Path)(nil), math.Inf(1)
	for range newtonSteps {
		if p.Calls {
			p.Z = p.Settle(p.Z)
		}
		values, err := p.values.At(ctx, p.Z)
		if err != nil {
			return nil, err
		}
		residual := make([]float64, len(p.zero))
		for k, i := range p.zero {
			residual[k] = values[i]
		}
		size := floats.Norm(residual, 2)
		if !(size < least) {
			break
		}
		if ok, err := p.linearize(ctx); err != nil {
			return nil, err
		} else if !ok {
			break
		}
		if size == 0 || size > least/2 || (p.Calls && size < block.Exact) {
			return p, nil
		}
		next := *p
		next.Z = slices.Clone(p.Z)
		for j := range next.Z {
			next.Z[j] -= floats.Dot(p.b[j], residual)
		}
		best, least, p = p, size, &next
	}
	return best, nil
}

// linearize sets K and B at Z, and reports whether the gradients allow that.
func (p *Path) linearize(ctx context.Context) (bool, error) {
	p.k, p.b = matrix(len(p.Z), p.NX), matrix(len(p.Z), len(p.zero))
	rows := slices.Concat(p.zero, p.level)
	if len(rows) == 0 {
		return true, nil
	}
	gradients, err := p.gradients(ctx, p.Z)
	if err = cmp.Or(err, ctx.Err()); err != nil {
		return false, err
	}
	p.b = p.inverse(gradients, p.zero)
	steering := p.b
	if len(p.level) > 0 {
		steering = p.inverse(gradients, rows)
	}
	if p.b == nil || steering == nil {
		return false, nil
	}
	for j := p.NX; j < len(p.Z); j++ {
		for k, i := range rows {
			floats.AddScaled(p.k[j], -steering[j][k], gradients[i][:p.NX])
		}
		if sum := floats.Sum(p.k[j]); math.IsNaN(sum) || math.IsInf(sum, 0) {
			return false, nil
		}
	}
	return true, nil
}

// inverse returns the least weighted step that raises each of the rows by one, or nil if they are dependent. The
// rows after the zero rows are taken less the depth, which may change.
func (p *Path) inverse(gradients [][]float64, rows []int) [][]float64 {
	steps := matrix(len(p.Z), len(rows))
	if len(rows) == 0 {
		return steps
	}
	jacobian, identity := mat.NewDense(len(rows), len(p.Z)+1, nil), mat.NewDense(len(rows), len(rows), nil)
	for k, i := range rows {
		depth := 0.0
		if k >= len(p.zero) {
			depth = -depthWeight
		}
		scaled := p.scaled(gradients[i], depth)
		length := floats.Norm(scaled, 2)
		if !(length > 0) || math.IsInf(length, 0) {
			return nil
		}
		floats.Scale(1/length, scaled)
		jacobian.SetRow(k, scaled)
		identity.Set(k, k, 1/length)
	}
	var solved mat.Dense
	if solved.Solve(jacobian, identity) != nil {
		return nil
	}
	for j, w := range p.weight {
		floats.ScaleTo(steps[j], w, solved.RawRowView(j))
	}
	return steps
}

func matrix(rows, columns int) [][]float64 {
	m := make([][]float64, rows)
	for i := range m {
		m[i] = make([]float64, columns)
	}
	return m
}
