package bnb

import (
	"fmt"
	"maps"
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

// startSampled runs once presolve has fixed s.root. Before, the other hooks must not ask an oracle.
func (s *search) startSampled() {
	s.weak.started, s.weak.bySource = true, map[*expr.Expr]*weakCall{}
	s.adoptCalls(s.base.calls)
	if o, ok := s.oracles.(observer); ok {
		if journal, ok := o.Oracles.(interface {
			Imported(instance int) [][]float64
		}); ok {
			s.evaluateImported(journal.Imported)
		}
	}
	s.boundNestedInputs()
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

// learnBoxes answers the queries of some batches in one round trip, and returns their number.
func (s *search) learnBoxes(calls []*weakCall, batches []*partition.Batch) int {
	var boxes []model.Box
	for k, b := range batches {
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

func (s *search) domainOf(c *call) []iv.Interval {
	domain := gather(s.cur.prog.domain, c.in)
	for k, j := range c.in {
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
		Estimate: c.info.Estimate, PerBox: c.info.Bounds && c.info.Level > model.LevelLipschitz,
		Tethered: !c.free, Costly: c.info.Costly, DropHoles: c.info.OnFailure == model.FailureInfeasible,
		Resolution: min(max(s.config.Options.Gap, 1e-6), 1e-2) / 4,
	}
	if known.Undefined {
		config.Known = c.info.Known
	}
	if slices.Contains(s.base.calls, c) {
		config.Rows = s.ownRows(c, w.rows)
	}
	if slices.Contains(c.info.Estimate, true) {
		s.doubt(fmt.Sprintf("the constants of %s are estimates", text.Safe(c.info.Name)))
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
	if info := s.oracles.Info(p.Instance); info.Bounds && info.Narrowing && !info.Costly {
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

// wakeSampled runs when a node is loaded, as samples may have arrived since it was stored.
func (s *search) wakeSampled() {
	for i, c := range s.cur.prog.calls {
		if !c.boxed() {
			s.prop.wake(watch(kindCall, i))
		}
	}
	for _, w := range s.weak.calls {
		w.cuts, w.work = 0, w.Work()
	}
}

// narrowSampled propagates through a call with s.prop.narrow, and reports whether any point is left.
func (s *search) narrowSampled(c *call) bool {
	w := s.weakCallOf(c)
	if w == nil {
		return true
	}
	columns := columnsOf(c)
	region := s.ranges(columns)
	if w.contractedAt == w.Version() && slices.Equal(region, w.contracted) {
		return true
	}
	// The data of a model are rounded, so values that miss a range by a hair still count.
	for k := len(c.in); k < len(region); k++ {
		region[k] = region[k].Widen(s.prop.hair)
	}
	contract := w.Contract
	if s.standsAlone(c, w) { // no other part would gain from more
		contract = w.Confine
	}
	if !contract(region) {
		return false
	}
	for k, j := range columns {
		if !s.prop.narrow(j, region[k]) {
			return false
		}
	}
	w.contracted, w.contractedAt = s.ranges(columns), w.Version()
	return true
}

// In a large partition, separation stops early: the next samples move the hull anyway.
const (
	sureCuts       = 3
	separationWork = 2000
)

// separateSampled adds a cut on a call that x violates, and returns how many. One cut serves all outputs.
func (s *search) separateSampled(c *call, output int, x []float64) int {
	w := s.weakCallOf(c)
	if w == nil || output > 0 {
		return 0
	}
	columns := columnsOf(c)
	var direction []float64
	var bound float64
	if s.standsAlone(c, w) {
		direction = s.costOf(columns)
		v := w.Lowest(s.ranges(columns), direction)
		if v == nil {
			return 0
		}
		bound = v.Bound
	} else if w.cuts++; w.cuts <= sureCuts || w.Work()-w.work < separationWork {
		found := s.separation(c, w, gather(x, columns))
		direction, bound = found.Direction, found.Bound
	}
	if direction == nil || !finite(bound) {
		return 0
	}
	// A power of two scales the cut exactly, to the units in which its violation is judged.
	_, exponent := math.Frexp(max(slices.Max(direction), -slices.Min(direction)))
	coefs := make([]float64, len(direction))
	for k, a := range direction {
		coefs[k] = math.Ldexp(a, 1-exponent)
	}
	if s.addCut(columns, coefs, math.Ldexp(bound, 1-exponent), x) {
		return 1
	}
	return 0
}

// separation says how a point lies to the hull of a call's enclosure in the current box.
func (s *search) separation(c *call, w *weakCall, point []float64) partition.Separation {
	region := s.ranges(columnsOf(c))
	if w.separatedAt != len(w.Samples()) || !slices.Equal(point, w.separated) || !slices.Equal(region, w.separatedIn) {
		w.separation = w.Separate(region, point)
		w.separated, w.separatedIn, w.separatedAt = point, region, len(w.Samples())
	}
	return w.separation
}

// standsAlone reports whether only the objective and the partition's own rows involve a call's columns. Its part of
// the problem is then to minimise the cost over its enclosure, which the partition does without the LP.
func (s *search) standsAlone(c *call, w *weakCall) bool {
	prog := s.cur.prog
	for _, j := range columnsOf(c) {
		for _, watcher := range prog.watchers[j] {
			switch k, i := watcher.split(); {
			case k == kindCall && prog.calls[i] == c:
			case k == kindRow && (w.rows[i] || s.definesObjective(i)):
			default:
				return false
			}
		}
	}
	return true
}

func (s *search) definesObjective(row int) bool {
	return s.cur.prog.definitions[s.cur.prog.objective] == definition{kindRow, int32(row)}
}

func (s *search) costOf(columns []int32) []float64 {
	cost := make([]float64, len(columns))
	for _, e := range s.cur.prog.cost.entries {
		if k := slices.Index(columns, e.column); k >= 0 {
			cost[k] = e.coef
		}
	}
	return cost
}
