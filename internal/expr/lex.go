package expr

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/internal/text"
)

type tokenKind uint8

const (
	endToken tokenKind = iota
	numberToken
	nameToken
	symbolToken
)

// token is a word of the source. The text of a symbol is its plain spelling.
type token struct {
	kind       tokenKind
	text       string
	start, end int
}

// spellings lists the symbols that are long or have a plainer form, the longer ones first.
var spellings = [][2]string{
	{"**", "^"}, {"<=", "<="}, {">=", ">="}, {"==", "=="}, {"!=", "!="}, {"=<", "<="}, {"=>", ">="}, {"=", "=="},
}

// scan returns the first token of source that starts at or after offset.
func scan(source string, offset int) token {
	rest := strings.TrimLeftFunc(source[offset:], text.IsBlank)
	start := len(source) - len(rest)
	word := func(kind tokenKind, size int) token { return token{kind, rest[:size], start, start + size} }
	r, size := utf8.DecodeRuneInString(rest)
	switch {
	case rest == "":
		return word(endToken, 0)
	case digits(rest) > 0 || r == '.' && digits(rest[1:]) > 0:
		return word(numberToken, numberLength(rest))
	case startsName(r):
		return word(nameToken, nameLength(rest))
	case text.PlainSign(r) != "":
		return token{symbolToken, text.PlainSign(r), start, start + size}
	}
	for _, s := range spellings {
		if strings.HasPrefix(rest, s[0]) {
			return token{symbolToken, s[1], start, start + len(s[0])}
		}
	}
	return word(symbolToken, size)
}

func digits(s string) int {
	n := 0
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return n
}

func numberLength(s string) int {
	n := digits(s)
	if strings.HasPrefix(s[n:], ".") {
		n += 1 + digits(s[n+1:])
	}
	if n == len(s) || s[n] != 'e' && s[n] != 'E' {
		return n
	}
	exponent := n + 1
	if r, size := utf8.DecodeRuneInString(s[exponent:]); r == '+' || text.IsMinus(r) {
		exponent += size
	}
	if count := digits(s[exponent:]); count > 0 {
		return exponent + count
	}
	return n
}

func startsName(r rune) bool { return r == '_' || unicode.IsLetter(r) }

// nameLength measures a name, with its dotted parts and a subscript such as [3].
func nameLength(s string) int {
	n := len(s) - len(strings.TrimLeftFunc(s, func(r rune) bool {
		return startsName(r) || unicode.IsDigit(r) || unicode.IsMark(r) || r == '.' || '₀' <= r && r <= '₉'
	}))
	if strings.HasPrefix(s[n:], "[") {
		if end := strings.IndexAny(s[n+1:], "[]\n"); end > 0 && s[n+1+end] == ']' {
			n += end + 2
		}
	}
	return n
}

// IsName reports whether an expression can refer to s.
func IsName(s string) bool {
	t := scan(s, 0)
	return t.kind == nameToken && t.text == s
}
