package follower

import (
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
)

// mostBases limits the submatrices that the Hoffman constants are taken over.
const mostBases = 20_000

// Hoffman bounds how far the follower's feasible set moves. For rows C·x + D·y <= b, every y that is feasible at x
// has one at x', if there is any, within Σ PerInput[k]·|x[k] - x'[k]| in the maximum norm. A y that misses the rows
// by v has one within Residual·v.
type Hoffman struct {
	// PerInput is by variable of the problem.
	PerInput []float64
	Residual float64
}

// Coupled reports whether the leader's variables enter the follower's rows.
func (l *Level) Coupled() bool {
	return slices.ContainsFunc(l.Rows, func(r Row) bool { return l.HoldsX(r.Body) })
}

// CheckSensitivity says why no Lipschitz constant of the follower's optimal value can be derived, or is nil.
func (l *Level) CheckSensitivity() error {
	if l.BlackBox {
		return errors.New("the follower calls an oracle")
	}
	for _, j := range l.Linking {
		if !l.Box[j].Bounded() {
			return fmt.Errorf("%s has no finite bounds", l.Problem.Variables[j].Name)
		}
	}
	moving, coupled := l.Linking, l.Coupled()
	if coupled {
		moving = slices.Concat(moving, l.Y)
	}
	for _, r := range l.Rows {
		if coupled && !Flatten(r.Body).Affine() {
			return fmt.Errorf("the follower's constraints depend on the leader, and %s is not linear", r.Name)
		}
	}
	if coupled && l.Integers(l.Y) > 0 {
		return errors.New("the follower has integer variables and constraints that depend on the leader, so its optimal value jumps")
	}
	e := newFunction(l.Cost).over(l.Box)
	for _, j := range moving {
		if !e.Slopes[j].Bounded() {
			return fmt.Errorf("the slope of the follower's objective in %s has no bound", l.Problem.Variables[j].Name)
		}
	}
	return nil
}

// Hoffman returns the constants for a follower that passes CheckSensitivity. By LP duality the distance is attained
// at a basis, so they are the greatest entries of B⁻¹·C, and row sums of |B⁻¹|, over the regular submatrices B of D.
// These are enumerated in exact arithmetic on the decimal numbers, so that rows which are parallel on paper stay so.
func (l *Level) Hoffman() (*Hoffman, error) {
	h := &Hoffman{PerInput: make([]float64, len(l.Box))}
	if !l.Coupled() {
		return h, nil
	}
	const mostEntries = 1_000_000
	tooMany := fmt.Errorf("the follower's constraints have more than %d bases, too many for a Hoffman constant", mostBases)
	if len(l.Rows)*len(l.Y) > mostBases || len(l.Rows)*(len(l.Box)+len(l.Rows)) > mostEntries {
		return nil, tooMany
	}
	t := make(tableau, len(l.Rows))
	for i, r := range l.Rows {
		t[i] = make([]*big.Rat, len(l.Box)+len(l.Rows))
		for j := range t[i] {
			t[i][j] = new(big.Rat)
		}
		terms := Flatten(r.Body)
		for k, part := range terms.Parts {
			t[i][part.Index] = rational(terms.Coefs[k])
		}
		t[i][len(l.Box)+i].SetInt64(1)
	}
	e := enumeration{l, h, make([]byte, len(l.Box)+len(l.Rows)), map[string]bool{}}
	if !e.extend(t) {
		return nil, tooMany
	}
	return h, nil
}

// tableau is [C, D | I] with its columns in the order of the variables, after some pivots. It is never changed.
type tableau [][]*big.Rat

func (t tableau) pivot(row, column int) tableau {
	next := slices.Clone(t)
	next[row] = make([]*big.Rat, len(t[row]))
	for j, a := range t[row] {
		next[row][j] = new(big.Rat).Quo(a, t[row][column])
	}
	for i := range t {
		if i == row || t[i][column].Sign() == 0 {
			continue
		}
		next[i] = slices.Clone(t[i])
		for j, a := range next[row] {
			if a.Sign() != 0 {
				product := new(big.Rat).Mul(a, t[i][column])
				next[i][j] = product.Sub(t[i][j], product)
			}
		}
	}
	return next
}

type enumeration struct {
	*Level
	found *Hoffman
	// chosen marks the columns, and after them the rows, of the current submatrix.
	chosen []byte
	seen   map[string]bool
}

// extend visits the regular submatrices that hold the current one, and reports whether there were few enough.
func (e enumeration) extend(t tableau) bool {
	rows := e.chosen[len(e.Box):]
	for i, row := range t {
		if rows[i] == 1 {
			e.measure(row)
			continue
		}
		for _, j := range e.Y {
			if row[j].Sign() == 0 {
				continue
			}
			rows[i], e.chosen[j] = 1, 1
			if key := string(e.chosen); !e.seen[key] {
				if e.seen[key] = true; len(e.seen) > mostBases || !e.extend(t.pivot(i, j)) {
					return false
				}
			}
			rows[i], e.chosen[j] = 0, 0
		}
	}
	return true
}

func (e enumeration) measure(row []*big.Rat) {
	size := func(a *big.Rat) float64 {
		v, exact := a.Float64()
		if exact {
			return math.Abs(v)
		}
		return interval.Next(math.Abs(v))
	}
	for _, j := range e.Linking {
		e.found.PerInput[j] = max(e.found.PerInput[j], size(row[j]))
	}
	sum := 0.0
	for _, a := range row[len(e.Box):] {
		sum = interval.AddUp(sum, size(a))
	}
	e.found.Residual = max(e.found.Residual, sum)
}
