// Package sample stores the evaluations of one function.
package sample

import (
	"math"
	"math/bits"
	"slices"

	"github.com/lipsolve/lipsolve/model"
)

// Table is a cache with one row a point, found by its inputs. A row holds no pointers, so the
// garbage collector never walks it.
type Table struct {
	inputs, outputs int
	// numbers holds x, y and the error of y for each row. A row never changes once it has an outcome, so slices of
	// it stay true when the table moves.
	numbers  []float64
	outcomes []model.Outcome
	reasons  map[int32]string
	// slots is an open-addressed index. An entry is the upper half of a hash, then the row plus one.
	slots []uint64
}

// NewTable returns an empty table.
func NewTable(inputs, outputs int) Table { return Table{inputs: inputs, outputs: outputs} }

// Len is the number of rows.
func (s *Table) Len() int { return len(s.outcomes) }

// RowBytes is the memory that a row takes, with its share of the room to grow.
func (s *Table) RowBytes() int64 { return 14 * int64(s.inputs+2*s.outputs+2) }

// Outcome says how the evaluation of a row went.
func (s *Table) Outcome(row int32) model.Outcome { return s.outcomes[row] }

// At returns the point of a row, its values and their error bounds.
func (s *Table) At(row int32) (x, y, errorBounds []float64) {
	n, m := s.inputs, s.outputs
	all := s.numbers[int(row)*(n+2*m):]
	return all[:n:n], all[n : n+m : n+m], all[n+m : n+2*m : n+2*m]
}

// X returns the point of a row.
func (s *Table) X(row int32) []float64 {
	x, _, _ := s.At(row)
	return x
}

// Hash returns 32 bits that depend on all of x.
func Hash(x []float64) uint64 {
	const golden = 0x9e3779b97f4a7c15
	hash := uint64(golden)
	for _, v := range x {
		hi, lo := bits.Mul64(hash^math.Float64bits(v+0), golden) // -0 + 0 is 0
		hash = hi ^ lo
	}
	return hash * golden >> 32
}

// slotOf returns the slot that holds a point, or the empty one where it belongs.
func (s *Table) slotOf(x []float64, hash uint64) uint64 {
	mask := uint64(len(s.slots) - 1)
	for slot := hash & mask; ; slot = (slot + 1) & mask {
		if entry := s.slots[slot]; entry == 0 || entry>>32 == hash && slices.Equal(s.X(int32(entry)-1), x) {
			return slot
		}
	}
}

// Find returns the row of a point, if it has one.
func (s *Table) Find(x []float64) (row int32, found bool) {
	if len(s.slots) == 0 {
		return 0, false
	}
	entry := s.slots[s.slotOf(x, Hash(x))]
	return int32(entry) - 1, entry != 0
}

// Row finds the row of a point, or adds one as Skipped.
func (s *Table) Row(x []float64) int32 {
	if 2*len(s.outcomes) >= len(s.slots) {
		s.grow()
	}
	hash := Hash(x)
	slot := s.slotOf(x, hash)
	if s.slots[slot] != 0 {
		return int32(s.slots[slot]) - 1
	}
	row := int32(len(s.outcomes))
	s.slots[slot] = hash<<32 | uint64(row+1)
	s.outcomes = append(s.outcomes, model.Skipped)
	s.numbers = s.numbers[:len(s.numbers)+s.inputs+2*s.outputs]
	stored := s.X(row)
	for i, v := range x {
		stored[i] = v + 0
	}
	return row
}

// grow doubles the room for rows.
func (s *Table) grow() {
	old := s.slots
	s.slots = make([]uint64, max(2, 2*len(old)))
	mask := uint64(len(s.slots) - 1)
	for _, entry := range old {
		if entry != 0 {
			slot := entry >> 32 & mask
			for s.slots[slot] != 0 {
				slot = (slot + 1) & mask
			}
			s.slots[slot] = entry
		}
	}
	s.numbers = append(make([]float64, 0, len(s.slots)/2*(s.inputs+2*s.outputs)), s.numbers...)
}

// Set gives a row its outcome, and if it failed, the reason.
func (s *Table) Set(row int32, outcome model.Outcome, reason string) {
	if s.outcomes[row] = outcome; outcome == model.Failed {
		if s.reasons == nil {
			s.reasons = map[int32]string{}
		}
		s.reasons[row] = reason
	}
}

// Value returns a row as an answer.
func (s *Table) Value(row int32) model.Value {
	value := model.Value{Outcome: s.outcomes[row]}
	switch value.Outcome {
	case model.Defined:
		_, value.Y, value.Error = s.At(row)
	case model.Failed:
		value.Reason = s.reasons[row]
	}
	return value
}
