package command

import (
	"bytes"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// A template fills the placeholders of the user's decks.
type template struct {
	*settings
	decks  []deck
	warned bool
}

// A deck is text with placeholders. Each piece of text but the last is followed by one.
type deck struct {
	name         string
	text         [][]byte
	placeholders []placeholder
}

type placeholder struct {
	source string
	line   int
	input  int
	format format
}

const (
	// maxPlaceholder limits the bytes between {{ and }}, and maxPlaceholders their number in a deck.
	maxPlaceholder  = 256
	maxPlaceholders = 100_000
)

// filledName is a deck's name in the run's folder.
func filledName(path string) string {
	name := filepath.Base(path)
	if ext := filepath.Ext(name); slices.Contains([]string{".template", ".tmpl", ".tpl"}, strings.ToLower(ext)) && ext != name {
		return strings.TrimSuffix(name, ext)
	}
	return name
}

func newTemplate(s *settings) (*template, error) {
	if len(s.Deck) == 0 {
		return nil, errors.New(`protocol = "template" needs deck, the file whose {{placeholders}} receive the inputs`)
	}
	t := &template{settings: s}
	used := make([]bool, len(s.Inputs))
	for _, path := range s.Deck {
		name := filledName(path)
		if name == filepath.Clean(s.ResultsFile) || slices.ContainsFunc(t.decks, func(d deck) bool { return d.name == name }) {
			return nil, fmt.Errorf("the deck %s needs a name of its own in the run's folder", path)
		}
		data, err := readRegular(os.OpenFile, s.path(path))
		if err != nil {
			return nil, fmt.Errorf("deck: %w", err)
		}
		d, err := parseDeck(name, deckBytes(data), s.Inputs)
		if err != nil {
			return nil, fmt.Errorf("%s:%w", path, err)
		}
		for _, p := range d.placeholders {
			used[p.input] = true
		}
		t.decks = append(t.decks, d)
	}
	if i := slices.Index(used, false); i >= 0 {
		return nil, fmt.Errorf("no deck has a placeholder {{%s}}, so that input would have no effect", s.Inputs[i])
	}
	return t, nil
}

// deckBytes leaves a deck's encoding and line ends as the program knows them, but for what no simulator reads.
func deckBytes(data []byte) []byte {
	if bytes.Contains(data, []byte("{\x00{")) {
		return []byte(decode(data))
	}
	return bytes.TrimPrefix(data, []byte("\ufeff"))
}

// parseDeck finds {{name}} and {{name:format}}. In a longer run of braces the innermost two count, so that
// {{{r}}} gives a SPICE expression in braces. Errors start with the line number.
func parseDeck(name string, data []byte, inputs []string) (deck, error) {
	d := deck{name: name}
	line := 1
	for {
		start := bytes.Index(data, []byte("{{"))
		if start < 0 {
			d.text = append(d.text, data)
			return d, nil
		}
		for start+2 < len(data) && data[start+2] == '{' {
			start++
		}
		before := data[:start]
		line += bytes.Count(before, []byte("\n")) + bytes.Count(before, []byte("\r")) - bytes.Count(before, []byte("\r\n"))
		inner, _, closed := bytes.Cut(data[start+2:min(len(data), start+4+maxPlaceholder)], []byte("}}"))
		if !closed || bytes.ContainsAny(inner, "\r\n") {
			return d, fmt.Errorf("%d: {{ is not closed by }}", line)
		}
		if len(d.placeholders) == maxPlaceholders {
			return d, fmt.Errorf("%d: the deck passes the limit of %d placeholders", line, maxPlaceholders)
		}
		p, err := parsePlaceholder(decode(inner), inputs)
		if err != nil {
			return d, fmt.Errorf("%d: %w", line, err)
		}
		p.line = line
		d.text, d.placeholders = append(d.text, before), append(d.placeholders, p)
		data = data[start+len(inner)+4:]
	}
}

func parsePlaceholder(source string, inputs []string) (p placeholder, err error) {
	name, spec, _ := strings.Cut(source, ":")
	name = strings.TrimSpace(name)
	p = placeholder{source: "{{" + source + "}}", input: slices.Index(inputs, name)}
	if p.input < 0 {
		p.input = slices.IndexFunc(inputs, func(input string) bool { return strings.EqualFold(input, name) })
	}
	if p.input < 0 {
		return p, fmt.Errorf("%q is not one of the inputs %q", name, inputs)
	}
	p.format, err = parseFormat(strings.TrimSpace(spec))
	return p, err
}

func (t *template) write(dir folder, x []float64) error {
	for _, d := range t.decks {
		var b []byte
		for k, p := range d.placeholders {
			field, err := t.fill(p, x[p.input])
			if err != nil {
				return fmt.Errorf("%s:%d: %s: %w", d.name, p.line, p.source, err)
			}
			b = append(append(b, d.text[k]...), field...)
		}
		if err := dir.write(d.name, append(b, d.text[len(d.text)-1]...)); err != nil {
			return err
		}
	}
	return nil
}

// harmlessRounding is the share of tol by which an input may be rounded unremarked. It allows for slopes up to 100.
const harmlessRounding = 0.01

func (t *template) fill(p placeholder, x float64) (string, error) {
	if p.format.verb == 0 {
		return string(t.appendInput(nil, p.input, x)), nil
	}
	field, err := p.format.apply(x, t.Integer[p.input])
	if err != nil || t.warned {
		return field, err
	}
	written := strings.TrimSpace(field)
	stated := len(t.Error) > 0 && slices.Min(t.Error) > 0
	if math.Abs(scanNumber(written).value-x) > harmlessRounding*t.Tolerance && !stated {
		t.warned = true
		t.warn(fmt.Sprintf("%s rounds %v to %s, so the program answers for a nearby point. Write more digits, or "+
			"state an error that covers this rounding times the Lipschitz constant.", p.source, x, written))
	}
	return field, nil
}
