package audit

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/host/internal/sample"
	"github.com/lipsolve/lipsolve/model"
)

// lines groups rows that differ in one input only, sorted by that input. Curvature says nothing of other triples,
// and if it holds for all neighbours on a line, it holds for all triples there.
type lines map[lineKey][]int32

// lineKey is a hash, so lines may share one; triplesAround sorts that out.
type lineKey struct {
	axis int
	hash uint64
}

type triple struct {
	axis int
	rows [3]int32 // in order along the axis
}

// locate returns the line through a row along an axis, and the row's place on it.
func (a *Auditor) locate(row int32, axis int) (lineKey, int) {
	x := a.table.X(row)
	key := lineKey{axis, sample.Hash(x[:axis])<<32 | sample.Hash(x[axis+1:])}
	place, _ := slices.BinarySearchFunc(a.lines[key], x[axis], func(other int32, t float64) int {
		return cmp.Compare(a.table.X(other)[axis], t)
	})
	return key, place
}

func (a *Auditor) addToLines(row int32) []triple {
	if a.lines == nil {
		a.lines = lines{}
	}
	for axis := range a.table.X(row) {
		key, place := a.locate(row, axis)
		line := slices.Insert(a.lines[key], place, row)
		a.lines[key] = line
		for _, other := range line[max(0, place-1):min(len(line), place+2)] {
			if other != row {
				a.observe(row, other)
			}
		}
	}
	triples := a.triplesAround(row)
	for _, t := range triples {
		for j := range a.Seen {
			if bend := a.bend(j, t); bend > a.Seen[j].Curvature[t.axis] {
				a.Seen[j].Curvature[t.axis] = bend
			}
		}
	}
	return triples
}

// triplesAround lists the triples of neighbours that a row belongs to.
func (a *Auditor) triplesAround(row int32) []triple {
	var triples []triple
	x := a.table.X(row)
	for axis := range x {
		key, place := a.locate(row, axis)
		line := a.lines[key]
		strays := func(other int32) bool {
			y := a.table.X(other)
			return !slices.Equal(x[:axis], y[:axis]) || !slices.Equal(x[axis+1:], y[axis+1:])
		}
		for first := max(0, place-2); first <= place && first+3 <= len(line); first++ {
			if rows := line[first : first+3]; !slices.ContainsFunc(rows, strays) {
				triples = append(triples, triple{axis, [3]int32(rows)})
			}
		}
	}
	return triples
}

// bend returns the least curvature that three values allow: twice their second divided difference, less their errors.
func (a *Auditor) bend(j int, t triple) float64 {
	var second, slack float64
	for i, row := range t.rows {
		x, y, errorBound := a.value(row, j)
		weight := 2 / ((x[t.axis] - a.table.X(t.rows[(i+1)%3])[t.axis]) * (x[t.axis] - a.table.X(t.rows[(i+2)%3])[t.axis]))
		second, slack = second+weight*y, slack+math.Abs(weight)*errorBound
	}
	return math.Abs(second) - slack
}

func (a *Auditor) checkTriple(k *model.Knowledge, j int, t triple) *Finding {
	bend, limit := a.bend(j, t), k.Curvature[t.axis]
	if !(bend > limit*(1+rounding)) {
		return nil
	}
	return &Finding{
		Output: j, Rows: t.rows[:], Promise: fmt.Sprintf("a curvature of at most %v", limit),
		Shows: fmt.Sprintf("show a curvature of %s along input %d", show(bend, limit), t.axis+1),
	}
}
