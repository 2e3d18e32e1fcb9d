package nl

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"github.com/lipsolve/lipsolve/internal/text"
)

// scanner reads the items of either form. After a mistake it is at the end and gives zeros, so that every loop ends.
type scanner struct {
	file  string
	data  string
	at    int
	order binary.ByteOrder // nil in the text form
	err   error
}

func (s *scanner) fail(format string, args ...any) {
	switch {
	case s.err != nil:
	case s.order != nil:
		s.err = text.Errorf(s.file, 0, "at byte %d: %s", s.at, fmt.Sprintf(format, args...))
	default:
		s.err = text.Errorf(s.file, text.LineAt(s.data, min(s.at, len(s.data)-1)), format, args...)
	}
	s.at = len(s.data)
}

// done skips the blanks and comments of the text form, and reports whether the file ends.
func (s *scanner) done() bool {
	for s.order == nil {
		rest := strings.TrimLeftFunc(s.data[s.at:], unicode.IsSpace)
		if s.at = len(s.data) - len(rest); !strings.HasPrefix(rest, "#") {
			break
		}
		comment, _, _ := strings.Cut(rest, "\n")
		s.at += len(comment)
	}
	return s.at == len(s.data)
}

func (s *scanner) take(size int) string {
	if s.done() || size > len(s.data)-s.at {
		s.fail("the file ends too early")
		return strings.Repeat("\x00", min(size, 8))
	}
	s.at += size
	return s.data[s.at-size : s.at]
}

func (s *scanner) letter() byte { return s.take(1)[0] }

func (s *scanner) word() string {
	if s.order != nil {
		if size := s.count("characters"); size > 0 {
			return s.take(size)
		}
		return ""
	}
	if s.done() {
		return s.take(1)
	}
	size := strings.IndexFunc(s.data[s.at:], func(r rune) bool { return r == '#' || unicode.IsSpace(r) })
	if size < 0 {
		size = len(s.data) - s.at
	}
	return s.take(size)
}

func (s *scanner) integer() int {
	if s.order != nil {
		return int(int32(s.order.Uint32([]byte(s.take(4)))))
	}
	word := s.word()
	v, err := strconv.ParseInt(word, 10, 32)
	if err != nil {
		s.fail("%s is not a whole number", text.Quote(word))
		return 0
	}
	return int(v)
}

// count reads the number of the items that follow, each of which takes at least a byte.
func (s *scanner) count(items string) int {
	n := s.integer()
	if n < 0 || n > len(s.data)-s.at {
		s.fail("the rest of the file cannot hold %d %s", n, items)
		return 0
	}
	return n
}

// index reads the position of one of n things. It is -1 after a mistake.
func (s *scanner) index(thing string, n int) int {
	i := s.integer()
	if i < 0 || i >= n {
		s.fail("there is no %s %d: the header counts %d", thing, i, n)
	}
	if s.err != nil {
		return -1
	}
	return i
}

// bound reads a number that may be infinite.
func (s *scanner) bound() float64 {
	if s.order != nil {
		v := math.Float64frombits(s.order.Uint64([]byte(s.take(8))))
		if math.IsNaN(v) {
			s.fail("NaN is not a number")
		}
		return v
	}
	v, err := text.Number(s.word())
	if err != nil {
		s.fail("%v", err)
	}
	return v
}

func (s *scanner) number() float64 {
	v := s.bound()
	if math.IsInf(v, 0) {
		s.fail("a coefficient or constant is infinite")
	}
	return v
}

// constant reads the number that a letter announces: n a double, l a long and s a short integer.
func (s *scanner) constant(letter byte) float64 {
	switch {
	case s.order == nil || letter == 'n':
		return s.number()
	case letter == 's':
		return float64(int16(s.order.Uint16([]byte(s.take(2)))))
	}
	return float64(s.integer())
}

// skipValue passes a number of which no use is made, and which may thus be NaN.
func (s *scanner) skipValue(isReal bool) {
	switch {
	case s.order == nil:
		s.word()
	case isReal:
		s.take(8)
	default:
		s.take(4)
	}
}
