package bnb

import (
	"runtime"
	"runtime/metrics"
)

// Shares of the memory limit that live data may take. The rest is the garbage collector's room.
const (
	deepShare = 0.4
	stopShare = 0.6
)

// checkMemory turns to depth-first search, which keeps few nodes, as the limit nears, and stops at last.
func (s *search) checkMemory() {
	limit := float64(s.config.Options.MemoryLimit)
	if limit <= 0 {
		return
	}
	if heapBytes("/memory/classes/heap/objects:bytes") > 0.8*limit {
		runtime.GC()
	}
	live := heapBytes("/gc/heap/live:bytes")
	s.open.deep = s.open.deep || live > deepShare*limit
	if live > stopShare*limit {
		s.stop = "The memory limit was reached."
	}
}

func heapBytes(metric string) float64 {
	sample := []metrics.Sample{{Name: metric}}
	metrics.Read(sample)
	return float64(sample[0].Value.Uint64())
}
