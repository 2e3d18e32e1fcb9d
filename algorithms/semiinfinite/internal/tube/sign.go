package tube

import (
	"context"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/algorithms/semiinfinite/internal/block"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

const (
	signRounds   = 10
	signHalvings = 30
	// faceSplits is how often a face is halved when an oracle's constants are too coarse for all of it.
	faceSplits = 5
)

// face is a side of the box of u: the upper end of coordinate k if sign is 1, the lower if it is -1.
type face struct {
	k          int
	sign       float64
	reach      float64
	rise       float64 // sign·φ_k in the middle of the face, at the witness's x
	form       form    // of sign·φ_k
	holds, end bool    // end says that going further does not help
}

// signChange returns a box of u, the rows over it, and the forms of the faces that do not hold throughout x; or nil.
// By the theorem of Poincaré and Miranda, the zero rows φ vanish somewhere in the box wherever each φ_k is at least
// zero on the upper face of u_k and at most zero on the lower. That needs no derivative, and works up to a fold. K
// must be zero.
func (p *Path) signChange(ctx context.Context, x []iv.Interval) (u []iv.Interval, forms, open []form, err error) {
	faces, err := p.firstFaces(ctx, x)
	for round := 0; faces != nil && err == nil; round++ {
		if err := p.testFaces(ctx, x, faces); err != nil {
			return nil, nil, nil, err
		}
		grown := false
		for i := range faces {
			if f := &faces[i]; !f.holds && !f.end && round < signRounds && !p.costly() && err == nil {
				err = p.grow(ctx, f)
				grown = grown || !f.end
			}
		}
		if !grown {
			break
		}
	}
	if faces == nil || err != nil {
		return nil, nil, nil, err
	}
	for _, f := range faces {
		if !f.holds {
			open = append(open, f.form)
		}
	}
	u = boxOf(faces)
	forms, err = p.section(ctx, x, u)
	if forms == nil || slices.ContainsFunc(p.zero, func(i int) bool { return !forms[i].continuous }) {
		return nil, nil, nil, err
	}
	return u, forms, open, nil
}

// costly reports whether faces must be split to be tested, so that one try is enough.
func (p *Path) costly() bool { return p.Calls && len(p.zero) > 1 }

// firstFaces starts each face where it would hold if φ were u, but not much nearer than the others, as it must
// outweigh its spread along them.
func (p *Path) firstFaces(ctx context.Context, x []iv.Interval) (faces []face, err error) {
	forms, err := p.section(ctx, x, make([]iv.Interval, len(p.zero)))
	if forms == nil {
		return nil, err
	}
	room, share, furthest := 1.25, 1.0/16, 0.0
	if p.costly() {
		room, share = 2.5, 1
	}
	lengths := make([]float64, len(p.zero)) // of the columns of B
	for k, i := range p.zero {
		for _, row := range p.b {
			lengths[k] = math.Hypot(lengths[k], row[k])
		}
		for _, sign := range []float64{-1, 1} {
			f := face{k: k, sign: sign, reach: max(room*forms[i].values.Scale(-sign).Hi, 1e-12)}
			if forms[i].values.IsEmpty() || math.IsInf(f.reach, 0) {
				f.reach = 1
			}
			faces, furthest = append(faces, f), max(furthest, f.reach*lengths[k])
		}
	}
	for i := range faces {
		f := &faces[i]
		if len(p.zero) > 1 {
			f.reach = max(f.reach, share*furthest/lengths[f.k])
		}
		if err := p.drawIn(ctx, f, forms[p.zero[f.k]].centre.Mag()); err != nil || !(f.rise >= 0) {
			return nil, err
		}
	}
	return faces, nil
}

// drawIn halves a face's reach until φ is nearly u there, as far as the residual at the witness allows.
func (p *Path) drawIn(ctx context.Context, f *face, residual float64) (err error) {
	for range signHalvings {
		if f.rise, err = p.rise(ctx, *f, f.reach); err != nil || f.rise >= f.reach/3 || (f.rise > 0 && residual > f.reach/4) {
			break
		}
		f.reach, f.end = f.reach/2, true
	}
	return err
}

// rise returns sign·φ_k at the given distance along u_k, or NaN outside the variables' ranges.
func (p *Path) rise(ctx context.Context, f face, reach float64) (float64, error) {
	z := slices.Clone(p.Z)
	for j := range z {
		z[j] += f.sign * reach * p.b[j][f.k]
	}
	if !p.inside(points(z)) {
		return math.NaN(), nil
	}
	values, err := p.values.At(ctx, z)
	if err != nil {
		return 0, err
	}
	return f.sign * values[p.zero[f.k]], nil
}

func (p *Path) grow(ctx context.Context, f *face) error {
	rise, err := p.rise(ctx, *f, 2*f.reach)
	if f.end = !(rise > f.rise); !f.end {
		f.reach, f.rise = 2*f.reach, rise
	}
	return err
}

func boxOf(faces []face) []iv.Interval {
	u := make([]iv.Interval, len(faces)/2)
	for k := range u {
		u[k] = iv.New(-faces[2*k].reach, faces[2*k+1].reach)
	}
	return u
}

func (p *Path) testFaces(ctx context.Context, x []iv.Interval, faces []face) (err error) {
	for i := range faces {
		f, u, splits := &faces[i], boxOf(faces), 0
		u[f.k] = iv.Point(f.sign * f.reach)
		if p.costly() {
			splits = faceSplits
		}
		if f.form, err = p.testFace(ctx, x, u, f, splits); err != nil {
			return err
		}
		f.holds = f.form.holds(block.Condition)
	}
	return nil
}

// testFace encloses sign·φ_k on a part of a face. It halves the part while that loses most of the rise.
func (p *Path) testFace(ctx context.Context, x, u []iv.Interval, f *face, splits int) (form, error) {
	forms, err := p.section(ctx, x, u)
	if forms == nil {
		return form{offset: iv.All(), values: iv.All()}, err
	}
	whole := forms[p.zero[f.k]]
	if f.sign < 0 {
		whole = whole.negated()
	}
	widest, spread := 0, 0.0
	for k, side := range u {
		if spread += whole.across[k].Mul(side.Sub(iv.Point(side.Mid()))).Mag(); side.Width() > u[widest].Width() {
			widest = k
		}
	}
	if splits == 0 || whole.holds(block.Condition) || spread <= whole.centre.Lo/2 || !(whole.centre.Lo > 0) {
		return whole, nil
	}
	offsets, values, side := iv.Empty(), iv.Empty(), u[widest]
	for _, half := range []iv.Interval{iv.New(side.Lo, side.Mid()), iv.New(side.Mid(), side.Hi)} {
		u := slices.Clone(u)
		u[widest] = half
		part, err := p.testFace(ctx, x, u, f, splits-1)
		if err != nil || !part.continuous {
			return whole, err
		}
		for l, slope := range part.slope { // restate it with the slope of the whole
			part.offset = part.offset.Add(iv.Point(slope).Sub(iv.Point(whole.slope[l])).Mul(x[l].Sub(iv.Point(p.Z[l]))))
		}
		offsets, values = offsets.Hull(part.offset), values.Hull(part.values)
	}
	whole.offset, whole.values = whole.offset.Meet(offsets), whole.values.Meet(values)
	return whole, nil
}
