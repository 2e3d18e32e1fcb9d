package outer

import (
	"math"
	"testing"

	"github.com/lipsolve/lipsolve/internal/tomlmodel"
)

func TestAWrongBoundFromHiGHSIsWithdrawn(t *testing.T) {
	p, err := tomlmodel.Parse("maximize = 'n'\n[variables]\nn = {lower = 0, upper = 9, integer = true}\nx = [0, 1]\n[constraints]\nroom = '2*n + x <= 7'")
	if err != nil {
		t.Fatal(err)
	}
	for claimed, warnings := range map[float64]int{3: 0, 2: 1, math.Inf(-1): 1} {
		r := New(t.Context(), p, nil, p.Options)
		if err := r.Start(); err != nil {
			t.Fatal(err)
		}
		if r.master.usedHiGHS, r.bound, r.value = true, -claimed, -claimed; claimed > 0 {
			r.best = []float64{claimed, 0}
		}
		r.Next()
		result, err := r.Result("slr", 1)
		if r.Close(); err != nil || *result.Objective != 3 || *result.Bound < 3 || len(result.Warnings) != warnings {
			t.Errorf("after a claim of %v: %+v, %v", claimed, result, err)
		}
	}
}
