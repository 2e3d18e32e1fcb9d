package host

import (
	"math"
	"slices"
	"testing"

	"google.golang.org/protobuf/proto"

	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// FuzzKnowledge reads any message as two slots of two inputs. What it accepts must be safe to hand to a method.
func FuzzKnowledge(f *testing.F) {
	seed, _ := proto.Marshal(&protocol.Knowledge{
		Lipschitz_2: []float64{3, infinity}, Slopes: []float64{0, 1, -1, 1, 2, 2, -infinity, 0}, Curvature: []float64{1, 2, 3, 4},
		Range: []float64{0, 1, 0, math.NaN()}, BelowCounts: []uint32{0, 2}, Below: []float64{1, 2, 3, 4, 5, 6},
	})
	f.Add(seed)
	f.Fuzz(func(t *testing.T, message []byte) {
		var packed protocol.Knowledge
		if proto.Unmarshal(message, &packed) != nil {
			return
		}
		u, err := newUnpacker(&packed, 2, 4)
		for slot := 0; slot < 2 && err == nil; slot++ {
			var k model.Knowledge
			if err = u.next(&k, 2, nil); err != nil {
				return
			}
			restrict(&k, model.LevelAll)
			badConstant := func(x float64) bool { return !(x >= 0) }
			badEstimator := func(a model.Affine) bool { return len(a.Slope) != 2 || !allFinite(append(a.Slope, a.Offset)) }
			if len(k.Slopes) != 2 || slices.ContainsFunc(append(k.Slopes, k.Range), model.Interval.IsEmpty) ||
				slices.ContainsFunc(append(k.Curvature, k.L2, k.LInf), badConstant) || slices.ContainsFunc(append(k.Below, k.Above...), badEstimator) {
				t.Fatalf("accepted %+v", k)
			}
		}
	})
}
