package mps

import (
	"cmp"
	"errors"
	"fmt"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
)

// matrix is a symmetric matrix Q. Its row gets ½·xᵀQx, or xᵀQx from QCMATRIX.
type matrix struct {
	section string
	row     *row
	pairs   [][2]*column // in the file's order
	values  map[[2]*column]float64
}

func (f *file) beginQuadratic(section string, arguments []string) error {
	m := &matrix{section: section, row: f.objective, values: map[[2]*column]float64{}}
	if name := strings.Join(arguments, " "); name != "" || section == "QCMATRIX" {
		if m.row = f.rowNamed[name]; m.row == nil {
			return fmt.Errorf("unknown row %s", text.Quote(name))
		}
	}
	if m.row.quadratic {
		return fmt.Errorf("the row %s has a matrix already", text.Quote(m.row.name))
	}
	m.row.quadratic, f.matrix = true, m
	f.section = func(fields []string) error {
		if len(fields) != 3 && len(fields) != 5 {
			return errors.New("expected two columns and a number")
		}
		for rest := fields[1:]; len(rest) > 0; rest = rest[2:] {
			a, errA := f.column(fields[0])
			b, errB := f.column(rest[0])
			value, err := parseNumber(rest[1])
			if err := cmp.Or(errA, errB, err); err != nil {
				return err
			}
			if err := m.add(a, b, value); err != nil {
				return err
			}
		}
		return nil
	}
	return nil
}

func (m *matrix) add(a, b *column, value float64) error {
	if _, seen := m.values[[2]*column{a, b}]; seen {
		return fmt.Errorf("%s has two entries for %s", m.section, pairName(a, b))
	}
	if mirror, seen := m.values[[2]*column{b, a}]; seen && mirror != value {
		return fmt.Errorf("%s is not symmetric: it gives %g and %g for %s", m.section, mirror, value, pairName(a, b))
	}
	a.stray, b.stray = 0, 0
	m.pairs, m.values[[2]*column{a, b}] = append(m.pairs, [2]*column{a, b}), value
	return nil
}

func pairName(a, b *column) string { return text.Quote(a.Name) + " and " + text.Quote(b.Name) }

// endQuadratic adds the matrix that has just been read, if any, to its row.
//
// QMATRIX and QCMATRIX list both triangles, and the other sections one. Programs differ on what a missing triangle
// means, so that is refused. One too many, as older versions of Pyomo write it, can only be the whole matrix.
func (f *file) endQuadratic() error {
	m := f.matrix
	if m == nil {
		return nil
	}
	f.matrix = nil
	whole, mirrored := m.section == "QMATRIX" || m.section == "QCMATRIX", false
	var lone string
	for _, pair := range m.pairs {
		a, b, value := pair[0], pair[1], m.values[pair]
		term := expr.Mul(a.term, b.term)
		_, both := m.values[[2]*column{b, a}]
		switch {
		case a == b:
			term = expr.Power(a.term, 2)
		case both:
			mirrored = true
		case value != 0:
			value, lone = 2*value, cmp.Or(lone, pairName(a, b))
		}
		if m.section != "QCMATRIX" {
			value /= 2
		}
		m.row.coefs, m.row.terms = append(m.row.coefs, value), append(m.row.terms, term)
	}
	switch {
	case lone != "" && (whole || mirrored):
		return fmt.Errorf("the %s section above lists the whole matrix, but has the entry for %s in one order only", m.section, lone)
	case mirrored && !whole:
		f.warn(m.section+" lists both triangles, and is read as the whole matrix, for the rows", m.row.name)
	}
	return nil
}
