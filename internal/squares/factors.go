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
	// entryRounding is the relative error of an entry of Q that a decimal stands behind.
	entryRounding = 0x1p-52
)

// factorize reports whether Q is positive semidefinite but for rounding, and factors it. With keepDiagonal it leaves
// as much as it can in the diagonal, since the square of an integer has a tighter relaxation than that of a sum.
func factorize(q [][]float64, keepDiagonal bool) (factors, bool) {
	for i, row := range q {
		if !(row[i] > 0 && row[i] < math.MaxFloat64) {
			return factors{}, false
		}
	}
	plain := eliminate(q, 0)
	loss := -plain.leastShare(q)
	if !(loss <= largestLoss) {
		return factors{}, false
	}
	if len(plain.weights) < len(q) {
		return plain, true
	}
	for share := 0.9; keepDiagonal && share > 0.01; share *= 0.6 {
		if lowered := eliminate(q, share); lowered.leastShare(q) > 0.99*share {
			return lowered, true
		}
	}
	// A definite Q can pay for the rounding, so that no concave square is left.
	if lowered := eliminate(q, 4*loss); lowered.leastShare(q) >= 0 {
		clear(lowered.diagonal)
		return lowered, true
	}
	return plain, true
}

func (f factors) leastShare(q [][]float64) float64 {
	least := math.Inf(1)
	for i, weight := range f.diagonal {
		least = min(least, weight/q[i][i])
	}
	return least
}

// eliminate factors Q, its diagonal lowered by a share, as LDLᵀ with pivoting. That is done in floating point, and the
// diagonal then accounts for all that it left or got wrong.
func eliminate(q [][]float64, share float64) (f factors) {
	rest := make([][]float64, len(q))
	for i := range q {
		rest[i] = slices.Clone(q[i])
		rest[i][i] *= 1 - share
	}
	done := make([]bool, len(q))
	for {
		pivot, size := -1, smallestPivot
		for i := range q {
			if left := rest[i][i] / q[i][i]; !done[i] && left > size {
				pivot, size = i, left
			}
		}
		if pivot < 0 {
			f.diagonal = diagonal(q, f)
			return f
		}
		weight, base := rest[pivot][pivot], make([]float64, len(q))
		for i, entry := range rest[pivot] {
			if !done[i] && math.Abs(entry) > entryRounding*math.Sqrt(weight*q[i][i]) {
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

// diagonal returns the most that the residual Q - LDLᵀ can give up and stay diagonally dominant, and so semidefinite.
// With s = √diag(Q), it uses 2·|x[i]·x[j]| <= x[i]²·s[i]/s[j] + x[j]²·s[j]/s[i].
func diagonal(q [][]float64, f factors) []float64 {
	result := make([]float64, len(q))
	for i := range q {
		residual := make([]iv.Interval, i+1)
		for j, entry := range q[i][:i+1] {
			if residual[j] = iv.Point(entry); 128*entry != math.Trunc(128*entry) {
				residual[j] = residual[j].Widen(entryRounding * math.Abs(entry))
			}
		}
		for k, base := range f.bases {
			for j := 0; base[i] != 0 && j <= i; j++ {
				residual[j] = residual[j].Sub(iv.Point(base[i]).Scale(base[j]).Scale(f.weights[k]))
			}
		}
		result[i] = iv.AddDown(result[i], residual[i].Lo)
		for j, r := range residual[:i] {
			si, sj := math.Sqrt(q[i][i]), math.Sqrt(q[j][j])
			result[i] = iv.AddDown(result[i], -iv.MulUp(r.Mag(), iv.DivUp(si, sj)))
			result[j] = iv.AddDown(result[j], -iv.MulUp(r.Mag(), iv.DivUp(sj, si)))
		}
	}
	return result
}
