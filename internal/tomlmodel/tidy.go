package tomlmodel

import (
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/internal/text"
)

// The limits on a model or configuration file.
const (
	maxFileSize = 16 << 20
	maxNesting  = 32   // of lists, and of keys
	maxKeySize  = 1000 // with the keys of the tables around it
	maxEntries  = 2_000_000
	// maxKeyText bounds all keys together, each with its tables: the TOML library keeps them spelled out.
	maxKeyText = 64 << 20
)

// tidy enforces the limits that the TOML library lacks. Outside strings and comments it also puts plain signs for
// typographic ones, and quotes around names that are not ASCII.
func tidy(file, source string) (string, error) {
	var out strings.Builder
	out.Grow(len(source))
	var g gauge
	for at := 0; at < len(source); {
		word, plain := nextWord(source[at:])
		if r, _ := utf8.DecodeRuneInString(word); text.IsQuote(r) {
			return "", text.ErrorAt(file, source, at, `%s is a typographic quote; write a straight one, "`, word)
		}
		if err := g.measure(plain); err != nil {
			return "", text.Errorf(file, text.LineAt(source, at), "%w", err)
		}
		out.WriteString(plain)
		at += len(word)
	}
	return out.String(), nil
}

// keySize is the size of a dotted key.
type keySize struct{ bytes, parts int }

// gauge follows the structure of a TOML text closely enough to measure it.
type gauge struct {
	table, last keySize   // the whole keys of the current [table] and of the last value
	open        []keySize // those of the open brackets
	typed       keySize   // the words since the last sign
	inHeader    bool
	inValue     bool

	entries, keyText int
}

func (g *gauge) measure(word string) error {
	outer := g.table
	if len(g.open) > 0 {
		outer = g.open[len(g.open)-1]
	}
	switch word {
	case " ", "#":
		return nil
	case "=":
		g.inValue = true
		return g.key(outer)
	case "[", "{":
		if g.inHeader = !g.inValue; g.inValue {
			g.open = append(g.open, g.last)
			g.entries++
		}
	case "]", "}":
		if g.inHeader {
			err := g.key(keySize{})
			g.table, g.inHeader = g.last, false
			return err
		}
		g.last, g.open = outer, g.open[:max(len(g.open)-1, 0)]
	case ",":
		g.entries++
	case "\n":
		g.inValue = len(g.open) > 0
	default:
		if g.typed.bytes += len(word); word == "." {
			g.typed.parts++
		}
		return g.check(g.typed.parts)
	}
	g.typed = keySize{}
	return g.check(len(g.open))
}

// key ends the key that was typed within another.
func (g *gauge) key(outer keySize) error {
	g.last, g.typed = keySize{outer.bytes + g.typed.bytes, outer.parts + g.typed.parts + 1}, keySize{}
	const partSize = 16
	g.entries++
	g.keyText += (g.last.parts - outer.parts) * (g.last.bytes + partSize*g.last.parts) // each dot may open a table
	if g.last.bytes > maxKeySize {
		return fmt.Errorf("a key is longer than %d bytes, with those of its tables", maxKeySize)
	}
	return g.check(g.last.parts)
}

func (g *gauge) check(depth int) error {
	switch {
	case depth > maxNesting:
		return fmt.Errorf("keys or lists are nested more than %d deep", maxNesting)
	case g.entries > maxEntries:
		return fmt.Errorf("the file has more than %d keys and values", maxEntries)
	case g.keyText > maxKeyText:
		return fmt.Errorf("the keys take more than %d MiB once each is spelled with its tables", maxKeyText>>20)
	}
	return nil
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
	case r == '∞':
		return s[:size], "inf"
	case text.IsMinus(r):
		return s[:size], "-"
	case r != '\n' && text.IsBlank(r):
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
