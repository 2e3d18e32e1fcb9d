// Package slr is the successive linear relaxation method: Algorithm 1 of Grübel, Krug, Schmidt and Wollner, "A
// successive linear relaxation method for MINLPs with multivariate Lipschitz continuous nonlinearities". Numbers of
// steps, equations and theorems refer to that paper.
//
// The domain of each nonlinearity z = f(x) is partitioned into boxes. Over a box with centre m, z lies within
// f(m) ± L·‖diagonal‖/2 (5). The master problem picks one box for each, and the box that it picks wrongly is split.
package slr

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/outer"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// maxInputs limits the inputs of a call that are not fixed, since a split makes 2^inputs boxes.
const maxInputs = 12

// Solve finds a global optimum of a single-level problem. The error is a refusal of the problem.
func Solve(ctx context.Context, p *model.Problem, oracles model.Oracles, options model.Options) (*model.Result, error) {
	lambda := options.Lambda
	if !(lambda > 0 && lambda <= 0.5) {
		return nil, fmt.Errorf("lambda must be above 0 and at most 0.5, not %g", lambda)
	}
	run := outer.New(ctx, p, oracles, options)
	defer run.Close()
	if err := run.Start(); err != nil {
		return nil, err
	}

	var domains []outer.Region // step 1
	for _, t := range run.Terms {
		if inputs := freeInputs(t); inputs > maxInputs {
			return nil, fmt.Errorf("the oracle %s has %d inputs that vary, and slr splits a box along all at once, so it takes at most %d: "+
				"use the method tree", text.Safe(t.Info.Name), inputs, maxInputs)
		}
		domains, t.Cells = append(domains, outer.Region{Term: t, Box: t.Cells[0]}), nil
	}
	addCells(run, domains)

	for misses := run.Next(); len(misses) > 0; misses = run.Next() { // steps 3 to 11
		var parts []outer.Region
		for k, point := range splitPoints(run, misses, lambda) { // step 12
			t, cell := misses[k].Term, misses[k].Cell
			if boxes := split(t, t.Cells[cell], point); len(boxes) > 1 { // step 15
				t.Cells, parts = slices.Delete(t.Cells, cell, cell+1), append(parts, boxes...)
			}
		}
		if len(parts) == 0 {
			run.Stop(fmt.Sprintf("The gap cannot close: a box of %s is too small to split, and the oracle has no value, "+
				"or no small enough constant, there.", text.Safe(misses[0].Term.Info.Name)))
		}
		addCells(run, parts)
	}
	return run.Result("slr", iterationBound(run, lambda))
}

// addCells gives each box its enclosure (5), with the constants of that box (4.2.6), and keeps it unless it lies outside
// the feasible set (4.2.3 and 5.3).
func addCells(run *outer.Run, boxes []outer.Region) {
	boxes = slices.DeleteFunc(boxes, func(b outer.Region) bool { return run.Outside(b.Term, b.Box) })
	run.Enclose(boxes)
	for _, b := range boxes {
		if !run.Outside(b.Term, b.Box) {
			b.Term.Cells = append(b.Term.Cells, b.Box)
		}
	}
}

func freeInputs(t *outer.Term) (count int) {
	for _, fixed := range t.Fixed[:t.Inputs()] {
		if !fixed {
			count++
		}
	}
	return count
}

// varies reports whether a box can be split along input l.
func varies(t *outer.Term, box outer.Box, l int) bool {
	return !t.Fixed[l] && box[l].Width() > 1e-13*max(box[l].Mag(), t.Domain[l].Width())
}

// split returns the boxes S(v, v̄, x) into which a point cuts a box. Each starts with the range of z of the whole.
func split(t *outer.Term, box outer.Box, x []float64) []outer.Region {
	parts := []outer.Region{{Term: t, Box: slices.Clone(box)}}
	for l := range t.Inputs() {
		if !varies(t, box, l) {
			continue
		}
		left, right := interval.New(box[l].Lo, x[l]), interval.New(x[l], box[l].Hi)
		if t.Integer[l] {
			left.Hi = min(math.Floor(x[l]), box[l].Hi-1)
			right.Lo = left.Hi + 1
		}
		for _, part := range parts {
			other := slices.Clone(part.Box)
			part.Box[l], other[l] = left, right
			parts = append(parts, outer.Region{Term: t, Box: other})
		}
	}
	return parts
}

// iterationBound is K of Theorem 3.7: Σ_i Σ_{k=0..S_i} 2^(k·l_i), where S_i splits shrink an enclosure to ε.
func iterationBound(run *outer.Run, lambda float64) float64 {
	total := 0.0
	for _, t := range run.Terms {
		centre := t.Centre(t.Domain)
		for l := range centre {
			if t.Integer[l] { // whole numbers may keep the sample from the centre
				centre[l] = t.Domain[l].Lo
			}
		}
		height := 2 * outer.Spread(&t.Known, t.Domain, centre)
		depth, parts := max(0, math.Ceil(math.Log(run.Margin(t)/height)/math.Log1p(-lambda))), math.Exp2(float64(freeInputs(t)))
		if parts == 1 {
			total++
		} else {
			total += (math.Pow(parts, depth+1) - 1) / (parts - 1)
		}
	}
	return max(1, total)
}
