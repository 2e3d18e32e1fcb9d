// Package audit compares the values of a function with what was promised of it.
//
// A thorough audit sets each new value against all earlier ones that could contradict a promise for the whole domain,
// nearest first, and against its neighbours in the latest boxes that hold it. A light one looks at the latest few.
package audit

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/host/internal/sample"
	"github.com/lipsolve/lipsolve/model"
)

// Effort bounds the work of an audit.
type Effort struct {
	// Comparisons is the most earlier samples to set a new one against; zero takes only the latest few. The bound
	// matters only where a promise is so tight that distance rules nothing out.
	Comparisons int
	// Boxes is the number of boxes to remember. The first is never forgotten, as it tends to be the widest.
	Boxes int
	// Witnesses is the most earlier samples to test a new box on.
	Witnesses int
	// Curvature turns on the search for three samples on a line.
	Curvature bool
}

const (
	latestSamples = 3
	// boxesPerSample is how many of the latest boxes that hold a sample it is tested against, besides the first.
	boxesPerSample = 4
)

// Auditor audits one function.
type Auditor struct {
	table  *sample.Table
	known  []model.Knowledge
	effort Effort
	floor  float64 // a difference so small is always put down to rounding

	// Seen is by output.
	Seen    []Seen
	largest []float64 // |y| so far, by output

	latest  []int32
	tree    *node
	lines   lines
	boxes   []claim
	nextBox int
	near    []int32 // scratch
}

// Seen holds the least constants that the pairs compared so far allow.
type Seen struct {
	Pairs        int
	L1, L2, LInf float64
	// Along is by input; it grants the other inputs all that is promised of them. Curvature is by input too.
	Along, Curvature []float64
}

// claim is what was said of a box.
type claim struct {
	box []model.Interval
	model.BoxKnowledge
	// Room for the copy.
	slopes     []model.Interval
	numbers    []float64
	estimators []model.Affine
}

// set takes a deep copy, since the original would keep the memory of its whole batch alive.
func (c *claim) set(box []model.Interval, said model.BoxKnowledge) {
	c.box, c.Undefined, c.Outputs = append(c.box[:0], box...), said.Undefined, append(c.Outputs[:0], said.Outputs...)
	c.slopes, c.numbers, c.estimators = c.slopes[:0], c.numbers[:0], c.estimators[:0]
	for j := range c.Outputs {
		k := &c.Outputs[j]
		k.Slopes, k.Curvature = copyInto(&c.slopes, k.Slopes), copyInto(&c.numbers, k.Curvature)
		for _, side := range [...]*[]model.Affine{&k.Below, &k.Above} {
			*side = copyInto(&c.estimators, *side)
			for i := range *side {
				(*side)[i].Slope = copyInto(&c.numbers, (*side)[i].Slope)
			}
		}
	}
}

func copyInto[T any](room *[]T, list []T) []T {
	if len(list) == 0 {
		return nil
	}
	*room = append(*room, list...)
	return (*room)[len(*room)-len(list):]
}

// New returns an auditor of the rows of a table against what is known everywhere, by output.
func New(table *sample.Table, known []model.Knowledge, effort Effort, floor float64) *Auditor {
	a := &Auditor{table: table, known: known, effort: effort, floor: floor}
	a.Seen, a.largest = make([]Seen, len(known)), make([]float64, len(known))
	for j := range a.Seen {
		n := len(known[j].Slopes)
		both := make([]float64, 2*n)
		a.Seen[j].Along, a.Seen[j].Curvature = both[:n:n], both[n:]
	}
	return a
}

// Lighten turns a thorough audit into a light one.
func (a *Auditor) Lighten() {
	a.effort.Comparisons, a.effort.Curvature, a.tree, a.lines = 0, false, nil, nil
}

// Forget drops all rows, for the table has been emptied.
func (a *Auditor) Forget() { a.latest, a.tree, a.lines = nil, nil, nil }

// Sample audits a new defined row.
func (a *Auditor) Sample(row int32) *Finding {
	_, y, _ := a.table.At(row)
	for j, value := range y {
		a.largest[j] = max(a.largest[j], math.Abs(value))
	}
	neighbours := append(a.near[:0], a.latest...)
	if a.tree != nil {
		neighbours = append(neighbours, a.tree.leafOf(a.table.X(row)).rows...)
	}
	a.near = neighbours
	var triples []triple
	if a.effort.Curvature {
		triples = a.addToLines(row)
	}
	for _, other := range neighbours {
		a.observe(row, other)
	}
	finding := a.check(a.known, nil, row, neighbours, triples)
	if finding == nil && a.tree != nil {
		budget := a.effort.Comparisons
		finding = a.search(a.tree, row, &budget)
	}
	if finding == nil {
		finding = a.checkBoxes(row, neighbours, triples)
	}
	a.Remember(row)
	return finding
}

// Remember keeps a defined row for later comparisons, without auditing it.
func (a *Auditor) Remember(row int32) {
	if len(a.latest) == latestSamples {
		a.latest = append(a.latest[:0], a.latest[1:]...)
	}
	a.latest = append(a.latest, row)
	if a.effort.Comparisons > 0 {
		a.insert(row)
	}
}

// check tests a row, alone and with others, against what is promised on a box or, if that is nil, everywhere.
func (a *Auditor) check(promised []model.Knowledge, box []model.Interval, row int32, others []int32, triples []triple) *Finding {
	var finding *Finding
	for j := range promised {
		k := &promised[j]
		finding = a.checkValue(k, j, row)
		for i := 0; i < len(others) && finding == nil; i++ {
			if holds(box, a.table.X(others[i])) {
				finding = a.checkPair(k, j, row, others[i])
			}
		}
		for i := 0; i < len(triples) && finding == nil && k.Curvature != nil; i++ {
			if t := triples[i]; holds(box, a.table.X(t.rows[0])) && holds(box, a.table.X(t.rows[2])) {
				finding = a.checkTriple(k, j, t)
			}
		}
		if finding != nil {
			finding.Box = box
			break
		}
	}
	return finding
}

func (a *Auditor) checkBoxes(row int32, neighbours []int32, triples []triple) *Finding {
	x, tested := a.table.X(row), 0
	for age := range a.boxes {
		i := 0
		if age > 0 { // then the newest first; they go round in a.boxes[1:]
			ring := len(a.boxes) - 1
			i = 1 + (a.nextBox-age+ring)%ring
		}
		c := &a.boxes[i]
		if !holds(c.box, x) {
			continue
		}
		if finding := a.checkClaim(c, row, neighbours, triples); finding != nil {
			return finding
		}
		if tested++; tested > boxesPerSample {
			break
		}
	}
	return nil
}

func (a *Auditor) checkClaim(c *claim, row int32, others []int32, triples []triple) *Finding {
	if c.Undefined {
		return &Finding{Rows: []int32{row}, Box: c.box, Shows: "is defined", Promise: "no value at all"}
	}
	return a.check(c.Outputs, c.box, row, others, triples)
}

// Box audits what was said of a box, and remembers it for later samples.
func (a *Auditor) Box(box []model.Interval, said model.BoxKnowledge) *Finding {
	c := a.newClaim()
	c.set(box, said)
	inside := a.near[:0]
	if a.tree != nil {
		inside = a.collect(a.tree, box, inside)
	} else {
		inside = slices.DeleteFunc(append(inside, a.latest...), func(row int32) bool { return !holds(box, a.table.X(row)) })
	}
	a.near = inside
	for i, row := range inside {
		var triples []triple
		if a.effort.Curvature {
			triples = a.triplesAround(row)
		}
		if finding := a.checkClaim(c, row, inside[:i], triples); finding != nil {
			return finding
		}
	}
	return nil
}

func (a *Auditor) newClaim() *claim {
	if len(a.boxes) < a.effort.Boxes {
		a.boxes = append(a.boxes, claim{})
		return &a.boxes[len(a.boxes)-1]
	}
	c := &a.boxes[1+a.nextBox]
	a.nextBox = (a.nextBox + 1) % (len(a.boxes) - 1)
	return c
}

// holds reports whether x is in a box. A nil box holds everything.
func holds(box []model.Interval, x []float64) bool {
	for i, side := range box {
		if !side.Has(x[i]) {
			return false
		}
	}
	return true
}
