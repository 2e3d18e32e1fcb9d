package relax

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
)

func allTerms() []Term {
	var terms []Term
	for _, op := range []expr.Op{expr.OpMul, expr.OpDiv, expr.OpMin, expr.OpMax, expr.OpAbs, expr.OpExp, expr.OpLog, expr.OpSin, expr.OpCos, expr.OpTan} {
		terms = append(terms, Term{Op: op})
	}
	for _, p := range []float64{2, 3, 4, 5, 0.5, 0.3, 1.5, 2.7, -1, -2, -3, -0.5} {
		terms = append(terms, Term{Op: expr.OpPower, P: p})
	}
	return append(terms, Term{Op: expr.OpLog, Entropy: true})
}

func randomRange(r *rand.Rand) iv.Interval {
	lo := r.NormFloat64() * math.Pow(10, float64(r.IntN(4)-2))
	x := iv.New(lo, lo+r.ExpFloat64()*math.Pow(10, float64(r.IntN(6)-4)))
	switch r.IntN(12) {
	case 0:
		x = iv.New(0, x.Width())
	case 1:
		x = iv.New(-x.Width(), 0)
	case 2:
		x.Hi = math.Inf(1)
	case 3:
		x.Lo = math.Inf(-1)
	}
	return x
}

func randomIn(r *rand.Rand, x iv.Interval) float64 {
	lo, hi := max(x.Lo, min(x.Hi, 0)-30), min(x.Hi, max(x.Lo, 0)+30)
	return x.Clamp(lo + (hi-lo)*(1.2*r.Float64()-0.1))
}

func randomPoint(r *rand.Rand, term Term, box Box) Point {
	p := Point{A: randomIn(r, box.A), B: randomIn(r, box.B)}
	if !term.Binary() {
		p.B = p.A
	}
	p.Z = term.At(p.A, p.B)
	return p
}

func randomBox(r *rand.Rand, term Term) Box {
	box := Box{A: randomRange(r), B: randomRange(r)}
	if !term.Binary() {
		box.B = box.A
	}
	box.Z = term.Image(box.A, box.B)
	return box
}

func TestCutsAndRangesKeepEveryPointOfTheGraph(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for _, term := range allTerms() {
		cuts := 0
		for range 1500 {
			box := randomBox(r, term)
			at := randomPoint(r, term, box)
			at.Z = r.NormFloat64()
			cut, ok := term.Cut(box, at, Side(1-2*r.IntN(2)))
			for range 20 {
				p := randomPoint(r, term, box)
				if !(math.Abs(p.Z) < 1e100) {
					continue
				}
				if !box.Z.Has(p.Z) {
					t.Fatalf("%+v: the image %v misses %+v", term, box, p)
				}
				narrow := Box{Z: iv.Point(p.Z).Widen(1e-14*math.Abs(p.Z) + 1e-300), A: box.A, B: box.B}
				if a, b := term.Preimage(narrow); !a.Has(p.A) || !b.Has(p.B) {
					t.Fatalf("%+v: the preimage %v %v of %v misses %+v", term, a, b, narrow, p)
				}
				size := math.Abs(cut.Z*p.Z) + math.Abs(cut.A*p.A) + math.Abs(cut.B*p.B)
				if ok && cut.Violation(p) > 1e-15*size {
					t.Fatalf("%+v on %v: %+v cuts off %+v", term, box, cut, p)
				}
			}
			if ok {
				cuts++
			}
		}
		if cuts < 300 {
			t.Errorf("%+v gave only %d cuts", term, cuts)
		}
	}
}

func TestCutsConvergeInSecondOrder(t *testing.T) {
	for _, term := range allTerms() {
		const a, b, half = 0.8, 1.7, 1e-3
		box := Box{A: iv.Point(a).Widen(half), B: iv.Point(b).Widen(half)}
		box.Z = term.Image(box.A, box.B)
		p := Point{Z: term.At(a, b), A: a, B: b}
		for _, side := range []Side{Below, Above} {
			if cut, ok := term.Cut(box, p, side); !ok || cut.Violation(p) < -30*half*half || cut.Z*float64(side) <= 0 {
				t.Errorf("%+v, side %v: %+v leaves a gap of %g", term, side, cut, -cut.Violation(p))
			}
		}
	}
}

func TestEnvelopeOfACube(t *testing.T) {
	// On [-1, 1] the line from (-1, -1) touches x³ at 1/2, so the envelope is -1/4 at 0.
	cut, _ := Term{Op: expr.OpPower, P: 3}.Cut(Box{A: iv.New(-1, 1)}, Point{}, Below)
	if math.Abs(cut.Lower+0.25) > 1e-6 {
		t.Errorf("got %+v", cut)
	}
}
