package host

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// boxBatch is a call of Bound in progress. Workers fill in disjoint answers.
type boxBatch struct {
	instances []*instance
	boxes     []model.Box
	answers   []model.BoxKnowledge
}

// Bound implements model.Oracles. A box on which the plugin fails gets what holds everywhere.
func (h *Host) Bound(ctx context.Context, boxes []model.Box) ([]model.BoxKnowledge, error) {
	if h.broken != nil {
		return nil, h.broken
	}
	for _, o := range h.oracles {
		o.boxes = o.boxes[:0]
	}
	batch := &boxBatch{h.instances, boxes, make([]model.BoxKnowledge, len(boxes))}
	for i, box := range boxes {
		if err := h.checkQuestion(box.Instance, len(box.X)); err != nil {
			return nil, err
		}
		in := h.instances[box.Instance]
		batch.answers[i].Outputs = in.info.Known
		if in.info.Bounds && !isEmpty(box.X) {
			in.oracle.boxes = append(in.oracle.boxes, i)
		}
	}
	err := h.eachOracle(ctx, func(o *oracle) bool { return len(o.boxes) > 0 }, func(ctx context.Context, o *oracle) error {
		o.use.Boxes += len(o.boxes)
		return o.inChunks(ctx, len(o.boxes), false, func(ctx context.Context, from, to int) error {
			return o.bound(ctx, batch, o.boxes[from:to])
		})
	})
	if err == nil {
		err = h.auditBoxes(batch)
	}
	if err != nil {
		return nil, h.fail(err)
	}
	return batch.answers, nil
}

func isEmpty(box []model.Interval) bool {
	for _, side := range box {
		if side.IsEmpty() {
			return true
		}
	}
	return false
}

// bound answers some boxes of a batch. Boxes that kill the plugin are halved until the guilty one is alone.
func (o *oracle) bound(ctx context.Context, batch *boxBatch, which []int) error {
	var lost fault
	for range 1 + o.spec.Retries {
		if err := o.sendBoxes(ctx, batch, which); !errors.As(err, &lost) {
			return err
		}
		if len(which) > 1 {
			if err := o.bound(ctx, batch, which[:len(which)/2]); err != nil {
				return err
			}
			return o.bound(ctx, batch, which[len(which)/2:])
		}
	}
	if !o.bounded.Load() && o.lethalBoxes.Add(1) >= lethalPoints {
		return brokenf("its plugin has failed on %d boxes and never bounded one; on %s, %w",
			lethalPoints, batch.show(which[0]), lost.error)
	}
	o.warn(fmt.Sprintf("nothing was learned of %s: %v", batch.show(which[0]), lost))
	return nil
}

// sendBoxes makes one round trip.
func (o *oracle) sendBoxes(ctx context.Context, batch *boxBatch, which []int) error {
	request := &protocol.BoundRequest{
		Instances: make([]uint32, len(which)), Boxes: make([]float64, 0, 2*len(which)*len(batch.boxes[which[0]].X)),
	}
	slots, inputs := 0, 0
	for k, i := range which {
		in := batch.instances[batch.boxes[i].Instance]
		request.Instances[k] = in.id
		for _, side := range batch.boxes[i].X {
			request.Boxes = append(request.Boxes, side.Lo, side.Hi)
		}
		slots, inputs = slots+in.info.Outputs, inputs+in.info.Inputs*in.info.Outputs
	}
	var reply *protocol.BoundResponse
	var fatal *protocol.Failure
	var packed *unpacker
	err := o.pool.call(ctx, o.limit(), func(ctx context.Context, w *worker) (err error) {
		if reply, err = w.Bound(ctx, request, replyLimit(boxReplyBytes*(slots+inputs))); err != nil {
			return err
		}
		if fatal, err = checkMarks(len(which), reply.Undefined, reply.Failures); fatal != nil || err != nil {
			return err
		}
		if packed, err = newUnpacker(reply.Knowledge, slots, inputs); err != nil {
			return fmt.Errorf("in the plugin's reply, %w", err)
		}
		return nil
	})
	if err != nil {
		return err
	}
	o.bounded.Store(true)
	o.warnAll(reply.Warnings)
	if fatal != nil {
		return brokenf("%s: %s", batch.show(which[fatal.Index]), clean(fatal.Message))
	}
	return o.readBounds(batch, which, reply, packed, slots)
}

func (o *oracle) readBounds(batch *boxBatch, which []int, reply *protocol.BoundResponse, packed *unpacker, slots int) error {
	ignored := make([]bool, len(which))
	for _, k := range reply.Undefined {
		ignored[k], batch.answers[which[k]].Undefined = true, true
	}
	for _, failure := range reply.Failures {
		ignored[failure.Index], batch.answers[which[failure.Index]].Undefined = true, false
		o.warn("its plugin could not bound a box: " + failure.Message)
	}
	knowledge := make([]model.Knowledge, slots)
	for k, i := range which {
		box := batch.boxes[i]
		in := batch.instances[box.Instance]
		outputs := take(&knowledge, in.info.Outputs)
		for j := range outputs {
			err := packed.next(&outputs[j], in.info.Inputs, box.X)
			if ignored[k] && !errors.Is(err, errEstimators) {
				continue
			}
			if err == nil {
				err = in.settleBox(&outputs[j], j, box.X)
			}
			if err != nil {
				return brokenf("its plugin's bounds on %s cannot be true: %w", batch.show(i), err)
			}
		}
		if !ignored[k] {
			batch.answers[i].Outputs = outputs
		}
	}
	if err := packed.finish(); err != nil {
		return brokenf("in its plugin's reply, %w", err)
	}
	if packed.sawNaN {
		o.warn("its plugin gave NaN as a bound, which was taken as unknown")
	}
	return nil
}

// settleBox meets what the plugin says of output j on a box with what holds everywhere, and caps it.
func (in *instance) settleBox(k *model.Knowledge, j int, box []model.Interval) error {
	if in.info.Estimate[j] {
		*k = in.info.Known[j]
		return nil
	}
	err := meet(k, &in.info.Known[j], box)
	restrict(k, in.level)
	return err
}

func (b *boxBatch) show(i int) string { return b.instances[b.boxes[i].Instance].showBox(b.boxes[i].X) }

func (in *instance) showBox(box []model.Interval) string {
	sides := make([]string, len(box))
	for i, side := range box {
		sides[i] = showRange(side)
	}
	return in.name() + "(" + strings.Join(sides, ", ") + ")"
}
