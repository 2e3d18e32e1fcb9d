package bnb

import (
	"cmp"
	"context"
	"math"
	"slices"
	"sync"

	"github.com/lipsolve/lipsolve/model"
)

// A long search is spread over a crew of copies of itself, in shifts. Each takes some of the best open nodes, works
// for a fixed count of effort without hearing from the others, and hands back what is left. So the result does not
// depend on timing.

const (
	largestCrew = 4
	// soloWork is the effort before which a crew is not worth its start, and shiftWork that of one shift.
	soloWork  = 30000
	shiftWork = 12000
	// handful is the most nodes that one member starts a shift with.
	handful = 100
)

// crewCanWork reports whether the open nodes can be spread. Lazy constraints, partitions and the ranges of nested
// calls change as the search goes, and belong to one searcher.
func (s *search) crewCanWork() bool {
	c := s.config
	return c.Options.Workers > 1 && c.Lazy == nil && c.Enough == nil && c.NodeLimit == 0 && !s.open.deep &&
		s.work() > soloWork && len(s.open.heap) >= 4*largestCrew && !s.hasCostlyCall() &&
		!slices.ContainsFunc(s.base.calls, func(c *call) bool { return !c.free })
}

func (s *search) hire() {
	size := min(s.config.Options.Workers, largestCrew)
	turns := &turnstile{clocks: make([]int, size)}
	turns.moved.L = &turns.mutex
	for id := range size {
		m := &search{ctx: s.ctx, problem: s.problem, config: s.config, tol: s.tol, base: s.base, root: s.root, debug: s.debug}
		m.config.Options.Progress, m.seat = nil, &seat{turnstile: turns, id: id}
		if s.oracles != nil {
			m.oracles = inTurn{s.oracles, m}
		}
		m.prop = propagator{hair: s.prop.hair, narrowCall: m.narrowCall}
		m.local.box, m.local.runs, m.local.wins = s.local.box, s.local.runs+id, s.local.wins
		m.probing.rounds, m.probing.paid = s.probing.rounds, s.probing.paid
		m.startIncumbent()
		var err error
		if m.relaxed.solver, err = s.newSolver(); s.fail(err) {
			return
		}
		s.crew = append(s.crew, m)
	}
}

// workShift runs one shift of the crew.
func (s *search) workShift() {
	if s.crew == nil {
		if s.hire(); s.stopped() {
			return
		}
	}
	for k := 0; k < handful*len(s.crew) && !s.open.empty(); k++ {
		s.crew[k%len(s.crew)].open.push(s.open.pop())
	}
	for _, m := range s.crew {
		s.brief(m)
	}
	var running sync.WaitGroup
	for _, m := range s.crew {
		running.Go(func() {
			defer m.seat.publish(math.MaxInt)
			m.explore(nil, func() bool { return m.clock() > shiftWork })
		})
	}
	running.Wait()
	known := s.branching.clone()
	for _, m := range s.crew {
		s.debrief(m, known)
	}
}

func (s *search) brief(m *search) {
	m.best.take(&s.best)
	m.settled, m.proved, m.holes = s.settled, s.proved, holes{bound: math.Inf(1)}
	m.branching = s.branching.clone()
	m.seat.nodes, m.seat.start = m.nodes, m.work()+m.local.work()
	m.seat.publish(0)
}

func (s *search) debrief(m *search, known branching) {
	for !m.open.empty() {
		s.open.push(m.open.pop())
	}
	s.nodes += m.nodes - m.seat.nodes
	s.settle(m.settled)
	s.holes.add(m.holes, s.nodes)
	for _, reason := range m.doubts {
		s.doubt(reason)
	}
	s.branching.learnFrom(m.branching, known)
	s.err, s.unbounded = cmp.Or(s.err, m.err), s.unbounded || m.unbounded
	if m.best.value < s.best.value {
		s.best.take(&m.best)
		s.best.news = true
	}
}

// clock is a member's effort in this shift.
func (s *search) clock() int { return s.work() + s.local.work() - s.seat.start }

// tick tells the crew, if there is one, how far this member is.
func (s *search) tick() {
	if s.seat != nil {
		s.seat.publish(s.clock())
	}
}

// turnstile lets the members reach the oracles in the order of their clocks, so that caches, budgets and audits see
// the same sequence in every run.
type turnstile struct {
	mutex  sync.Mutex
	moved  sync.Cond
	clocks []int
}

// seat is a member's place in the crew, with its counts at the start of the shift.
type seat struct {
	*turnstile
	id, nodes, start int
}

func (s *seat) publish(clock int) {
	s.mutex.Lock()
	s.clocks[s.id] = clock
	s.mutex.Unlock()
	s.moved.Broadcast()
}

// await returns once no other member is behind. The turn lasts until the next publish.
func (s *seat) await() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	for slices.Index(s.clocks, slices.Min(s.clocks)) != s.id {
		s.moved.Wait()
	}
}

// inTurn is a member's view of the oracles.
type inTurn struct {
	model.Oracles
	member *search
}

// roundTripWork is the effort that a round trip counts for on the clocks.
const roundTripWork = 20

func (o inTurn) take() (done func()) {
	o.member.tick()
	o.member.seat.await()
	return func() {
		o.member.seat.start -= roundTripWork
		o.member.tick()
	}
}

func (o inTurn) Evaluate(ctx context.Context, points []model.Point) ([]model.Value, error) {
	defer o.take()()
	return o.Oracles.Evaluate(ctx, points)
}

func (o inTurn) Bound(ctx context.Context, boxes []model.Box) ([]model.BoxKnowledge, error) {
	defer o.take()()
	return o.Oracles.Bound(ctx, boxes)
}
