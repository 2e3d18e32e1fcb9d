package bnb

import "math"

// Prices say where a node's bound comes from. The price of a term's or call's output is what the bound gains, to
// first order, if its relaxation tightens by one; that of an integer variable, what the binding rows pay for it.
// Large models have many violations that the bound does not feel, and work on those is wasted.

// takePrices reads the prices off the LP's duals.
func (s *search) takePrices() {
	r, prog := &s.relaxed, s.cur.prog
	r.prices = append(r.prices[:0], make([]float64, len(s.cur.box))...)
	if !r.solved {
		return
	}
	duals := r.solver.Duals()
	r.reduced = append(r.reduced[:0], r.prices...)
	for _, e := range prog.cost.entries {
		r.reduced[e.column] = e.coef
	}
	for i, y := range duals[:len(prog.rows)] {
		if y == 0 {
			continue
		}
		for k, j := range prog.rows[i].Columns {
			r.reduced[j] -= y * prog.rows[i].Coefs[k]
			if prog.integer[j] {
				r.prices[j] += math.Abs(y*prog.rows[i].Coefs[k]) / 2
			}
		}
	}
	// A cut's first column is the output that it bounds; the others are arguments, which pass its price down.
	for i, y := range duals[len(prog.rows):] {
		if cut := s.cur.cuts[i]; y != 0 {
			for k, j := range cut.Columns[1:] {
				r.reduced[j] -= y * cut.Coefs[k+1]
				if prog.integer[j] {
					r.prices[j] += math.Abs(y*cut.Coefs[k+1]) / 2
				}
			}
		}
	}
	for j, d := range prog.definitions {
		if d.kind == kindTerm || d.kind == kindCall {
			r.prices[j] = math.Abs(r.reduced[j])
		}
	}
}

// price returns a column's price, or zero for one that is newer than the LP.
func (s *search) price(j int32) float64 {
	if int(j) < len(s.relaxed.prices) {
		return s.relaxed.prices[j]
	}
	return 0
}

// noticeable returns the least gain of the node's bound that is worth a split.
func (s *search) noticeable() float64 {
	least := s.gap(s.relaxed.value+s.base.offset) / 4
	if room := s.best.cutoff - s.node.bound; finite(room) {
		return max(least, 0.002*room)
	}
	return max(least, 1e-4*(1+math.Abs(s.relaxed.value)))
}

// pricedLooseness returns the most that the bound can gain, to first order, from the terms and boxed calls.
func (s *search) pricedLooseness() float64 {
	sum := 0.0
	for i := range s.cur.prog.terms {
		if t := &s.cur.prog.terms[i]; s.price(t.out) > 0 {
			sum += s.price(t.out) * s.termError(t)
		}
	}
	for i, c := range s.cur.prog.calls {
		for _, j := range c.out {
			if known := s.cur.known[i]; known != nil && s.price(j) > 0 {
				sum += s.price(j) * known.looseness
			}
		}
	}
	return sum
}
