package bnb

import (
	"container/heap"
	"math"
)

// queue holds the open nodes. It gives the one with the least bound, the newest among equals. While it is deep, to
// save memory, new nodes go on a stack that is emptied first.
type queue struct {
	heap  byBound
	stack []*node
	deep  bool
	count int
}

func (q *queue) push(n *node) {
	q.count++
	n.order = q.count
	if q.deep {
		q.stack = append(q.stack, n)
	} else {
		heap.Push(&q.heap, n)
	}
}

// pop returns nil if there is no node.
func (q *queue) pop() *node {
	if last := len(q.stack) - 1; last >= 0 {
		n := q.stack[last]
		q.stack[last], q.stack = nil, q.stack[:last]
		return n
	}
	if len(q.heap) == 0 {
		return nil
	}
	return heap.Pop(&q.heap).(*node)
}

func (q *queue) empty() bool { return len(q.heap)+len(q.stack) == 0 }

func (q *queue) bound() float64 {
	bound := math.Inf(1)
	if len(q.heap) > 0 {
		bound = q.heap[0].bound
	}
	for _, n := range q.stack {
		bound = min(bound, n.bound)
	}
	return bound
}

type byBound []*node

func (h byBound) Len() int      { return len(h) }
func (h byBound) Swap(i, j int) { h[i], h[j] = h[j], h[i] }

func (h byBound) Less(i, j int) bool {
	if h[i].bound != h[j].bound {
		return h[i].bound < h[j].bound
	}
	return h[i].order > h[j].order
}

func (h *byBound) Push(n any) { *h = append(*h, n.(*node)) }

func (h *byBound) Pop() any {
	last := len(*h) - 1
	n := (*h)[last]
	(*h)[last], *h = nil, (*h)[:last]
	return n
}
