package exclusion

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/outer"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// radiusShare of |F|/L makes a box whose faces, too, hold no zero.
	radiusShare = 1 - 1e-6
	// Local constants are asked for on nested boxes, each smaller by trialRatio, so many in one batch.
	trialRatio   = 0.5
	trials       = 8
	trialBatches = 5
)

// coordinates returns those on which F depends, without the fixed ones.
func coordinates(t *outer.Term) (free []int) {
	for l, fixed := range t.Fixed {
		if !fixed && (l < t.Inputs() || !t.Implicit) {
			free = append(free, l)
		}
	}
	return free
}

// lipschitz returns the constants of F and of f in the maximum norm (Remark 3.1).
func lipschitz(t *outer.Term, known *model.Knowledge) (ofF, ofValue float64) {
	unit := make(outer.Box, len(t.Domain))
	for _, l := range coordinates(t) {
		unit[l] = interval.New(0, 1)
	}
	ofValue = outer.Spread(known, unit, make([]float64, t.Inputs()))
	return ofValue + unit[t.Inputs()].Hi, ofValue
}

// cube returns the part of the domain within a radius of the point.
// Beyond the paper, it reaches at most half way to f along z, so that a flat f can give it a wider base.
func (m method) cube(miss *outer.Miss, radius float64) outer.Box {
	box := slices.Clone(miss.Term.Domain)
	for _, l := range coordinates(miss.Term) {
		if l == miss.Term.Inputs() && !m.options.AsPublished {
			radius = min(radius, miss.Size()/2)
		}
		box[l] = box[l].Meet(interval.New(miss.X[l]-radius, miss.X[l]+radius))
	}
	return box
}

// image encloses f on a box around the point, on which the knowledge holds. Beyond the paper, only whole numbers count
// along an integer input.
func (m method) image(miss *outer.Miss, known *model.Knowledge, box outer.Box) interval.Interval {
	if miss.Value.IsEmpty() {
		return known.Range
	}
	box = slices.Clone(box)
	for l, r := range box {
		if miss.Term.Integer[l] && !m.options.AsPublished {
			box[l] = interval.New(math.Ceil(r.Lo), math.Floor(r.Hi))
		}
	}
	return known.Range.Meet(miss.Value.Widen(outer.Spread(known, box, miss.X)))
}

// provedRadius returns |F|/L (4), or the limit if that is less. The formula leaves out rounding and the widths of fixed
// coordinates, so the cube is checked in interval arithmetic, and halved until it passes. Zero means that none does.
func (m method) provedRadius(miss *outer.Miss, known *model.Knowledge, limit float64) float64 {
	z := miss.Term.Inputs()
	empty := func(radius float64) bool {
		box := m.cube(miss, radius)
		return m.image(miss, known, box).Meet(box[z]).IsEmpty()
	}
	if empty(limit) {
		return limit
	}
	if miss.Value.IsEmpty() {
		return 0
	}
	ofF, ofValue := lipschitz(miss.Term, known)
	if !m.options.AsPublished {
		ofF = min(ofF, 2*ofValue)
	}
	radius := min(limit, radiusShare*miss.Value.Distance(miss.X[z])/ofF)
	for range 20 {
		if radius > 0 && empty(radius) {
			return radius
		}
		radius /= 2
	}
	return 0
}

// exclusion is the best cube found around a point, with what is known on it.
type exclusion struct {
	miss          *outer.Miss
	radius, trial float64
	known         model.Knowledge
}

// exclusions finds for each point a cube around it that holds no zero of F.
func (m method) exclusions(misses []outer.Miss) []*exclusion {
	all := make([]*exclusion, len(misses))
	for k := range misses {
		t, widest := misses[k].Term, math.SmallestNonzeroFloat64
		for _, l := range coordinates(t) {
			widest = max(widest, t.Domain[l].Width())
		}
		all[k] = &exclusion{miss: &misses[k], radius: m.provedRadius(&misses[k], &t.Known, widest), trial: widest, known: t.Known}
	}
	m.tryLocalConstants(slices.Clone(all))
	return all
}

// tryLocalConstants widens the cubes by the constants of smaller boxes.
func (m method) tryLocalConstants(open []*exclusion) {
	for range trialBatches {
		open = slices.DeleteFunc(open, func(e *exclusion) bool {
			return !e.miss.Term.Local() || e.trial*trialRatio <= e.radius
		})
		var regions []outer.Region
		var radii []float64
		var owners []*exclusion
		for _, e := range open {
			for n := 0; n < trials && e.trial*trialRatio > e.radius; n++ {
				e.trial *= trialRatio
				regions = append(regions, outer.Region{Term: e.miss.Term, Box: m.cube(e.miss, e.trial)})
				radii, owners = append(radii, e.trial), append(owners, e)
			}
		}
		for k, known := range m.Know(regions) {
			if e, radius := owners[k], m.provedRadius(owners[k].miss, &known, radii[k]); radius > e.radius {
				e.radius, e.known = radius, known
			}
		}
	}
}

// box returns the cube. Beyond the paper, it reaches along z up to the values of f, and without end away from them.
func (m method) box(e *exclusion) outer.Box {
	box, z := m.cube(e.miss, e.radius), e.miss.Term.Inputs()
	switch values := m.image(e.miss, &e.known, box); {
	case m.options.AsPublished:
	case values.IsEmpty():
		box[z] = interval.All()
	case values.Lo > box[z].Hi:
		box[z] = interval.New(math.Inf(-1), interval.Prev(values.Lo))
	default:
		box[z] = interval.New(interval.Next(values.Hi), math.Inf(1))
	}
	return box
}

// exclude takes a box out of the set Ω (5). The paper's MILP (8) keeps the excluded boxes, with binaries that choose a
// side of each. The cells are the same set as a union of boxes, which gives a far tighter MILP.
func (m method) exclude(t *outer.Term, box outer.Box) {
	var kept, parts []outer.Box
	for _, cell := range t.Cells {
		if overlap(cell, box) {
			parts = appendDifference(parts, t, slices.Clone(cell), box)
		} else {
			kept = append(kept, cell)
		}
	}
	t.Cells = append(kept, slices.DeleteFunc(parts, func(cell outer.Box) bool { return m.Outside(t, cell) })...)
}

// overlap reports whether the box covers more of the cell than a face.
func overlap(cell, box outer.Box) bool {
	for l, r := range cell {
		if !r.Within(box[l]) && (r.Hi <= box[l].Lo || box[l].Hi <= r.Lo) {
			return false
		}
	}
	return true
}

// appendDifference cuts off the slabs of the cell that lie outside the box, a coordinate at a time.
func appendDifference(parts []outer.Box, t *outer.Term, cell, box outer.Box) []outer.Box {
	for l, r := range cell {
		below, inside, above := interval.New(r.Lo, box[l].Lo), r.Meet(box[l]), interval.New(box[l].Hi, r.Hi)
		if t.Integer[l] {
			inside = interval.New(math.Ceil(inside.Lo), math.Floor(inside.Hi))
			below.Hi, above.Lo = inside.Lo-1, inside.Hi+1
		}
		if r.Lo < box[l].Lo {
			cell[l] = below
			parts = append(parts, slices.Clone(cell))
		}
		if r.Hi > box[l].Hi {
			cell[l] = above
			parts = append(parts, slices.Clone(cell))
		}
		cell[l] = inside
	}
	return parts
}
