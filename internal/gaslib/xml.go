package gaslib

import (
	"encoding/xml"
	"errors"
	"io"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
)

// Limits on one file. GasLib-4197 nests 4 deep and has 47,000 elements.
const (
	maxDepth      = 32
	maxElements   = 2_000_000
	maxAttributes = 6_000_000
)

// element is an XML element without its namespace and its text.
type element struct {
	name       string
	line       int
	attributes []xml.Attr
	children   []*element
}

// attribute returns the value of an attribute without surrounding blanks, or "". One without a prefix prevails.
func (e *element) attribute(name string) string {
	value := ""
	for _, a := range e.attributes {
		if strings.EqualFold(a.Name.Local, name) && a.Name.Space != "xmlns" && (value == "" || a.Name.Space == "") {
			value = a.Value
		}
	}
	return strings.TrimSpace(value)
}

// reader interprets the elements of one file. It keeps the first mistake, and returns harmless values after it.
type reader struct {
	file string
	err  error
}

func (r *reader) fail(e *element, format string, args ...any) {
	if r.err == nil {
		r.err = text.Errorf(r.file, e.line, format, args...)
	}
}

// choose returns the choice that word spells in any letter case, or fails and returns "".
func (r *reader) choose(e *element, what, word string, choices []string) string {
	if i := slices.IndexFunc(choices, func(c string) bool { return strings.EqualFold(c, word) }); i >= 0 {
		return choices[i]
	}
	if r.err == nil {
		hint := text.Suggest(word, choices)
		if hint == "" && len(choices) > 0 {
			hint = "; expected " + strings.Join(choices, ", ")
		}
		r.fail(e, "unknown %s %s%s", what, text.Quote(word), hint)
	}
	return ""
}

// name returns the name of e, which must be one of the choices.
func (r *reader) name(e *element, choices ...string) string {
	return r.choose(e, "element", e.name, choices)
}

// required returns an attribute that must be there.
func (r *reader) required(e *element, name string) string {
	value := e.attribute(name)
	if value == "" {
		r.fail(e, "<%s> needs the attribute %s", e.name, name)
	}
	return value
}

// parse returns the root element of a document, which must have the given name.
func (r *reader) parse(source, root, kind string) *element {
	top, err := parseXML(r.file, source)
	switch {
	case err != nil:
		r.err = err
	case len(top.children) == 0:
		r.fail(top, "the file holds no XML element; expected a GasLib %s", kind)
	case len(top.children) > 1:
		r.fail(top.children[1], "<%s> stands after the end of the document", top.children[1].name)
	case !strings.EqualFold(top.children[0].name, root):
		r.fail(top.children[0], "a GasLib %s starts with <%s>, not <%s>", kind, root, top.children[0].name)
	default:
		return top.children[0]
	}
	return &element{}
}

// parseXML returns a nameless element that holds the document's.
func parseXML(file, source string) (*element, error) {
	// These counts include comments, and spare the memory that decoding would take.
	if strings.Count(source, "<")-strings.Count(source, "</") > maxElements || strings.Count(source, "=") > maxAttributes {
		return nil, text.Errorf(file, 0, "the limits are %d elements and %d attributes", maxElements, maxAttributes)
	}
	decoder := xml.NewDecoder(strings.NewReader(source))
	// The text is UTF-8 by now, whatever its declaration says.
	decoder.CharsetReader = func(_ string, input io.Reader) (io.Reader, error) { return input, nil }
	open := []*element{{}}
	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if errors.Is(err, io.EOF) {
			return open[0], nil
		}
		if syntax := (*xml.SyntaxError)(nil); errors.As(err, &syntax) {
			return nil, text.Errorf(file, syntax.Line, "bad XML: %s%s", syntax.Msg, quoteHint(source, decoder.InputOffset()))
		}
		if err != nil {
			return nil, text.Errorf(file, line, "bad XML: %v", err)
		}
		switch t := token.(type) {
		case xml.StartElement:
			if len(open) > maxDepth {
				return nil, text.Errorf(file, line, "elements may be nested %d deep", maxDepth)
			}
			if name := repeated(t.Attr); name != "" {
				return nil, text.Errorf(file, line, "<%s> has the attribute %s twice", t.Name.Local, name)
			}
			e, parent := &element{name: t.Name.Local, line: line, attributes: t.Attr}, open[len(open)-1]
			parent.children, open = append(parent.children, e), append(open, e)
		case xml.EndElement:
			open = open[:len(open)-1]
		}
	}
}

// repeated returns the name of an attribute that occurs twice, or "".
func repeated(attributes []xml.Attr) string {
	seen := make(map[xml.Name]bool, 8)
	for _, a := range attributes {
		name := xml.Name{Space: a.Name.Space, Local: strings.ToLower(a.Name.Local)}
		if seen[name] {
			return a.Name.Local
		}
		seen[name] = true
	}
	return ""
}

// quoteHint names a typographic quote that stands next to a syntax error.
func quoteHint(source string, offset int64) string {
	if strings.ContainsAny(source[max(0, offset-4):min(int64(len(source)), offset+4)], "“”„‘’") {
		return "; replace the typographic quote by a straight one"
	}
	return ""
}
