package tube

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

const (
	// firstStep is the first step from a witness, as a fraction of the variable's range; each next is four times as long.
	firstStep = 1.0 / 1024
	// kept is the fraction of its value that a row which moves with the leader must keep along a segment.
	kept = 0.25
	// segmentVariables limits the variables along which a segment is tried.
	segmentVariables = 3
)

// segment is a range of one variable through a witness, along which the block's only equality h rises.
type segment struct {
	*Path
	equality, variable int
	sign               float64 // of h's rise
	// floor holds the value that each other row must keep.
	floor []float64
}

// BySegment returns a cut that holds in the box, for a block with one equality h; or nil. If h <= 0 at one end of a
// segment and h >= 0 at the other, it vanishes between them. The cut states the reverse with h itself, so it is exact
// up to a fold or a bound, however wide the box. least is the violation that is not worth cutting off.
func (p *Path) BySegment(ctx context.Context, box []iv.Interval, least float64) (*Cut, error) {
	equality := slices.IndexFunc(p.Rows, func(row block.Row) bool { return row.Kind == block.Equality })
	if len(p.Bodies(block.Equality)) != 1 {
		return nil, nil
	}
	inside := *p
	inside.Z = p.Settle(p.Z)
	floor, err := p.values.At(ctx, inside.Z)
	if err != nil {
		return nil, err
	}
	for i, row := range p.Rows {
		if floor[i] *= kept; row.Kind == block.Bound {
			floor[i] = 0
		} else if !row.Coupled {
			floor[i] = min(floor[i], least/16)
		}
	}
	var best *Cut
	movable := p.Rows[equality].Movable
	for _, j := range movable[:min(len(movable), segmentVariables)] {
		cut, err := (&segment{Path: &inside, equality: equality, variable: j, floor: floor}).cut(ctx, box)
		if err != nil {
			return nil, err
		}
		if cut != nil && (best == nil || cut.Distance > best.Distance) {
			best = cut
		}
	}
	return best, nil
}

func (s *segment) at(y float64) []float64 {
	z := slices.Clone(s.Z)
	z[s.variable] = y
	return z
}

// height returns h at a value of the variable, or NaN if another row falls below its floor there.
func (s *segment) height(ctx context.Context, y float64) (float64, error) {
	values, err := s.values.At(ctx, s.at(y))
	if err != nil {
		return 0, err
	}
	for i, row := range s.Rows {
		if i != s.equality && (row.Kind != block.Side || i == s.side) && !(values[i] >= s.floor[i]) {
			return math.NaN(), nil
		}
	}
	return values[s.equality], nil
}

// end walks in one direction for as long as h moves away from zero, and then narrows in on the best place to stop.
func (s *segment) end(ctx context.Context, direction, step float64) (float64, error) {
	limits, best := s.Box()[s.variable], s.Z[s.variable]
	before, beyond, highest := best, best, 0.0
	better := func(y float64) (bool, error) {
		h, err := s.height(ctx, y)
		if h *= direction * s.sign; !(h > highest) {
			return false, err
		}
		highest = h
		return true, nil
	}
	for range 16 {
		beyond, step = limits.Clamp(s.Z[s.variable]+direction*step), 4*step
		if ok, err := better(beyond); err != nil {
			return 0, err
		} else if !ok {
			break
		}
		before, best = best, beyond
	}
	halvings := 40
	if s.Calls {
		halvings = 6
	}
	for ; halvings > 0 && beyond != best; halvings-- {
		if math.Abs(best-before) > math.Abs(beyond-best) {
			before, beyond = beyond, before
		}
		y := best/2 + beyond/2
		if ok, err := better(y); err != nil {
			return 0, err
		} else if ok {
			before, best = best, y
		} else {
			beyond = y
		}
	}
	return best, nil
}

func (s *segment) ends(ctx context.Context) (span iv.Interval, err error) {
	limits, y := s.Box()[s.variable], s.Z[s.variable]
	step := firstStep * min(limits.Width(), 1+math.Abs(y))
	below, err := s.values.At(ctx, s.at(limits.Clamp(y-step)))
	if err != nil {
		return span, err
	}
	above, err := s.values.At(ctx, s.at(limits.Clamp(y+step)))
	if err != nil {
		return span, err
	}
	s.sign = math.Copysign(1, above[s.equality]-below[s.equality])
	if span.Lo, err = s.end(ctx, -1, step); err == nil {
		span.Hi, err = s.end(ctx, 1, step)
	}
	return span, err
}

// cut has an alternative for each end, and one for each other row that may fail on the segment. Such a row must be
// monotone there, so that it is least at an end.
func (s *segment) cut(ctx context.Context, box []iv.Interval) (*Cut, error) {
	span, err := s.ends(ctx)
	if err != nil {
		return nil, err
	}
	hull := slices.Concat(box, points(s.Z[s.NX:]))
	hull[s.variable] = span
	over, err := s.enclose(ctx, hull)
	if err != nil {
		return nil, err
	}
	cut := s.newCut()
	for i, row := range s.Rows {
		e, slope := over[i], over[i].Slopes[s.variable]
		switch whole := (form{values: e.Value, continuous: e.Continuous}); {
		case row.Kind == block.Side && i != s.side, i != s.equality && whole.holds(row.Kind):
		case !e.Continuous:
			return nil, nil
		case i == s.equality:
			if err = s.addEnd(ctx, cut, hull, i, span.Lo, -s.sign); err == nil {
				err = s.addEnd(ctx, cut, hull, i, span.Hi, s.sign)
			}
		case slope.Lo >= 0 || span.Width() == 0:
			err = s.addEnd(ctx, cut, hull, i, span.Lo, 1)
		case slope.Hi <= 0:
			err = s.addEnd(ctx, cut, hull, i, span.Hi, 1)
		default:
			return nil, nil
		}
		if err != nil {
			return nil, err
		}
	}
	return cut, nil
}

// addEnd adds the alternative that sign times a row fails at one end, unless it holds there throughout the hull.
func (s *segment) addEnd(ctx context.Context, cut *Cut, hull []iv.Interval, row int, y, sign float64) error {
	z, face, kind := s.at(y), slices.Clone(hull), block.Condition
	if face[s.variable] = iv.Point(y); row == s.side {
		kind = block.Side
	}
	over, err := s.enclose(ctx, face)
	if err != nil {
		return err
	}
	here, err := s.enclose(ctx, points(z))
	if err != nil {
		return err
	}
	f := form{centre: here[row].Value, values: over[row].Value, continuous: over[row].Continuous}
	if f.complete(over[row].Slopes, face[:s.NX], z, iv.Point(0)); sign < 0 {
		f = f.negated()
	}
	if f.holds(kind) || (f.affine() && s.addLinear(cut, f, s.demands(row), z[:s.NX])) {
		return nil
	}
	f.slope = middle(here[row].Slopes[:s.NX])
	margin := s.allowance(row, f)
	body := expr.Sum(-margin, []float64{sign}, s.At(func(j int) *expr.Expr { return expr.Const(z[j]) }, s.Rows[row].Body))
	cut.add(block.Alternative{Body: body, Side: s.demands(row), Error: 2 * margin}, f.centre.Mid()-margin, f.slope)
	return nil
}
