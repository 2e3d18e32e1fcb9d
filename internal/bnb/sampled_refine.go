package bnb

import (
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/model"
)

// round is one batch of refinement over all weak calls.
type round struct {
	s *search
	// batches is indexed like the faults; points holds what else is to be evaluated.
	batches []*partition.Batch
	points  []probePoint
	// hole and noisy are faults that no sample can mend.
	hole, noisy *fault
	holeVertex  *partition.Vertex
	// changes counts the changes to the partitions before the round.
	changes int
}

const (
	// worthShare is the share of the greatest miss below which another waits for a later round.
	worthShare = 0.25
	// batchShare is the share of a call's samples that one batch may add unasked, and largestBatch the most. A
	// cheap oracle gets thrice as many.
	batchShare   = 16
	largestBatch = 256
)

// refineSampled runs after the node's LP, and before branching.
func (s *search) refineSampled() verdict {
	if v := s.pinTethered(); v != undecided {
		return v
	}
	if v := s.mendBoxed(); v != undecided {
		return v
	}
	if !s.hasCostlyCall() || s.stopped() {
		return undecided
	}
	if s.weak.evaluations > s.weak.reopened*3/2+8 && s.estimateGrew() {
		s.open.push(s.restartSampled())
		return closed
	}
	if !s.findFaults() {
		s.closeNode("the samples")
		return closed
	}
	for _, strict := range [2]bool{false, true} {
		r := s.newRound()
		for _, f := range s.weak.faults {
			s.measure(f, strict)
		}
		if !strict {
			r.points = s.climb()
		}
		if v := r.run(); v != undecided || s.stopped() {
			return v
		}
		if len(s.weak.faults) == 0 || s.needsBranching() && !slices.ContainsFunc(s.weak.faults, s.blind) {
			return undecided
		}
		if v := r.giveUp(); v != undecided {
			return v
		}
	}
	return undecided
}

func (s *search) newRound() *round {
	r := &round{s: s}
	for _, f := range s.weak.faults {
		r.batches = append(r.batches, f.NewBatch())
		r.changes += f.Version()
	}
	return r
}

// run chooses what to ask, asks it, and offers what may have become a solution.
func (r *round) run() verdict {
	s := r.s
	best, evaluations := s.best.cutoff, s.weak.evaluations
	refined := len(r.points) == 0 && r.choose()
	r.fillWorkers()
	learned := r.ask()
	if s.knowsRelaxedPoint() || !learned && !refined && s.mayBeSolution() {
		s.offer(s.cur.point)
	}
	s.harvest()
	if !s.alive() {
		return closed
	}
	if !learned && !refined && s.best.cutoff == best && s.weak.evaluations == evaluations {
		return undecided
	}
	s.weak.batches++
	s.wakeSampled()
	return s.probeSampled()
}

// needsBranching reports whether the relaxation's point has a fault that no evaluation at it can mend.
func (s *search) needsBranching() bool {
	return s.exactMiss() > s.tol || slices.ContainsFunc(s.weak.faults, func(f *fault) bool { return f.certain > 0 })
}

// mayBeSolution reports whether nothing known rules out the relaxation's point.
func (s *search) mayBeSolution() bool {
	return len(s.weak.faults) > 0 && !s.needsBranching() && !slices.ContainsFunc(s.weak.faults, (*fault).hasNoValue)
}

// exactMiss is the greatest error of an exact term at the relaxation's point, or +Inf if a decision is open.
func (s *search) exactMiss() float64 {
	if !s.discreteFeasible() {
		return math.Inf(1)
	}
	miss := 0.0
	for i := range s.cur.prog.terms {
		miss = max(miss, s.termError(&s.cur.prog.terms[i]))
	}
	return miss
}

// knowsRelaxedPoint reports whether offering the relaxation's point would cost no evaluation of a weak call.
func (s *search) knowsRelaxedPoint() bool {
	computed := func(j int32) bool { return int(j) >= len(s.problem.Variables) }
	unknown := func(f *fault) bool {
		// A computed argument has the point's value only if the terms behind it do.
		return f.Sampled(f.inputs()) == nil || f.call.info.Costly && slices.ContainsFunc(f.call.in, computed) && s.exactMiss() > s.tol
	}
	return len(s.weak.faults) > 0 && s.discreteFeasible() && !slices.ContainsFunc(s.weak.faults, unknown)
}

// wish is what one fault would have refined, and how much that could change.
type wish struct {
	vertices []*partition.Vertex
	gain     float64
}

// wishOf refines at the point itself while the enclosure holds it. Otherwise it refines the vertices that span the
// hull there, unless the point misses by far more than they can move: then only a split helps.
func (s *search) wishOf(f *fault) wish {
	if f.possible == 0 {
		return wish{}
	}
	var w wish
	if f.certain == 0 {
		if w.gain = min(s.doubtAt(f, f.at), f.possible); math.IsInf(f.possible, 1) {
			w.gain = f.possible
		}
		if w.gain > 0 {
			w.vertices = append(w.vertices, f.at)
		}
		if f.alone || f.call.info.Costly && w.gain > 0 && finite(w.gain) {
			return w
		}
	}
	if f.reach == nil {
		return w
	}
	found := s.separation(f.call, f.weakCall, gather(s.cur.point, columnsOf(f.call)))
	mean, shares := 0.0, make([]float64, len(found.Witnesses))
	for k, v := range found.Witnesses {
		if s.viable(f, v) {
			shares[k] = found.Weights[k] * s.doubtAt(f, v)
		}
		mean += shares[k]
	}
	if mean <= f.certain*s.patience(f) {
		return w
	}
	for k, v := range found.Witnesses {
		if shares[k] >= worthShare*slices.Max(shares) {
			w.vertices = append(w.vertices, v)
		}
	}
	w.gain = max(w.gain, mean)
	return w
}

// patience is the share of a certain miss down to which the doubt is refined before a split.
func (s *search) patience(f *fault) float64 {
	if f.call.info.Costly {
		return 1
	}
	return 0.3
}

// choose fills the batches with the wishes that matter, and reports whether a partition changed on the way.
func (r *round) choose() bool {
	s := r.s
	wishes := make([]wish, len(s.weak.faults))
	most, splitting := 0.0, s.exactMiss()
	for k, f := range s.weak.faults {
		if wishes[k] = s.wishOf(f); len(wishes[k].vertices) == 0 {
			splitting = max(splitting, f.certain)
			if f.possible > 0 && f.certain == 0 {
				r.noisy = f
			}
		}
		most = max(most, wishes[k].gain)
	}
	if most < worthShare*splitting && !s.treeOutpacesSamples() {
		return false
	}
	served := false
	for k, w := range wishes {
		least := worthShare * most
		if !s.weak.faults[k].call.info.Costly {
			least /= 8
		}
		if len(w.vertices) > 0 && w.gain >= least {
			served = r.grant(k, w) || served
		}
	}
	changes := 0
	for _, f := range s.weak.faults {
		changes += f.Version()
	}
	return served && changes != r.changes
}

// treeOutpacesSamples reports whether so many nodes were spent that a round of samples is due, though the point calls
// for a split first. Without it a tree would enumerate its integers on a relaxation that knows nothing.
func (s *search) treeOutpacesSamples() bool {
	if slices.ContainsFunc(s.weak.faults, func(f *fault) bool { return f.call.info.Costly }) {
		return s.weak.batches < 2+s.nodes/8
	}
	return s.weak.batches < 20+s.nodes/2
}

// grant adds a wish to its call's batch, and reports whether any of it could be.
func (r *round) grant(k int, w wish) bool {
	s, f, b := r.s, r.s.weak.faults[k], r.batches[k]
	if s.blind(f) {
		return false
	}
	if !f.call.free {
		for _, v := range w.vertices {
			if x := v.Point[:len(f.call.in)]; f.mayAsk(x) && !f.Failing(f.region, v) {
				b.Take(x)
			}
		}
		if b.Query(f.region, f.at) || len(b.Points) > 0 {
			return true
		}
		// The relaxation keeps to a few vertices, which may never bound the call.
		return r.takeArguments(f, s.cur.point) || math.IsInf(w.gain, 1) && r.takeArguments(f, s.centre())
	}
	served := false
	for _, v := range w.vertices {
		if b.Refine(f.region, v) {
			served = true
		} else {
			r.hole, r.holeVertex = f, v
		}
	}
	size := min(len(f.Samples())/batchShare, largestBatch)
	if !f.call.info.Costly {
		size *= 3
	}
	if served && size > len(b.Points) {
		r.fill(k, f.region, size, w.gain/2, false)
	}
	return served
}

// takeArguments adds a call's arguments at a point of the variables, and reports whether they are new.
func (r *round) takeArguments(f *fault, x []float64) bool {
	args := r.s.argumentsAt(f.call, x)
	if args == nil || r.s.valueAt(f.call.instance, args).Outcome != model.Skipped {
		return false
	}
	r.points = append(r.points, probePoint{f.index, args})
	return true
}

// ask makes the round trips, and reports whether there was anything to ask.
func (r *round) ask() bool {
	s := r.s
	var calls []*weakCall
	for k, f := range s.weak.faults {
		calls = append(calls, f.weakCall)
		for _, x := range r.batches[k].Points {
			if f.mayAsk(x) {
				r.points = append(r.points, probePoint{f.index, x})
			}
		}
	}
	boxes := s.learnBoxes(calls, r.batches)
	s.evaluate(r.points)
	return boxes+len(r.points) > 0
}

// probeSampled tightens the weak calls' inputs by LP at the root, whenever the samples have grown by a share.
func (s *search) probeSampled() verdict {
	var columns []int32
	for _, f := range s.weak.faults {
		if !f.alone {
			columns = append(columns, f.call.in...)
		}
	}
	slices.Sort(columns)
	columns = slices.DeleteFunc(slices.Compact(columns), func(j int32) bool { return !s.splittable(j) })
	if len(columns) < 2 || s.node.depth > 0 || s.weak.evaluations < s.weak.probed*3/2+len(columns) || s.stopped() {
		return again
	}
	s.weak.probed = s.weak.evaluations
	if !s.tighten() || !s.solveRelaxation() {
		return closed
	}
	if _, feasible := s.probe(columns); !feasible {
		s.closeNode("LP-based tightening")
		return closed
	}
	return again
}
