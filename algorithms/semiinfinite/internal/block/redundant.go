package block

import (
	"math/big"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/interval"
)

// mostReduced limits the entries of the system that is reduced in exact arithmetic.
const mostReduced = 20_000

// dropImplied removes each linear equality that follows exactly from the earlier ones, as the last balance of a
// network does. No test of existence could pass with it.
func (b *Block) dropImplied() {
	if len(b.Bodies(Equality))*len(b.Variables) > mostReduced {
		return
	}
	var echelon [][]*big.Rat
	nonzero := func(c *big.Rat) bool { return c.Sign() != 0 }
	b.Rows = slices.DeleteFunc(b.Rows, func(row Row) bool {
		if row.Kind != Equality {
			return false
		}
		coefs := b.coefficients(row.Body)
		if coefs == nil {
			return false
		}
		for _, earlier := range echelon {
			pivot := slices.IndexFunc(earlier, nonzero)
			factor := new(big.Rat).Quo(coefs[pivot], earlier[pivot])
			for j, c := range earlier {
				if nonzero(factor) && nonzero(c) {
					coefs[j].Sub(coefs[j], new(big.Rat).Mul(factor, c))
				}
			}
		}
		if !slices.ContainsFunc(coefs, nonzero) {
			return true
		}
		echelon = append(echelon, coefs)
		return false
	})
}

// coefficients returns those of an affine expression, its constant last; or nil if they are not known exactly.
func (b *Block) coefficients(e *expr.Expr) []*big.Rat {
	tape := expr.NewTape(e)
	everywhere := tape.Enclose(slices.Repeat([]interval.Interval{interval.All()}, len(b.Variables)), nil)[0]
	constant := tape.Enclose(make([]interval.Interval, len(b.Variables)), nil)[0].Value
	var coefs []*big.Rat
	for _, c := range append(everywhere.Slopes, constant) {
		if c.Width() != 0 || !everywhere.Continuous {
			return nil
		}
		coefs = append(coefs, new(big.Rat).SetFloat64(c.Lo))
	}
	return coefs
}
