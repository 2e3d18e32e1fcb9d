package tomlmodel

import (
	"cmp"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/BurntSushi/toml"

	"github.com/lipsolve/lipsolve/internal/text"
)

// The limits on a model or configuration file.
const (
	maxFileSize = 16 << 20
	maxNesting  = 32 // of brackets, and of the parts of a dotted key
	maxKeySize  = 1000
)

// parse returns the tree of a TOML text.
func parse(from *origin, source string) (*node, error) {
	source, err := tidy(from.name, source)
	if err != nil {
		return nil, err
	}
	var values map[string]any
	meta, err := toml.Decode(source, &values)
	if err != nil {
		return nil, syntaxError(from.name, source, err)
	}
	from.source = source
	order := map[string]int{}
	for i, key := range slices.Backward(meta.Keys()) {
		for n := range key {
			order[key[:n+1].String()] = i
		}
	}
	return grow(from, nil, values, order), nil
}

// grow turns a decoded value into a node, with the keys of tables in the file's order.
func grow(from *origin, path toml.Key, value any, order map[string]int) *node {
	n := &node{from: from, path: path, value: value, rank: order[path.String()]}
	if table, ok := value.(map[string]any); ok {
		n.value, n.byKey = nil, make(map[string]*node, len(table))
		for key, v := range table {
			n.byKey[key] = grow(from, append(slices.Clip(path), key), v, order)
		}
		n.entries = slices.SortedFunc(maps.Values(n.byKey), func(a, b *node) int {
			return cmp.Or(cmp.Compare(a.rank, b.rank), cmp.Compare(a.key(), b.key()))
		})
	}
	return n
}

// tidy enforces the limits that the TOML library lacks. Outside strings and comments it also puts plain signs for
// typographic ones, and quotes around names that are not ASCII.
func tidy(file, source string) (string, error) {
	var out strings.Builder
	out.Grow(len(source))
	depth, dots, keySize := 0, 0, 0
	for at := 0; at < len(source); {
		word, plain := nextWord(source[at:])
		switch word {
		case "[", "{":
			depth++
		case ".":
			dots++
		case "]", "}", "=":
			if keySize > maxKeySize && (word == "=" || depth == 1 && inHeader(source, at-keySize-1)) {
				return "", text.Errorf(file, text.LineAt(source, at), "a key is longer than %d bytes", maxKeySize)
			}
			if word != "=" {
				depth--
			}
		case "‘", "’", "“", "”", "„", "«", "»":
			return "", text.Errorf(file, text.LineAt(source, at), "%s is a typographic quote; write a straight one, \"\n%s",
				word, text.Excerpt(source, at))
		}
		if depth > maxNesting || dots > maxNesting {
			return "", text.Errorf(file, text.LineAt(source, at), "keys or lists are nested more than %d deep", maxNesting)
		}
		if keySize += len(word); len(word) == 1 && strings.Contains("[]{}=,\n", word) {
			dots, keySize = 0, 0
		}
		out.WriteString(plain)
		at += len(word)
	}
	return out.String(), nil
}

// inHeader reports whether the byte at offset is a bracket that begins its line.
func inHeader(source string, offset int) bool {
	if offset < 0 || source[offset] != '[' {
		return false
	}
	before := strings.TrimRight(source[:offset], " \t")
	return before == "" || strings.HasSuffix(before, "\n")
}

// nextWord returns the string, comment, bare word or sign that s starts with, and its plain form.
func nextWord(s string) (word, plain string) {
	r, size := utf8.DecodeRuneInString(s)
	bare := func(r rune) bool { return r == '_' || r == '-' || unicode.In(r, unicode.L, unicode.M, unicode.N) }
	switch {
	case r == '"' || r == '\'':
		size = stringLength(s)
	case r == '#':
		word, _, _ = strings.Cut(s, "\n")
		return word, "#"
	case bare(r):
		word = s[:len(s)-len(strings.TrimLeftFunc(s, bare))]
		if utf8.RuneCountInString(word) < len(word) {
			return word, `"` + word + `"`
		}
		return word, word
	case text.IsMinus(r):
		return s[:size], "-"
	case r != '\n' && unicode.IsSpace(r):
		return s[:size], " "
	}
	return s[:size], s[:size]
}

func stringLength(s string) int {
	quote := s[:1]
	if triple := strings.Repeat(quote, 3); strings.HasPrefix(s, triple) {
		quote = triple
	}
	for i := len(quote); i < len(s); i++ {
		switch {
		case s[i] == '\\' && s[0] == '"':
			i++
		case s[i] == '\n' && len(quote) == 1:
			return i
		case strings.HasPrefix(s[i:], quote) && len(quote) == 1:
			return i + 1
		case strings.HasPrefix(s[i:], quote):
			return len(s) - len(strings.TrimLeft(s[i:], s[:1]))
		}
	}
	return len(s)
}

// hints name the usual causes of syntax errors, by the look of the line.
var hints = []struct {
	line *regexp.Regexp
	hint string
}{
	{regexp.MustCompile(`=\s*[-+]?\d+,\d`), "a decimal is written with a point, not a comma"},
	{regexp.MustCompile(`"[^"]*[”“]`), "a typographic quote does not end a string"},
	{regexp.MustCompile(`"[^"]*\\[^"]*"`), `put a path with backslashes in 'single quotes'`},
	{regexp.MustCompile(`[\s\[,=-]\.\d|\d\.[\s,\]]|\d\.$`), "a decimal point needs a digit on both sides"},
	{regexp.MustCompile(`^[^"'\[{=]*=[^"'\[{]*[\pL(][^"']*$`), "text and expressions go in quotes"},
}

func syntaxError(file, source string, err error) error {
	failure, ok := errors.AsType[toml.ParseError](err)
	if !ok {
		return text.Errorf(file, 0, "%w", err)
	}
	at := min(max(failure.Position.Start, 0), len(source))
	line, _, _ := strings.Cut(source[strings.LastIndexByte(source[:at], '\n')+1:], "\n")
	cause := failure.Message
	for _, h := range hints {
		if !strings.HasPrefix(cause, "Key ") && h.line.MatchString(line) {
			cause += "; " + h.hint
			break
		}
	}
	return text.Errorf(file, text.LineAt(source, at), "%s\n%s", cause, text.Excerpt(source, at))
}

// locator makes the TOML library tell where a key's value stands, which it does only in an error.
type locator struct{}

func (*locator) UnmarshalTOML(any) error { return errors.ErrUnsupported }

// offsetOf returns the offset of a key's value in the source, or -1 for a table that is only implied.
func offsetOf(source string, path toml.Key) int {
	var at toml.Primitive
	meta, err := toml.Decode(source, &at)
	for _, key := range path {
		var table map[string]toml.Primitive
		if err != nil || meta.PrimitiveDecode(at, &table) != nil {
			return -1
		}
		at = table[key]
	}
	if failure, ok := errors.AsType[toml.ParseError](meta.PrimitiveDecode(at, &locator{})); ok && failure.Position.Line > 0 {
		return failure.Position.Start
	}
	return -1
}
