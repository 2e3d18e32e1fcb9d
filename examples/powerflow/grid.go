package main

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/lipsolve/lipsolve/internal/text"
)

// grid is a network in per-unit quantities. A complex power is P + iQ.
type grid struct {
	base       float64 // MVA
	buses      []bus
	generators []generator
	lines      []line
}

type bus struct {
	number      int
	load, shunt complex128 // the shunt is an admittance
	vMin, vMax  float64
}

type generator struct {
	bus         int
	least, most complex128
	// cost is a polynomial in MW, highest power first; or, if piecewise, the pairs MW, cost.
	cost      []float64
	piecewise bool
}

// line holds the admittances that give the currents into its ends: I_f = ff·V_f + ft·V_t and I_t = tf·V_f + tt·V_t.
type line struct {
	from, to       int
	ff, ft, tf, tt complex128
	limit          float64 // of the active power; zero is none
}

// gridReader turns tables into a grid. Its methods follow the columns of MATPOWER's case format, version 2.
type gridReader struct {
	grid
	position map[float64]int // of each bus by its number; -1 if it is isolated
	// served gives, for each row of the generator table, the generator's position, or -1 if it is out of service.
	served []int
	costs  int
}

func parseGrid(file, source string) (*grid, error) {
	tables, err := readTables(file, source)
	if err != nil {
		return nil, err
	}
	r := &gridReader{position: map[float64]int{}}
	for _, table := range []struct {
		name    string
		columns int
		read    func(cells []float64) error
	}{{"basemva", 1, r.readBase}, {"bus", 13, r.readBus}, {"gen", 10, r.readGenerator}, {"branch", 11, r.readLine}, {"gencost", 4, r.readCost}} {
		rows := tables[table.name]
		if len(rows) == 0 && table.name != "gencost" {
			return nil, text.Errorf(file, 0, "mpc.%s is missing or empty; this is not a MATPOWER case of version 2", table.name)
		}
		for _, row := range rows {
			if want := max(table.columns, len(rows[0].cells)); len(row.cells) != want {
				return nil, text.Errorf(file, row.line, "this row of %s has %d columns, not %d", table.name, len(row.cells), want)
			}
			if err := table.read(row.cells); err != nil {
				return nil, text.Errorf(file, row.line, "%w", err)
			}
		}
	}
	if r.costs > 0 && r.costs < len(r.served) {
		return nil, text.Errorf(file, tables["gencost"][0].line, "gencost has %d rows for %d generators", r.costs, len(r.served))
	}
	if len(r.generators) == 0 {
		return nil, text.Errorf(file, 0, "no generator is in service")
	}
	return &r.grid, nil
}

func finite(what string, values ...float64) error {
	if slices.ContainsFunc(values, func(v float64) bool { return math.Abs(v) > 1e12 }) {
		return fmt.Errorf("%s must be finite", what)
	}
	return nil
}

func (r *gridReader) perUnit(p, q float64) complex128 { return complex(p/r.base, q/r.base) }

func (r *gridReader) find(number float64) (int, error) {
	position, ok := r.position[number]
	if !ok {
		return 0, fmt.Errorf("there is no bus %g", number)
	}
	return position, nil
}

func (r *gridReader) readBase(c []float64) error {
	if r.base != 0 || len(c) != 1 || c[0] <= 0 {
		return errors.New("baseMVA must be one positive number")
	}
	r.base = c[0]
	return finite("baseMVA", c[0])
}

func (r *gridReader) readBus(c []float64) error {
	const isolated = 4
	number, kind, vMax, vMin := c[0], c[1], c[11], c[12]
	switch _, repeated := r.position[number]; {
	case repeated:
		return fmt.Errorf("bus %g is listed twice", number)
	case kind == isolated:
		r.position[number] = -1
		return nil
	case vMin <= 0 || vMin > vMax:
		return fmt.Errorf("bus %g needs 0 < Vmin <= Vmax", number)
	}
	r.position[number] = len(r.buses)
	r.buses = append(r.buses, bus{int(number), r.perUnit(c[2], c[3]), r.perUnit(c[4], c[5]), vMin, vMax})
	return finite("a bus's number, load, shunt and voltage limits", number, c[2], c[3], c[4], c[5], vMax)
}

func (r *gridReader) readGenerator(c []float64) error {
	qMax, qMin, status, pMax, pMin := c[3], c[4], c[7], c[8], c[9]
	at, err := r.find(c[0])
	if err != nil || at < 0 || status <= 0 {
		r.served = append(r.served, -1)
		return err
	}
	if pMin > pMax || qMin > qMax {
		return errors.New("a generator needs Pmin <= Pmax and Qmin <= Qmax")
	}
	r.served = append(r.served, len(r.generators))
	r.generators = append(r.generators, generator{bus: at, least: r.perUnit(pMin, qMin), most: r.perUnit(pMax, qMax), cost: []float64{1, 0}})
	return finite("a generator's limits, which set its share of a deficit,", pMin, pMax, qMin, qMax)
}

func (r *gridReader) readLine(c []float64) error {
	impedance, charging, rating, ratio, shift, status := complex(c[2], c[3]), c[4], c[5], c[8], c[9], c[10]
	from, errFrom := r.find(c[0])
	to, errTo := r.find(c[1])
	if err := errors.Join(errFrom, errTo); err != nil || from < 0 || to < 0 || status <= 0 {
		return err
	}
	if impedance == 0 || from == to || rating < 0 {
		return errors.New("a branch needs two different buses, an impedance, and a rating that is not negative")
	}
	if ratio == 0 {
		ratio = 1
	}
	if math.IsInf(rating, 1) {
		rating = 0
	}
	series, tap := 1/impedance, cmplx.Rect(ratio, shift*math.Pi/180)
	own := series + complex(0, charging/2)
	r.lines = append(r.lines, line{from, to, own / complex(ratio*ratio, 0), -series / cmplx.Conj(tap), -series / tap, own, rating / r.base})
	return finite("a branch's impedance, charging, ratio and angle", c[2], c[3], charging, ratio, shift)
}

// readCost skips the rows after the first of each generator, which price reactive power.
func (r *gridReader) readCost(c []float64) error {
	r.costs++
	if r.costs > len(r.served) || r.served[r.costs-1] < 0 {
		return nil
	}
	g := &r.generators[r.served[r.costs-1]]
	kind, count := c[0], c[3]
	if g.piecewise = kind == 1; g.piecewise {
		count *= 2
	}
	if (kind != 1 && kind != 2) || count < 0 || count > float64(len(c)-4) || c[3] != math.Trunc(c[3]) || (g.piecewise && count < 4) {
		return errors.New("a cost needs the model 1 or 2, and as many numbers as its fourth column says")
	}
	g.cost = c[4 : 4+int(count)]
	for k := 2; g.piecewise && k < len(g.cost); k += 2 {
		if g.cost[k] <= g.cost[k-2] {
			return errors.New("the points of a piecewise cost must ascend")
		}
	}
	return finite("costs", g.cost...)
}
