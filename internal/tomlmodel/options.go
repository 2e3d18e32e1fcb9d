package tomlmodel

import (
	"maps"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

const maxWorkers = 4096

// Levels are the words for model.LevelValues and the levels above it, in order.
var Levels = []string{"values", "lipschitz", "local", "slopes", "all"}

// readOptions reads the [solver] table, which may be nil.
func readOptions(solver *node) model.Options {
	o := model.DefaultOptions()
	solver.read(fields{
		"method":         into(&o.Method, (*node).word),
		"tol":            into(&o.Tol, (*node).positive),
		"gap":            into(&o.Gap, (*node).nonNegative),
		"abs_gap":        into(&o.AbsGap, (*node).nonNegative),
		"follower_tol":   into(&o.FollowerTol, (*node).positive),
		"time_limit":     into(&o.TimeLimit, orNone((*node).duration)),
		"max_evals":      into(&o.MaxEvals, orNone(whole(1, math.MaxInt32))),
		"memory_limit":   into(&o.MemoryLimit, orNone((*node).size)),
		"knowledge":      into(&o.Knowledge, (*node).level),
		"lp":             into(&o.LP, oneOf("auto", "highs", "embedded")),
		"workers":        into(&o.Workers, (*node).workers),
		"journal":        into(&o.Journal, (*node).file),
		"retry_failures": into(&o.RetryFailures, (*node).boolean),
		"sandbox":        into(&o.Sandbox, (*node).boolean),
		"trace":          into(&o.Trace, (*node).traceFile),
		"lambda":         into(&o.Lambda, (*node).lambda),
		"presamples":     into(&o.Presamples, whole(0, 1_000_000)),
		"relative_stop":  into(&o.RelativeStop, (*node).fraction),
		"as_published":   into(&o.AsPublished, (*node).boolean),
		"master":         into(&o.Master, oneOf("tree", "slr")),
		"constants":      into(&o.Constants, oneOf("fast", "slow")),
		"approach":       into(&o.Approach, (*node).word),
		"filter":         into(&o.Filter, (*node).boolean),
		"debug_solution": into(&o.DebugSolution, (*node).solution),
	})
	return o
}

func (n *node) word() string { return strings.ToLower(strings.TrimSpace(n.text())) }

func (n *node) level() model.Level {
	return model.LevelValues + model.Level(slices.Index(Levels, oneOf(Levels...)(n)))
}

// workers lets an untrusted model have no more than the default, as each brings caps of its own.
func (n *node) workers() int {
	count, usual := whole(1, maxWorkers)(n), model.DefaultOptions().Workers
	if count > usual && !n.counts() {
		return usual
	}
	return count
}

func (n *node) lambda() float64 {
	v := n.number()
	if v <= 0 || v > 0.5 {
		n.wrong("above 0 and at most 0.5")
	}
	return v
}

func (n *node) fraction() float64 {
	v := n.number()
	if v < 0 || v >= 1 {
		n.wrong("at least 0 and below 1")
	}
	return v
}

// traceFile keeps an untrusted model from overwriting any kind of file but a trace.
func (n *node) traceFile() string {
	path := n.file()
	if n.untrusted() && !strings.EqualFold(filepath.Ext(resolve(path)), ".csv") {
		n.fail("under --sandbox, the model may only name a .csv file")
	}
	return path
}

// solution returns a table of values, or those in a JSON file: a result, or an object of values by name.
func (n *node) solution() map[string]float64 {
	if n.isTable() {
		values := map[string]float64{}
		for _, entry := range n.entries {
			values[entry.key()] = entry.number()
		}
		return values
	}
	path := n.file()
	if n.failed() {
		return nil
	}
	values, err := readSolution(path)
	if err != nil {
		n.fail("%v", err)
	}
	return values
}

func readSolution(path string) (map[string]float64, error) {
	source, err := text.Read(path)
	if err != nil {
		return nil, err
	}
	var object map[string]any
	if err := text.ParseJSON(path, source, &object); err != nil {
		return nil, err
	}
	if solution, ok := object["solution"].(map[string]any); ok {
		object = solution
	} else if _, isResult := object["status"].(string); isResult || len(object) == 0 {
		return nil, text.Errorf(path, 0, "it holds no solution")
	}
	values := make(map[string]float64, len(object))
	for _, name := range slices.Sorted(maps.Keys(object)) {
		var ok bool
		if values[name], ok = object[name].(float64); !ok {
			return nil, text.Errorf(path, 0, "the value of %s is not a number", text.Quote(name))
		}
	}
	return values, nil
}
