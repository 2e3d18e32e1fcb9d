package block

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/bnb"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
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
	// highestCeiling is the greatest violation that counts as moderate.
	highestCeiling = 1e6
	// leniency widens the tolerance of a search that could not meet the conditions.
	leniency = 30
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
	// Worst is nil if no point met the conditions. Violation is that of Worst, or +Inf if the requirement is undefined
	// there. Bound limits every violation.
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
	for _, side := range slices.Concat(b.sides(true), b.sides(false)) {
		found, err := r.judgeSide(ctx, b, x, side)
		if err != nil {
			return nil, err
		}
		if v.Holds, v.Bound = v.Holds && found.Holds, max(v.Bound, found.Bound); found.Violation > v.Violation {
			v.Worst, v.Violation = found.Worst, found.Violation
		}
		if math.IsInf(v.Violation, 1) {
			break
		}
	}
	if err := r.reviewUndefined(ctx, b, x, v); err != nil {
		return nil, err
	}
	b.verdicts[key] = v
	return v, nil
}

// sides lists the sides that stand for the domain of the requirement, or the others.
func (b *Block) sides(domain bool) (rows []int) {
	for i, row := range b.Rows {
		if row.Kind == Side && row.Domain == domain {
			rows = append(rows, i)
		}
	}
	return rows
}

func (r *Run) judgeSide(ctx context.Context, b *Block, x []float64, side int) (Verdict, error) {
	row, limit := b.Rows[side], r.Options.Tol
	config := r.innerConfig(b, innerGap, r.nodeLimit)
	config.Options.AbsGap = max(limit, Exact) / 8
	if row.Open {
		limit, config.Options.AbsGap = -math.SmallestNonzeroFloat64, Exact/8
	} else if row.Domain {
		config.Options.AbsGap = 0
	}
	looks := 0
	config.Enough = func(best, bound float64) bool {
		looks++
		if row.Domain && bound > 0 && looks < shortSearch { // the tolerance is the last resort
			return best > r.Options.Tol && best >= bound/2
		}
		return bound <= limit || best >= max(2*limit, bound/2) || (best >= 2*limit && math.IsInf(bound, 1) && looks >= shortSearch)
	}
	outcome, err := r.Search(ctx, b.inner(x, row.Body), config)
	if err != nil {
		return Verdict{}, err
	}
	if outcome.Nodes >= r.nodeLimit {
		r.nodeLimit *= 2
	}
	v := Verdict{Holds: outcome.Bound <= limit, Violation: math.Inf(-1), Bound: outcome.Bound}
	if math.IsInf(outcome.Bound, 1) {
		outcome, err = r.moderate(ctx, b, x, row, outcome)
	} else if !v.Holds && outcome.Point == nil {
		outcome, err = r.lenient(ctx, b, x, row, outcome)
	}
	if err != nil {
		return Verdict{}, err
	}
	if outcome.Point != nil {
		v.Worst, v.Violation = &Witness{Z: b.Settle(outcome.Point), Side: side}, outcome.Objective
		if row.Domain && (v.Violation > r.Options.Tol || b.leavesDomain(v.Worst)) {
			v.Holds, v.Violation, v.Bound = false, math.Inf(1), math.Inf(1)
		}
	}
	return v, nil
}

// moderate replaces the outcome of a search that found no limit by one with a violation of moderate size, if there is
// one. Its point may have stopped at the start of a ray, or be so near a pole that no cut can be made of it.
func (r *Run) moderate(ctx context.Context, b *Block, x []float64, row Row, outcome *bnb.Outcome) (*bnb.Outcome, error) {
	p := b.inner(x, row.Body)
	p.Constraints = append(p.Constraints, AtMost("a moderate violation", row.Body, b.ceiling))
	b.ceiling = min(2*b.ceiling, highestCeiling)
	capped, err := r.Search(ctx, p, r.innerConfig(b, innerGap, shortSearch))
	if err != nil || capped.Objective <= 2*r.Options.Tol {
		return outcome, err
	}
	return capped, nil
}

// lenient replaces the outcome of a search that found no point by one with a wider tolerance, if that finds one.
// Rounding has then kept the conditions from being met, so the block keeps that tolerance.
func (r *Run) lenient(ctx context.Context, b *Block, x []float64, row Row, outcome *bnb.Outcome) (*bnb.Outcome, error) {
	config := r.innerConfig(b, innerGap, shortSearch)
	if config.Options.Tol *= leniency; config.Options.Tol > r.Options.Tol {
		return outcome, nil
	}
	wider, err := r.Search(ctx, b.inner(x, row.Body), config)
	if err != nil || wider.Point == nil {
		return outcome, err
	}
	b.tolerance = config.Options.Tol
	return wider, nil
}

// leavesDomain reports whether a witness is proved to meet the conditions and pass its side, however little. Where the
// leader has no say in that, the rounding of decimal numbers is forgiven.
func (b *Block) leavesDomain(w *Witness) bool {
	point := make([]interval.Interval, len(w.Z))
	for j, value := range w.Z {
		point[j] = interval.Point(value)
	}
	rows, least := expr.NewTape(b.Bodies()...).Enclose(point, nil), 0.0
	for i, row := range b.Rows {
		if e := rows[i]; row.Kind != Side && (!e.Continuous || e.Value.Lo < 0 || (row.Kind == Equality && e.Value.Hi > 0)) {
			return false
		}
	}
	if !b.Rows[w.Side].Coupled && !b.Coupled() {
		least = b.Blur(w.Side, w.Z)
	}
	return rows[w.Side].Value.Lo > least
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
	options.Gap, options.AbsGap, options.Tol = gap, Exact, min(max(Exact, b.tolerance), r.Options.Tol)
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
	for _, side := range b.sides(false) {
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
