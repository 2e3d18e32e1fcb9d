package bnb

import "github.com/lipsolve/lipsolve/internal/relax"

// separate adds cuts that x violates, for the errors that matter and those in also, and returns how many. It asks
// no oracle.
func (s *search) separate(x []float64, also sides) int {
	added := 0
	for i := range s.cur.prog.terms {
		added += s.separateTerm(&s.cur.prog.terms[i], x, also)
	}
	for i, c := range s.cur.prog.calls {
		for output := range c.out {
			added += s.separateCall(i, output, x)
		}
	}
	return added
}

func (s *search) separateColumn(j int32, x []float64) int {
	d := s.cur.prog.definitions[j]
	if d.kind == kindTerm {
		return s.separateTerm(&s.cur.prog.terms[d.index], x, 0)
	}
	return s.separateCall(int(d.index), int(j-s.cur.prog.calls[d.index].out[0]), x)
}

func (s *search) separateTerm(t *term, x []float64, also sides) int {
	p := relax.Point{Z: x[t.out], A: x[t.a], B: x[t.b]}
	needs, excess := s.cur.prog.needs[t.out]|also, p.Z-t.At(p.A, p.B)
	between := t.Whole && excess > 0 && excess < 0.25 // a cut may lie above the graph between whole numbers
	added := 0
	try := func(side relax.Side) {
		cut, ok := t.Cut(s.prop.termBox(t), p, side)
		if ok && s.addCut([]int32{t.out, t.a, t.b}, []float64{cut.Z, cut.A, cut.B}, cut.Lower, x) {
			added++
		}
	}
	if needs&tooLow != 0 && (between || !(excess > -s.cutThreshold())) {
		try(relax.Below)
	}
	if s.separateComposition(t, x, needs) {
		added++
	}
	if needs&tooHigh != 0 && !(excess < s.cutThreshold()) {
		try(relax.Above)
	}
	return added
}

// separateCall adds the plane of one output that x violates most.
func (s *search) separateCall(index, output int, x []float64) int {
	c, known := s.cur.prog.calls[index], s.cur.known[index]
	if !c.boxed() {
		return s.separateSampled(c, output, x)
	}
	if known == nil {
		return 0
	}
	worst, most := -1, 0.0
	for k := range known.planes {
		plane := &known.planes[k]
		if miss := plane.Lower - activity(plane, x); miss > most && plane.Columns[0] == c.out[output] {
			worst, most = k, miss
		}
	}
	if worst >= 0 && s.addCut(known.planes[worst].Columns, known.planes[worst].Coefs, known.planes[worst].Lower, x) {
		return 1
	}
	return 0
}
