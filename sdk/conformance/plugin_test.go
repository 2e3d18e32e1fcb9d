//go:build unix

package conformance

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/lipsolve/lipsolve/sdk"
)

// serveArgument makes the test binary the Go plugin. testdata/plugin.py is its twin.
const serveArgument = "serve"

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == serveArgument {
		sdk.Serve(makeOracle)
	}
	m.Run()
}

func makeOracle(in sdk.Instance) (*sdk.Oracle, error) {
	var params struct {
		Kind  string
		Shift float64
	}
	if err := json.Unmarshal(in.Params, &params); err != nil {
		return nil, err
	}
	switch params.Kind {
	case "pair":
		in.Warn(fmt.Sprintf("%s in %s at %g with %g", in.Name, filepath.Base(in.Dir), in.Tolerance, in.Error[0]))
		return pair(params.Shift), os.WriteFile(filepath.Join(in.Scratch, "made"), nil, 0o600)
	case "faulty":
		return &sdk.Oracle{Inputs: []string{"x"}, Evaluate: faulty}, nil
	}
	return nil, fmt.Errorf("no kind %s", params.Kind)
}

func pair(shift float64) *sdk.Oracle {
	return &sdk.Oracle{
		Inputs: []string{"x", "n"}, Outputs: []string{"sum", "square"},
		Cheap: true, WholeNumbers: true, Files: []string{"table.dat"},
		Known: []sdk.Knowledge{
			{Lipschitz: []sdk.Constant{{Value: 1, Norm: sdk.Norm1}}},
			{PerInput: []float64{8, 0}, Range: &sdk.Interval{Lo: 0, Hi: math.Inf(1)}},
		},
		Evaluate: func(_ context.Context, x []float64, out []sdk.Value) error {
			out[0].Y, out[1] = x[0]+x[1]+shift, sdk.Value{Y: x[0] * x[0], Error: 0.25}
			return nil
		},
		Reports: sdk.KindSlopes | sdk.KindCurvature | sdk.KindAffine,
		Bound: func(_ context.Context, box []sdk.Interval, out []sdk.Knowledge) error {
			x := box[0]
			if x.Hi < 0 {
				return sdk.ErrUndefined
			}
			if x.Lo == x.Hi {
				return errors.New("too narrow")
			}
			out[1] = sdk.Knowledge{
				Slopes: []sdk.Interval{{Lo: 2 * x.Lo, Hi: 2 * x.Hi}, {}}, Curvature: []float64{2, 0},
				Below: []sdk.Affine{{Slope: []float64{2, 0}, Offset: -1}},
			}
			return nil
		},
	}
}

func faulty(ctx context.Context, x []float64, out []sdk.Value) error {
	switch x[0] {
	case 1:
		return sdk.ErrUndefined
	case 2:
		return errors.New("bad mesh \xff")
	case 3:
		return sdk.Crashed(errors.New("lost the licence server"))
	case 4:
		return sdk.Fatal(errors.New("no licence"))
	case 5:
		fmt.Println("sleeping")
		<-ctx.Done()
		return ctx.Err()
	case 6:
		fmt.Println(strings.Repeat("chatter ", 100_000))
	}
	out[0].Y = x[0]
	return nil
}
