package text

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/width"
)

// Error is a mistake in a user's file.
type Error struct {
	File  string
	Line  int // from 1; zero if the mistake has no line
	Cause error
}

// Errorf returns an *Error with a formatted cause.
func Errorf(file string, line int, format string, args ...any) error {
	return &Error{File: file, Line: line, Cause: fmt.Errorf(format, args...)}
}

// ErrorAt is Errorf for a mistake at an offset in the file's text, and shows that place.
func ErrorAt(file, source string, offset int, format string, args ...any) error {
	return Errorf(file, LineAt(source, offset), "%s\n%s", fmt.Sprintf(format, args...), Excerpt(source, offset))
}

func (e *Error) Error() string {
	if e.Line > 0 {
		return fmt.Sprintf("%s:%d: %v", e.File, e.Line, e.Cause)
	}
	return fmt.Sprintf("%s: %v", e.File, e.Cause)
}

func (e *Error) Unwrap() error { return e.Cause }

// Safe returns s as one line that a terminal shows and does not obey: control and direction characters are escaped.
func Safe(s string) string {
	var safe strings.Builder
	for _, r := range s {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control, unicode.Zl, unicode.Zp) {
			safe.WriteString(strings.Trim(fmt.Sprintf("%+q", r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// SafeLines is Safe for text that may keep its line breaks and tabs.
func SafeLines(s string) string {
	lines := strings.Split(s, "\n")
	for i, line := range lines {
		lines[i] = Safe(strings.ReplaceAll(line, "\t", "    "))
	}
	return strings.Join(lines, "\n")
}

// Quote returns s in quotes for a message, cut short if it is long.
func Quote(s string) string {
	const most = 80
	if cut := fmt.Sprintf("%.*s", most, s); len(cut) < len(s) {
		s = cut + "…"
	}
	return fmt.Sprintf("%q", s)
}

// Width returns the number of columns that s takes on a terminal.
func Width(s string) int {
	columns := 0
	for _, r := range s {
		switch kind := width.LookupRune(r).Kind(); {
		case unicode.In(r, unicode.Mn, unicode.Me, unicode.Cf):
		case kind == width.EastAsianWide || kind == width.EastAsianFullwidth:
			columns += 2
		default:
			columns++
		}
	}
	return columns
}

// Excerpt returns two indented lines: the part of s around the byte at offset, and a caret under that byte.
func Excerpt(s string, offset int) string {
	const reach = 50
	offset = min(max(offset, 0), len(s))
	const window = 2 * reach * utf8.UTFMax // a line may be as long as its file
	s, offset = s[max(offset-window, 0):min(offset+window, len(s))], min(offset, window)
	before := []rune(s[strings.LastIndexByte(s[:offset], '\n')+1 : offset])
	rest, _, _ := strings.Cut(s[offset:], "\n")
	after := []rune(rest)
	if len(before) > reach {
		before = append([]rune{'…'}, before[len(before)-reach:]...)
	}
	if len(after) > reach {
		after = append(after[:reach], '…')
	}
	left := SafeLines(string(before))
	return "    " + left + SafeLines(string(after)) + "\n    " + strings.Repeat(" ", Width(left)) + "^"
}
