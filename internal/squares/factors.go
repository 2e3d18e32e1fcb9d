package squares

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
)

// factors state that xᵀQx >= Σ weights[k]·(bases[k]·x)² + Σ diagonal[i]·x[i]² for every x.
type factors struct {
	weights  []float64
	bases    [][]float64
	diagonal []float64
}

const (
	// smallestPivot and largestLoss are shares of a diagonal entry of Q.
	smallestPivot = 1e-12
	largestLoss   = 1e-10
	// smallestEntry is the share of its diagonal entries below which an entry is left out of the squares.
	smallestEntry = 0x1p-52
)

// factorize reports whether Q is positive semidefinite but for rounding, and factors it. With keepDiagonal it leaves
// as much as it can in the diagonal, since the square of an integer has a tighter relaxation than that of a sum.
func factorize(q [][]iv.Interval, keepDiagonal bool) (factors, bool) {
	for i, row := range q {
		if !(row[i].Lo > 1e-100 && row[i].Hi < 1e100) {
			return factors{}, false
		}
	}
	plain := eliminate(q, 0)
	loss := -plain.settle(q)
	if !(loss <= largestLoss) {
		return factors{}, false
	}
	if len(plain.weights) < len(q) {
		return plain, true
	}
	for share := 0.9; keepDiagonal && share > 0.01; share *= 0.6 {
		if lowered := eliminate(q, share); len(lowered.weights) == len(q) && lowered.settle(q) > 0 {
			return lowered, true
		}
	}
	// A definite Q can pay for the rounding, so that no concave square is left.
	if lowered := eliminate(q, 4*loss); len(lowered.weights) == len(q) && lowered.settle(q) >= 0 {
		clear(lowered.diagonal)
		return lowered, true
	}
	return plain, true
}

// eliminate factors Q, its diagonal lowered by a share, as LDLᵀ with pivoting, in plain floating point.
func eliminate(q [][]iv.Interval, share float64) (f factors) {
	rest := make([][]float64, len(q))
	for i, row := range q {
		for _, entry := range row {
			rest[i] = append(rest[i], entry.Mid())
		}
		rest[i][i] *= 1 - share
	}
	done := make([]bool, len(q))
	for {
		pivot, size := -1, smallestPivot
		for i := range q {
			if left := rest[i][i] / q[i][i].Hi; !done[i] && left > size {
				pivot, size = i, left
			}
		}
		if pivot < 0 {
			return f
		}
		weight, base := rest[pivot][pivot], make([]float64, len(q))
		for i, entry := range rest[pivot] {
			if !done[i] && math.Abs(entry) > smallestEntry*math.Sqrt(weight*q[i][i].Hi) {
				base[i] = entry / weight
			}
		}
		for i, a := range base {
			for j := 0; a != 0 && j < len(base); j++ {
				rest[i][j] -= weight * a * base[j]
			}
		}
		done[pivot] = true
		f.weights, f.bases = append(f.weights, weight), append(f.bases, base)
	}
}

// settle makes the factors true. It sets their diagonal to the most that the residual Q - LDLᵀ can give up and stay
// diagonally dominant, and so semidefinite; and returns its least share of Q's. With s = √diag(Q), it uses
// 2·|x[i]·x[j]| <= x[i]²·s[i]/s[j] + x[j]²·s[j]/s[i].
func (f *factors) settle(q [][]iv.Interval) (share float64) {
	f.diagonal = make([]float64, len(q))
	for i := range q {
		residual := slices.Clone(q[i][:i+1])
		for k, base := range f.bases {
			factor := iv.Point(base[i]).Scale(f.weights[k])
			for j := 0; base[i] != 0 && j <= i; j++ {
				residual[j] = residual[j].Sub(factor.Scale(base[j]))
			}
		}
		f.diagonal[i] = residual[i].Lo
		for j, r := range residual[:i] {
			si, sj := math.Sqrt(q[i][i].Hi), math.Sqrt(q[j][j].Hi)
			f.diagonal[i] = iv.AddDown(f.diagonal[i], -iv.MulUp(r.Mag(), iv.DivUp(si, sj)))
			f.diagonal[j] = iv.AddDown(f.diagonal[j], -iv.MulUp(r.Mag(), iv.DivUp(sj, si)))
		}
	}
	share = math.Inf(1)
	for i, weight := range f.diagonal {
		share = min(share, weight/q[i][i].Hi)
	}
	return share
}
