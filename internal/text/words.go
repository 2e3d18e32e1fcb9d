package text

import (
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// Nearest returns the choice that word is most likely a slip for, or "" if none is close. The order of the choices
// does not matter.
func Nearest(word string, choices []string) string {
	const longest = 100
	typed := []rune(strings.ToLower(word))
	if len(typed) == 0 || len(typed) > longest {
		return ""
	}
	best, least := "", (len(typed)+3)/3
	if len(typed) == 1 {
		least = 0
	}
	for _, choice := range choices {
		meant := []rune(strings.ToLower(choice))
		if len(meant) > len(typed)+least {
			continue
		}
		if d := distance(typed, meant); d < least || d == least && (best == "" || choice < best) {
			best, least = choice, d
		}
	}
	return best
}

// Suggest returns `; did you mean "x"?` for the nearest choice, or "" if none is close.
func Suggest(word string, choices []string) string {
	if nearest := Nearest(word, choices); nearest != "" {
		return "; did you mean " + Quote(nearest) + "?"
	}
	return ""
}

// distance counts the insertions, deletions, replacements and swaps of neighbours that turn a into b.
func distance(a, b []rune) int {
	older, old, row := make([]int, len(b)+1), make([]int, len(b)+1), make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range a {
		older, old, row = old, row, older
		row[0] = i + 1
		for j := range b {
			row[j+1] = min(old[j], old[j+1], row[j]) + 1
			switch {
			case a[i] == b[j]:
				row[j+1] = old[j]
			case i > 0 && j > 0 && a[i] == b[j-1] && a[i-1] == b[j]:
				row[j+1] = min(row[j+1], older[j-1]+1)
			}
		}
	}
	return row[len(b)]
}

// IsMinus reports whether r is the hyphen or a typographic minus.
func IsMinus(r rune) bool { return strings.ContainsRune("-−–‒‐‑﹣－", r) }

// PlainSign returns the ASCII spelling of a typographic sign of arithmetic or comparison, or "" if r is none.
func PlainSign(r rune) string {
	switch r {
	case '≤', '⩽', '≦':
		return "<="
	case '≥', '⩾', '≧':
		return ">="
	case '×', '·', '⋅', '∙', '∗':
		return "*"
	case '÷', '∕':
		return "/"
	}
	if r > unicode.MaxASCII && IsMinus(r) {
		return "-"
	}
	return ""
}

// IsQuote reports whether r is a typographic quote.
func IsQuote(r rune) bool { return strings.ContainsRune("‘’‚“”„«»‹›", r) }

// IsBlank reports whether r is white space, or a blank of no width, as pasting leaves them.
func IsBlank(r rune) bool {
	return unicode.IsSpace(r) || r > unicode.MaxASCII && strings.ContainsRune("\u200b\u200e\u200f\u2060\ufeff", r)
}

// Composed returns s with its accents composed, so that names which look alike compare equal.
func Composed(s string) string { return norm.NFC.String(s) }

// ErrRange is the cause of Number's error for a number beyond double precision.
var ErrRange = errors.New("out of range")

// Number parses a decimal number or an infinity. It takes a typographic minus, names a decimal comma, and refuses NaN
// and numbers out of range.
func Number(word string) (float64, error) {
	plain := strings.Map(func(r rune) rune {
		if r > '~' && IsMinus(r) {
			return '-'
		}
		return r
	}, strings.Replace(strings.TrimSpace(word), "∞", "inf", 1))
	v, err := strconv.ParseFloat(plain, 64)
	switch {
	case errors.Is(err, strconv.ErrRange):
		return 0, fmt.Errorf("the number %s is %w", Quote(word), ErrRange)
	case err == nil && !math.IsNaN(v) && !strings.ContainsAny(plain, "xX_"):
		return v, nil
	}
	if _, err := strconv.ParseFloat(strings.Replace(plain, ",", ".", 1), 64); err == nil && strings.Contains(plain, ",") {
		return 0, fmt.Errorf("%s has a decimal comma; write a point", Quote(plain))
	}
	return 0, fmt.Errorf("%s is not a number", Quote(word))
}
