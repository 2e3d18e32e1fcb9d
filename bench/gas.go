package main

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/casetest"
	"github.com/lipsolve/lipsolve/internal/gasgen"
)

// generated writes a random network into dir, and returns its case.
func generated(dir, name string, seed uint64, shape gasgen.Shape) (casetest.Case, error) {
	stem := filepath.Join(dir, name)
	return openCase(name, stem+".net", stem+".scn"), gasgen.Generate(seed, shape).Write(stem)
}

func inScratch(measure func(dir string) (string, error)) (string, error) {
	dir, err := os.MkdirTemp("", "lipsolve-bench")
	if err != nil {
		return "", err
	}
	defer os.RemoveAll(dir)
	return measure(dir)
}

func meshesBesideSCIP() (string, error) {
	return inScratch(func(dir string) (string, error) {
		var cases []casetest.Case
		for _, pipes := range []int{30, 60, 120} {
			for seed := range uint64(4) {
				shape := gasgen.Shape{Pipes: pipes, Compressors: 1 + pipes/20, ControlValves: pipes / 60, Loops: pipes / 10, Valves: pipes / 30, Entries: 2, Parts: 1}
				c, err := generated(dir, fmt.Sprintf("mesh-%d-%d", pipes, seed), seed, shape)
				if err != nil {
					return "", err
				}
				c.Seconds = 10
				cases = append(cases, c)
			}
		}
		return besideSCIP("meshes", "gas_scip.py", cases)
	})
}

func scaling() (string, error) {
	return inScratch(func(dir string) (string, error) {
		t := newTable("pipes", "status", "seconds", "MiB")
		var runs []run
		for _, pipes := range []int{1000, 10000} {
			c, err := generated(dir, fmt.Sprint(pipes), 1, gasgen.Shape{Pipes: pipes, Compressors: pipes / 100, Parts: 1})
			if err != nil {
				return "", err
			}
			r, err := ours(c)
			if err != nil {
				return "", err
			}
			runs = append(runs, r)
			t.row(pipes, r.Status, r.time(), r.peakBytes>>20)
		}
		return fmt.Sprintf("Ten times the pipes take **%s** times the time and **%s** times the memory.\n\n%s",
			digits(runs[1].Seconds/runs[0].Seconds, 2), digits(float64(runs[1].peakBytes)/float64(runs[0].peakBytes), 2), t), nil
	})
}

func largestNetwork() (string, error) {
	c := openCase("4197", "data/gaslib/GasLib-4197/GasLib-4197.net", "data/gaslib/GasLib-4197/nomination_mild_0006.scn")
	our, err := ours(c)
	if err != nil {
		return "", err
	}
	scip, err := peer("gas_scip.py", c)
	t := newTable("solver", "status", "seconds", "first bound, s", "bound", "first point, s", "objective", "nodes")
	firstBound, firstPoint := "none", "none"
	for _, m := range slices.Backward(our.History) {
		if m.Bound != nil {
			firstBound = digits(m.Seconds, 3)
		}
		if m.Best != nil {
			firstPoint = digits(m.Seconds, 3)
		}
	}
	t.row("lipsolve", our.Status, our.Seconds, firstBound, optional(our.Bound), firstPoint, optional(our.Objective), our.Nodes)
	t.row("SCIP", scip.Status, scip.Seconds, "", optional(scip.Bound), "", optional(scip.Objective), scip.Nodes)
	return t.String(), err
}

func treeBesideSLR() (string, error) {
	t := newTable("flags", "seconds", "times faster than `slr` as published", "than our default `slr`", "evaluations", "boxes", "objective")
	settings := []string{"--method slr --set solver.as_published=true", "--method slr", "--method tree", "--method tree --knowledge lipschitz"}
	var runs []run
	for _, flags := range settings {
		r, err := ours(openCase("paper-24", strings.Fields("cases/gas/paper-24.toml --tol 0.1 "+flags)...))
		if err != nil {
			return "", err
		}
		runs = append(runs, r)
	}
	for k, r := range runs {
		points, boxes := r.evaluations()
		t.row("`"+settings[k]+"`", r.time(), runs[0].Seconds/r.Seconds, runs[1].Seconds/r.Seconds, points, boxes, optional(r.Objective))
	}
	return t.String(), nil
}

func costOfNotKnowing() (string, error) {
	levels := []any{"all", "slopes", "local", "lipschitz", "values"}
	t := newTable(append([]any{"case"}, levels...)...)
	for _, file := range []string{"gas/paper-4-tree", "gas/paper-4", "gas/paper-11", "gas/paper-24", "black-box/branin-slopes", "black-box/hartman3-slopes"} {
		row := []any{filepath.Base(file)}
		for _, level := range levels {
			c := openCase(file, "cases/"+file+".toml", "--knowledge", fmt.Sprint(level), "--tol", "0.01", "--abs-gap", "0.1")
			c.Statuses, c.Seconds = []string{"optimal", "converged"}, 10
			r, err := ours(c)
			if err != nil {
				return "", err
			}
			points, boxes := r.evaluations()
			row = append(row, fmt.Sprintf("%s s; %d + %d", r.time(), points, boxes))
		}
		t.row(row...)
	}
	return t.String(), nil
}
