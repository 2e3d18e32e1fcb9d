package mps

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/decimal"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// file is what has been read so far.
type file struct {
	name, objectiveName   string
	sense, commentedSense model.Sense // as OBJSENSE says, and as PuLP's comment does
	section               func(fields []string) error
	rows                  []*row
	objective             *row
	columns               []*column
	rowNamed              map[string]*row
	columnNamed           map[string]*column
	filled                map[cell]bool
	integers              bool              // between the integer markers
	vectors               map[string]string // the name of the vector that each section uses
	line                  int
	ended                 bool
	matrix                *matrix // the one being read
	doubts                []*doubt
}

// doubt is a reading on which programs differ, with the first of the names that it concerns.
type doubt struct {
	text, first string
	count       int
}

func (f *file) warn(text, name string) {
	for _, d := range f.doubts {
		if d.text == text {
			d.count++
			return
		}
	}
	f.doubts = append(f.doubts, &doubt{text, name, 1})
}

func (d *doubt) String() string {
	if d.count > 1 {
		return fmt.Sprintf("%s: %s and %d more", d.text, d.first, d.count-1)
	}
	return d.text + ": " + d.first
}

type row struct {
	name, kind  string
	coefs       []float64
	terms       []*expr.Expr
	side, width *float64
	quadratic   bool
}

type column struct {
	model.Variable
	term               *expr.Expr
	hasLower, hasUpper bool
	// stray is the line of BOUNDS that brought the column, until a quadratic section uses it.
	stray int
}

type cell struct {
	row    *row
	column *column
}

func newFile() *file {
	return &file{
		objective: &row{}, rowNamed: map[string]*row{}, columnNamed: map[string]*column{},
		filled: map[cell]bool{}, vectors: map[string]string{},
	}
}

func (f *file) readSense(fields []string) error {
	sense, ok := senseOf(strings.Join(fields, " "))
	switch {
	case !ok:
		return fmt.Errorf("expected MIN or MAX, found %.40q", strings.Join(fields, " "))
	case f.sense != "" && f.sense != sense:
		return errors.New("OBJSENSE gives both MIN and MAX")
	}
	f.sense = sense
	return nil
}

func (f *file) readObjectiveName(fields []string) error {
	if len(f.rows) > 0 {
		return errors.New("OBJNAME must come before ROWS")
	}
	f.objectiveName = strings.Join(fields, " ")
	return nil
}

// uncommented drops the comment that a $ begins after the second field, unless that is a name.
func (f *file) uncommented(fields []string) []string {
	for i, field := range fields {
		if i > 1 && field[0] == '$' && f.rowNamed[field] == nil && f.columnNamed[field] == nil {
			return fields[:i]
		}
	}
	return fields
}

func (f *file) readRow(fields []string) error {
	kind := strings.ToUpper(fields[0])
	switch {
	case len(fields) != 2 || len(kind) != 1 || !strings.Contains("NLGE", kind):
		return errors.New("expected N, L, G or E, and the name of a row")
	case f.rowNamed[fields[1]] != nil:
		return fmt.Errorf("the row %.40q is declared twice", fields[1])
	case len(f.rows) == maxNames:
		return fmt.Errorf("more than %d rows", maxNames)
	}
	r := &row{name: fields[1], kind: kind}
	if kind == "N" && f.objective.name == "" && (f.objectiveName == "" || f.objectiveName == r.name) {
		f.objective = r
	}
	f.rows, f.rowNamed[r.name] = append(f.rows, r), r
	return nil
}

func (f *file) readColumn(fields []string) error {
	if len(fields) == 3 && strings.EqualFold(strings.Trim(fields[1], quotes), "MARKER") && f.rowNamed[fields[1]] == nil {
		marker := strings.ToUpper(strings.Trim(fields[2], quotes))
		if f.integers = marker == "INTORG"; !f.integers && marker != "INTEND" {
			return fmt.Errorf("unknown marker %.40q", fields[2])
		}
		return nil
	}
	if f.objectiveName != "" && f.objective.name == "" {
		return fmt.Errorf("OBJNAME names %.40q, which is no N row", f.objectiveName)
	}
	c, err := f.declare(fields[0], f.integers, 0)
	if err != nil {
		return err
	}
	if c.Integer != f.integers {
		return fmt.Errorf("the column %.40q stands both between the integer markers and outside them", c.Name)
	}
	return f.pairs(fields[1:], parseNumber, func(r *row, value float64) error {
		if f.filled[cell{r, c}] {
			return fmt.Errorf("the column %.40q has two entries in the row %.40q", c.Name, r.name)
		}
		if f.filled[cell{r, c}] = true; value != 0 {
			r.coefs, r.terms = append(r.coefs, value), append(r.terms, c.term)
		}
		return nil
	})
}

// declare returns the column of a name, and adds it if it is new.
func (f *file) declare(name string, integer bool, stray int) (*column, error) {
	if c := f.columnNamed[name]; c != nil {
		return c, nil
	}
	if len(f.columns) == maxNames {
		return nil, fmt.Errorf("more than %d columns", maxNames)
	}
	c := &column{Variable: model.Variable{Name: name, Upper: math.Inf(1), Integer: integer}, term: expr.Var(len(f.columns)), stray: stray}
	f.columns, f.columnNamed[name] = append(f.columns, c), c
	return c, nil
}

const quotes = `'"‘’“”`

// pairs reads the names of rows, each with a number.
func (f *file) pairs(fields []string, parse func(string) (float64, error), use func(*row, float64) error) error {
	if len(fields) == 0 || len(fields)%2 != 0 {
		return errors.New("expected a name, then rows with one number each")
	}
	for ; len(fields) > 0; fields = fields[2:] {
		r := f.rowNamed[fields[0]]
		if r == nil {
			return fmt.Errorf("unknown row %.40q%s", fields[0], text.Suggest(fields[0], slices.Collect(maps.Keys(f.rowNamed))))
		}
		value, err := parse(fields[1])
		if err != nil {
			return err
		}
		if err := use(r, value); err != nil {
			return err
		}
	}
	return nil
}

// useVector refuses a second vector in a section: the file would hold several problems.
func (f *file) useVector(section, name string) error {
	if first, seen := f.vectors[section]; seen && first != name {
		return fmt.Errorf("%s holds a second vector, %.40q, besides %.40q", section, name, first)
	}
	f.vectors[section] = name
	return nil
}

// sides returns the reader of RHS or RANGES, in which the name of the vector is optional.
func (f *file) sides(section string, slot func(*row) **float64) func([]string) error {
	return func(fields []string) error {
		if len(fields)%2 != 0 {
			if err := f.useVector(section, fields[0]); err != nil {
				return err
			}
			fields = fields[1:]
		}
		return f.pairs(fields, parseSide, func(r *row, value float64) error {
			if *slot(r) != nil {
				return fmt.Errorf("%s has two entries for the row %.40q", section, r.name)
			}
			*slot(r) = &value
			if lower, upper := r.limits(); !(lower < infinity && upper > -infinity) || r.kind == "N" && math.IsInf(value, 0) {
				return fmt.Errorf("the row %.40q cannot have an infinite %s entry", r.name, section)
			}
			return nil
		})
	}
}

func (f *file) column(name string) (*column, error) {
	if c := f.columnNamed[name]; c != nil {
		return c, nil
	}
	return nil, fmt.Errorf("unknown column %.40q%s", name, text.Suggest(name, slices.Collect(maps.Keys(f.columnNamed))))
}

func (r *row) limits() (lower, upper float64) {
	side, width := 0.0, math.Inf(1)
	if r.side != nil {
		side = *r.side
	}
	if r.width != nil {
		width = *r.width
	} else if r.kind == "E" {
		width = 0
	}
	if r.kind == "L" || r.kind == "E" && width < 0 {
		if math.IsInf(width, 0) {
			return math.Inf(-1), side
		}
		return decimal.Add(side, -math.Abs(width)), side
	}
	if math.IsInf(width, 0) {
		return side, math.Inf(1)
	}
	return side, decimal.Add(side, math.Abs(width))
}

func (f *file) problem() *model.Problem {
	p := &model.Problem{Name: f.name, Sense: cmp.Or(f.sense, f.commentedSense, model.Minimize), Options: model.DefaultOptions()}
	if f.sense == "" && p.Sense == model.Maximize {
		f.warn("the comment *SENSE:Maximize is obeyed, which many solvers pass over, for the row", f.objective.name)
	}
	for _, c := range f.columns {
		p.Variables = append(p.Variables, f.withDefaultBounds(c))
	}
	for _, d := range f.doubts {
		p.Warnings = append(p.Warnings, d.String())
	}
	constant := 0.0
	if f.objective.side != nil {
		constant = -*f.objective.side
	}
	p.Objective = expr.Sum(constant, f.objective.coefs, f.objective.terms)
	for _, r := range f.rows {
		if r.kind != "N" {
			lower, upper := r.limits()
			body := expr.Sum(0, r.coefs, r.terms)
			p.Constraints = append(p.Constraints, model.Constraint{Name: r.name, Body: body, Lower: lower, Upper: upper})
		}
	}
	return p
}
