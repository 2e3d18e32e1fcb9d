package amplmod

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

type kind uint8

const (
	end kind = iota
	word
	number
	symbol
)

type token struct {
	kind  kind
	text  string
	value float64
	line  int
}

func (t token) String() string {
	if t.kind == end {
		return "the end of the file"
	}
	return fmt.Sprintf("%.40q", t.text)
}

// fault is what the reader panics with; Read turns it into an error.
type fault struct {
	line    int
	message string
}

func fail(line int, format string, args ...any) {
	panic(fault{line, fmt.Sprintf(format, args...)})
}

// symbols are ordered so that the longest match comes first.
var symbols = []string{
	":=", "..", "<=", ">=", "==", "**", "+", "-", "*", "/", "^", "(", ")", "[", "]", "{", "}", ",", ";", ":", "=",
}

var typography = strings.NewReplacer("−", "-", "–", "-", "≤", "<=", "≥", ">=")

type lexer struct {
	rest string
	line int
}

func (l *lexer) next() token {
	l.skipBlanks()
	if l.rest == "" {
		return token{line: l.line}
	}
	first, _ := utf8.DecodeRuneInString(l.rest)
	switch {
	case strings.HasPrefix(l.rest, "s.t."):
		return l.take(word, len("s.t."))
	case first == '_' || unicode.IsLetter(first):
		return l.take(word, len(l.rest)-len(strings.TrimLeftFunc(l.rest, inWord)))
	case digits(l.rest, 0) > 0 || first == '.' && digits(l.rest, 1) > 1:
		return l.number()
	}
	for _, s := range symbols {
		if strings.HasPrefix(l.rest, s) {
			return l.take(symbol, len(s))
		}
	}
	fail(l.line, "unexpected character %q", first)
	return token{}
}

func inWord(r rune) bool { return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) }

func (l *lexer) take(k kind, length int) token {
	t := token{kind: k, text: l.rest[:length], line: l.line}
	l.rest = l.rest[length:]
	return t
}

func (l *lexer) skipBlanks() {
	for {
		after := strings.TrimLeftFunc(l.rest, unicode.IsSpace)
		switch {
		case len(after) < len(l.rest):
		case strings.HasPrefix(after, "#"):
			_, after, _ = strings.Cut(after, "\n")
		case strings.HasPrefix(after, "/*"):
			var closed bool
			if _, after, closed = strings.Cut(after[2:], "*/"); !closed {
				fail(l.line, "this comment is never closed")
			}
		default:
			return
		}
		l.line += strings.Count(l.rest[:len(l.rest)-len(after)], "\n")
		l.rest = after
	}
}

// digits returns where the run of digits that starts at i ends.
func digits(s string, i int) int {
	for i < len(s) && '0' <= s[i] && s[i] <= '9' {
		i++
	}
	return i
}

func (l *lexer) number() token {
	s := l.rest
	n := digits(s, 0)
	if strings.HasPrefix(s[n:], ".") && !strings.HasPrefix(s[n:], "..") {
		n = digits(s, n+1)
	}
	if n+1 < len(s) && strings.ContainsRune("eEdD", rune(s[n])) {
		exponent := n + 1
		if s[exponent] == '+' || s[exponent] == '-' {
			exponent++
		}
		if stop := digits(s, exponent); stop > exponent {
			n = stop
		}
	}
	t := l.take(number, n)
	t.value, _ = strconv.ParseFloat(strings.ReplaceAll(strings.ToLower(t.text), "d", "e"), 64)
	if math.IsInf(t.value, 0) {
		fail(t.line, "the number %s is too large", t)
	}
	return t
}
