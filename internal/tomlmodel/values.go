package tomlmodel

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
	"unicode"

	"github.com/lipsolve/lipsolve/internal/text"
)

func (n *node) text() string {
	s, ok := n.value.(string)
	switch {
	case !ok && n.typed != "":
		return n.typed
	case !ok:
		n.wrong("text in quotes")
	case s == "":
		n.fail("must not be empty")
	}
	return s
}

// oneOf returns an accessor of one of some words, in any letter case.
func oneOf(choices ...string) func(*node) string {
	return func(n *node) string {
		word := strings.ToLower(strings.TrimSpace(fmt.Sprint(n.value)))
		if word == "+inf" {
			word = "inf"
		}
		if !slices.Contains(choices, word) {
			n.wrong("one of " + strings.Join(choices, ", "))
		}
		return word
	}
}

func (n *node) boolean() bool {
	if b, err := strconv.ParseBool(n.typed); err == nil { // Pyomo sends True, and AMPL users write 1
		return b
	}
	b, ok := n.value.(bool)
	if !ok {
		n.wrong("true or false")
	}
	return b
}

// number returns a number that may be infinite.
func (n *node) number() float64 {
	switch v := n.value.(type) {
	case int64:
		return float64(v)
	case float64:
		if !math.IsNaN(v) {
			return v
		}
	case string:
		number, err := text.Number(v)
		if err != nil {
			n.fail("%v", err)
		}
		return number
	}
	n.wrong("a number")
	return 0
}

func (n *node) nonNegative() float64 {
	v := n.number()
	if v < 0 || math.IsInf(v, 0) {
		n.wrong("a finite number of at least 0")
	}
	return v
}

func (n *node) positive() float64 {
	v := n.number()
	if v <= 0 || math.IsInf(v, 0) {
		n.wrong("a finite number above 0")
	}
	return v
}

// whole returns an accessor of a whole number in a range.
func whole(least, most int) func(*node) int {
	return func(n *node) int {
		v := n.number()
		if v != math.Trunc(v) || v < float64(least) || v > float64(most) {
			n.wrong(fmt.Sprintf("a whole number from %d to %d", least, most))
			return least
		}
		return int(v)
	}
}

// orNone extends the accessor of a limit to "none" and inf, which give zero.
func orNone[T any](accessor func(*node) T) func(*node) T {
	return func(n *node) (none T) {
		if word, _ := n.value.(string); strings.EqualFold(word, "none") || n.value == math.Inf(1) {
			return none
		}
		return accessor(n)
	}
}

// quantity returns a positive number with an optional unit, in the unit whose factor is 1.
func (n *node) quantity(units map[string]float64, wanted string) int64 {
	number, unit := *n, ""
	if s, ok := n.value.(string); ok {
		s = strings.TrimSpace(s)
		digits := strings.TrimRightFunc(s, unicode.IsLetter)
		number.value, unit = digits, strings.ToLower(s[len(digits):])
		if _, err := text.Number(strings.Replace(digits, ",", ".", 1)); err != nil {
			n.wrong(wanted)
		}
	}
	v := math.Ceil(number.number() * units[unit])
	if !(v > 0 && v < 1<<62) {
		n.wrong(wanted)
		return 0
	}
	return int64(v)
}

var (
	timeUnits = map[string]float64{"": 1e9, "ms": 1e6, "s": 1e9, "m": 60e9, "min": 60e9, "h": 3600e9, "d": 86400e9}
	sizeUnits = map[string]float64{
		"": 1, "b": 1, "kb": 1e3, "mb": 1e6, "gb": 1e9, "tb": 1e12,
		"k": 1 << 10, "m": 1 << 20, "g": 1 << 30, "t": 1 << 40, "kib": 1 << 10, "mib": 1 << 20, "gib": 1 << 30, "tib": 1 << 40,
	}
)

func (n *node) duration() time.Duration {
	if s, ok := n.value.(string); ok {
		if d, err := time.ParseDuration(s); err == nil && d > 0 {
			return d
		}
	}
	return time.Duration(n.quantity(timeUnits, `a time above 0, such as "90s" or "2h"`))
}

func (n *node) size() int64 { return n.quantity(sizeUnits, `a size above 0, such as "2GiB"`) }

func (n *node) isList() bool {
	_, ok := n.value.([]any)
	return ok
}

// items returns the items of a list. They share its key and line.
func (n *node) items() []*node {
	list, ok := n.value.([]any)
	if !ok {
		n.wrong("a list in [brackets]")
	}
	items := make([]*node, len(list))
	for i, v := range list {
		items[i] = &node{from: n.from, path: n.path, repeated: n.repeated, value: v}
	}
	return items
}

// each applies an accessor to the items of a list, or to a value that stands for a list of one.
func each[T any](n *node, accessor func(*node) T) []T {
	if !n.isList() {
		return []T{accessor(n)}
	}
	var values []T
	for _, item := range n.items() {
		values = append(values, accessor(item))
	}
	return values
}

// words returns a program with its arguments.
func (n *node) words() []string {
	if s, ok := n.value.(string); ok && strings.Contains(s, " ") {
		n.fail(`no shell splits this text: give a list, such as ["python3", "model.py"]`)
	}
	words := each(n, func(item *node) string {
		word, ok := item.value.(string)
		if !ok {
			item.wrong("a list of words in quotes")
		}
		return word
	})
	if len(words) == 0 || words[0] == "" {
		n.fail("must name a program")
	}
	return words
}

// interval returns [lower, upper], with each end read by an accessor.
func (n *node) interval(end func(*node) float64) (lower, upper float64) {
	items := n.items()
	if len(items) != 2 {
		n.fail("must be two numbers, [lower, upper], not %d (a decimal is written with a point, not a comma)", len(items))
		return 0, 0
	}
	lower, upper = end(items[0]), end(items[1])
	n.requireOrder(lower, upper)
	return lower, upper
}

func (n *node) requireOrder(lower, upper float64) {
	if lower > upper || math.IsInf(lower, 1) || math.IsInf(upper, -1) {
		n.fail("no number lies from %g to %g", lower, upper)
	}
}

// plain returns the value as the TOML library gives it.
func (n *node) plain() any {
	if !n.isTable() {
		return n.value
	}
	table := make(map[string]any, len(n.entries))
	for _, entry := range n.entries {
		table[entry.key()] = entry.plain()
	}
	return table
}
