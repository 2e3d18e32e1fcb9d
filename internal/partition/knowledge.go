package partition

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/model"
)

// knowledge holds the promises on a box, in the forms that the enclosure uses. Cells share it.
type knowledge struct {
	outputs []model.Knowledge
	// slopes holds the slope ranges of each face.
	slopes [][]span
	// round and square hold, by output, the constants in the 2-norm and the maximum norm; +Inf if the other promises
	// imply them.
	round, square []float64
	// open says that a slope range has an infinite end.
	open bool
	// curved marks the outputs that are bounded by interpolation between corners. If any is, the cells are gridded:
	// they are halved in a fixed order, so that neighbours share their corners.
	curved  []bool
	gridded bool
	// weight makes the widths along the inputs comparable.
	weight []float64
}

const (
	// maxGridded is the number of inputs above which a cell's 2^d corners cost more than constants do, and
	// maxCorners the number above which they are out of reach.
	maxGridded = 6
	maxCorners = 12
	// leastWeight keeps an input that seems not to matter from never being split.
	leastWeight = 0.02
)

func (p *Partition) newKnowledge(outputs []model.Knowledge, box []span) *knowledge {
	k := &knowledge{outputs: outputs, curved: make([]bool, len(outputs)), weight: make([]float64, len(box))}
	for o, known := range outputs {
		negated := make([]span, len(box))
		for i, s := range known.Slopes {
			negated[i] = s.Neg()
		}
		k.slopes = append(k.slopes, known.Slopes, negated)
		k.addNorms(known)
		open := slices.ContainsFunc(known.Slopes, func(s span) bool { return !s.Bounded() })
		k.open = k.open || open
		free := freeInputs(box)
		k.curved[o] = !p.config.Tethered && len(known.Curvature) > 0 && finite(slices.Max(known.Curvature)) &&
			(free <= maxGridded || open && free <= maxCorners)
		k.gridded = k.gridded || k.curved[o]
		k.weigh(o, p.config.Domain)
	}
	return k
}

func (k *knowledge) addNorms(known model.Knowledge) {
	const clearly = 1 - 1e-9
	squares, sum := 0.0, 0.0
	for _, s := range known.Slopes {
		squares, sum = squares+s.Mag()*s.Mag(), sum+s.Mag()
	}
	round, square := math.Inf(1), math.Inf(1)
	if known.L2 < clearly*min(math.Sqrt(squares), known.LInf) {
		round = known.L2
	}
	if known.LInf < clearly*min(sum, math.Sqrt(float64(len(known.Slopes)))*round) {
		square = known.LInf
	}
	k.round, k.square = append(k.round, round), append(k.square, square)
}

// weigh raises the weights to what one output asks for: each input's share of the error over the whole domain.
func (k *knowledge) weigh(output int, domain []span) {
	share := make([]float64, len(domain))
	for i, r := range domain {
		rate := k.outputs[output].Slopes[i].Width()
		if k.curved[output] {
			rate = math.Sqrt(k.outputs[output].Curvature[i])
		}
		share[i] = rate * extent(r)
	}
	most := slices.Max(share)
	for i, r := range domain {
		relative := 1.0
		if most > 0 && !math.IsInf(most, 1) {
			relative = max(share[i]/most, leastWeight)
		}
		k.weight[i] = max(k.weight[i], relative/extent(r))
	}
}

// extent is a positive measure of a range.
func extent(r span) float64 {
	if w := r.Width(); w > 0 {
		return w
	}
	return 1
}

func freeInputs(box []span) int {
	n := 0
	for _, r := range box {
		if r.Lo < r.Hi {
			n++
		}
	}
	return n
}

// cornerCount is the number of samples that a cell needs on its corners.
func (k *knowledge) cornerCount(box []span) int {
	if !k.gridded {
		return 0
	}
	return 1 << freeInputs(box)
}

// meet returns the promises about slopes and curvature that a and b make together.
func meet(a, b model.Knowledge) model.Knowledge {
	m := model.Knowledge{Slopes: slices.Clone(a.Slopes), L2: min(a.L2, b.L2), LInf: min(a.LInf, b.LInf)}
	for i, s := range b.Slopes {
		// Ranges can be disjoint only along an input that is fixed, where either will do.
		if both := m.Slopes[i].Meet(s); !both.IsEmpty() {
			m.Slopes[i] = both
		}
	}
	if m.Curvature = slices.Clone(a.Curvature); m.Curvature == nil {
		m.Curvature = b.Curvature
		return m
	}
	for i, c := range b.Curvature {
		m.Curvature[i] = min(m.Curvature[i], c)
	}
	return m
}
