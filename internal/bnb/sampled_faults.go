package bnb

import (
	"math"
	"slices"

	iv "github.com/lipsolve/lipsolve/internal/interval"
	"github.com/lipsolve/lipsolve/internal/lp"
	"github.com/lipsolve/lipsolve/internal/partition"
	"github.com/lipsolve/lipsolve/model"
)

// fault says how the relaxation's point fares with one weak call.
type fault struct {
	index int
	call  *call
	*weakCall
	alone  bool
	region []iv.Interval
	// reach holds the inputs at which the oracle may be asked; it is nil if only those of actual points are safe.
	reach []iv.Interval
	// price is what the rest of the LP pays for each of the call's columns.
	price []float64
	// at is the envelope at the point's inputs.
	at *partition.Vertex
	// certain is how far the outputs are known to miss what the point needs, and possible how far they may.
	certain, possible float64
	// open marks the outputs whose possible miss matters.
	open []bool
	// rooms holds the values with which each output would satisfy the point.
	rooms []iv.Interval
}

// findFaults examines every weak call at the relaxation's point. It reports false if one has no point in the box.
func (s *search) findFaults() bool {
	s.weak.faults = s.weak.faults[:0]
	for i, c := range s.cur.prog.calls {
		w := s.weakCallOf(c)
		if w == nil {
			continue
		}
		columns := columnsOf(c)
		f := &fault{index: i, call: c, weakCall: w, alone: s.standsAlone(c, w), region: s.ranges(columns), price: s.costOf(columns)}
		if f.reach = s.reachOf(c, w); !f.alone {
			f.at = w.At(f.region, gather(s.cur.point, columns))
		} else if f.at = w.Lowest(f.region, f.price); f.at == nil {
			return false
		} else {
			for k, j := range columns {
				s.cur.point[j] = f.at.Point[k]
			}
		}
		s.weak.faults = append(s.weak.faults, f)
	}
	s.addPrices()
	return true
}

// reachOf returns where a call may be asked. Interval arithmetic overrates the ranges of a call that is not free, but
// each argument can take the values between two that it has taken, unless an integer variable is involved.
func (s *search) reachOf(c *call, w *weakCall) []iv.Interval {
	if c.free {
		return gather(s.cur.prog.domain, c.in)
	}
	for _, j := range c.in {
		whole := func(source int32) bool { return source != j && s.cur.prog.integer[source] }
		if c.info.WholeNumbers && slices.ContainsFunc(s.cur.prog.sources(j), whole) {
			return nil
		}
	}
	return w.Spread()
}

func (f *fault) mayAsk(x []float64) bool { return f.reach != nil && within(x, f.reach) }

// addPrices charges each call's columns for the rows and cuts that are not its own, at the LP's duals.
func (s *search) addPrices() {
	rows, duals := s.cur.prog.rows, s.relaxed.solver.Duals()
	if !s.relaxed.solved || len(duals) < len(rows) {
		return
	}
	for _, f := range s.weak.faults {
		columns := columnsOf(f.call)
		charge := func(row *lp.Row, dual float64) {
			if dual == 0 || subset(row.Columns, columns) {
				return
			}
			for m, j := range row.Columns {
				if k := slices.Index(columns, j); k >= 0 {
					f.price[k] -= dual * row.Coefs[m]
				}
			}
		}
		for i := 0; i < len(duals) && !f.alone; i++ {
			if i < len(rows) && !s.definesObjective(i) {
				charge(&rows[i], duals[i])
			} else if k := i - len(rows); k >= 0 && k < len(s.cur.cuts) {
				charge(s.cur.cuts[k], duals[i])
			}
		}
	}
}

// measure sets a fault's misses. Unless strict, an output may use the slack in its rows, and miss within the
// tolerances.
func (s *search) measure(f *fault, strict bool) {
	f.certain, f.possible, f.open = 0, 0, make([]bool, len(f.call.out))
	f.rooms = f.rooms[:0]
	for k, j := range f.call.out {
		room, envelope, enough := s.need(j), f.at.Envelope[k], 0.0
		if !strict {
			room, enough = s.room(j), s.tol/2
			if price := math.Abs(f.price[len(f.call.in)+k]); f.alone && price > 0 {
				enough = min(enough, s.gap(s.relaxed.value+s.base.offset)/4/price)
			}
		}
		f.rooms = append(f.rooms, room)
		miss := max(0, beyond(envelope.Hi, room.Hi), beyond(-envelope.Lo, -room.Lo))
		if f.open[k] = miss > enough; f.open[k] {
			f.possible = max(f.possible, miss)
			if sure := max(envelope.Lo-room.Hi, room.Lo-envelope.Hi); !f.alone && sure > enough+2*f.Slack(f.at, k) {
				f.certain = max(f.certain, sure)
			}
		}
	}
	if f.certain == 0 && f.hasNoValue() {
		f.possible, f.open = math.Inf(1), slices.Repeat([]bool{true}, len(f.open))
	}
}

// beyond returns how far x lies above a limit, which may be +Inf.
func beyond(x, limit float64) float64 {
	if x <= limit {
		return 0
	}
	return x - limit
}

func (f *fault) inputs() []float64 { return f.at.Point[:len(f.call.in)] }

// hasNoValue reports whether an evaluation at the point's inputs gave none.
func (f *fault) hasNoValue() bool {
	sample := f.Sampled(f.inputs())
	return sample != nil && sample.Value.Outcome != model.Defined
}

// need returns the values of a column that serve at least as well as its value in the relaxation.
func (s *search) need(j int32) iv.Interval {
	r := iv.All()
	if s.cur.prog.needs[j]&tooLow != 0 {
		r.Hi = s.cur.point[j]
	}
	if s.cur.prog.needs[j]&tooHigh != 0 {
		r.Lo = s.cur.point[j]
	}
	return r
}

// room returns the values that an output can take, with all else as in the relaxation, at no cost and within its rows.
func (s *search) room(j int32) iv.Interval {
	prog, x := s.cur.prog, s.cur.point
	r := iv.All()
	for _, l := range prog.limits {
		if l.column == j {
			r = r.Meet(l.Interval)
		}
	}
	for _, watcher := range prog.watchers[j] {
		k, i := watcher.split()
		if k == kindCall && prog.definitions[j].index == int32(i) {
			continue
		}
		if k != kindRow || prog.defines(i) && !s.definesObjective(i) {
			return s.need(j)
		}
		row := &prog.rows[i]
		slack := iv.New(math.Inf(-1), 0)
		if !s.definesObjective(i) {
			slack = iv.New(row.Lower, row.Upper).Sub(iv.Point(activity(row, x))).Hull(iv.Point(0))
		}
		r = r.Meet(slack.Div(iv.Point(row.Coefs[slices.Index(row.Columns, j)])).Add(iv.Point(x[j])))
	}
	return r.Hull(s.need(j))
}

// doubtAt is how much more samples can change the outputs that matter at a vertex. It is zero once the error of the
// values dominates.
func (s *search) doubtAt(f *fault, v *partition.Vertex) float64 {
	most := 0.0
	for k, open := range f.open {
		noise, share := v.Noise(k), 0.1
		if cost := math.Abs(f.price[len(f.call.in)+k]) * noise; f.alone && cost > 0 && s.best.point != nil {
			// The gap closes once the doubt is below what the error leaves of it, if it leaves anything.
			if left := s.gap(s.best.value)/cost - 1; left > 0 {
				share = min(share, max(left/2, 0.01))
			} else {
				share = 1
			}
		}
		settled := f.call.info.Costly && v.Envelope[k].Within(f.rooms[k]) && v != f.at && f.price[len(f.call.in)+k] == 0
		if open && !settled && v.Doubt[k] > share*noise {
			most = max(most, v.Doubt[k])
		}
	}
	return most
}

// viable reports whether propagation leaves a better solution possible at the inputs of a vertex. An evaluation
// elsewhere would only sharpen the relaxation, which a split does for free.
func (s *search) viable(f *fault, v *partition.Vertex) bool {
	if f.alone || !f.call.info.Costly || v == f.at || v.Open() {
		return true
	}
	prop := &s.weak.trial
	prop.hair, prop.narrowCall = s.tol, s.narrowAtPoint
	prop.use(s.cur.prog, append(prop.box[:0], s.cur.box...))
	for k, j := range f.call.in {
		if x := v.Point[k]; (!s.cur.prog.integer[j] || x == math.Round(x)) && !prop.narrow(j, iv.Point(prop.box[j].Clamp(x))) {
			return false
		}
	}
	return prop.run()
}

// narrowAtPoint gives a weak call whose inputs are all but fixed in the trial box its envelope there.
func (s *search) narrowAtPoint(index int) bool {
	prop, c := &s.weak.trial, s.cur.prog.calls[index]
	w := s.weakCallOf(c)
	if w == nil || slices.ContainsFunc(c.in, func(j int32) bool { return prop.box[j].Width() > 1e-9*s.whole(j).Width() }) {
		return true
	}
	point := make([]float64, len(c.in)+len(c.out))
	for k, j := range c.in {
		point[k] = prop.box[j].Mid()
	}
	v := w.At(s.ranges(columnsOf(c)), point)
	for k, j := range c.out {
		if !prop.narrow(j, v.Envelope[k].Widen(2*w.Slack(v, k))) {
			return false
		}
	}
	return true
}

// blameSampled gives a call's inputs their part in the choice of a split, with s.blame.
func (s *search) blameSampled(c *call) {
	i := slices.IndexFunc(s.weak.faults, func(f *fault) bool { return f.call == c })
	if i < 0 {
		return
	}
	f := s.weak.faults[i]
	miss := f.certain
	if !c.free { // its samples may not be placed freely, so smaller boxes must lead them
		miss = min(f.possible, undefinedError)
	}
	if miss <= 0 {
		return
	}
	if f.reach == nil {
		s.blameByShare(miss, s.cur.prog.sources(c.in...))
		return
	}
	// A split helps along the inputs in which the points that the relaxation mixes lie apart.
	weights, total := make([]float64, len(c.in)), 0.0
	found := s.separation(c, f.weakCall, gather(s.cur.point, columnsOf(c)))
	for k, j := range c.in {
		for m, v := range found.Witnesses {
			if whole := s.whole(j).Width(); whole > 0 {
				weights[k] += found.Weights[m] * math.Abs(v.Point[k]-s.cur.point[j]) / whole
			}
		}
		total += weights[k]
	}
	for k, j := range c.in {
		weights[k] += (0.05*total + 1e-12) * s.share(j)
	}
	s.blame(miss, c.in, weights)
}
