package text

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"
)

// ParseJSON fills value from the text of the JSON file at path, which only names it in errors. Outside strings it takes
// a typographic minus, and any kind of blank.
func ParseJSON(path, source string, value any) error {
	inString, escaped := false, false
	source = strings.Map(func(r rune) rune {
		switch {
		case inString:
			inString, escaped = escaped || r != '"', !escaped && r == '\\'
		case r == '"':
			inString = true
		case IsMinus(r):
			return '-'
		case r != '\n' && IsBlank(r):
			return ' '
		}
		return r
	}, source)
	err := json.Unmarshal([]byte(source), value)
	if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
		at := min(max(int(syntax.Offset)-1, 0), len(source))
		return ErrorAt(path, source, at, "%s", jsonMistake(source, at, syntax))
	}
	if kind, ok := errors.AsType[*json.UnmarshalTypeError](err); ok {
		return ErrorAt(path, source, int(kind.Offset)-1, "a JSON %s does not belong here", kind.Value)
	}
	if err != nil {
		return Errorf(path, 0, "%w", err)
	}
	return nil
}

// jsonMistake names the usual causes of a syntax error at an offset.
func jsonMistake(source string, at int, err error) string {
	switch r, _ := utf8.DecodeRuneInString(source[at:]); {
	case IsQuote(r):
		return fmt.Sprintf(`%c is a typographic quote; write a straight one, "`, r)
	case unicode.IsDigit(r) && at > 1 && source[at-1] == ',' && unicode.IsDigit(rune(source[at-2])):
		return "this looks like a decimal comma; write a point"
	case r > unicode.MaxASCII && r != utf8.RuneError:
		return fmt.Sprintf("this is not JSON: found %q", r)
	}
	return "this is not JSON: " + err.Error()
}
