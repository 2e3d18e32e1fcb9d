// Package tomlmodel reads the TOML model file, and the configuration files and settings that are laid over a model of
// any format.
package tomlmodel

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

// Document is a model's keys with all that was laid over them. It keeps the first mistake, and each
// method that returns an error returns that one.
type Document struct {
	root      *node
	err       error
	warnings  []string
	isNetwork bool

	oracles   []model.Oracle
	instances []model.Instance
	called    map[string]int // by name, the position in both
}

// Beside returns the empty document of a model in another format.
func Beside(path string) *Document {
	d := &Document{called: map[string]int{}}
	d.root = newTable(d.newOrigin(path, filepath.Dir(path)), nil)
	d.root.from.isModel = true
	return d
}

// Open reads a model file.
func Open(path string) *Document {
	d := Beside(path)
	if root := d.readFile(d.root.from); root != nil {
		d.root = root
	}
	return d
}

// Parse reads a model from its text. Relative paths start at the working directory.
func Parse(source string) (*model.Problem, error) {
	d := Beside("model.toml")
	if d.root, d.err = parse(d.root.from, source); d.err != nil {
		return nil, d.err
	}
	p, err := d.Problem()
	if err != nil {
		return nil, err
	}
	return p, d.Finish(p)
}

func (d *Document) newOrigin(name, dir string) *origin {
	dir, err := filepath.Abs(dir)
	if d.err == nil {
		d.err = err
	}
	return &origin{document: d, name: name, dir: dir}
}

func (d *Document) readFile(from *origin) (root *node) {
	var data []byte
	var source string
	if d.err == nil {
		data, d.err = text.ReadBytes(from.name, maxFileSize)
	}
	if d.err == nil {
		source, d.err = text.Decode(from.name, data)
	}
	if d.err == nil {
		root, d.err = parse(from, source)
	}
	return root
}

// Configure lays a configuration file over the document.
func (d *Document) Configure(path string) {
	if root := d.readFile(d.newOrigin(path, filepath.Dir(path))); root != nil {
		d.lay(root)
	}
}

// Setting is one key, by its dotted path. A Value that is not TOML is taken as text.
type Setting struct{ Key, Value string }

// Set lays settings over the document, all at once: their order matters only where they repeat a key.
func (d *Document) Set(settings []Setting) {
	all := newTable(d.root.from, nil)
	for _, s := range settings {
		if d.err == nil {
			all.merge(d.parseSetting(s))
		}
	}
	d.lay(all)
}

func (d *Document) parseSetting(s Setting) *node {
	from := d.newOrigin("the setting "+text.Quote(s.Key+"="+s.Value), ".")
	value := strings.TrimSpace(s.Value)
	root, err := parse(from, s.Key+" = "+value)
	structured := value != "" && strings.Contains(`[{"'`, value[:1])
	asText := !structured && (err != nil || strings.ContainsAny(value, "#\n"))
	if first, _ := utf8.DecodeRuneInString(value); asText && !text.IsQuote(first) {
		root, err = parse(from, s.Key+` = ""`)
	}
	if err != nil {
		if place, ok := errors.AsType[*text.Error](err); ok {
			place.Line = 0
		}
		d.err = err
		return newTable(from, nil)
	}
	from.source = ""
	if leaf := root; !structured {
		for len(leaf.entries) > 0 {
			leaf = leaf.entries[0]
		}
		if leaf.typed = value; asText {
			leaf.value = value
		}
	}
	return root
}

// lay merges an overlay into the document. It may change parameters and forall constants, but not add any.
func (d *Document) lay(overlay *node) {
	overlay.allow("solver", "oracles", "gas", "parameters", "forall")
	for _, table := range []string{"parameters", "forall"} {
		for _, entry := range overlay.get(table).table() {
			if d.root.get(table).get(entry.key()) == nil && d.err == nil {
				entry.unknown("name in this model", d.root.get(table).keys())
			}
		}
	}
	for _, block := range overlay.get("forall").table() {
		block.allow("lipschitz")
	}
	for _, oracle := range overlay.get("oracles").table() {
		if old := d.root.get("oracles").get(oracle.key()); old != nil {
			prepareSource(old, oracle)
		}
	}
	d.root.merge(overlay)
}

// prepareSource readies an oracle's table for an overlay that names a source. Another source takes with it all that
// was said of the old one. The same source stays as it was spelled, so that its folder stays too.
func prepareSource(old, overlay *node) {
	switch before, after := old.sourceKey(), overlay.sourceKey(); {
	case after == "", before == "" && old.key() != pipeOracle: // the pipe law has a source by default
	case before == after && slices.Equal(old.get(before).identity(), overlay.get(after).identity()):
		old.get(before).repeated = true
		overlay.remove(after)
	default:
		old.remove(slices.Concat(sourceKeys, companionKeys(), promiseKeys)...)
	}
}

// identity returns the words of a source, with absolute paths for those that name files.
func (n *node) identity() []string {
	return each(n, func(item *node) string {
		word := fmt.Sprint(item.value)
		if info, err := os.Stat(n.absolute(word)); err == nil && !info.IsDir() && (n.isList() || n.key() != "plugin") {
			return n.absolute(word)
		}
		return word
	})
}

// merge lays the entries of a table over n's. Tables are merged, and all else is replaced.
func (n *node) merge(overlay *node) {
	for _, entry := range overlay.entries {
		if old := n.get(entry.key()); old != nil && old.isTable() && entry.isTable() {
			old.merge(entry)
		} else {
			n.put(entry)
		}
	}
}

func (n *node) keys() []string {
	if n == nil {
		return nil
	}
	return slices.Sorted(maps.Keys(n.byKey))
}

// Err returns the first mistake so far.
func (d *Document) Err() error { return d.err }

// Finish completes a problem of any format with the options, the warnings, and the oracles that it calls.
func (d *Document) Finish(p *model.Problem) error {
	if gas := d.root.get("gas"); gas != nil && !d.isNetwork {
		gas.fail("this model is not a gas network")
	}
	if len(d.oracles) > 0 {
		p.Oracles, p.Instances = d.oracles, d.instances
	}
	for _, n := range d.root.get("oracles").table() {
		if _, ok := d.called[n.key()]; !ok {
			if n.sourceKey() == "" && len(d.called) > 0 && d.err == nil {
				n.unknown("oracle", slices.Sorted(maps.Keys(d.called)))
			}
			readOracle(n, 0)
			n.warn("the model never calls this oracle")
		}
	}
	p.Options = readOptions(d.root.get("solver"))
	p.Warnings = append(p.Warnings, d.warnings...)
	return d.err
}
