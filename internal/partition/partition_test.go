package partition

import (
	"flag"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition/waves"
	"github.com/lipsolve/lipsolve/model"
)

var seeds = flag.Int("seeds", 12, "number of random functions for each kind of knowledge")

func nothing(inputs int) model.Knowledge {
	return model.Knowledge{Slopes: slices.Repeat([]span{interval.All()}, inputs), L2: math.Inf(1), LInf: math.Inf(1), Range: interval.All()}
}

func constant(inputs int, lipschitz float64) model.Knowledge {
	k := nothing(inputs)
	k.Slopes = slices.Repeat([]span{interval.New(-lipschitz, lipschitz)}, inputs)
	return k
}

// kinds picks from a function's bounds what one kind of knowledge promises.
var kinds = map[string]func(waves.Bounds) model.Knowledge{
	"2-norm": func(b waves.Bounds) model.Knowledge {
		k := constant(len(b.Slopes), b.L2)
		k.L2 = b.L2
		return k
	},
	"maximum norm": func(b waves.Bounds) model.Knowledge {
		k := constant(len(b.Slopes), b.LInf)
		k.LInf = b.LInf
		return k
	},
	"slopes": func(b waves.Bounds) model.Knowledge {
		k := nothing(len(b.Slopes))
		k.Slopes = b.Slopes
		return k
	},
	"one-sided slopes": func(b waves.Bounds) model.Knowledge {
		k := nothing(len(b.Slopes))
		for i, s := range b.Slopes {
			k.Slopes[i].Lo = s.Lo
		}
		return k
	},
	"curvature": func(b waves.Bounds) model.Knowledge {
		k := nothing(len(b.Slopes))
		k.Curvature = b.Curvature
		return k
	},
	"everything": func(b waves.Bounds) model.Knowledge {
		return model.Knowledge{Slopes: b.Slopes, L2: b.L2, LInf: b.LInf, Curvature: b.Curvature, Range: b.Range}
	},
}

// trial is a partition of random functions, with the means to serve its batches.
type trial struct {
	*Partition
	t         *testing.T
	r         *rand.Rand
	functions []*waves.Function
	kind      func(waves.Bounds) model.Knowledge
	noise     float64
}

func newTrial(t *testing.T, kind string, seed int) *trial {
	t.Log(kind, "with seed", seed)
	r := rand.New(rand.NewPCG(uint64(seed), 1))
	tr := &trial{t: t, r: r, kind: kinds[kind], noise: []float64{0, 0, 1e-2}[r.IntN(3)]}
	config := Config{PerBox: r.IntN(3) == 0, Costly: r.IntN(2) == 0, Resolution: 1e-4}
	for range 1 + r.IntN(3) {
		lower := float64(r.IntN(7) - 3)
		config.Domain = append(config.Domain, interval.New(lower, lower+float64(r.IntN(5))))
		config.Integer = append(config.Integer, r.IntN(4) == 0)
	}
	for range 1 + r.IntN(2) {
		tr.functions = append(tr.functions, waves.Random(r, len(config.Domain)))
	}
	config.Known = tr.known(config.Domain)
	if r.IntN(3) == 0 {
		config.Rows = []Row{{Coefs: tr.direction(len(config.Domain) + len(config.Known)), Lower: -1}}
	}
	tr.Partition = New(config)
	return tr
}

func (tr *trial) known(box []span) (known []model.Knowledge) {
	for _, f := range tr.functions {
		known = append(known, tr.kind(f.On(box)))
	}
	return known
}

func (tr *trial) direction(n int) []float64 {
	w := make([]float64, n)
	for j := range w {
		w[j] = float64(min(tr.r.IntN(3), 1)) * tr.r.NormFloat64()
	}
	return w
}

// graphPoint returns a point of the true graph over a box, often on its boundary.
func (tr *trial) graphPoint(box []span) []float64 {
	point := make([]float64, tr.inputs)
	for i := range point {
		if point[i] = box[i].Clamp(box[i].Lo + (1.2*tr.r.Float64()-0.1)*box[i].Width()); tr.config.Integer[i] {
			point[i] = math.Round(point[i])
		}
	}
	for _, f := range tr.functions {
		point = append(point, f.At(point[:tr.inputs]))
	}
	return point
}

// region returns the box of two points of the graph, with some sides fixed and some opened up.
func (tr *trial) region() []span {
	a, b := tr.graphPoint(tr.config.Domain), tr.graphPoint(tr.config.Domain)
	region := make([]span, len(a))
	for j := range region {
		region[j] = interval.Point(a[j]).Hull(interval.Point(b[j]))
		switch choice := tr.r.IntN(6); {
		case j < tr.inputs && choice == 0:
			region[j] = interval.Point(a[j])
		case j < tr.inputs && choice < 4:
			region[j] = tr.config.Domain[j]
		case j >= tr.inputs && choice < 3:
			region[j] = interval.All()
		}
	}
	return region
}

func (tr *trial) serve(b *Batch) {
	for _, q := range b.Queries {
		tr.Learn(q, model.BoxKnowledge{Outputs: tr.known(q.Box)})
	}
	for _, x := range b.Points {
		if tr.Sampled(x) != nil || !holds(tr.config.Domain, x) {
			tr.t.Fatalf("%v is asked for twice, or lies outside the domain", x)
		}
		for i, whole := range tr.config.Integer {
			if whole && x[i] != math.Round(x[i]) {
				tr.t.Fatalf("%v is fractional in input %d", x, i)
			}
		}
		value := model.Value{Outcome: model.Defined}
		for _, f := range tr.functions {
			value.Y, value.Error = append(value.Y, f.At(x)+tr.noise*float64(2*tr.r.IntN(2)-1)), append(value.Error, tr.noise)
		}
		if output, allowed := tr.Add(x, value); output >= 0 {
			tr.t.Fatalf("the true value %v at %v lies outside %v", value.Y[output], x, allowed)
		}
	}
}

// checkQueries compares every kind of answer with points of the graph, and returns how many were in the region.
func (tr *trial) checkQueries(region []span, direction []float64) (checked int) {
	const slack = 1e-12 // the points are rounded
	lowest, contracted := tr.Lowest(region, direction), slices.Clone(region)
	left := tr.Contract(contracted)
	outside := tr.graphPoint(region)
	outside[tr.inputs] += tr.r.NormFloat64()
	cut := tr.Separate(region, outside)
	if cut.Direction != nil && dot(cut.Direction, outside) >= cut.Bound {
		tr.t.Fatalf("the cut %+v does not separate %v", cut, outside)
	}
	for range 150 {
		point := tr.graphPoint(region)
		if !holds(region, point) || tr.Miss(point) > 0 {
			continue
		}
		checked++
		if lowest == nil || dot(direction, point) < lowest.Bound-slack {
			tr.t.Fatalf("%v is below %+v in the direction %v", point, lowest, direction)
		}
		for j, x := range point {
			if !left || contracted[j].Distance(x) > slack {
				tr.t.Fatalf("%v is lost in contracting %v to %v", point, region, contracted)
			}
		}
		if cut.Direction != nil && dot(cut.Direction, point) < cut.Bound-slack*slices.Max(append(scaled(cut.Direction, -1), cut.Direction...)) {
			tr.t.Fatalf("%v is cut off by %v >= %v", point, cut.Direction, cut.Bound)
		}
	}
	return checked
}

func always(*Vertex) bool { return true }

func TestEnclosureHoldsTheGraph(t *testing.T) {
	for kind := range kinds {
		checked := 0
		for seed := range *seeds {
			tr := newTrial(t, kind, seed)
			for range 20 {
				region, direction := tr.region(), tr.direction(tr.inputs+tr.outputs)
				checked += tr.checkQueries(region, direction)
				b := tr.NewBatch()
				b.Take([]float64{region[0].Mid(), region[min(1, tr.inputs-1)].Mid(), region[tr.inputs-1].Mid()}[:tr.inputs])
				b.Fill(region, Goal{Direction: direction, Limit: math.Inf(1), Worth: always, Size: 1 + tr.r.IntN(8), Insist: tr.r.IntN(2) == 0})
				tr.serve(b)
			}
		}
		if checked < 500**seeds {
			t.Errorf("%s: only %d points were checked", kind, checked)
		}
	}
}

func TestBoundsConverge(t *testing.T) {
	for kind := range kinds {
		for seed := range *seeds {
			tr := newTrial(t, kind, seed)
			if len(tr.config.Rows) > 0 || freeInputs(tr.config.Domain) > 2 {
				continue
			}
			region := append(slices.Clone(tr.config.Domain), slices.Repeat([]span{interval.All()}, tr.outputs)...)
			direction, best := make([]float64, len(region)), math.Inf(1)
			direction[tr.inputs] = 1
			for round := 0; ; round++ {
				v := tr.Lowest(region, direction)
				if v.Bound >= best-0.1 {
					break
				}
				if round == 3000 {
					t.Fatalf("%s, seed %d: the bound is %g and the best value %g after %d samples", kind, seed, v.Bound, best, len(tr.samples))
				}
				b := tr.NewBatch()
				b.Refine(region, v)
				tr.serve(b)
				for _, x := range b.Points {
					best = min(best, tr.functions[0].At(x))
				}
			}
		}
	}
}

func exact(y float64) model.Value {
	return model.Value{Outcome: model.Defined, Y: []float64{y}, Error: []float64{0}}
}

func line(lipschitz float64) *Partition {
	return New(Config{Domain: []span{{Lo: 0, Hi: 1}}, Integer: []bool{false}, Known: []model.Knowledge{constant(1, lipschitz)}})
}

func TestOneInputGivesTheSawTooth(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	f := func(x float64) float64 { return math.Sin(9*x) / 3 }
	p, xs := line(4), []float64{0, 1}
	for range 200 {
		for _, x := range xs {
			p.Add([]float64{x}, exact(f(x)))
		}
		want := math.Inf(1)
		for k, b := range xs[1:] {
			want = min(want, (f(xs[k])+f(b))/2-4*(b-xs[k])/2)
		}
		v := p.Lowest([]span{{Lo: 0, Hi: 1}, interval.All()}, []float64{0, 1})
		if v.Bound > want || v.Bound < want-0.003*v.Doubt[0] {
			t.Fatalf("with %d samples the bound is %v, and the saw-tooth's %v", len(xs), v.Bound, want)
		}
		xs = append(xs, r.Float64())
		slices.Sort(xs)
	}
}

func TestSamplesInOrderKeepTheTreeShallow(t *testing.T) {
	const samples = 5000
	p, depth := line(1), int32(0)
	for k := range samples - 1 {
		p.Add([]float64{float64(k) / samples}, exact(1.0/samples))
		region := []span{{Lo: 0, Hi: 1}, interval.Point(0)}
		if !p.Contract(region) || region[0].Lo < (float64(k)+0.99)/samples {
			t.Fatalf("after sample %d the range is %v", k, region[0])
		}
	}
	p.root.walk(func(c *cell) bool { depth = max(depth, c.depth); return true })
	if depth > 60 {
		t.Errorf("the tree is %d deep", depth)
	}
}

func TestAnExactConstantSurvivesRounding(t *testing.T) {
	p := line(3)
	for k := range 100 {
		x := math.Mod(float64(k)*0.618, 1)
		if output, _ := p.Add([]float64{x}, exact(math.Round((0.9-3*x)*1e12)/1e12)); output >= 0 {
			t.Fatalf("the value at %v is refused", x)
		}
	}
	region := []span{{Lo: 0, Hi: 1}, interval.Point(0)}
	if !p.Contract(region) || region[0].Distance(0.3) > 1e-12 || region[0].Width() > 1e-9 {
		t.Errorf("the root is enclosed in %v", region[0])
	}
	if output, allowed := p.Add([]float64{0.3}, exact(0.01)); output != 0 || allowed.Mag() > 1e-9 {
		t.Errorf("a false value gives output %d and the range %v", output, allowed)
	}
}

func TestSimplexAgainstAGrid(t *testing.T) {
	r := rand.New(rand.NewPCG(3, 4))
	var lp simplex
	empty := 0
	for range 500 {
		lp.reset(2)
		cost, box := []float64{r.NormFloat64(), float64(r.IntN(3) - 1)}, []span{{Lo: -1, Hi: 1}, {Lo: 0, Hi: 2}}
		for range r.IntN(6) {
			copy(lp.addRow(r.NormFloat64()-0.5), []float64{r.NormFloat64(), r.NormFloat64()})
		}
		miss := func(x []float64) (most float64) {
			for i, b := range lp.b {
				most = max(most, b-dot(lp.a[2*i:2*i+2], x))
			}
			return most
		}
		bound := lp.solve(cost, box)
		if math.IsInf(bound, 1) {
			empty++
		} else if miss(lp.point) > 1e-9 || math.Abs(dot(cost, lp.point)-bound) > 1e-9 {
			t.Fatalf("%v misses the rows or the bound %v", lp.point, bound)
		}
		for n := range 21 * 21 {
			if x := []float64{float64(n%21)/10 - 1, float64(n/21) / 10}; miss(x) == 0 && dot(cost, x) < bound-1e-15 {
				t.Fatalf("%v beats the bound %v", x, bound)
			}
		}
	}
	if empty < 20 {
		t.Errorf("only %d programs were empty", empty)
	}
}

func TestAStoppedRunTakesNoFreeSteps(t *testing.T) {
	done, line := make(chan struct{}), interval.New(0, 1)
	known := model.Knowledge{Slopes: []span{interval.New(-1, 1)}, L2: 1, LInf: 1, Range: interval.New(-9, 9)}
	p := New(Config{Domain: []span{line}, Integer: []bool{false}, Known: []model.Knowledge{known}, Done: done})
	add := func(x float64) {
		p.Add([]float64{x}, model.Value{Outcome: model.Defined, Y: []float64{0}, Error: []float64{0}})
	}
	lowest := func() float64 { return p.Lowest([]span{line, interval.All()}, []float64{0, 1}).Bound }
	add(0)
	before := lowest()
	close(done)
	if add(1); before < -1.01 || lowest() != before {
		t.Errorf("the bound went from %v to %v", before, lowest())
	}
}

func TestAJumpBetweenNeighbouringFloatsBreaksNoPromise(t *testing.T) {
	rising := model.Knowledge{Slopes: []span{interval.NonNegative()}, L2: math.Inf(1), LInf: math.Inf(1), Range: interval.All()}
	p := New(Config{Domain: []span{interval.New(1, 2)}, Integer: []bool{false}, Known: []model.Knowledge{rising}})
	for k, x := range []float64{interval.Next(1), 1} {
		if output, allowed := p.Add([]float64{x}, model.Value{Outcome: model.Defined, Y: []float64{float64(-k)}, Error: []float64{0}}); output >= 0 {
			t.Errorf("at %v only %v is allowed", x, allowed)
		}
	}
}
