package block

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// Exact is the tolerance of the inner searches. Their points only suggest where to prove; their bounds are proofs.
	Exact = 1e-9
	// innerGap is the relative gap at which a violating point is bad enough to cut with.
	innerGap = 0.05
	// firstNodeLimit ends an inner search that cannot decide. It doubles whenever it is reached.
	firstNodeLimit = 20_000
	// shortSearch limits the searches whose answers are welcome but not needed.
	shortSearch = 200
)

// Witness is a point of all a block's variables that seems to violate one side.
type Witness struct {
	Z    []float64
	Side int // a row
	// Depth is what the side and the rows that were asked to leave room all reach; zero for a worst case.
	Depth float64
}

// Verdict is what the search for the worst case found at one point of the leader.
type Verdict struct {
	// Holds says that the block is proved to hold within the tolerance.
	Holds bool
	// Worst is nil if no point met the conditions. Violation is that of Worst, and Bound limits every violation.
	Worst            *Witness
	Violation, Bound float64
}

// Judge searches for the worst case of a block at the values x of its leader variables. It searches no further than
// is needed to prove that the block holds, or to find a point that is nearly the worst.
func (r *Run) Judge(ctx context.Context, b *Block, x []float64) (*Verdict, error) {
	key := fmt.Sprintf("%x", x)
	if v := b.verdicts[key]; v != nil {
		return v, nil
	}
	v := &Verdict{Holds: true, Violation: math.Inf(-1), Bound: math.Inf(-1)}
	r.watch.recent = nil
	for side, row := range b.Rows {
		if row.Kind != Side {
			continue
		}
		limit := r.Options.Tol
		if row.Open {
			limit = -math.SmallestNonzeroFloat64
		}
		config := r.innerConfig(b, innerGap, r.nodeLimit)
		config.Options.AbsGap = max(limit, Exact) / 8
		config.Enough = func(best, bound float64) bool { return bound <= limit || best >= max(2*limit, bound/2) }
		outcome, err := r.Search(ctx, b.inner(x, row.Body), config)
		if err != nil {
			return nil, err
		}
		if outcome.Nodes >= r.nodeLimit {
			r.nodeLimit *= 2
		}
		v.Holds = v.Holds && outcome.Bound <= limit
		if v.Bound = max(v.Bound, outcome.Bound); outcome.Point != nil && outcome.Objective > v.Violation {
			v.Worst, v.Violation = &Witness{Z: b.Settle(outcome.Point), Side: side}, outcome.Objective
		}
	}
	if err := r.reviewUndefined(ctx, b, x, v); err != nil {
		return nil, err
	}
	b.verdicts[key] = v
	return v, nil
}

// inner returns the problem of maximising a function over the points that meet the conditions at x. The leader's
// variables stay in it, fixed, so that no constant is rounded.
func (b *Block) inner(x []float64, objective *expr.Expr) *model.Problem {
	p := &model.Problem{Variables: slices.Clone(b.Variables), Sense: model.Maximize, Objective: objective, Constraints: slices.Clone(b.where)}
	for j, value := range x {
		p.Variables[j].Lower, p.Variables[j].Upper = value, value
	}
	return p
}

func (r *Run) innerConfig(b *Block, gap float64, nodeLimit int) bnb.Config {
	options := r.Quiet()
	options.Gap, options.AbsGap, options.Tol = gap, Exact, min(Exact, r.Options.Tol)
	if b.Calls {
		options.Tol = max(options.Tol, r.Options.Tol/256)
	}
	return bnb.Config{Options: options, NodeLimit: nodeLimit}
}

// Roomy reports whether a witness should leave room in the row, so that it still meets it when the leader moves.
// Under coupled equalities the witness moves too.
func (b *Block) Roomy(row Row) bool {
	if row.Kind == Condition && row.Coupled {
		return true
	}
	return (row.Kind == Condition || row.Kind == Bound) && b.Couples(Equality) && slices.ContainsFunc(b.Rows, func(other Row) bool {
		return other.Kind == Equality && slices.ContainsFunc(row.Movable, func(j int) bool { return slices.Contains(other.Movable, j) })
	})
}

// Deepest returns the witness that maximises the least of its violation and its room in the chosen rows, or nil if
// it finds none with room. This is the problem GSIP-LLP of Zingler, Lipow and Mitsos.
func (r *Run) Deepest(ctx context.Context, b *Block, worst *Witness, roomy func(Row) bool) (*Witness, error) {
	depth := expr.Var(len(b.Variables))
	p := b.inner(worst.Z[:b.NX], depth)
	p.Variables = append(p.Variables, model.Variable{Name: "depth", Upper: math.Inf(1)})
	for i, row := range b.Rows {
		if i == worst.Side || roomy(row) {
			p.Constraints = append(p.Constraints, AtMost("room", expr.Sub(depth, row.Body), 0))
		}
	}
	config := r.innerConfig(b, innerGap, shortSearch)
	config.Starts = [][]float64{append(slices.Clone(worst.Z), 0)}
	outcome, err := r.Search(ctx, p, config)
	if err != nil || outcome.Point == nil || outcome.Objective <= Exact {
		return nil, err
	}
	return &Witness{Z: b.Settle(outcome.Point[:len(b.Variables)]), Side: worst.Side, Depth: outcome.Objective}, nil
}

// sharpen searches on for the worst case of a block that holds, so that the result reports it to the gap.
func (r *Run) sharpen(ctx context.Context, b *Block, x []float64, known Verdict) (Verdict, error) {
	sharp := known
	sharp.Worst, sharp.Violation, sharp.Bound = nil, math.Inf(-1), math.Inf(-1)
	for side := len(b.Rows) - len(b.Bodies(Side)); side < len(b.Rows)-b.domainSides; side++ {
		config := r.innerConfig(b, r.Options.Gap, shortSearch)
		config.Options.AbsGap = r.Options.Tol
		if known.Worst != nil {
			config.Starts = [][]float64{known.Worst.Z}
		}
		outcome, err := r.Search(ctx, b.inner(x, b.Rows[side].Body), config)
		if err != nil {
			return known, err
		}
		sharp.Bound = max(sharp.Bound, min(outcome.Bound, known.Bound))
		// A point that is worse than the proved bound meets the conditions only nearly.
		if outcome.Point != nil && outcome.Objective > sharp.Violation && outcome.Objective <= max(known.Bound, r.Options.Tol) {
			sharp.Worst, sharp.Violation = &Witness{Z: outcome.Point, Side: side}, outcome.Objective
		}
	}
	return sharp, nil
}

// AtMost returns the constraint body <= upper.
func AtMost(name string, body *expr.Expr, upper float64) model.Constraint {
	return model.Constraint{Name: name, Body: body, Lower: math.Inf(-1), Upper: upper}
}

// Loose is Roomy with every condition that a witness could miss by a hair.
func (b *Block) Loose(row Row) bool {
	return b.Roomy(row) || (row.Kind == Condition && len(row.Movable) > 0)
}
