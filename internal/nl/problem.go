package nl

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"path/filepath"
	"slices"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/internal/text"
	"github.com/lipsolve/lipsolve/model"
)

func (r *reader) problem() *model.Problem {
	p := &model.Problem{Variables: r.variables, Sense: model.Minimize, Warnings: r.warnings}
	if len(r.objectives) > 0 {
		if p.Objective = r.objectives[0].body(); r.objectives[0].maximize {
			p.Sense = model.Maximize
		}
	}
	if len(r.objectives) > 1 {
		p.Warnings = append(p.Warnings, fmt.Sprintf("%s: only the first of %d objectives is used", r.file, len(r.objectives)))
	}
	for _, c := range r.constraints {
		if j := c.limits.complements - 1; j >= 0 {
			p.Disjunctions = append(p.Disjunctions, c.complementarity(j, r.variables[j]))
		} else {
			p.Constraints = append(p.Constraints, model.Constraint{Name: c.name, Body: c.body(), Lower: c.limits.lower, Upper: c.limits.upper})
		}
	}
	return p
}

// complementarity lets the body be positive only at the variable's lower bound, and negative only at its upper one.
// A bound that the row does not name is an ordinary one: Pyomo writes such.
func (r *row) complementarity(j int, v model.Variable) model.Disjunction {
	name, body := r.name, r.body()
	within := func(e *expr.Expr, lower, upper float64) model.Constraint {
		return model.Constraint{Name: name, Body: e, Lower: lower, Upper: upper}
	}
	inf := math.Inf(1)
	d := model.Disjunction{Name: name, Alternatives: [][]model.Constraint{{within(body, 0, 0)}}}
	if r.limits.atLower && v.Lower > -inf {
		d.Alternatives = append(d.Alternatives, []model.Constraint{within(expr.Var(j), -inf, v.Lower), within(body, 0, inf)})
	}
	if r.limits.atUpper && v.Upper < inf {
		d.Alternatives = append(d.Alternatives, []model.Constraint{within(expr.Var(j), v.Upper, inf), within(body, -inf, 0)})
	}
	return d
}

func (r *reader) readNames(path string) {
	for j, name := range r.names(path, ".col", "v", len(r.variables), 0) {
		r.variables[j].Name = name
	}
	for i, name := range r.names(path, ".row", "c", len(r.constraints), len(r.objectives)) {
		r.constraints[i].name = name
	}
}

// names returns n names: from the file beside the model, which may list some more, or else numbered from 0.
func (r *reader) names(path, extension, prefix string, n, more int) []string {
	stub := strings.TrimSuffix(path, filepath.Ext(path))
	path = stub + extension
	listed, err := text.Read(path)
	if errors.Is(err, fs.ErrNotExist) {
		path = stub + strings.ToUpper(extension)
		listed, err = text.Read(path)
	}
	var names []string
	for line := range strings.Lines(listed) {
		if name := strings.TrimSpace(line); name != "" && len(names) <= n+more {
			names = append(names, name)
		}
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		r.warnings = append(r.warnings, fmt.Sprintf("%v; its names are not used", err))
	case len(names) < n || len(names) > n+more || len(slices.Compact(slices.Sorted(slices.Values(names[:n])))) < n:
		r.warnings = append(r.warnings, fmt.Sprintf("%s: it does not list %d different names, so they are not used", path, n))
	default:
		return names[:n]
	}
	names = make([]string, n)
	for i := range names {
		names[i] = fmt.Sprint(prefix, i)
	}
	return names
}
