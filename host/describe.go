package host

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/lipsolve/lipsolve/host/internal/audit"
	"github.com/lipsolve/lipsolve/host/internal/journal"
	"github.com/lipsolve/lipsolve/host/internal/sample"
	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// instance is one entry of Problem.Instances with all that is known of it.
type instance struct {
	spec   model.Instance
	oracle *oracle
	id     uint32
	info   model.Info
	// level is Options.Knowledge; reports is what the plugin's Bound may say at that level.
	level   model.Level
	reports sdk.Kinds
	// unknown marks the outputs of which neither the model nor the plugin says anything.
	unknown []bool
	// declared is the plugin's share of info.Known, by output; nil where it has none.
	declared []*model.Knowledge
	// inputNames and files are as the plugin describes them; the paths are absolute.
	inputNames, files []string
	// function and histories are its identity and its past in the journal, if there is one.
	function  *journal.Function
	histories []*journal.History

	samples sample.Table
	auditor *audit.Auditor
	// stated says that the model file promises something of it.
	stated bool
	// lightAnswers counts the answers since the audit turned light.
	lightAnswers uint
}

// describe makes instances in the oracle's plugin, in one round trip.
func (o *oracle) describe(ctx context.Context, instances []*instance, options *model.Options) error {
	request := &protocol.DescribeRequest{Dir: o.spec.Dir, Tolerance: options.Tol}
	var statedErrors []float64
	for _, promise := range o.spec.Stated {
		statedErrors = append(statedErrors, promise.Error)
	}
	for _, in := range instances {
		params, err := encodeParams(o.spec.Params, in.spec.Params)
		if err != nil {
			return o.blame(err)
		}
		request.Instances = append(request.Instances, &protocol.Instance{
			Id: in.id, Name: in.name(), Params: params, Inputs: uint32(in.spec.Inputs), Integer: in.spec.Integer,
			Outputs: o.spec.Outputs, Error: statedErrors,
		})
	}
	err := o.pool.describe(ctx, request, func(reply *protocol.DescribeResponse) error {
		if len(reply.Descriptions) != len(instances) {
			return brokenf("its plugin described %d instances when asked for %d", len(reply.Descriptions), len(instances))
		}
		o.warnAll(reply.Warnings)
		for i, in := range instances {
			if err := in.accept(reply.Descriptions[i], options.Knowledge); err != nil {
				return in.blame(err)
			}
		}
		return nil
	})
	if err != nil {
		return o.blame(err)
	}
	if o.recorder != nil {
		if err := o.recorder.enrol(instances); err != nil {
			return o.blame(err)
		}
	}
	o.instances = append(o.instances, instances...)
	for _, in := range instances {
		in.startAudit(options.Tol)
		o.costly = o.costly || in.info.Costly
		o.widest = max(o.widest, in.info.Inputs+in.info.Outputs)
	}
	for _, in := range o.instances {
		in.info.Workers = o.workers()
	}
	return nil
}

func (in *instance) name() string {
	if in.spec.Name == "" {
		return in.oracle.spec.Name
	}
	return in.spec.Name
}

// blame names the instance in an error, unless it goes by its oracle's name.
func (in *instance) blame(err error) error {
	if in.name() == in.oracle.spec.Name {
		return err
	}
	return fmt.Errorf("%s: %w", in.name(), err)
}

// encodeParams lays an instance's params over its oracle's, as JSON with sorted keys.
func encodeParams(shared, own map[string]any) (string, error) {
	params := make(map[string]any, len(shared)+len(own))
	maps.Copy(params, shared)
	maps.Copy(params, own)
	encoded, err := json.Marshal(spellNumbers(params))
	if err != nil {
		return "", fmt.Errorf("its params: %w", err)
	}
	return string(encoded), nil
}

// spellNumbers copies a value, with strings for the numbers that JSON lacks. A real keeps its point, or Python would
// compute with an integer.
func spellNumbers(value any) any {
	switch value := value.(type) {
	case float64:
		if !finite(value) {
			return showNumber(value)
		}
		if value == math.Trunc(value) {
			return json.Number(strconv.FormatFloat(value, 'f', 1, 64))
		}
	case map[string]any:
		spelled := make(map[string]any, len(value))
		for key, entry := range value {
			spelled[key] = spellNumbers(entry)
		}
		return spelled
	case []any:
		return spellAll(value)
	case []float64:
		return spellAll(value)
	case []map[string]any:
		return spellAll(value)
	}
	return value
}

func spellAll[T any](list []T) []any {
	spelled := make([]any, len(list))
	for i, entry := range list {
		spelled[i] = spellNumbers(entry)
	}
	return spelled
}

func finite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }

// accept fills in the instance from the plugin's description and the model's promises.
func (in *instance) accept(d *protocol.Description, level model.Level) error {
	if d.Refusal != "" {
		return errors.New(clean(d.Refusal))
	}
	if err := in.checkSignature(d); err != nil {
		return err
	}
	n, m := in.spec.Inputs, max(1, len(d.Outputs))
	in.level, in.reports = level, sdk.Kinds(d.Reports)&usable(level)
	in.info = model.Info{
		Name: in.name(), Inputs: n, Outputs: m, Known: make([]model.Knowledge, m), Error: make([]float64, m),
		Estimate: make([]bool, m), Costly: !d.Cheap, WholeNumbers: d.WholeNumbers, OnFailure: in.oracle.spec.OnFailure,
	}
	in.inputNames = d.Inputs
	in.listFiles(d.Files)
	in.unknown, in.declared = make([]bool, m), make([]*model.Knowledge, m)
	in.samples = sample.NewTable(n, m)
	known, err := newUnpacker(d.Known, m, n*m)
	for j := 0; j < m && err == nil; j++ {
		err = known.next(&in.info.Known[j], n, nil)
	}
	if err == nil {
		err = known.finish()
	}
	if err != nil {
		return brokenf("its plugin's description: %w", err)
	}
	for j := range m {
		if err := in.settleKnown(j, d.Reports != 0); err != nil {
			return err
		}
	}
	if !slices.Contains(in.info.Estimate, false) {
		in.reports = 0
	}
	in.info.Bounds, in.info.Level = in.reports != 0, min(level, levelOf(in.reports))
	in.info.Narrowing = level >= model.LevelSlopes && in.reports&(sdk.KindSlopes|sdk.KindAffine) != 0
	return nil
}

// listFiles takes the files that the plugin calls its own. A confined one cannot make the host read others.
func (in *instance) listFiles(listed []string) {
	o := in.oracle
	for _, path := range listed {
		if path = inFolder(o.spec.Dir, path); !o.sandboxed || mayRead(&o.spec, path) {
			in.files = append(in.files, path)
		}
	}
	o.data.add(in.files...)
}

func (in *instance) checkSignature(d *protocol.Description) error {
	named := in.oracle.spec.Outputs
	switch {
	case len(d.Inputs) > 0 && len(d.Inputs) != in.spec.Inputs:
		return fmt.Errorf("the model passes %d arguments, but the plugin takes %d: %s",
			in.spec.Inputs, len(d.Inputs), clean(strings.Join(d.Inputs, ", ")))
	case len(d.Outputs) > maxOutputs:
		return fmt.Errorf("the plugin gives %d outputs, and the limit is %d", len(d.Outputs), maxOutputs)
	case max(1, len(named)) != max(1, len(d.Outputs)):
		return fmt.Errorf("the model expects %d outputs, but the plugin gives %d; its names for them are outputs = %s",
			max(1, len(named)), max(1, len(d.Outputs)), quoteList(d.Outputs))
	}
	for i, name := range named {
		if j := slices.Index(d.Outputs, name); j >= 0 && d.Outputs[i] != name {
			return fmt.Errorf("the model lists %q as output %d, but the plugin gives it as output %d; write outputs = %s",
				name, i+1, j+1, quoteList(d.Outputs))
		}
	}
	return nil
}

func quoteList(names []string) string {
	quoted, _ := json.Marshal(append([]string{}, names...))
	return clean(strings.ReplaceAll(string(quoted), `","`, `", "`))
}

// settleKnown meets the plugin's knowledge of output j with the model's, and caps it.
func (in *instance) settleKnown(j int, pluginBounds bool) error {
	k, n := &in.info.Known[j], in.info.Inputs
	declared := *k
	declared.Slopes, declared.Curvature = slices.Clone(k.Slopes), slices.Clone(k.Curvature)
	if restrict(&declared, in.level); informative(&declared) {
		in.declared[j] = &declared
	}
	var promise model.Promise
	if j < len(in.oracle.spec.Stated) {
		promise = in.oracle.spec.Stated[j]
		stated, err := statedKnowledge(promise, n)
		if err != nil {
			return err
		}
		in.stated = in.stated || informative(&stated) && in.level != model.LevelValues
		if err := meet(k, &stated, nil); err != nil {
			return fmt.Errorf("the model file contradicts the plugin: %w", err)
		}
	}
	in.info.Error[j] = promise.Error
	informed := pluginBounds || informative(k)
	restrict(k, in.level)
	switch {
	case promise.Estimate || in.level == model.LevelValues:
	case !informed:
		in.unknown[j] = true
		return nil
	case in.reports != 0 || informative(k):
		return nil
	default:
		in.oracle.warn("--knowledge leaves nothing of what is known of it, so its constants are estimated")
	}
	in.info.Estimate[j], *k = true, nothingKnown(make([]model.Interval, n))
	return nil
}

// demandKnowledge refuses an output of which nothing is known, unless the problem never uses it.
func demandKnowledge(problem *model.Problem, instances []*instance) error {
	var tape *expr.Tape
	for _, in := range instances {
		if !slices.Contains(in.unknown, true) {
			continue
		}
		if !slices.Contains(in.unknown, false) {
			return in.refuse("it")
		}
		if tape == nil {
			tape = tapeOf(problem)
		}
		for _, step := range tape.Steps {
			if step.Op == expr.OpCall && step.Index == int(in.id) && in.unknown[step.Output] {
				return in.refuse("its output " + in.oracle.spec.Outputs[step.Output])
			}
		}
	}
	return nil
}

func (in *instance) refuse(subject string) error {
	each := func(entry string) string {
		return "[" + strings.Join(slices.Repeat([]string{entry}, min(max(1, in.info.Inputs), 10)), ", ") + "]"
	}
	choices := [][2]string{
		{"lipschitz = L", "|f(a) - f(b)| <= L times the distance from a to b"},
		{"lipschitz = " + each("L"), "one constant for each input"},
		{"slopes = " + each("[lo, hi]"), "the range of the slope along each input"},
		{"curvature = " + each("M"), "how fast the slope along each input can change"},
		{`lipschitz = "estimate"`, "promise nothing, and get no certificate"},
	}
	var lines strings.Builder
	for _, choice := range choices {
		fmt.Fprintf(&lines, "\n    %-*s  # %s", max(len(choices[2][0]), len(choices[4][0])), choice[0], choice[1])
	}
	return in.oracle.blame(in.blame(fmt.Errorf("nothing is known of %s, and values alone prove nothing. "+
		"Add one of these to [oracles.%s]; `lipsolve check` suggests numbers:%s", subject, in.oracle.spec.Name, lines.String())))
}

// tapeOf records every expression of a problem.
func tapeOf(p *model.Problem) *expr.Tape {
	roots := []*expr.Expr{p.Objective}
	constraints := slices.Clone(p.Constraints)
	for _, disjunction := range p.Disjunctions {
		constraints = append(constraints, slices.Concat(disjunction.Alternatives...)...)
	}
	if p.Follower != nil {
		roots, constraints = append(roots, p.Follower.Objective), append(constraints, p.Follower.Constraints...)
	}
	for _, block := range p.ForAll {
		constraints = append(append(constraints, block.Require), block.Where...)
	}
	for _, constraint := range constraints {
		roots = append(roots, constraint.Body)
	}
	return expr.NewTape(slices.DeleteFunc(roots, func(e *expr.Expr) bool { return e == nil })...)
}
