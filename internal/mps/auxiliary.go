package mps

import (
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// word is one blank-separated word of an auxiliary file. Its line is zero where the file has none.
type word struct {
	text string
	line int
}

// auxiliary is what a MibS auxiliary file says, before its names are looked up.
type auxiliary struct {
	path                  string
	next                  word // empty at the end
	rest                  string
	lastLine              int
	columnCount, rowCount word
	sense, budget         word
	instance              word // the file that @MPS or @LP names
	columns, rows         []word
	objective, costs      []word
	named                 bool // the lists hold names, never positions
}

func (a *auxiliary) fault(line int, format string, args ...any) error {
	return text.Errorf(a.path, line, format, args...)
}

func parseAuxiliary(path, source string) (*auxiliary, error) {
	a := &auxiliary{path: path, rest: source, next: word{line: 1}, lastLine: text.LineAt(source, len(source)-1)}
	for a.take(); a.next.text != ""; {
		if err := a.statement(a.take()); err != nil {
			return nil, err
		}
	}
	return a, nil
}

func (a *auxiliary) take() word {
	w, start := a.next, strings.TrimLeftFunc(a.rest, text.IsBlank)
	line := w.line + strings.Count(a.rest[:len(a.rest)-len(start)], "\n")
	a.rest = strings.TrimLeftFunc(start, func(r rune) bool { return !text.IsBlank(r) })
	a.next = word{text.Composed(start[:len(start)-len(a.rest)]), line}
	return w
}

func (a *auxiliary) statement(keyword word) error {
	switch strings.ToUpper(keyword.text) {
	case "N", "@NUMVARS":
		return a.single(keyword, &a.columnCount)
	case "M", "@NUMCONSTRS", "@NUMCONSTR", "@NUMCONSTS":
		return a.single(keyword, &a.rowCount)
	case "OS", "@OBJSENSE":
		return a.single(keyword, &a.sense)
	case "IB":
		return a.single(keyword, &a.budget)
	case "LC":
		return a.item(keyword, &a.columns)
	case "LR":
		return a.item(keyword, &a.rows)
	case "LO":
		return a.item(keyword, &a.objective)
	case "IC":
		return a.item(keyword, &a.costs)
	case "@VARSBEGIN":
		return a.list(a.columnCount, &a.columns, &a.objective)
	case "@CONSTRSBEGIN", "@CONSTRBEGIN", "@CONSTSBEGIN":
		return a.list(a.rowCount, &a.rows)
	case "@VARSEND", "@CONSTRSEND", "@CONSTREND", "@CONSTSEND":
	case "@NAME":
		a.restOfLine()
	case "@MPS", "@LP":
		a.instance = a.restOfLine()
	default:
		return a.fault(keyword.line, "unknown keyword %.40q", keyword.text)
	}
	return nil
}

func (a *auxiliary) atValue() bool { return a.next.text != "" && a.next.text[0] != '@' }

func (a *auxiliary) single(keyword word, slot *word) error {
	if slot.line != 0 {
		return a.fault(keyword.line, "%s repeats what line %d says", keyword.text, slot.line)
	}
	if !a.atValue() {
		return a.fault(keyword.line, "%.40q has no value after it", keyword.text)
	}
	*slot = a.take()
	return nil
}

func (a *auxiliary) item(keyword word, list *[]word) error {
	if len(*list) == maxNames {
		return a.fault(keyword.line, "the list has more than %d entries", maxNames)
	}
	*list = append(*list, word{})
	return a.single(keyword, &(*list)[len(*list)-1])
}

// list reads names, with a coefficient each if there is a list for those. One spelling has no closing keyword, so
// a legacy keyword ends a list that is as long as its count.
func (a *auxiliary) list(count word, names *[]word, coefs ...*[]word) error {
	a.named = true
	for a.atValue() {
		if legacy[strings.ToUpper(a.next.text)] && count.text == strconv.Itoa(len(*names)) {
			break
		}
		name := a.next
		if err := a.item(name, names); err != nil {
			return err
		}
		for _, list := range coefs {
			if err := a.item(name, list); err != nil {
				return err
			}
		}
	}
	return nil
}

var legacy = map[string]bool{"N": true, "M": true, "OS": true, "LC": true, "LR": true, "LO": true, "IC": true, "IB": true}

func (a *auxiliary) restOfLine() word {
	if !a.atValue() {
		return word{}
	}
	first := a.take()
	parts := []string{first.text}
	for a.atValue() && a.next.line == first.line && len(parts) < maxFields {
		parts = append(parts, a.take().text)
	}
	return word{strings.Join(parts, " "), first.line}
}

func (a *auxiliary) checkCount(count word, keywords, what string, listed int) error {
	if count.line == 0 {
		return a.fault(a.lastLine, "the number of the follower's %s (%s) is missing", what, keywords)
	}
	if n, err := strconv.Atoi(count.text); err != nil || n != listed {
		return a.fault(count.line, "%s announces %.40s %s, but the file lists %d", keywords, count.text, what, listed)
	}
	return nil
}

func (a *auxiliary) numbers(words ...word) ([]float64, error) {
	values := make([]float64, len(words))
	for i, w := range words {
		var err error
		if values[i], err = parseNumber(w.text); err != nil {
			return nil, a.fault(w.line, "%w", err)
		}
	}
	return values, nil
}

func (a *auxiliary) followerSense() (model.Sense, error) {
	if sense, ok := senseOf(a.sense.text); ok {
		return sense, nil
	}
	switch value, _ := parseNumber(a.sense.text); {
	case a.sense.line == 0, value == 1:
		return model.Minimize, nil
	case value == -1:
		return model.Maximize, nil
	}
	return "", a.fault(a.sense.line, "the follower's sense is 1 or MIN, or -1 or MAX, not %.40q", a.sense.text)
}

// IsAuxiliary reports whether a text begins with a keyword of auxiliary files.
func IsAuxiliary(source string) bool {
	for first := range strings.FieldsSeq(source) {
		return first[0] == '@' || legacy[strings.ToUpper(first)]
	}
	return false
}
