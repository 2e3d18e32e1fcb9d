package existence

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/model"
)

const (
	repairNodes  = 10
	longestPause = 32
	// leastReach, as a part of a variable's range, lets a repair leave a box that is narrower than the restriction.
	leastReach = 1e-4
)

// schedule spaces out attempts that keep failing.
type schedule struct {
	wait, pause int
	best        float64
}

// due reports whether to make an attempt. The pause doubles unless the best objective has changed since the last.
func (s *schedule) due(best float64) bool {
	if s.wait--; s.wait >= 0 {
		return false
	}
	if s.pause = min(2*s.pause+1, longestPause); best != s.best {
		s.pause = 0
	}
	s.wait, s.best = s.pause, best
	return true
}

// candidates proposes points for a node that a block has refused. Its relaxation comes at the feasible set from
// outside, and since conditions are exact, even its limit may be infeasible: the infimum need not be attained.
func (s *search) candidates(ctx context.Context, node bnb.Node, refuser *guard, local []block.Cut) ([][]float64, error) {
	if !s.repairs.due(node.Best) {
		return nil, nil
	}
	var points [][]float64
	if len(s.cuts)+len(local) > 0 {
		p, err := s.restricted(ctx, node, local)
		if err != nil {
			return nil, err
		}
		if points, err = s.propose(ctx, p, node.Point); err != nil {
			return nil, err
		}
	}
	if len(refuser.paths) == 0 {
		return points, nil
	}
	// Where a witness vanishes at a fold, no cut shows the way: try the part of the box opposite to the point.
	p := s.relaxation()
	for _, j := range refuser.branching {
		v, side := &p.Variables[j], node.Box[j]
		if v.Integer || !side.Bounded() {
			continue
		}
		if node.Point[j] < side.Mid() {
			v.Lower, v.Upper = side.Mid(), side.Hi
		} else {
			v.Lower, v.Upper = side.Lo, side.Mid()
		}
	}
	more, err := s.propose(ctx, p, node.Point)
	return append(points, more...), err
}

// restricted returns the relaxation with one alternative of each cut, the one that the node's point meets best,
// restricted so that its solution lies strictly beyond them. Local cuts are trusted a little way out of the box.
func (s *search) restricted(ctx context.Context, node bnb.Node, local []block.Cut) (*model.Problem, error) {
	p := s.Relaxation()
	for _, cut := range slices.Concat(s.cuts, local) {
		best := 0
		if len(cut.Alternatives) > 1 {
			values, err := check.NewEvaluator(s.Oracles, cut.Bodies()...).At(ctx, s.Settle(node.Point))
			if err != nil {
				return nil, err
			}
			for k, a := range cut.Alternatives {
				values[k] += a.Error
			}
			best = max(slices.Index(values, slices.Min(values)), 0)
		}
		if len(cut.Alternatives) > 0 {
			p.Constraints = append(p.Constraints, cut.Alternatives[best].Constraint(cut.Name, max(s.excess, s.LeastRestriction())))
		}
	}
	for j, side := range node.Box {
		if v := &p.Variables[j]; len(local) > 0 && !math.IsInf(side.Width(), 0) {
			reach := max(side.Width(), leastReach*min(v.Upper-v.Lower, 1+side.Mag()))
			v.Lower, v.Upper = max(v.Lower, side.Lo-reach), min(v.Upper, side.Hi+reach)
		}
	}
	return p, nil
}

func (s *search) propose(ctx context.Context, p *model.Problem, start []float64) ([][]float64, error) {
	config := bnb.Config{Options: s.Quiet(), NodeLimit: repairNodes, Starts: [][]float64{slices.Clone(start)}}
	config.Options.Gap, config.Options.AbsGap = s.Options.Gap/10, s.Options.AbsGap/10
	outcome, err := s.Search(ctx, p, config)
	if err != nil || outcome.Point == nil {
		return nil, err
	}
	return [][]float64{outcome.Point}, nil
}
