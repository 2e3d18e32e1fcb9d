// Package mps reads MPS files, fixed and free, and the MibS auxiliary files that make them bilevel.
package mps

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// maxNames limits the rows, and the columns.
	maxNames = 10_000_000
	// infinity is where bounds and right-hand sides begin to count as infinite.
	infinity = 1e20
)

// Read parses the text of the MPS file at path, which only names it in errors. Names may hold blanks only in the
// fixed format, so that is tried where the free one fails.
func Read(path, source string) (*model.Problem, error) {
	p, free := parse(path, source, strings.Fields)
	if free == nil {
		return p, nil
	}
	p, fixed := parse(path, source, fixedFields)
	switch {
	case fixed == nil:
		return p, nil
	case fixed.Line > free.Line:
		return nil, fixed
	}
	return nil, free
}

// fixedFields cuts a line at the columns of the fixed format. It returns nil if text stands between them.
func fixedFields(line string) []string {
	var fields []string
	runes, from := []rune(line), 0
	part := func(lo, hi int) string {
		return strings.TrimSpace(string(runes[min(lo, len(runes)):min(hi, len(runes))]))
	}
	for _, span := range [][2]int{{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}, {72, 72}} {
		if part(from, span[0]) != "" {
			return nil
		}
		if field := part(span[0], span[1]); field != "" {
			fields = append(fields, field)
		}
		from = span[1]
	}
	return fields
}

func parse(path, source string, split func(string) []string) (*model.Problem, *text.Error) {
	f := newFile()
	number := 0
	for line := range strings.Lines(source) {
		number++
		words := strings.Fields(line)
		if len(words) == 0 || line[0] == '*' {
			continue
		}
		var err error
		switch keyword := strings.ToUpper(words[0]); {
		case keyword == "ENDATA":
			if len(f.columns) == 0 {
				return nil, &text.Error{File: path, Line: number, Cause: errors.New("the file has no columns")}
			}
			return f.problem(), nil
		case isHeader(line, keyword, words):
			err = f.begin(keyword, words[1:])
		case f.section == nil:
			err = fmt.Errorf("expected a section such as ROWS, found %.40q", words[0])
		default:
			if words = split(line); len(words) == 0 {
				err = errors.New("the line fits neither the free nor the fixed format")
			} else {
				err = f.section(words)
			}
		}
		if err != nil {
			return nil, &text.Error{File: path, Line: number, Cause: err}
		}
	}
	return nil, &text.Error{File: path, Line: max(number, 1), Cause: errors.New("the file ends without ENDATA")}
}

// isHeader tells a section's header from its data, which in the free format need not be indented.
func isHeader(line, keyword string, words []string) bool {
	if unicode.IsSpace(rune(line[0])) {
		return len(words) == 1 && slices.Contains([]string{"ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS"}, keyword)
	}
	if _, isSense := senseOf(keyword); isSense {
		return false
	}
	return len(words) == 1 || slices.Contains([]string{"NAME", "OBJSENSE", "OBJNAME", "QSECTION", "QCMATRIX"}, keyword)
}

func senseOf(word string) (model.Sense, bool) {
	switch strings.ToUpper(word) {
	case "MIN", "MINIMIZE", "MINIMISE":
		return model.Minimize, true
	case "MAX", "MAXIMIZE", "MAXIMISE":
		return model.Maximize, true
	}
	return "", false
}

func (f *file) begin(section string, arguments []string) error {
	switch section {
	case "NAME":
		f.name, f.section = strings.Join(arguments, " "), nil
		return nil
	case "OBJSENSE":
		f.section = f.readSense
	case "OBJNAME":
		f.section = f.readObjectiveName
	case "ROWS":
		f.section = f.readRow
	case "COLUMNS":
		f.section = f.readColumn
	case "RHS":
		f.section = f.sides(section, func(r *row) **float64 { return &r.side })
	case "RANGES":
		f.section = f.sides(section, func(r *row) **float64 { return &r.width })
	case "BOUNDS":
		f.section = f.readBound
	case "QUADOBJ", "QSECTION", "QMATRIX", "QCMATRIX":
		return f.beginQuadratic(section, arguments)
	default:
		return fmt.Errorf("unknown or unsupported section %.40q", section)
	}
	if len(arguments) > 0 {
		return f.section(arguments)
	}
	return nil
}

var fortranExponent = strings.NewReplacer("D", "E", "d", "e")

// parseSide reads a number that may be infinite.
func parseSide(word string) (float64, error) {
	v, err := text.Number(fortranExponent.Replace(word))
	switch {
	case err != nil:
		return text.Number(word)
	case math.Abs(v) >= infinity:
		return math.Inf(int(math.Copysign(1, v))), nil
	}
	return v, nil
}

func parseNumber(word string) (float64, error) {
	v, err := parseSide(word)
	if math.IsInf(v, 0) {
		return 0, fmt.Errorf("the coefficient %.40q is not below %g in size", word, infinity)
	}
	return v, err
}
