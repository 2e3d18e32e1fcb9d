package host

import (
	"fmt"
	"maps"
	"os"
	"slices"
	"sync"

	"github.com/lipsolve/lipsolve/host/internal/journal"
	"github.com/lipsolve/lipsolve/model"
)

// recorder is one oracle's use of the journal.
type recorder struct {
	*journal.Journal
	retryFailures bool
	digests       digester
	files         map[string]*fileState // by the name that the model gives
	// The recalled evaluations, by where they came from and how they went.
	values, failures, imports int

	suspectsLock sync.Mutex
	// suspects are the files, each with the setups that name it, that the oracle may yet turn out to write.
	suspects map[string][]string
}

func newRecorder(j *journal.Journal, options *model.Options) *recorder {
	own, _ := os.Stat(options.Journal)
	return &recorder{
		Journal: j, retryFailures: options.RetryFailures, digests: digester{hashed: maxHashed, journal: own},
		files: map[string]*fileState{}, suspects: map[string][]string{},
	}
}

// enrol finds the past of new instances, and warns if it has ceased to count.
func (r *recorder) enrol(instances []*instance) error {
	stale, cause := 0, ""
	for _, in := range instances {
		f, files, err := r.identify(in)
		if err != nil {
			return err
		}
		for _, name := range files {
			if !r.files[name].input && !r.IsOutput(f.Setup, name) {
				r.suspects[name] = append(r.suspects[name], f.Setup)
			}
		}
		in.function, in.histories = f, r.Matching(f)
		if len(in.histories) > 0 {
			in.function = &in.histories[0].Function
		} else if old := r.Namesake(f); old != nil {
			if stale, cause = stale+old.Len(), "its command, parameters, env or integer inputs"; old.Setup == f.Setup {
				cause = joinWords(r.ChangedFiles(old, f))
			}
		}
	}
	if stale > 0 {
		instances[0].oracle.warn(fmt.Sprintf("%s changed, so its %d evaluations in the journal are not used", cause, stale))
	}
	return nil
}

// recall takes the answer for a new row from the journal, if it has one.
func (r *recorder) recall(in *instance, row int32) bool {
	record, found := in.past(in.samples.X(row))
	if !found || record.Outcome == model.Failed && r.retryFailures {
		return false
	}
	j := job{in: in, row: row, outcome: record.Outcome, reason: clean(record.Reason)}
	if record.Outcome == model.Defined {
		j.define(record.Y, record.Error)
	}
	switch {
	case record.Outcome == model.Failed:
		r.failures++
	case record.Imported:
		r.imports++
	default:
		r.values++
	}
	in.oracle.recalled = append(in.oracle.recalled, j)
	return true
}

// past returns what the journal held for a point when the run began; an answer beats a failure.
func (in *instance) past(x []float64) (record journal.Record, found bool) {
	for _, history := range in.histories {
		if other, ok := history.Find(x); ok && (!found || record.Outcome == model.Failed) {
			record, found = other, true
		}
	}
	return record, found
}

// record makes the answers of one round trip durable, but for crashes that are to be retried. If that fails, they
// are dropped. errorBounds are the plugin's own, packed.
func (o *oracle) record(jobs []job, errorBounds []float64) error {
	if o.recorder == nil {
		return nil
	}
	entries := make([]journal.Entry, 0, len(jobs))
	for i := range jobs {
		j := &jobs[i]
		x, y, _ := j.in.samples.At(j.row)
		value := model.Value{Outcome: j.outcome, Y: y, Error: take(&errorBounds, len(y)), Reason: j.reason}
		if !o.worthRetry(j) {
			entries = append(entries, journal.Entry{Function: j.in.function, Record: journal.Record{X: x, Value: value}})
		}
	}
	err := o.recorder.markOutputs(o)
	if err == nil {
		err = o.recorder.Append(entries)
	}
	if err == nil {
		return nil
	}
	for i := range jobs {
		jobs[i].outcome = model.Skipped
	}
	return brokenError{err}
}

// markOutputs takes a named file that changed by the time of the first answer for one that the oracle writes, such
// as a log. If that stayed in the identity, no journal would ever match.
func (r *recorder) markOutputs(o *oracle) error {
	r.suspectsLock.Lock()
	defer r.suspectsLock.Unlock()
	for _, name := range slices.Sorted(maps.Keys(r.suspects)) {
		if !r.files[name].touched() {
			continue
		}
		o.warn(fmt.Sprintf("%s changed while it ran, so the journal takes that file for an output, and will not notice changes to it", name))
		for _, setup := range r.suspects[name] {
			if err := r.MarkOutput(setup, name); err != nil {
				return err
			}
		}
	}
	clear(r.suspects)
	return nil
}

// Imported lists the points of an instance that ImportJournal added, so that a method can start from them: evaluating
// them is free. They are read-only, and may lie outside the model's bounds. Other entries of the journal are not
// listed, so that a resumed run retraces its steps.
func (h *Host) Imported(instance int) [][]float64 {
	var points [][]float64
	for _, history := range h.instances[instance].histories {
		for i := range history.Len() {
			if record := history.Record(i); record.Imported && record.Outcome != model.Failed {
				points = append(points, record.X)
			}
		}
	}
	return points
}
