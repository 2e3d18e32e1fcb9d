package tomlmodel

import (
	"cmp"
	"errors"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/lipsolve/lipsolve/internal/text"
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
	root := grow(from, nil, values)
	for i, key := range slices.Backward(meta.Keys()) {
		n := root
		for _, part := range key {
			if n = n.get(part); n != nil {
				n.rank = i
			}
		}
	}
	root.sort()
	return root, from.document.err
}

// grow turns a decoded value into a node.
func grow(from *origin, path toml.Key, value any) *node {
	table, ok := value.(map[string]any)
	if !ok {
		return &node{from: from, path: path, value: value}
	}
	n := newTable(from, path)
	for _, key := range slices.Sorted(maps.Keys(table)) {
		entry := grow(from, slices.Concat(path, []string{key}), table[key])
		if n.get(key) != nil {
			entry.fail("this key is given twice, with its accents encoded in two ways")
		}
		n.put(entry)
	}
	return n
}

// sort puts the keys of all tables in the file's order.
func (n *node) sort() {
	slices.SortStableFunc(n.entries, func(a, b *node) int { return cmp.Compare(a.rank, b.rank) })
	for _, entry := range n.entries {
		entry.sort()
	}
}

// hints name the usual causes of syntax errors, by the look of the line.
var hints = []struct {
	line *regexp.Regexp
	hint string
}{
	{regexp.MustCompile(`=\s*[-+]?\d+,\d|\d,\d+\s*;`), "a decimal is written with a point, not a comma"},
	{regexp.MustCompile(`^[^"]*\d[, ']\d{3}\b`), "write thousands without a separator, and decimals with a point"},
	{regexp.MustCompile(`^[^"=]*[<>]|^[^"=]*==|^\s*"[^"]*"\s*$`), `a constraint needs a name and quotes, as in cap = "x <= 1"`},
	{regexp.MustCompile(`=\s*\([^"']*,`), "a list goes in [square brackets]"},
	{regexp.MustCompile(`[=,\[]\s*[-+]?(True|TRUE|False|FALSE|Inf|INF|[Ii]nfinity)\b`), "write true, false and inf, in small letters"},
	{regexp.MustCompile(`^[^"']*\d ?[×*·x] ?"?10`), "write a power of ten as in 1.5e-6"},
	{regexp.MustCompile(`"[^"]*[”“]`), "a typographic quote does not end a string"},
	{regexp.MustCompile(`"[^"]*\\[^"]*"`), `put a path with backslashes in 'single quotes'`},
	{regexp.MustCompile(`[\s\[,=-]\.\d|\d\.[\s,\]]|\d\.$`), "a decimal point needs a digit on both sides"},
	{regexp.MustCompile(`^[^"'\[{=]*=[^"'{]*[\pL(*/][^"']*$`), "text and expressions go in quotes"},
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
	return text.ErrorAt(file, source, at, "%s", cause)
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
