package tomlmodel

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/lipsolve/lipsolve/internal/text"
)

// origin is a model file, a configuration file or one setting.
type origin struct {
	document *Document
	name     string // for messages
	dir      string // absolute; where its relative paths start
	source   string // the text of a file
	isModel  bool
}

// node is a key with its value, and where it was given. Its accessors record the first mistake in the document and
// return a zero value, so that callers go on without checks.
type node struct {
	from *origin
	path toml.Key
	rank int
	// repeated marks a source that an overlay has named again, so that it is trusted.
	repeated bool

	value any    // anything but a table
	typed string // a setting's value as it was typed

	entries []*node
	byKey   map[string]*node // by composed key; nil unless it is a table
}

func newTable(from *origin, path toml.Key) *node {
	return &node{from: from, path: path, byKey: map[string]*node{}}
}

func (n *node) key() string { return n.path[len(n.path)-1] }

func (n *node) isTable() bool { return n.byKey != nil }

// get returns an entry or nil. n may be nil.
func (n *node) get(key string) *node {
	if n == nil {
		return nil
	}
	return n.byKey[text.Composed(key)]
}

func (n *node) put(entry *node) {
	if old := n.get(entry.key()); old != nil {
		*old = *entry
		return
	}
	n.byKey[text.Composed(entry.key())], n.entries = entry, append(n.entries, entry)
}

func (n *node) remove(keys ...string) {
	n.entries = slices.DeleteFunc(n.entries, func(entry *node) bool { return slices.Contains(keys, entry.key()) })
	for _, key := range keys {
		delete(n.byKey, key)
	}
}

// table returns the entries of a table. n may be nil.
func (n *node) table() []*node {
	if n == nil {
		return nil
	}
	if !n.isTable() {
		n.wrong("a table")
	}
	return n.entries
}

// allow refuses keys other than the given ones.
func (n *node) allow(keys ...string) {
	for _, entry := range n.table() {
		if !slices.Contains(keys, entry.key()) {
			entry.unknown("key", keys)
		}
	}
}

// fields maps the keys of a table to what reads each.
type fields map[string]func(*node)

// read hands each entry to its field, and refuses those without one.
func (n *node) read(known fields) {
	for _, entry := range n.table() {
		if field := known[entry.key()]; field != nil {
			field(entry)
		} else {
			entry.unknown("key", slices.Sorted(maps.Keys(known)))
		}
	}
}

// into returns the field that stores what an accessor gives.
func into[T any](target *T, accessor func(*node) T) func(*node) {
	return func(n *node) { *target = accessor(n) }
}

func (n *node) unknown(what string, known []string) {
	if n.failed() {
		return
	}
	hint := text.Suggest(n.key(), known)
	if hint == "" && len(known) > 0 && len(known) < 50 {
		hint = "; known here: " + strings.Join(known, ", ")
	}
	n.fail("unknown %s%s", what, hint)
}

func (n *node) wrong(wanted string) {
	found := "a table"
	switch v := n.value.(type) {
	case nil:
	case string:
		found = text.Quote(v)
	case []any, []map[string]any:
		found = "this list"
	default:
		found = fmt.Sprint(v)
	}
	n.fail("must be %s, not %s", wanted, found)
}

func (n *node) failed() bool { return n.from.document.err != nil }

func (n *node) fail(format string, args ...any) { n.failAt(0, fmt.Sprintf(format, args...)) }

// failAt records a mistake that stands some lines below the start of the value.
func (n *node) failAt(below int, cause string) {
	if n.failed() {
		return
	}
	if len(n.path) > 1 && slices.Contains(senses, n.key()) && n.path[len(n.path)-2] != "follower" {
		below, cause = 0, "the objective must stand at the top of the file, above the first [table]"
	}
	if len(n.path) > 0 {
		cause = strings.Join(n.path, ".") + ": " + cause
	}
	n.from.document.err = text.Errorf(n.from.name, n.line(below), "%s", cause)
}

func (n *node) line(below int) int {
	if n.from.source == "" || len(n.path) == 0 {
		return 0
	}
	if offset := offsetOf(n.from.source, n.path); offset >= 0 {
		if _, ok := n.value.(string); ok && strings.HasPrefix(n.from.source[offset:], "\n") {
			offset++ // a multi-line string drops its first line break
		}
		return text.LineAt(n.from.source, offset) + below
	}
	if len(n.entries) > 0 && n.entries[0].from == n.from {
		return n.entries[0].line(0)
	}
	return 0
}

func (n *node) warn(format string, args ...any) {
	d := n.from.document
	d.warnings = append(d.warnings, fmt.Sprintf("%s: %s: %s", n.from.name, strings.Join(n.path, "."), fmt.Sprintf(format, args...)))
}
