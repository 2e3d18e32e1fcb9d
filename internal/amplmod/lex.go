package amplmod

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/internal/text"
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
	place int // its offset in the source
}

func (t token) String() string {
	if t.kind == end {
		return "the end of the file"
	}
	return fmt.Sprintf("%.40q", t.text)
}

// fault is what the reader panics with; Read turns it into an error.
type fault struct {
	place   int
	message string
}

func fail(place int, format string, args ...any) {
	panic(fault{place, fmt.Sprintf(format, args...)})
}

// symbols are ordered so that the longest match comes first.
var symbols = []string{
	":=", "..", "<=", ">=", "==", "**", "+", "-", "*", "/", "^", "(", ")", "[", "]", "{", "}", ",", ";", ":", "=",
}

// plain composes accents, and puts plain signs for typographic ones.
func plain(source string) string {
	var s strings.Builder
	s.Grow(len(source))
	for _, r := range text.Composed(source) {
		if sign := text.PlainSign(r); sign != "" {
			s.WriteString(sign)
		} else {
			s.WriteRune(r)
		}
	}
	return s.String()
}

type lexer struct {
	rest  string
	place int // the offset of rest in the source
}

func (l *lexer) next() token {
	l.skipBlanks()
	if l.rest == "" {
		return token{place: l.place}
	}
	first, _ := utf8.DecodeRuneInString(l.rest)
	switch {
	case strings.HasPrefix(l.rest, "s.t.") || strings.HasPrefix(l.rest, "S.T."):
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
	if first == '<' || first == '>' {
		fail(l.place, "a strict inequality is not supported; write %c=", first)
	}
	fail(l.place, "unexpected character %q", first)
	return token{}
}

func inWord(r rune) bool {
	return r == '_' || unicode.IsLetter(r) || unicode.IsDigit(r) || unicode.IsMark(r)
}

func (l *lexer) take(k kind, length int) token {
	t := token{kind: k, text: l.rest[:length], place: l.place}
	if length > maxName {
		fail(l.place, "this word is longer than %d bytes", maxName)
	}
	l.rest, l.place = l.rest[length:], l.place+length
	return t
}

func (l *lexer) skipBlanks() {
	for {
		after := strings.TrimLeftFunc(l.rest, text.IsBlank)
		switch {
		case len(after) < len(l.rest):
		case strings.HasPrefix(after, "#"):
			_, after, _ = strings.Cut(after, "\n")
		case strings.HasPrefix(after, "/*"):
			var closed bool
			if _, after, closed = strings.Cut(after[2:], "*/"); !closed {
				fail(l.place, "this comment is never closed")
			}
		default:
			return
		}
		l.place += len(l.rest) - len(after)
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
		fail(t.place, "the number %s is too large", t)
	}
	return t
}
