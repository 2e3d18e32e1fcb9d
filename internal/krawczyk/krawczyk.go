// Package krawczyk proves that a square system φ(x, u) = 0 has a solution u for every x of a box.
//
// The caller chooses the unknowns so that φ is close to u: it steps from an approximate solution by B·u, with B near
// an inverse of the Jacobian. If u - φ(x, u) maps a box into itself, it has a fixed point there by Brouwer's theorem,
// and that is a zero of φ. A poor B makes the test fail, never pass wrongly.
package krawczyk

import iv "github.com/lipsolve/lipsolve/internal/interval"

const (
	attempts = 8
	// inflation is how much wider than its last image the next box is.
	inflation = 1.25
)

// Row encloses one function of the system for all x. It must be continuous on the box of u.
type Row struct {
	// Start holds its values at u = 0, and Slopes its slopes by each unknown on the box.
	Start  iv.Interval
	Slopes []iv.Interval
}

// Zero returns a box that holds a zero of the system for each x, if it can prove one. That box lies within the last
// one that enclose was given. enclose returns a row for each unknown, or nil to give up.
func Zero(unknowns int, enclose func(u []iv.Interval) []Row) (box []iv.Interval, ok bool) {
	u := make([]iv.Interval, unknowns)
	for range attempts {
		rows := enclose(u)
		if rows == nil {
			return nil, false
		}
		images, next, inside := make([]iv.Interval, unknowns), make([]iv.Interval, unknowns), true
		for k, row := range rows {
			if images[k], ok = row.image(k, u); !ok {
				return nil, false
			}
			radius := inflation * images[k].Mag()
			next[k], inside = iv.New(-radius, radius), inside && images[k].Within(u[k])
		}
		if inside {
			return images, true
		}
		u = next
	}
	return nil, false
}

// image encloses u_k - φ_k over the box, by the mean value theorem. It fails if no wider box could hold it either.
func (r Row) image(k int, u []iv.Interval) (iv.Interval, bool) {
	image := r.Start.Neg()
	for l, slope := range r.Slopes {
		if l == k {
			if slope = slope.Sub(iv.Point(1)); slope.Mag() >= 1 && u[k].Width() > 0 {
				return image, false
			}
		}
		image = image.Sub(slope.Mul(u[l]))
	}
	return image, !image.IsEmpty() && image.Bounded()
}
