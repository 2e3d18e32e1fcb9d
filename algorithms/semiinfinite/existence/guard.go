package existence

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/tube"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/model"
)

// guard keeps the witnesses of one block.
type guard struct {
	*tube.Prover
	// paths are those that gave no cut for all values of the leader, newest first.
	paths []*tube.Path
	// branching lists the problem's variables whose ranges limit the local cuts.
	branching []int
	// reused counts the points that known witnesses have refuted since the last search for a new one.
	reused int
}

func newGuard(p *tube.Prover) *guard {
	g := &guard{Prover: p}
	for _, j := range p.Curved() {
		g.branching = append(g.branching, p.Global[j])
	}
	return g
}

// learn returns the cut for all values of the leader that reaches furthest from a worst case, if there is one. The
// paths that give none are kept for local cuts.
func (g *guard) learn(ctx context.Context, run *block.Run, worst *block.Witness) (*tube.Cut, error) {
	if worst == nil {
		return nil, nil
	}
	var best *tube.Cut
	var local []*tube.Path
	// A condition that the witness cannot get room in may hold only just. Then only a box can be cut off.
	rigid := slices.ContainsFunc(g.Rows, func(row block.Row) bool { return row.Kind == block.Condition && len(row.Movable) == 0 })
	try := func(w *block.Witness, style tube.Style) error {
		path, err := g.Follow(ctx, w, style)
		if path == nil {
			return err
		}
		cut, err := path.Everywhere(ctx)
		if (cut == nil || (cut.Excess <= 0 && rigid)) && err == nil && style == tube.Active {
			local = append(local, path)
			cut, err = path.BySegment(ctx, g.Box()[:g.NX], run.Options.Tol)
		}
		if cut != nil && cut.Excess > 0 && (best == nil || cut.Distance > best.Distance) {
			best = cut
		}
		return err
	}
	if err := try(worst, tube.Active); err != nil {
		return nil, err
	}
	roomy := g.Roomy
	if !g.Coupled() {
		roomy = g.Loose
	}
	settled := best != nil && (len(best.Alternatives) == 0 || (len(best.Alternatives) == 1 && best.Alternatives[0].Side))
	if !settled && slices.ContainsFunc(g.Rows, roomy) {
		deep, err := run.Deepest(ctx, g.Block, worst, roomy)
		if deep != nil {
			err = try(deep, tube.Active)
		}
		if deep != nil && err == nil && !g.Couples(block.Equality) {
			err = try(deep, tube.Nearest)
		}
		if err != nil {
			return nil, err
		}
	}
	g.paths = slices.Concat(local, g.paths)
	return best, nil
}

// nearest returns the paths whose witnesses were found nearest to x: two, or one if following it costs evaluations.
func (g *guard) nearest(x []float64) []*tube.Path {
	distance := func(p *tube.Path) float64 { return floats.Distance(x, p.Z[:g.NX], 2) }
	var near []*tube.Path
	tried := 2
	if g.Calls {
		tried = 1
	}
	for _, p := range g.paths {
		if len(near) < tried || distance(p) < distance(near[tried-1]) {
			near = append(near, p)
			slices.SortStableFunc(near, func(a, b *tube.Path) int { return cmp.Compare(distance(a), distance(b)) })
			near = near[:min(len(near), tried)]
		}
	}
	return near
}

// staleWitnesses reports whether to search for a new witness, although a known one might refute the point. Without
// coupled equalities a new one gives a cut for all values of the leader, which is worth more than local ones.
func (g *guard) staleWitnesses() bool {
	const mostReuses = 4
	if g.reused < mostReuses || g.Calls || g.Couples(block.Equality) {
		return false
	}
	g.reused = 0
	return true
}

// refutes reports whether a known witness, followed to x, is proved to violate the block there by more than tol.
func (g *guard) refutes(ctx context.Context, x []float64, tol float64) (bool, error) {
	for _, path := range g.nearest(x) {
		moved, err := path.MoveTo(ctx, x)
		if err != nil {
			return false, err
		}
		if moved != nil {
			if violation, err := moved.Violation(ctx); violation > tol || err != nil {
				return err == nil, err
			}
		}
	}
	return false, nil
}

// lastResort returns a cut in the box from the witness that was found at its point x, where no tube fits.
func (g *guard) lastResort(ctx context.Context, box []model.Interval, x []float64, tol float64) (*tube.Cut, error) {
	for _, path := range g.nearest(x) {
		if slices.Equal(path.Z[:g.NX], x) {
			if cut, err := path.BySegment(ctx, box, tol); cut != nil || err != nil {
				return cut, err
			}
		}
	}
	return nil, nil
}

// view returns a node's box and point in the block's leader variables. The box holds the point.
func (g *guard) view(node bnb.Node) (box []model.Interval, x []float64) {
	box, x = block.Leader(g.Block, node.Box), g.Settle(block.Leader(g.Block, node.Point))
	for j, limits := range g.Box()[:g.NX] {
		box[j] = box[j].Meet(limits).Hull(model.Interval{Lo: x[j], Hi: x[j]})
	}
	return box, x
}

// cutsOver returns cuts that hold in the box, measured at its point x: from each of the nearest paths the one that
// reaches further. A cut without alternatives ends the list.
func (g *guard) cutsOver(ctx context.Context, box []model.Interval, x []float64) (cuts []*tube.Cut, err error) {
	centre := slices.Clone(x)
	for j, side := range box {
		if side.Bounded() {
			centre[j] = side.Mid()
		}
		if g.Variables[j].Integer {
			centre[j] = min(max(math.Round(centre[j]), math.Ceil(side.Lo)), math.Floor(side.Hi))
		}
	}
	for _, path := range g.nearest(x) {
		var best *tube.Cut
		for _, test := range []struct {
			at    []float64
			prove func(*tube.Path, context.Context, []model.Interval, []float64) (*tube.Cut, error)
		}{{centre, (*tube.Path).Over}, {x, (*tube.Path).BySign}} {
			moved, err := path.MoveTo(ctx, test.at)
			var cut *tube.Cut
			if moved != nil {
				cut, err = test.prove(moved, ctx, box, x)
			}
			if err != nil {
				return nil, err
			}
			if cut != nil && (best == nil || cut.Distance > best.Distance) {
				best = cut
			}
			if best != nil && best.Excess > 0 {
				break
			}
		}
		if best != nil {
			if cuts = append(cuts, best); len(best.Alternatives) == 0 {
				break
			}
		}
	}
	return cuts, nil
}
