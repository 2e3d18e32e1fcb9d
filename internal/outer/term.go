package outer

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/model"
)

// Box has a range for each input of a term, and then one for its output.
type Box = []interval.Interval

// Term is one nonlinearity z = f(x): an output of an oracle call, with variables for x and z.
type Term struct {
	Info             *model.Info
	instance, output int
	// columns are the variables of x, and then that of z.
	columns []int32
	// value is the variable of the call's value. It is z, unless a trend has been taken out of f.
	value int32
	trend []float64
	// slopes are those of f on Domain, with its trend.
	slopes []interval.Interval

	// Stated is the range of x and z before presolve, and Domain that after it.
	Stated, Domain Box
	// Fixed marks the coordinates that presolve has left no room, and Integer those that take whole numbers.
	Fixed, Integer []bool
	// Implicit says that the constraint is just f(x) ∈ Domain[z]: nothing else in the model depends on z.
	Implicit bool
	// Known is what the oracle promises on Domain.
	Known model.Knowledge

	// Cells is the relaxation Ω: every feasible (x, z) lies in one of them. Methods only ever shrink their union.
	Cells []Box
	// last is the cell of the latest master solution.
	last  Box
	guess secant
}

// Inputs returns the dimension of x, which is also the position of z in a Box.
func (t *Term) Inputs() int { return len(t.columns) - 1 }

// restricted returns the variables that the master problem keeps within a cell.
func (t *Term) restricted() []int32 {
	if t.Implicit {
		return t.columns[:t.Inputs()]
	}
	return t.columns
}

// Local reports whether the oracle may be asked for constants box by box.
func (t *Term) Local() bool { return t.Info.Bounds && t.Info.Level > model.LevelLipschitz }

// Snap returns the point of the box nearest to x at which the term may be evaluated.
func (t *Term) Snap(box Box, x []float64) []float64 {
	snapped := slices.Clone(x)
	for l := range snapped {
		if t.Integer[l] {
			snapped[l] = math.Round(snapped[l])
		}
		snapped[l] = box[l].Clamp(snapped[l])
	}
	return snapped
}

// Centre returns the centre of the inputs of a box.
func (t *Term) Centre(box Box) []float64 {
	centre := make([]float64, t.Inputs())
	for l := range centre {
		centre[l] = box[l].Mid()
	}
	return t.Snap(box, centre)
}

// Spread returns how far f can be from f(x) on a box around x, by the best of the known norms: the weighted 1-norm of
// the slopes, the 2-norm and the maximum norm.
func Spread(known *model.Knowledge, box Box, x []float64) float64 {
	var weighted, squares, widest float64
	for l, slopes := range known.Slopes {
		reach := box[l].Sub(interval.Point(x[l])).Mag()
		weighted = interval.AddUp(weighted, interval.MulUp(slopes.Mag(), reach))
		squares, widest = interval.AddUp(squares, interval.MulUp(reach, reach)), max(widest, reach)
	}
	return min(weighted, interval.MulUp(known.L2, interval.Point(squares).Sqrt().Hi), interval.MulUp(known.LInf, widest))
}

// Sample asks for a term's value at the inputs X.
type Sample struct {
	Term *Term
	X    []float64
}

// Evaluate encloses each value, its error included; the enclosure is empty where there is no value. After an error,
// which ends the run, all are empty.
func (r *Run) Evaluate(samples []Sample) []interval.Interval {
	values := slices.Repeat([]interval.Interval{interval.Empty()}, len(samples))
	if r.err != nil || len(samples) == 0 {
		return values
	}
	points := make([]model.Point, len(samples))
	for k, s := range samples {
		points[k] = model.Point{Instance: s.Term.instance, X: s.X[:s.Term.Inputs()]}
	}
	answers, err := r.oracles.Evaluate(r.ctx, points)
	if r.fail(err) {
		return values
	}
	for k, a := range answers {
		if t := samples[k].Term; a.Outcome == model.Defined {
			value := partition.TrueValue(a.Y[t.output], a.Error[t.output], points[k].X, t.slopes, t.Domain)
			values[k] = value.Sub(at(t.trend, points[k].X))
			t.observe(points[k].X, values[k].Mid())
		}
	}
	return values
}

// Region is a box of a term.
type Region struct {
	Term *Term
	Box  Box
}

// Know returns what is promised on each region. The range is empty where the term has no value.
func (r *Run) Know(regions []Region) []model.Knowledge { return r.know(regions, (*Term).Local) }

func (r *Run) know(regions []Region, ask func(*Term) bool) []model.Knowledge {
	known := make([]model.Knowledge, len(regions))
	var asked []int
	var boxes []model.Box
	for k, region := range regions {
		t := region.Term
		if known[k] = t.Known; ask(t) {
			asked, boxes = append(asked, k), append(boxes, model.Box{Instance: t.instance, X: region.Box[:t.Inputs()]})
		}
	}
	if r.err != nil || len(boxes) == 0 {
		return known
	}
	answers, err := r.oracles.Bound(r.ctx, boxes)
	if r.fail(err) {
		return known
	}
	for n, k := range asked {
		if answers[n].Undefined {
			known[k].Range = interval.Empty()
		} else {
			t := regions[k].Term
			known[k] = withoutTrend(answers[n].Outputs[t.output], t.trend, regions[k].Box)
		}
	}
	return known
}

// Enclose narrows the range of z in each region to the value at its centre plus or minus the spread. It may end empty.
func (r *Run) Enclose(regions []Region) {
	known := r.Know(regions)
	var samples []Sample
	var sampled []int
	for k, region := range regions {
		z := &region.Box[region.Term.Inputs()]
		if *z = z.Meet(known[k].Range); !z.IsEmpty() {
			samples, sampled = append(samples, Sample{region.Term, region.Term.Centre(region.Box)}), append(sampled, k)
		}
	}
	for n, value := range r.Evaluate(samples) {
		if k := sampled[n]; !value.IsEmpty() {
			z := &regions[k].Box[regions[k].Term.Inputs()]
			*z = z.Meet(value.Widen(Spread(&known[k], regions[k].Box, samples[n].X)))
		}
	}
}
