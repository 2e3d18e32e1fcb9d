package mps

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
)

// readBound reads a kind, the optional name of the vector, a column and, for some kinds, a number.
func (f *file) readBound(fields []string) error {
	kind, fields := strings.ToUpper(fields[0]), fields[1:]
	valued := slices.Contains([]string{"UP", "LO", "FX", "UI", "LI"}, kind)
	if !valued && !slices.Contains([]string{"FR", "MI", "PL", "BV"}, kind) {
		return fmt.Errorf("unknown or unsupported kind of bound %.40q", kind)
	}
	if len(fields) == 3 || len(fields) == 2 && !valued && (f.columnNamed[fields[1]] != nil || f.columnNamed[fields[0]] == nil) {
		if err := f.useVector("BOUNDS", fields[0]); err != nil {
			return err
		}
		fields = fields[1:]
	}
	if len(fields) == 0 || len(fields) > 2 || valued && len(fields) == 1 {
		return errors.New("expected the kind of bound, a name, a column and a number")
	}
	c, err := f.column(fields[0])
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

func (f *file) bound(c *column, kind string, value float64) {
	c.bounded = true
	c.Integer = c.Integer || kind == "UI" || kind == "LI" || kind == "BV"
	switch kind {
	case "UP", "UI":
		if c.Upper = value; value < 0 && !c.hasLower {
			c.Lower = math.Inf(-1)
			f.warnings = append(f.warnings, c.Name+" has a negative upper bound, so its lower bound of 0 is dropped")
		}
		return
	case "PL":
		c.Upper = math.Inf(1)
		return
	case "LO", "LI":
		c.Lower = value
	case "FX":
		c.Lower, c.Upper = value, value
	case "FR":
		c.Lower, c.Upper = math.Inf(-1), math.Inf(1)
	case "MI":
		c.Lower = math.Inf(-1)
	case "BV":
		c.Lower, c.Upper = 0, 1
	}
	c.hasLower = true
}
