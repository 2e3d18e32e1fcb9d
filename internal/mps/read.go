// Package mps reads MPS files, fixed and free, and the MibS auxiliary files that make them bilevel.
package mps

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const (
	// maxNames limits the rows, and the columns.
	maxNames = 10_000_000
	// maxFields limits the words of a line.
	maxFields = 1000
	// fixedWidth is the column after which the fixed format passes over all text.
	fixedWidth = 72
	// infinity is where bounds and right-hand sides begin to count as infinite.
	infinity = 1e20
)

// Read parses the text of the MPS file at path, which only names it in errors. Names may hold blanks only in the
// fixed format, so that is tried where the free one fails, with its columns counted in letters and then in bytes.
func Read(path, source string) (*model.Problem, error) {
	var furthest *text.Error
	for _, split := range []func(string) []string{freeFields, fixedByLetters, fixedByBytes} {
		p, err := parse(path, source, split)
		if err == nil {
			return p, nil
		}
		if furthest == nil || err.Line > furthest.Line {
			furthest = err
		}
	}
	return nil, furthest
}

// freeFields cuts a line at its blanks.
func freeFields(line string) []string {
	var fields []string
	for field := range strings.FieldsFuncSeq(line, text.IsBlank) {
		if fields = append(fields, text.Composed(field)); len(fields) > maxFields {
			break
		}
	}
	return fields
}

func fixedByLetters(line string) []string {
	runes := []rune(text.Composed(line[:min(len(line), 8*fixedWidth)]))
	return fixedFields(func(lo, hi int) string { return string(runes[min(lo, len(runes)):min(hi, len(runes))]) })
}

func fixedByBytes(line string) []string {
	return fixedFields(func(lo, hi int) string { return line[min(lo, len(line)):min(hi, len(line))] })
}

// fixedFields cuts a line at the columns of the fixed format. It returns nil if text stands between them.
func fixedFields(cut func(lo, hi int) string) []string {
	var fields []string
	from := 0
	for _, span := range [][2]int{{1, 3}, {4, 12}, {14, 22}, {24, 36}, {39, 47}, {49, 61}, {fixedWidth, fixedWidth}} {
		if strings.TrimSpace(cut(from, span[0])) != "" {
			return nil
		}
		if field := strings.TrimSpace(cut(span[0], span[1])); field != "" {
			fields = append(fields, text.Composed(field))
		}
		from = span[1]
	}
	return fields
}

func parse(path, source string, split func(string) []string) (*model.Problem, *text.Error) {
	f := newFile()
	fault := func(err error) *text.Error { return &text.Error{File: path, Line: max(f.line, 1), Cause: err} }
	for line := range strings.Lines(source) {
		f.line++
		if err := f.readLine(line, split); err != nil {
			return nil, fault(err)
		}
	}
	if !f.ended {
		return nil, fault(errors.New("the file ends without ENDATA"))
	}
	return f.problem(), nil
}

func (f *file) readLine(line string, split func(string) []string) error {
	words := freeFields(line)
	if len(words) == 0 {
		return nil
	}
	keyword := strings.ToUpper(words[0])
	if line[0] == '*' {
		if word, ok := strings.CutPrefix(keyword, "*SENSE:"); ok {
			f.commentedSense, _ = senseOf(word)
		}
		return nil
	}
	switch header := f.isHeader(line, keyword, words); {
	case f.ended && header && slices.Contains(sections, keyword):
		return fmt.Errorf("the section %s stands after ENDATA, which ends the model", keyword)
	case f.ended:
		return nil
	case header:
		return f.begin(keyword, words[1:])
	case f.section == nil:
		return fmt.Errorf("expected a section such as ROWS, found %.40q", words[0])
	}
	if len(words) > 1 {
		words = split(line)
	}
	fields := f.uncommented(words)
	switch {
	case len(fields) == 0:
		return errors.New("the line fits neither the free nor the fixed format")
	case len(fields) > maxFields:
		return fmt.Errorf("the line has more than %d fields", maxFields)
	}
	return f.section(fields)
}

// sections lists those that are read.
var sections = []string{
	"NAME", "OBJSENSE", "OBJNAME", "ROWS", "COLUMNS", "RHS", "RANGES", "BOUNDS", "QUADOBJ", "QMATRIX", "QSECTION", "QCMATRIX",
}

// isHeader tells a section's header from its data. Either may be indented or not, and a column may be named like a section.
func (f *file) isHeader(line, keyword string, words []string) bool {
	first, _ := utf8.DecodeRuneInString(line)
	_, isSense := senseOf(keyword)
	known := keyword == "ENDATA" || slices.Contains(sections, keyword)
	switch {
	case len(words) == 1:
		return known || !text.IsBlank(first) && !isSense
	case keyword == "NAME" || keyword == "OBJSENSE" || keyword == "OBJNAME":
		_, err := parseSide(words[len(words)-1]) // a line of data ends in a number
		return len(f.rows) == 0 || f.ended || len(words) == 2 && err != nil
	case keyword == "QSECTION" || keyword == "QCMATRIX":
		return f.rowNamed[strings.Join(words[1:], " ")] != nil || len(words) == 2
	}
	return false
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
	if err := f.endQuadratic(); err != nil {
		return err
	}
	switch section {
	case "ENDATA":
		if f.ended = true; len(f.columns) == 0 {
			return errors.New("the file has no columns")
		}
		return f.checkStrays()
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
		return fmt.Errorf("unknown or unsupported section %.40q%s", section, text.Suggest(section, append(sections, "ENDATA")))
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
	case errors.Is(err, text.ErrRange): // the largest double, printed with too few digits
		if first, _ := utf8.DecodeRuneInString(word); text.IsMinus(first) {
			return math.Inf(-1), nil
		}
		return math.Inf(1), nil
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
