package mps

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/model"
)

// readBound reads a kind, the optional name of the vector, a column and, for some kinds, a number.
func (f *file) readBound(fields []string) error {
	kind, fields := strings.ToUpper(fields[0]), fields[1:]
	valued := slices.Contains([]string{"UP", "LO", "FX", "UI", "LI"}, kind)
	if !valued && !slices.Contains([]string{"FR", "MI", "PL", "BV"}, kind) {
		return fmt.Errorf("unknown or unsupported kind of bound %.40q", kind)
	}
	named := len(fields) == 3
	if len(fields) == 2 && !valued { // a vector and a column, or a column and a number that does not count
		_, err := parseSide(fields[1])
		named = err != nil || f.columnNamed[fields[0]] == nil || f.vectors["BOUNDS"] == fields[0]
		if _, seen := f.vectors["BOUNDS"]; !named && !seen && f.columnNamed[fields[1]] != nil {
			return fmt.Errorf("both %.40q and %.40q are columns; begin the line with the name of a vector, such as BND", fields[0], fields[1])
		}
	}
	if named {
		if err := f.useVector("BOUNDS", fields[0]); err != nil {
			return err
		}
		fields = fields[1:]
	}
	if len(fields) == 0 || len(fields) > 2 || valued && len(fields) == 1 {
		return errors.New("expected the kind of bound, a name, a column and a number")
	}
	c, err := f.declare(fields[0], false, f.line)
	if err != nil {
		return err
	}
	value := 0.0
	if len(fields) == 2 {
		if value, err = parseSide(fields[1]); err != nil {
			return err
		}
	}
	f.bound(c, kind, value)
	if math.IsInf(c.Lower, 1) || math.IsInf(c.Upper, -1) {
		return fmt.Errorf("the column %.40q cannot have the bound %g", c.Name, value)
	}
	return nil
}

// checkStrays refuses a column that only BOUNDS knows, as a slip. Pyomo leaves out of COLUMNS those that occur only
// in quadratic terms.
func (f *file) checkStrays() error {
	for _, c := range f.columns {
		if c.stray != 0 {
			f.line = c.stray
			delete(f.columnNamed, c.Name)
			_, err := f.column(c.Name)
			return err
		}
	}
	return nil
}

func (f *file) bound(c *column, kind string, value float64) {
	before := *c
	lower, upper := value, value
	switch kind {
	case "FR", "MI", "PL":
		lower, upper = math.Inf(-1), math.Inf(1)
	case "BV":
		lower, upper = 0, 1
	}
	if kind != "UP" && kind != "UI" && kind != "PL" {
		c.Lower, c.hasLower = lower, true
	}
	if kind != "LO" && kind != "LI" && kind != "MI" {
		c.Upper, c.hasUpper = upper, true
	}
	c.Integer = c.Integer || kind == "UI" || kind == "LI" || kind == "BV"
	if before.hasLower && before.Lower != c.Lower || before.hasUpper && before.Upper != c.Upper {
		f.warn("a bound is given twice, and the later one counts", c.Name)
	}
}

func (f *file) withDefaultBounds(c *column) model.Variable {
	v := c.Variable
	switch {
	case c.hasLower:
	case v.Upper < 0:
		v.Lower = math.Inf(-1)
		f.warn("a negative upper bound drops the lower bound of 0, which an LO bound would keep", c.Name)
	case v.Integer && !c.hasUpper:
		v.Upper = 1
		f.warn("integer columns without bounds are read as binary, as is the MPS custom; a PL bound lifts that", c.Name)
	}
	return v
}
