package bnb

import (
	"maps"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/partition"
)

// importer lists the points of an instance that the user's earlier runs have paid for.
type importer interface {
	Imported(instance int) [][]float64
}

// startSampled runs once presolve has fixed s.root. Before, the other hooks must not ask an oracle.
func (s *search) startSampled() {
	s.weak.started, s.weak.bySource = true, map[*expr.Expr]*weakCall{}
	s.adoptCalls(s.base.calls)
	if o, ok := s.oracles.(observer); ok {
		if journal, ok := o.Oracles.(importer); ok {
			s.evaluateImported(journal.Imported)
		}
	}
	s.boundNestedInputs()
}

// evaluateImported takes in the user's earlier runs, which cost nothing.
func (s *search) evaluateImported(imported func(instance int) [][]float64) {
	var points []probePoint
	for i, c := range s.base.calls {
		if c.boxed() && !c.info.Costly {
			continue
		}
		for _, x := range imported(c.instance) {
			if within(x, gather(s.root, c.in)) {
				points = append(points, probePoint{i, x})
			}
		}
	}
	s.evaluate(points)
}

// boundNestedInputs samples the calls that feed others until their outputs, and so the others' inputs, are bounded.
func (s *search) boundNestedInputs() {
	unbounded := func(c *call) bool { return !bounded(s.root, c.in) }
	for round := 0; round < 40 && !s.stopped() && slices.ContainsFunc(s.base.calls, unbounded); round++ {
		var points []probePoint
		for i, c := range s.base.calls {
			if w := s.weakCallOf(c); w != nil && !bounded(s.root, c.out) {
				for _, x := range s.firstSamples(c, w) {
					points = append(points, probePoint{i, x})
				}
			}
		}
		s.evaluate(points)
		if s.wakeSampled(); !s.prop.run() {
			return
		}
		copy(s.root, s.cur.box)
		maps.DeleteFunc(s.weak.bySource, func(_ *expr.Expr, w *weakCall) bool { return w == nil })
		s.adoptCalls(s.base.calls)
	}
}

// firstSamples returns points that help to bound a call's outputs.
func (s *search) firstSamples(c *call, w *weakCall) [][]float64 {
	if !c.free {
		if args := s.argumentsAt(c, s.centre()); args != nil {
			return [][]float64{args}
		}
		return nil
	}
	region, batch := s.ranges(columnsOf(c)), w.NewBatch()
	for k := len(c.in); k < len(region); k++ {
		for _, side := range [2]float64{1, -1} {
			direction := make([]float64, len(region))
			direction[k] = side
			if v := w.Lowest(region, direction); v != nil && math.IsInf(v.Bound, -1) {
				batch.Refine(region, v)
			}
		}
	}
	s.learnBoxes([]*weakCall{w}, []*partition.Batch{batch})
	return batch.Points
}
