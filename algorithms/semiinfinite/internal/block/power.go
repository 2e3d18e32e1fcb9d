package block

import (
	"errors"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
)

var errBase = errors.New("a power with a variable exponent needs a positive base; bound the base, or write exp(b*log(a)) for a^b")

// withoutDoubtfulPowers writes a^b, with a variable exponent and a base that may not be positive, as exp(b·log(a)).
// That loses the values at a <= 0, whatever a witness fixes. It refuses where the loss could decide the block: if the
// base holds a variable of the block, or if whole numbers are involved.
func (b *Block) withoutDoubtfulPowers(bodies []*expr.Expr) ([]*expr.Expr, error) {
	tape := expr.NewTape(bodies...)
	made := make([]*expr.Expr, len(tape.Steps))
	for i, s := range tape.Steps {
		args := make([]*expr.Expr, len(s.In))
		for k, in := range s.In {
			args[k] = made[in]
		}
		if made[i] = s.Expr; !slices.Equal(args, s.Args) {
			made[i] = s.With(args)
		}
		if s.Op != expr.OpPow {
			continue
		}
		base := expr.NewTape(args[0])
		if base.Enclose(b.Box(), nil)[0].Value.Lo > 0 {
			continue
		}
		if slices.ContainsFunc(base.Variables(), func(j int) bool { return j >= b.NX }) || b.discrete(args[0]) || b.discrete(args[1]) {
			return nil, errBase
		}
		made[i], b.positiveBases = expr.Apply(expr.OpExp, expr.Mul(args[1], expr.Apply(expr.OpLog, args[0]))), true
	}
	for k, root := range tape.Roots {
		bodies[k] = made[root]
	}
	return bodies, nil
}

// discrete reports whether an expression holds only whole and fixed variables.
func (b *Block) discrete(e *expr.Expr) bool {
	return !slices.ContainsFunc(expr.NewTape(e).Variables(), func(j int) bool {
		v := b.Variables[j]
		return !v.Integer && v.Lower < v.Upper
	})
}
