package amplmod

import (
	"math"
	"strings"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
)

func (r *reader) declareObjective() {
	sense, name := model.Sense(strings.ToLower(r.advance().text)), r.newName("objective")
	if !strings.EqualFold(name.text, "outer_obj") {
		fail(name.place, `the objective must be named outer_obj, not %s; the follower's is "inner_obj: ... = 0"`, name)
	}
	r.declared[name.text] = "objective"
	r.expect(":")
	body := r.sum()
	r.later = append(r.later, func() {
		if r.problem.Objective != nil {
			fail(name.place, "the leader has two objectives")
		}
		r.problem.Sense, r.problem.Objective = sense, finite(body(), name.place)
	})
}

// relation is "a <= b", or a range "a <= b <= c"; op is "<=", ">=" or "=".
type relation struct {
	sides []formula
	op    string
	place int
}

func (r *reader) relation() relation {
	rel := relation{place: r.token.place, sides: []formula{r.sum()}}
	for r.at("<=") || r.at(">=") || r.at("=") || r.at("==") {
		op := strings.Replace(r.advance().text, "==", "=", 1)
		if len(rel.sides) > 2 || len(rel.sides) == 2 && (op != rel.op || op == "=") {
			fail(r.token.place, `a range has two "<=" or two ">="`)
		}
		rel.op, rel.sides = op, append(rel.sides, r.sum())
	}
	if rel.op == "" {
		r.expect("<=")
	}
	return rel
}

func (r *reader) declareConstraint() {
	if r.accept("subject") || r.accept("subj") {
		r.expect("to")
	} else {
		r.accept("s.t.")
	}
	name := r.newName("constraint")
	r.declared[name.text] = "constraint"
	var list *[]model.Constraint
	lower := strings.ToLower(name.text)
	switch {
	case strings.HasPrefix(lower, "outer_con"):
		list = &r.problem.Constraints
	case strings.HasPrefix(lower, "inner_con"):
		list = &r.problem.Follower.Constraints
	case lower == "inner_obj":
		r.expect(":")
		rel := r.relation()
		r.later = append(r.later, func() { r.setFollowerObjective(rel) })
		return
	case strings.HasPrefix(lower, "stationarity"), strings.HasPrefix(lower, "complementarity"):
		r.indexing()
		r.expect(":")
		r.relation()
		return
	default:
		fail(name.place, "%s is no known keyword, and constraints are named outer_con*, inner_con*, inner_obj, "+
			"stationarity* or complementarity*", name)
	}
	over := r.indexing()
	r.expect(":")
	rel := r.relation()
	r.later = append(r.later, func() {
		r.each(over, "", func(key string) { *list = append(*list, r.constraint(name.text+key, rel)) })
	})
}

func (r *reader) setFollowerObjective(rel relation) {
	if right := rel.sides[1](); rel.op != "=" || right.Op != expr.OpConst || right.Value != 0 {
		fail(rel.place, `the follower's objective must have the form "inner_obj: ... = 0"`)
	}
	if r.problem.Follower.Objective != nil {
		fail(rel.place, "the follower has two objectives")
	}
	r.problem.Follower.Objective = finite(rel.sides[0](), rel.place)
}

func (r *reader) constraint(name string, rel relation) model.Constraint {
	if len(rel.sides) == 3 {
		lower, upper := r.constant(rel.sides[0], rel.place), r.constant(rel.sides[2], rel.place)
		if rel.op == ">=" {
			lower, upper = upper, lower
		}
		if math.IsInf(lower, 1) || math.IsInf(upper, -1) {
			fail(rel.place, "no number lies from %g to %g", lower, upper)
		}
		return model.Constraint{Name: name, Body: finite(rel.sides[1](), rel.place), Lower: lower, Upper: upper}
	}
	c := model.Constraint{Name: name, Body: finite(expr.Sub(rel.sides[0](), rel.sides[1]()), rel.place)}
	switch rel.op {
	case "<=":
		c.Lower = math.Inf(-1)
	case ">=":
		c.Upper = math.Inf(1)
	}
	return c
}

// finite refuses an expression in which a constant is infinite or has overflowed.
func finite(e *expr.Expr, place int) *expr.Expr {
	for _, s := range expr.NewTape(e).Steps {
		for _, v := range append([]float64{s.Value}, s.Coefs...) {
			if math.IsInf(v, 0) || math.IsNaN(v) {
				fail(place, "the expression holds an infinite number")
			}
		}
	}
	return e
}
