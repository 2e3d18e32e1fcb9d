package command

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/internal/text"
)

const (
	// maxOutput limits the bytes of one point's results.
	maxOutput = 64 << 20
	// maxNumbers is where counting stops; no oracle has that many outputs.
	maxNumbers = 100_000
)

// lineKind says what a line of output is.
type lineKind int

const (
	textLine    lineKind = iota // blank, or a banner
	numbersLine                 // nothing but numbers and marks of failure
	ruleLine                    // nothing but stars and dashes: a banner's frame, or Fortran's overflow
	failLine                    // starts with the word "fail"
)

var (
	failWord = regexp.MustCompile(`(?i)^fail(ed|ure)?\b`)
	// troubleWord shows that output without an answer reports a failure, and is not just in a form unknown to us.
	troubleWord = regexp.MustCompile(`(?i)fail|error|abort|diverg|converg|singular|\bnan\b|\binf(inity)?\b|\*\*\*`)
	// terminalCode matches the colours that some programs print even into a pipe.
	terminalCode = regexp.MustCompile("\x1b\\[[0-9;]*[A-Za-z]")
)

// plain removes colours and byte-order marks, and replaces the typographic minus.
func plain(s string) string {
	if strings.Contains(s, "\x1b") {
		s = terminalCode.ReplaceAllString(s, "")
	}
	return strings.Map(func(r rune) rune {
		switch {
		case r < utf8.RuneSelf:
		case r == '\ufeff':
			return -1
		case text.IsMinus(r):
			return '-'
		}
		return r
	}, s)
}

// decode reads output in any common encoding. Fortran pads unset strings with zero bytes, which count as blanks.
func decode(data []byte) string {
	s, err := text.Decode("", data)
	if err != nil {
		return strings.ToValidUTF8(strings.ReplaceAll(string(data), "\x00", " "), "?")
	}
	return s
}

func isSeparator(r rune) bool { return r == ',' || r == ';' || unicode.IsSpace(r) }

func isLineEnd(r rune) bool { return r == '\n' || r == '\r' }

func readLine(line string) ([]number, lineKind) {
	line = strings.TrimSpace(plain(line))
	var numbers []number
	for field := range strings.FieldsFuncSeq(line, isSeparator) {
		var ok bool
		if numbers, ok = appendField(numbers, field); !ok {
			if failWord.MatchString(line) {
				return nil, failLine
			}
			return nil, textLine
		}
		if len(numbers) > maxNumbers {
			break
		}
	}
	switch {
	case len(numbers) == 0:
		return nil, textLine
	case strings.Trim(line, "*- \t") == "":
		return numbers, ruleLine
	}
	return numbers, numbersLine
}

// readAnswer finds n values in all that a program printed for one point. They are the numbers on the lines that hold
// nothing else.
func readAnswer(output string, n int) ([]number, error) {
	var numbers []number
	marks := 0
	for line := range strings.FieldsFuncSeq(output, isLineEnd) {
		switch found, kind := readLine(line); {
		case kind == failLine:
			return nil, errFailWord
		case kind == ruleLine:
			marks += len(found)
		case len(numbers) <= maxNumbers:
			numbers = append(numbers, found...)
		}
	}
	switch {
	case len(numbers) < n && len(numbers)+marks >= n:
		return nil, errors.New("the program printed stars or a dash in place of a value")
	case len(numbers) > 0:
		return numbers, checkAnswer(numbers, n, output)
	case strings.TrimSpace(output) == "" || marks > 0 || troubleWord.MatchString(output):
		return nil, errors.New("the program gave no answer")
	}
	return nil, fatalf("no line of the output holds only numbers; print the %s on a line alone, or set a pattern",
		count(n, "value"))
}

var errFailWord = errors.New("the program reported a failure")

var decimalComma = regexp.MustCompile(`(^|[\s;])[-+]?\d+,\d`)

// checkAnswer demands n finite numbers.
func checkAnswer(numbers []number, n int, output string) error {
	if i := slices.IndexFunc(numbers, number.failed); i >= 0 {
		return fmt.Errorf("the program printed %.20s", numbers[i].text)
	}
	if len(numbers) == n {
		return nil
	}
	found, hint := count(len(numbers), "value"), ""
	if len(numbers) > maxNumbers {
		found = fmt.Sprint("over ", count(maxNumbers, "value"))
	}
	if len(numbers) > n {
		hint = "; if they are all outputs, name them in outputs"
		if decimalComma.MatchString(output) {
			hint += "; " + commaHint
		}
	}
	return fatalf("expected %s, but the program printed %s%s", count(n, "value"), found, hint)
}

const commaHint = `a decimal comma is not read, so try env = { LC_ALL = "C" }`
