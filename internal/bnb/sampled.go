package bnb

import (
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/expr"
	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// sampled handles the calls that are not boxed. Their enclosures converge slowly, so that work is kept out of the
// tree: each call has a partition of its own, which all nodes share.
type sampled struct {
	started  bool
	bySource map[*expr.Expr]*weakCall
	calls    []*weakCall
	// history holds the evaluations that are worth keeping, by instance.
	history map[int]*history
	// evaluations counts those in history, and batches the rounds of refinement.
	evaluations, batches int
	// reopened is the number of evaluations at the last restart, and probed that at the last tightening by LP.
	reopened, probed int
	faults           []*fault
	// failing marks the instances that have failed somewhere.
	failing map[int]bool
	// retried is the last node that was solved again before being given up.
	retried *node
	// trial propagates guesses; nothing that it finds is part of a proof.
	trial    propagator
	climbing climbing
}

// weakCall is a call's partition, with the last answers that it gave.
type weakCall struct {
	*partition.Partition
	instance int
	// rows marks the rows of the base program that involve only this call, and that the partition enforces itself.
	rows map[int]bool

	contracted   []iv.Interval
	contractedAt int

	// cuts counts the separations since the node was loaded or refined, and work is the partition's work then.
	cuts, work int

	separation  partition.Separation
	separated   []float64
	separatedIn []iv.Interval
	separatedAt int
}

// history lists an instance's evaluations without repeats.
type history struct {
	points [][]float64
	values []model.Value
	index  map[string]int
}

func pointKey(x []float64) string {
	entries := make([]entry, len(x))
	for k, v := range x {
		entries[k].coef = v
	}
	return key('x', 0, entries...)
}

// columnsOf lists a call's columns in the order of its partition's points.
func columnsOf(c *call) []int32 { return slices.Concat(c.in, c.out) }

// learnBoxes answers the queries of some batches in one round trip, and returns their number. Every batch passes
// here, so this is also where a dropped hole withdraws the certificate.
func (s *search) learnBoxes(calls []*weakCall, batches []*partition.Batch) int {
	var boxes []model.Box
	for k, b := range batches {
		if calls[k].Dropped() {
			s.doubtFailures(calls[k].instance)
		}
		for _, q := range b.Queries {
			boxes = append(boxes, model.Box{Instance: calls[k].instance, X: q.Box})
		}
	}
	if len(boxes) == 0 {
		return 0
	}
	answers, err := s.oracles.Bound(s.ctx, boxes)
	if s.fail(err) {
		return 0
	}
	for k, b := range batches {
		for _, q := range b.Queries {
			calls[k].Learn(q, answers[0])
			answers = answers[1:]
		}
	}
	return len(boxes)
}

func within(x []float64, box []iv.Interval) bool {
	for k, v := range x {
		if !box[k].Has(v) {
			return false
		}
	}
	return true
}

// weakCallOf returns a call's partition. It is nil for a boxed call, during presolve, and for unbounded inputs.
func (s *search) weakCallOf(c *call) *weakCall {
	if c.boxed() || !s.weak.started {
		return nil
	}
	if _, ok := s.weak.bySource[c.source]; !ok {
		s.adoptCalls(s.cur.prog.calls)
	}
	return s.weak.bySource[c.source]
}

// adoptCalls makes the partitions that are missing, with one round trip for what the plugins know of their domains.
func (s *search) adoptCalls(calls []*call) {
	var fresh []*call
	var boxes []model.Box
	for _, c := range calls {
		if _, ok := s.weak.bySource[c.source]; ok || c.boxed() {
			continue
		}
		if s.weak.bySource[c.source] = nil; bounded(s.cur.prog.domain, c.in) {
			fresh, boxes = append(fresh, c), append(boxes, model.Box{Instance: c.instance, X: s.domainOf(c)})
		}
	}
	if len(fresh) == 0 {
		return
	}
	answers, err := s.oracles.Bound(s.ctx, boxes)
	if s.fail(err) {
		return
	}
	for k, c := range fresh {
		w := s.newWeakCall(c, boxes[k].X, answers[k])
		s.weak.bySource[c.source], s.weak.calls = w, append(s.weak.calls, w)
		if h := s.weak.history[c.instance]; h != nil {
			for i, x := range h.points {
				s.addSample(w, x, h.values[i])
			}
		}
	}
}

// domainOf returns the box of a call's partition. Samples that cannot be placed may all miss the presolved ranges, and
// so the box is widened to catch them, unless that would loosen its one constant.
func (s *search) domainOf(c *call) []iv.Interval {
	domain := gather(s.cur.prog.domain, c.in)
	for k, j := range c.in {
		if !c.free && c.stated[k].Bounded() && (!c.info.Bounds || c.info.Level > model.LevelLipschitz) {
			domain[k] = c.stated[k]
		}
		if whole := wholePart(domain[k]); s.cur.prog.integer[j] && !whole.IsEmpty() {
			domain[k] = whole
		}
	}
	return domain
}

func (s *search) newWeakCall(c *call, domain []iv.Interval, known model.BoxKnowledge) *weakCall {
	w := &weakCall{instance: c.instance, rows: map[int]bool{}}
	config := partition.Config{
		Domain: domain, Integer: gather(s.cur.prog.integer, c.in), Known: known.Outputs, Undefined: known.Undefined,
		Estimate: slices.Clone(c.estimated), PerBox: c.info.Bounds && c.info.Level > model.LevelLipschitz,
		Tethered: !c.free, Costly: c.info.Costly, DropHoles: c.info.OnFailure == model.FailureInfeasible,
		Resolution: s.resolution(), Done: s.ctx.Done(),
	}
	if known.Undefined {
		config.Known = c.info.Known
	}
	if slices.Contains(s.base.calls, c) {
		config.Rows = s.ownRows(c, w.rows)
	}
	if slices.Contains(c.estimated, true) {
		s.doubt(fmt.Sprintf("the constants of %s are estimates", text.Safe(s.oracleName(c))))
	}
	w.Partition = partition.New(config)
	return w
}

// ownRows returns the constraints among a call's columns alone, and marks them.
func (s *search) ownRows(c *call, marks map[int]bool) (rows []partition.Row) {
	const mostRows = 24
	columns := columnsOf(c)
	for _, j := range columns {
		for _, watcher := range s.base.watchers[j] {
			k, i := watcher.split()
			if k != kindRow || marks[i] || len(rows) >= mostRows || !subset(s.base.rows[i].Columns, columns) {
				continue
			}
			marks[i] = true
			row := &s.base.rows[i]
			for side, lower := range [2]float64{row.Lower, -row.Upper} {
				own := partition.Row{Coefs: make([]float64, len(columns))}
				own.Lower = iv.AddDown(lower, -row.Error-s.prop.hair*max(1, math.Abs(lower)))
				for m, column := range row.Columns {
					own.Coefs[slices.Index(columns, column)] = float64(1-2*side) * row.Coefs[m]
				}
				if finite(lower) {
					rows = append(rows, own)
				}
			}
		}
	}
	return rows
}

func subset(some, all []int32) bool {
	return len(some) <= len(all) && !slices.ContainsFunc(some, func(j int32) bool { return !slices.Contains(all, j) })
}

// observeSampled sees every evaluation, repeats included.
func (s *search) observeSampled(p model.Point, v model.Value) {
	if info := s.oracles.Info(p.Instance); info.Bounds && info.Narrowing && !info.Costly && !slices.Contains(info.Estimate, true) {
		return
	}
	if s.weak.history == nil {
		s.weak.history = map[int]*history{}
	}
	h := s.weak.history[p.Instance]
	if h == nil {
		h = &history{index: map[string]int{}}
		s.weak.history[p.Instance] = h
	}
	k := pointKey(p.X)
	if _, ok := h.index[k]; ok {
		return
	}
	h.index[k], h.points, h.values = len(h.points), append(h.points, slices.Clone(p.X)), append(h.values, v)
	s.weak.evaluations++
	for _, w := range s.weak.calls {
		if w.instance == p.Instance {
			s.addSample(w, p.X, v)
		}
	}
}

// valueAt returns an earlier evaluation; it is Skipped if there was none.
func (s *search) valueAt(instance int, x []float64) model.Value {
	if h := s.weak.history[instance]; h != nil {
		if i, ok := h.index[pointKey(x)]; ok {
			return h.values[i]
		}
	}
	return model.Value{}
}

func (s *search) addSample(w *weakCall, x []float64, v model.Value) {
	if output, allowed := w.Add(x, v); output >= 0 {
		s.fail(fmt.Errorf("the oracle %s contradicts its promises: it gives %v at %v, where they and its other values allow only %v to %v",
			text.Safe(s.oracles.Info(w.instance).Name), v.Y[output], x, allowed.Lo, allowed.Hi))
	}
}

// restartSampled runs when no node is open, and returns a new root if an estimate that pruned has grown since.
func (s *search) restartSampled() *node {
	if !s.estimateGrew() {
		return nil
	}
	for _, w := range s.weak.calls {
		if w.Grown() {
			w.Reopen()
		}
	}
	s.weak.reopened = s.weak.evaluations
	s.open, s.holes = queue{}, holes{bound: math.Inf(1)}
	s.settled, s.proved = math.Inf(1), math.Inf(-1)
	return s.rootNode()
}

func (s *search) estimateGrew() bool {
	return slices.ContainsFunc(s.weak.calls, func(w *weakCall) bool { return w.Grown() })
}
