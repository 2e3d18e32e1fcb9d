package tube

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	"github.com/lipsolve/lipsolve/internal/check"
	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/model"
)

// Prover evaluates and encloses the rows of one block.
type Prover struct {
	*block.Block
	oracles model.Oracles
	tape    *expr.Tape
	values  *check.Evaluator
}

// NewProver returns the prover of a block. oracles may be nil if it calls none.
func NewProver(b *block.Block, oracles model.Oracles) *Prover {
	bodies := b.Bodies()
	return &Prover{b, oracles, expr.NewTape(bodies...), check.NewEvaluator(oracles, bodies...)}
}

// Enclose encloses every row on a box of the block's variables.
func (p *Prover) Enclose(ctx context.Context, box []iv.Interval) (rows []expr.Enclosure, err error) {
	rows = p.tape.Enclose(box, func(step *expr.Step, args []iv.Interval) expr.Enclosure {
		e := expr.Enclosure{Value: iv.All()}
		if err == nil {
			e, err = p.encloseCall(ctx, step, args)
		}
		return e
	})
	return rows, err
}

// Curved returns the leader's variables that a local cut depends on the range of: all but those that enter only the
// requirement, and only linearly.
func (p *Prover) Curved() (curved []int) {
	rows := p.tape.Enclose(p.Box(), nil)
	for j := range p.NX {
		for i, row := range p.Rows {
			if slope := rows[i].Slopes[j]; slope.Width() > 0 || (row.Kind != block.Side && slope.Mag() > 0) {
				curved = append(curved, j)
				break
			}
		}
	}
	return curved
}

// gradients estimates the gradient of every row at a point: by differences if oracles are called.
func (p *Prover) gradients(ctx context.Context, z []float64) ([][]float64, error) {
	gradients := matrix(len(p.Rows), len(z))
	for i, e := range p.tape.Enclose(points(z), nil) {
		for j, slope := range e.Slopes {
			if gradients[i][j] = slope.Mid(); !slope.Bounded() {
				gradients[i][j] = math.NaN()
			}
		}
	}
	for j, v := range p.Variables {
		if !slices.ContainsFunc(gradients, func(g []float64) bool { return math.IsNaN(g[j]) }) {
			continue
		}
		step := p.differenceStep() * min(v.Upper-v.Lower, 1+math.Abs(z[j]))
		if v.Integer {
			step = min(1, v.Upper-v.Lower)
		}
		if z[j]+step > v.Upper {
			step = -step
		}
		if err := p.difference(ctx, z, j, step, gradients); err != nil {
			return nil, err
		}
	}
	return gradients, nil
}

// differenceStep is a relative step that stands out from the oracles' errors.
func (p *Prover) differenceStep() float64 {
	step := 1e-6
	for _, s := range p.tape.Steps {
		if s.Op == expr.OpCall {
			step = max(step, min(math.Sqrt(p.oracles.Info(s.Index).Error[s.Output]), 0.1))
		}
	}
	return step
}

// difference fills in the unknown derivatives by variable j.
func (p *Prover) difference(ctx context.Context, z []float64, j int, step float64, gradients [][]float64) error {
	here, err := p.values.At(ctx, z)
	if err != nil {
		return err
	}
	moved, there := slices.Clone(z), here
	if moved[j] += step; step != 0 && (j < p.NX || p.CanMove(j)) {
		if there, err = p.values.At(ctx, moved); err != nil {
			return err
		}
	}
	for i, g := range gradients {
		if slope := (there[i] - here[i]) / step; math.IsNaN(g[j]) && !math.IsNaN(slope) {
			g[j] = slope
		} else if math.IsNaN(g[j]) {
			g[j] = 0
		}
	}
	return nil
}
