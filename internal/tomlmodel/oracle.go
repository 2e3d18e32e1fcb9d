package tomlmodel

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const (
	defaultRetries = 2
	maxInputs      = 1000
	maxOutputs     = 10_000
)

// sourceKeys say where an oracle comes from; it has one of them.
var sourceKeys = []string{"plugin", "command", "url", "fmu"}

// wrappers names the bundled plugin that serves a source, and companions the keys that go with one.
var (
	wrappers   = map[string]string{"command": "command", "url": "umbridge", "fmu": "fmu"}
	companions = map[string][]string{
		"plugin": {"params"},
		"command": {
			"protocol", "inputs", "deck", "files", "links", "keep_failed", "stdin", "results_file", "parameters_file",
			"pattern", "match", "dakota_format", "extra_inputs",
		},
		"url": {"model", "config"},
		"fmu": {"inputs", "start_time", "stop_time", "step", "values"},
	}
	pathKeys = []string{"fmu", "deck", "files", "links", "keep_failed"}
)

func companionKeys() []string {
	var keys []string
	for _, source := range sourceKeys {
		keys = append(keys, companions[source]...)
	}
	return keys
}

// sourceKey returns the source that an oracle's table names, or "".
func (n *node) sourceKey() string {
	found := ""
	for _, entry := range n.table() {
		if slices.Contains(sourceKeys, entry.key()) {
			if found != "" {
				entry.fail("an oracle has one source, and this one has %s already", found)
			}
			found = entry.key()
		}
	}
	return found
}

// readOracle reads the table of an oracle with the given number of inputs; zero if that is unknown.
func readOracle(n *node, inputs int) model.Oracle {
	o := readSettings(n, inputs)
	if n.sourceKey() == "" {
		n.fail("say where this oracle comes from, with one of %s", strings.Join(sourceKeys, ", "))
	}
	return o
}

// readSettings is readOracle for an oracle that may lack a source.
func readSettings(n *node, inputs int) model.Oracle {
	o := model.Oracle{Name: n.key(), Dir: n.from.dir, Retries: defaultRetries}
	known := fields{
		"outputs":    into(&o.Outputs, (*node).outputs),
		"timeout":    into(&o.Timeout, orNone((*node).duration)),
		"retries":    into(&o.Retries, whole(0, 1000)),
		"workers":    into(&o.Workers, (*node).workers),
		"env":        into(&o.Env, (*node).environment),
		"on_failure": into(&o.OnFailure, (*node).onFailure),
		"launcher":   into(&o.Launcher, (*node).launcher),
		"sandbox":    into(&o.Sandbox, (*node).sandbox),
	}
	for _, key := range slices.Concat(sourceKeys, companionKeys(), promiseKeys) {
		known[key] = func(*node) {}
	}
	n.read(known)
	readSource(n, &o)
	o.Stated = readPromises(n, o.Outputs, inputs)
	return o
}

func readSource(n *node, o *model.Oracle) {
	key := n.sourceKey()
	own := companions[key]
	if key == "" {
		own = companions["plugin"]
	}
	for _, entry := range n.entries {
		if slices.Contains(companionKeys(), entry.key()) && !slices.Contains(own, entry.key()) {
			entry.fail("this key does not go with this oracle's source, which takes %s", strings.Join(own, ", "))
		}
	}
	if params := n.get("params"); params.table() != nil {
		o.Params, _ = params.plain().(map[string]any)
	}
	source := n.get(key)
	if key == "" || n.failed() {
		return
	}
	o.Dir = source.from.dir
	switch {
	case key != "plugin":
		wrap(n, source, o)
	case source.isList():
		o.Program = source.program(o.Sandbox)
	default:
		o.Plugin = source.pluginName()
	}
}

func (n *node) program(sandbox *model.Sandbox) []string {
	var granted []string
	if sandbox != nil {
		granted = sandbox.Read
	}
	words := n.words()
	n.confineProgram(words, granted)
	return words
}

func (n *node) pluginName() string {
	name := n.text()
	if strings.ContainsAny(name, `/\ `) {
		n.fail("%s is not the name of a plugin; to run a program, give a list such as [\"./plugin\"]", text.Quote(name))
	}
	for key, wrapper := range wrappers {
		if name == wrapper && n.untrusted() {
			n.fail("under --sandbox, use the key %s in place of this plugin", key)
		}
	}
	return name
}

// wrap hands a command, url or fmu to the plugin that serves it, with its companions.
func wrap(n, source *node, o *model.Oracle) {
	o.Plugin, o.Params = wrappers[source.key()], map[string]any{}
	for _, key := range append([]string{source.key()}, companions[source.key()]...) {
		switch entry := n.get(key); {
		case entry == nil:
		case key == "command":
			o.Params[key] = anys(entry.program(o.Sandbox))
		case key == "url":
			o.Params[key] = entry.url(n, o)
		case slices.Contains(pathKeys, key):
			o.Params[key] = entry.paths(o.Dir)
		default:
			o.Params[key] = entry.plain()
		}
	}
}

// url returns a server's address. One that the caller gave under --sandbox brings the use of the network with it.
func (n *node) url(oracle *node, o *model.Oracle) string {
	if n.untrusted() {
		n.fail("under --sandbox, the model's own url does not count; to allow it, repeat it with --config or --set")
	}
	if n.from.document.sandboxed() {
		if o.Sandbox == nil {
			o.Sandbox = &model.Sandbox{}
		}
		network := oracle.get("sandbox").get("network")
		o.Sandbox.Network = o.Sandbox.Network || network == nil || network.untrusted()
	}
	return n.text()
}

// paths returns a path or a list of them: as spelled if they start at dir, else absolute.
func (n *node) paths(dir string) any {
	paths := each(n, func(item *node) any {
		if path := item.pattern(); n.from.dir != dir {
			return path
		}
		return item.text()
	})
	if n.isList() {
		return paths
	}
	return paths[0]
}

func anys(words []string) []any {
	list := make([]any, len(words))
	for i, word := range words {
		list[i] = word
	}
	return list
}

func (n *node) outputs() []string {
	if n.isList() && len(n.items()) > maxOutputs {
		n.fail("an oracle may have up to %d outputs", maxOutputs)
		return nil
	}
	seen := map[string]bool{}
	return each(n, func(item *node) string {
		name := item.text()
		if seen[text.Composed(name)] {
			item.fail("%s is listed twice", text.Quote(name))
		}
		seen[text.Composed(name)] = true
		return name
	})
}

func (n *node) environment() map[string]string {
	env := map[string]string{}
	for _, entry := range n.table() {
		if entry.key() == "" || strings.ContainsAny(entry.key(), "=\x00") || slices.Contains(senses, entry.key()) {
			entry.fail("this cannot be the name of an environment variable")
		}
		switch v := entry.value.(type) {
		case string:
			env[entry.key()] = v
		case int64:
			env[entry.key()] = fmt.Sprint(v)
		default:
			env[entry.key()] = entry.text()
		}
	}
	return env
}

func (n *node) onFailure() model.OnFailure {
	if word := oneOf("unknown", string(model.FailureInfeasible), string(model.FailureStop))(n); word != "unknown" {
		return model.OnFailure(word)
	}
	return model.FailureUnknown
}

// launcher returns a command prefix; an empty list is none.
func (n *node) launcher() []string {
	if n.isList() && len(n.items()) == 0 {
		return nil
	}
	words := n.words()
	if n.failed() || !n.counts() {
		return nil
	}
	if strings.ContainsAny(words[0], `/\`) {
		words[0] = n.absolute(words[0])
	}
	return words
}

func (n *node) sandbox() *model.Sandbox {
	var s model.Sandbox
	if n.value == true {
		return &s
	}
	grants := func(list *node) []string {
		return each(list, func(item *node) string { return item.absolute(item.text()) })
	}
	n.read(fields{
		"read":      grant(&s.Read, grants),
		"write":     grant(&s.Write, grants),
		"network":   grant(&s.Network, (*node).boolean),
		"memory":    grant(&s.Memory, (*node).size),
		"processes": grant(&s.Processes, whole(1, math.MaxInt32)),
		"file_size": grant(&s.FileSize, (*node).size),
	})
	return &s
}

// grant is into for a key that an untrusted model cannot set.
func grant[T any](target *T, accessor func(*node) T) func(*node) {
	return func(n *node) {
		nothing := n.value == false || n.isList() && len(n.items()) == 0
		if value := accessor(n); !nothing && n.counts() {
			*target = value
		}
	}
}
