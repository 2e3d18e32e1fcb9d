package host

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	"google.golang.org/grpc/codes"
	"google.golang.org/grpc/status"

	"github.com/lipsolve/lipsolve/host/internal/launch"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

const (
	// describeTimeout is how long making instances may take, besides the oracle's own timeout.
	describeTimeout = 5 * time.Minute
	// The wait before a restart doubles with each fault in a row.
	firstBackOff, longestBackOff = 5 * time.Millisecond, 320 * time.Millisecond
	// startAttempts is how often a plugin that has run before is started before its place is given up.
	startAttempts = 5
)

// fault is the error of a call that cost a worker its life. Another worker may still answer it.
type fault struct {
	error
	timedOut bool
}

// pool keeps the worker processes of one oracle alive.
type pool struct {
	connector
	timeout time.Duration // the oracle's, for one point
	warn    func(string)

	life     context.Context
	end      context.CancelFunc
	starting sync.WaitGroup
	idle     chan *worker
	dead     chan struct{} // closed when no worker can be had; deadCause says why

	roundTrips, restarts, faultsInARow atomic.Int64

	lock      sync.Mutex
	size      int // the most workers
	count     int // those that run or are starting
	deadCause error
	// described holds every request that a worker must have answered before it is of use.
	described []*protocol.DescribeRequest
}

type worker struct {
	connection
	described int
}

func newPool(c connector, size int, timeout time.Duration, warn func(string)) *pool {
	p := &pool{connector: c, size: size, timeout: timeout, warn: warn, idle: make(chan *worker, size), dead: make(chan struct{})}
	p.life, p.end = context.WithCancel(context.Background())
	return p
}

// run does tasks 0 to n-1, with up to so many workers.
func (p *pool) run(ctx context.Context, n, workers int, task func(ctx context.Context, i int) error) error {
	lanes := min(n, workers)
	p.grow(lanes)
	var next atomic.Int64
	lane := func(ctx context.Context) error {
		for i := int(next.Add(1)) - 1; i < n; i = int(next.Add(1)) - 1 {
			if err := task(ctx, i); err != nil {
				return err
			}
		}
		return nil
	}
	if lanes <= 1 {
		return lane(ctx)
	}
	group, ctx := errgroup.WithContext(ctx)
	for range lanes {
		group.Go(func() error { return lane(ctx) })
	}
	return group.Wait()
}

// grow starts workers in the background until there are so many. A task goes to whichever is free first, so one
// that waits in a cluster's queue holds nothing up.
func (p *pool) grow(workers int) {
	p.lock.Lock()
	defer p.lock.Unlock()
	for ; p.count < min(workers, p.size); p.count++ {
		p.starting.Go(p.start)
	}
}

func (p *pool) start() {
	for attempt := 1; ; attempt++ {
		w, err := p.newWorker()
		if err == nil {
			p.idle <- w
			return
		}
		if attempt == startAttempts || len(p.descriptions()) == 0 || errors.Is(err, launch.ErrSetup) || p.life.Err() != nil {
			p.giveUp(err)
			return
		}
		p.faultsInARow.Add(2)
	}
}

func (p *pool) newWorker() (*worker, error) {
	if faults := p.faultsInARow.Load(); faults > 1 {
		select {
		case <-time.After(min(longestBackOff, firstBackOff<<min(faults-2, 16))):
		case <-p.life.Done():
			return nil, p.life.Err()
		}
	}
	conn, err := p.open(p.life)
	if err != nil {
		return nil, err
	}
	w := &worker{connection: conn}
	if err := p.catchUp(p.life, w); err != nil {
		return nil, w.Abandon(fmt.Errorf("describing its instances: %s", status.Convert(err).Message()), isLost(err))
	}
	return w, nil
}

func (p *pool) giveUp(cause error) {
	p.lock.Lock()
	defer p.lock.Unlock()
	p.count--
	p.size--
	switch {
	case p.life.Err() != nil || p.deadCause != nil:
	case p.count > 0:
		p.warn("a worker could not be started, so the run went on with fewer: " + cause.Error())
	default:
		if len(p.described) > 0 || !errors.Is(cause, launch.ErrSetup) {
			cause = brokenf("its plugin did not start: %w", cause)
		}
		p.deadCause = cause
		close(p.dead)
	}
}

func (p *pool) descriptions() []*protocol.DescribeRequest {
	p.lock.Lock()
	defer p.lock.Unlock()
	return p.described
}

// catchUp makes the instances that a worker lacks.
func (p *pool) catchUp(ctx context.Context, w *worker) error {
	for _, request := range p.descriptions()[w.described:] {
		ctx, cancel := p.within(ctx, describeTimeout+p.timeout)
		reply, err := w.Describe(ctx, request, replyLimit(descriptionBytes*len(request.Instances)))
		cancel()
		if err != nil {
			return err
		}
		for _, description := range reply.Descriptions {
			if description.Refusal != "" {
				return fmt.Errorf("it now refuses an instance that it accepted before: %s", clean(description.Refusal))
			}
		}
		w.described++
	}
	return nil
}

// describe makes new instances in one worker; the others follow when they are next used.
func (p *pool) describe(ctx context.Context, request *protocol.DescribeRequest, accept func(*protocol.DescribeResponse) error) error {
	p.grow(1)
	var refusal error
	err := p.call(ctx, describeTimeout+p.timeout, func(ctx context.Context, w *worker) error {
		reply, err := w.Describe(ctx, request, replyLimit(descriptionBytes*len(request.Instances)))
		if err != nil {
			return err
		}
		if refusal = accept(reply); refusal == nil {
			p.lock.Lock()
			defer p.lock.Unlock()
			p.described = append(p.described, request)
			w.described++
		}
		return nil
	})
	if errors.As(err, new(fault)) {
		return brokenf("its plugin failed to describe it: %w", err)
	}
	return errors.Join(err, refusal)
}

func (p *pool) within(ctx context.Context, limit time.Duration) (context.Context, context.CancelFunc) {
	if limit == 0 || p.attached {
		return ctx, func() {}
	}
	return context.WithTimeout(ctx, limit)
}

// call makes one round trip, which may take as long as limit if that is not zero. If it fails, the worker is
// replaced and the error is a fault.
func (p *pool) call(ctx context.Context, limit time.Duration, trip func(context.Context, *worker) error) error {
	w, err := p.acquire(ctx)
	if err != nil {
		return err
	}
	p.roundTrips.Add(1)
	err = p.catchUp(ctx, w)
	timedOut := false
	if err == nil {
		limited, cancel := p.within(ctx, limit)
		err = trip(limited, w)
		timedOut = err != nil && ended(limited) != nil
		cancel()
	}
	if err == nil {
		p.faultsInARow.Store(0)
		p.idle <- w
		return nil
	}
	if stopped := ended(ctx); stopped != nil {
		p.retire(w, err)
		return stopped
	}
	cause := errors.New(clean(status.Convert(err).Message()))
	if status.Code(err) == codes.ResourceExhausted {
		cause = fmt.Errorf("its reply is larger than the limit for what was asked: %w", cause)
	}
	if timedOut {
		cause = fmt.Errorf("the plugin gave no answer within %v, and was killed", limit)
	}
	cause = w.Abandon(cause, !timedOut && isLost(err))
	p.replace()
	return fault{cause, timedOut}
}

// ended is ctx.Err, but does not wait for the timer: a plugin that was told the deadline may report it first.
func ended(ctx context.Context) error {
	if deadline, ok := ctx.Deadline(); ok && ctx.Err() == nil && !time.Now().Before(deadline) {
		<-ctx.Done()
	}
	return ctx.Err()
}

func isLost(err error) bool { return status.Code(err) == codes.Unavailable }

func (p *pool) acquire(ctx context.Context) (*worker, error) {
	for ctx.Err() == nil {
		select {
		case w := <-p.idle:
			if w.Alive() {
				return w, nil
			}
			w.Stop()
			p.replace()
		case <-p.dead:
			return nil, p.deadCause
		case <-ctx.Done():
		}
	}
	return nil, ctx.Err()
}

// replace starts a worker in the place of one that is gone.
func (p *pool) replace() {
	p.restarts.Add(1)
	p.faultsInARow.Add(1)
	p.starting.Go(p.start)
}

// retire ends a worker that may still be busy with a call that nobody waits for.
func (p *pool) retire(w *worker, cause error) {
	p.starting.Go(func() { _ = w.Abandon(cause, false) })
	p.lock.Lock()
	defer p.lock.Unlock()
	p.count--
}

func (p *pool) close() {
	p.end()
	p.starting.Wait()
	var stopping sync.WaitGroup
	for len(p.idle) > 0 {
		stopping.Go((<-p.idle).Stop)
	}
	stopping.Wait()
}
