package weaktest

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/internal/expr"
	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/plugins/formula"
)

// randomFormula draws from every operation, so that poles, kinks and the edges of domains occur.
func randomFormula(r *rand.Rand, depth int) string {
	if depth == 0 || r.IntN(8) == 0 {
		return pick(r, "u", "v", "(u - 1)", "(0.5 - v)")
	}
	a, b := randomFormula(r, depth-1), randomFormula(r, depth-1)
	switch r.IntN(6) {
	case 0, 1:
		return "(" + a + pick(r, " + ", " - ", "*", "*", "/") + b + ")"
	case 2:
		return pick(r, "min(", "max(") + a + ", " + b + ")"
	case 3:
		return "(" + a + "^" + pick(r, "2", "3", "0.5", "1.5", "(-1)", b) + ")"
	}
	return pick(r, "abs(", "exp(", "log(", "sin(", "cos(", "tan(", "sqrt(", "sqrt(") + a + ")"
}

// leastOnGrid returns the least objective at the feasible multiples of 1/16, where poles and edges lie too.
func leastOnGrid(objective, body *expr.Expr, step float64) float64 {
	tape, least := expr.NewTape(objective, body), math.Inf(1)
	values := make([]float64, len(tape.Steps))
	for u := -1.0; u <= 2; u += 1.0 / 16 {
		for v := -1.0; v <= 2; v += step {
			tape.Eval([]float64{u, v}, values)
			// A huge value inside is a pole that rounding has missed.
			tame := max(slices.Max(values), -slices.Min(values)) < 1e9
			if tame && values[tape.Roots[1]] <= -1e-9 {
				least = min(least, values[tape.Roots[0]])
			}
		}
	}
	return least
}

func TestFormulasAtEveryLevelOfKnowledge(t *testing.T) {
	finished, runs := 0, 0
	for seed := *firstSeed; seed < *firstSeed+5**weakSeeds; seed++ {
		r := rand.New(rand.NewPCG(uint64(seed), 99))
		value, integer := randomFormula(r, 3)+" + 0*v", r.IntN(3) == 0
		objective, body := pick(r, "F", "-F", "F + u/2", "u - v/3 + 0*F"), fmt.Sprintf("%s - %v", pick(r, "F", "-F", "F + v", "u + v"), decimal(r))
		plain := func(text string) *expr.Expr {
			e, err := expr.Parse(strings.ReplaceAll(text, "F", "("+value+")"), expr.ScopeOf([]string{"u", "v"}))
			if err != nil {
				t.Fatal(err)
			}
			return e
		}
		least := leastOnGrid(plain(objective), plain(body), map[bool]float64{false: 1.0 / 16, true: 1}[integer])
		called := strings.NewReplacer("F", "f(u, v)")
		for _, m := range methods {
			p := parse(t, "min "+called.Replace(objective), fmt.Sprintf("u = [-1, 2]; v = {lower = -1, upper = 2, integer = %v}", integer),
				called.Replace(body)+" <= 0", "f = "+value)
			p.Options.Tol, p.Options.AbsGap, p.Options.MaxEvals, p.Options.AsPublished = 0.01, absGap, 300, r.IntN(3) == 0
			p.Options.Knowledge = pick(r, model.LevelLipschitz, model.LevelLocal, model.LevelSlopes, model.LevelAll)
			result, err := m.run(t, p, p.Options, formula.New, 300, 20)
			if err != nil && m.name != "tree" && refusals.MatchString(err.Error()) {
				continue
			}
			name := fmt.Sprintf("formulas, seed %d, %s: min %s, %s <= 0, F = %s, level %d", seed, m.name, objective, body, value, p.Options.Knowledge)
			switch runs++; {
			case err != nil || result.Status == model.Error:
				t.Errorf("%s: %+v, %v", name, result, err)
			case provedBound(result) > least+1e-7*(1+math.Abs(least)):
				t.Errorf("FALSE CERTIFICATE %s: %s with the bound %v, but %v is reached", name, result.Status, provedBound(result), least)
			case result.Status == model.Optimal || result.Status == model.Infeasible:
				finished++
			}
		}
	}
	if t.Logf("finished %d of %d", finished, runs); runs >= 50 && finished < runs/3 {
		t.Error("fewer than a third of the runs finished")
	}
}
