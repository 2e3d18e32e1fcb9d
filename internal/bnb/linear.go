package bnb

import (
	"cmp"
	"encoding/binary"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/internal/decimal"
)

// linear is constant + Σ coef·column.
type linear struct {
	entries  []entry
	constant float64
}

type entry struct {
	column int32
	coef   float64
}

func columnForm(column int32, coef float64) linear { return linear{entries: []entry{{column, coef}}} }

// add appends scale·other; normalize must follow.
func (f *linear) add(scale float64, other linear) {
	f.addConstant(scale, other.constant)
	for _, e := range other.entries {
		f.entries = append(f.entries, entry{e.column, decimal.Mul(scale, e.coef)})
	}
}

func (f *linear) addConstant(scale, constant float64) {
	f.constant = decimal.Add(f.constant, decimal.Mul(scale, constant))
}

// normalize sorts the entries by column, merges repeats and drops zeros.
func (f *linear) normalize() {
	slices.SortStableFunc(f.entries, func(a, b entry) int { return cmp.Compare(a.column, b.column) })
	merged := f.entries[:0]
	for _, e := range f.entries {
		if last := len(merged) - 1; last >= 0 && merged[last].column == e.column {
			merged[last].coef = decimal.Add(merged[last].coef, e.coef)
		} else {
			merged = append(merged, e)
		}
	}
	f.entries = slices.DeleteFunc(merged, func(e entry) bool { return e.coef == 0 })
}

func (f linear) scaled(scale float64) linear {
	var g linear
	g.add(scale, f)
	g.normalize()
	return g
}

// multiple reports whether f is a multiple of one column.
func (f linear) multiple() bool { return len(f.entries) == 1 && f.constant == 0 }

func (f linear) finite() bool {
	return finite(f.constant) && !slices.ContainsFunc(f.entries, func(e entry) bool { return !finite(e.coef) })
}

// split returns the entries as a row's slices, with room for one more.
func (f linear) split() ([]int32, []float64) {
	columns, coefs := make([]int32, len(f.entries), len(f.entries)+1), make([]float64, len(f.entries), len(f.entries)+1)
	for k, e := range f.entries {
		columns[k], coefs[k] = e.column, e.coef
	}
	return columns, coefs
}

// key spells a definition as a map key.
func key(tag byte, number float64, entries ...entry) string {
	b := binary.LittleEndian.AppendUint64(append(make([]byte, 0, 9+12*len(entries)), tag), math.Float64bits(number))
	for _, e := range entries {
		b = binary.LittleEndian.AppendUint64(binary.LittleEndian.AppendUint32(b, uint32(e.column)), math.Float64bits(e.coef))
	}
	return string(b)
}
