package nl

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
)

// maxCount is the most variables, constraints, objectives, functions or defined variables that a model may have.
const maxCount = 10_000_000

// leastSegment is the fewest bytes that a constraint, objective, function or defined variable takes.
const leastSegment = 6

// header holds the first ten lines, which are text in both forms.
type header struct {
	// options are echoed in the solution file, with the tolerance that follows them if the second is 3.
	options   []string
	tolerance string

	variables, constraints, objectives, functions, defined int
	// nonlinearConstraints come first among the constraints.
	nonlinearConstraints int
	ampl, jump           layout
	commented            bool
	// The numbers of entries in the J and G segments.
	jacobian, gradient int
}

// open reads the header, and leaves the scanner behind it.
func open(file string, data []byte) (*scanner, header) {
	s := &scanner{file: file}
	isBinary := len(data) > 1 && (data[0] == 'b' || data[0] == 'B') && data[1] != 0
	if isBinary {
		s.data = string(data)
	} else {
		s.data, s.err = text.Decode(file, data)
	}
	var h header
	if letter := s.letter(); letter != 'g' && letter != 'G' && !isBinary {
		s.fail("this is not an .nl file: it begins with neither g (text) nor b (binary)")
	}
	h.readOptions(s)
	arithmetic := h.readCounts(s)
	h.commented = strings.Contains(s.data[:s.at], "#")
	switch {
	case !isBinary || s.err != nil:
	case arithmetic <= 1:
		s.order = binary.LittleEndian
	case arithmetic == 2:
		s.order = binary.BigEndian
	default:
		s.fail("the numbers of this binary file are not IEEE doubles; write it as text")
	}
	return s, h
}

// fields returns the words of the current line, and stays at its end.
func (s *scanner) fields() []string {
	line, _, _ := strings.Cut(s.data[s.at:], "\n")
	s.at += len(line)
	line, _, _ = strings.Cut(line, "#")
	return strings.Fields(line)
}

// counts reads the next line of the header, with at least so many numbers. It pads them with zeros.
func (s *scanner) counts(least int) (counts [6]int) {
	s.done()
	words := s.fields()
	if len(words) < least {
		s.fail("this line of the header needs %d numbers", least)
	}
	for i, word := range words[:min(len(words), len(counts))] {
		n, err := strconv.ParseUint(word, 10, 31)
		if err != nil {
			s.fail("%s in the header is not a count", text.Quote(word))
			return [6]int{}
		}
		counts[i] = int(n)
	}
	return counts
}

func (h *header) readOptions(s *scanner) {
	words := s.fields()
	if len(words) == 0 {
		return
	}
	n, err := strconv.Atoi(words[0])
	if err != nil || n < 0 || n >= len(words) {
		s.fail("this is not an .nl file: its first line does not list options, as in g3 1 1 0")
		return
	}
	if h.options = words[1 : n+1]; n >= 2 && h.options[1] == "3" && len(words) > n+1 {
		h.tolerance = words[n+1]
	}
}

// readCounts returns the code of the binary form's arithmetic.
func (h *header) readCounts(s *scanner) int {
	sizes := s.counts(3)
	h.variables, h.constraints, h.objectives = sizes[0], sizes[1], sizes[2]
	if sizes[5] > 0 {
		s.fail("logical constraints are not supported")
	}
	h.nonlinearConstraints = s.counts(2)[0]
	s.counts(2) // network constraints
	nonlinear, functions, discrete := s.counts(3), s.counts(2), s.counts(5)
	h.functions = functions[1]
	if h.ampl, h.jump = layouts(h.variables, nonlinear, discrete); !h.ampl.valid() && !h.jump.valid() {
		s.fail("the header's counts of nonlinear and integer variables do not fit its %d variables", h.variables)
	}
	nonzeros := s.counts(2)
	h.jacobian, h.gradient = nonzeros[0], nonzeros[1]
	s.counts(2) // lengths of names
	for _, n := range s.counts(5) {
		h.defined += n
	}
	switch most := slices.Max([]int{h.variables, h.constraints, h.objectives, h.functions, h.defined}); {
	case most > maxCount:
		s.fail("the header counts %d items of one kind; the limit is %d", most, maxCount)
	case h.variables+leastSegment*(h.constraints+h.objectives+h.functions+h.defined) > len(s.data):
		s.fail("the header counts %d items of one kind, more than the file can hold; is it cut short?", most)
	}
	s.at = min(s.at+1, len(s.data))
	return functions[2]
}
