package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"math"
	"os/exec"
	"path/filepath"
	"slices"
	"time"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/model"
)

const shared = "../shared"

// run is one solve, ours or a peer's. A peer fills the status, objective, bound, seconds and nodes.
type run struct {
	model.Result
	peakBytes int64
}

func (r run) finished() bool { return r.Status != model.Limit }

func (r run) evaluations() (points, boxes int) {
	for _, use := range r.Oracles {
		points, boxes = points+use.Evaluations, boxes+use.Boxes
	}
	return points, boxes
}

// time writes the seconds, marking a run that a limit ended.
func (r run) time() string {
	if !r.finished() {
		return "over " + digits(r.Seconds, 3)
	}
	return digits(r.Seconds, 3)
}

func readCases(names ...string) (cases []casetest.Case, err error) {
	for _, name := range names {
		more, err := casetest.ReadTable(filepath.Join(shared, "cases", name+".tsv"))
		if err != nil {
			return nil, err
		}
		cases = append(cases, more...)
	}
	return cases, nil
}

// openCase is a case whose answer is not known in advance.
func openCase(name string, arguments ...string) casetest.Case {
	return casetest.Case{
		Name: name, Arguments: arguments, Seconds: math.Inf(1), Statuses: []string{"optimal", "infeasible"},
		Low: math.Inf(-1), High: math.Inf(1), Optimum: math.NaN(),
	}
}

func command(c casetest.Case, program string, args ...string) *exec.Cmd {
	cmd := exec.Command(program, slices.Concat(args, []string{"--time-limit", fmt.Sprint(min(c.Seconds, *limit))}, c.Arguments)...)
	cmd.Dir = shared
	return cmd
}

// ours times the whole lipsolve process, plugins included, and checks a finished run against the case.
func ours(c casetest.Case) (run, error) {
	return median(func() (r run, err error) {
		cmd := command(c, "lipsolve", "solve", "--json")
		started := time.Now()
		out, exit := cmd.Output()
		seconds := time.Since(started).Seconds()
		if err := json.Unmarshal(out, &r.Result); err != nil {
			return r, fmt.Errorf("%s: no result: %w", c.Name, cmp.Or(exit, err))
		}
		r.Seconds, r.peakBytes = seconds, peakBytes(cmd.ProcessState)
		if err := c.Judge(&r.Result, cmd.ProcessState.ExitCode()); err != nil && r.finished() {
			return r, fmt.Errorf("%s: %w", c.Name, err)
		}
		return r, nil
	})
}

// peer runs a script of bench/peers, which times itself.
func peer(script string, c casetest.Case) (run, error) {
	path, err := filepath.Abs(filepath.Join("bench", "peers", script))
	if err != nil {
		return run{}, err
	}
	return median(func() (r run, err error) {
		out, err := command(c, "python3", path).Output()
		if err != nil {
			return r, fmt.Errorf("%s on %s: %w", script, c.Name, err)
		}
		return r, json.Unmarshal(out, &r.Result)
	})
}

// median returns the middle one of three runs, or the first if it is long.
func median(once func() (run, error)) (run, error) {
	var runs []run
	for len(runs) < 3 && (len(runs) == 0 || runs[0].Seconds < 1) {
		r, err := once()
		if err != nil {
			return r, err
		}
		runs = append(runs, r)
	}
	slices.SortFunc(runs, func(a, b run) int { return cmp.Compare(a.Seconds, b.Seconds) })
	return runs[len(runs)/2], nil
}
