// Package sdktest checks an oracle's claims against its own values.
package sdktest

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/lipsolve/lipsolve/sdk"
)

const (
	boxes        = 200
	linesPerBox  = 8
	narrowestBox = 1e-5 // relative to the domain
)

// Check makes an oracle with the given params, a JSON object, and samples boxes of all sizes within a bounded domain,
// one side for each input. It fails the test at the first claim of Known or Bound that the oracle's values contradict,
// at a failed evaluation, and if no sample is defined. It always takes the same samples, and passing proves no claim.
func Check(t testing.TB, factory sdk.Factory, params string, domain ...sdk.Interval) {
	t.Helper()
	oracle, err := factory(sdk.Instance{
		Name: t.Name(), Params: json.RawMessage(params), Inputs: len(domain), Dir: ".", Scratch: t.TempDir(),
		Tolerance: 1e-6, Warn: func(message string) { t.Log(message) },
	})
	if err != nil {
		t.Fatal(err)
	}
	if oracle.Close != nil {
		defer oracle.Close()
	}
	if err := audit(t.Context(), oracle, domain); err != nil {
		t.Error(err)
	}
}

// audit returns the first false claim that it finds.
func audit(ctx context.Context, oracle *sdk.Oracle, domain []sdk.Interval) error {
	a := auditor{oracle: oracle, outputs: max(1, len(oracle.Outputs)), random: rand.New(rand.NewPCG(1, 2))}
	box := domain
	for range boxes {
		if err := a.checkBox(ctx, box); err != nil {
			return err
		}
		box = a.boxWithin(domain)
	}
	if a.defined == 0 {
		return errors.New("the oracle is undefined at every sample, so nothing was checked")
	}
	return nil
}

type auditor struct {
	oracle  *sdk.Oracle
	outputs int
	random  *rand.Rand
	defined int
}

type sample struct {
	x      []float64
	values []sdk.Value
}

func (a *auditor) boxWithin(domain []sdk.Interval) []sdk.Interval {
	box := make([]sdk.Interval, len(domain))
	scale := math.Pow(narrowestBox, a.random.Float64()*a.random.Float64())
	for i, side := range domain {
		centre, radius := a.within(side), scale*(side.Hi-side.Lo)*a.random.Float64()
		box[i] = sdk.Interval{Lo: max(side.Lo, centre-radius), Hi: min(side.Hi, centre+radius)}
	}
	return box
}

// within favours the ends, where bounds are tight.
func (a *auditor) within(side sdk.Interval) float64 {
	return max(side.Lo, min(side.Hi, side.Lo+(1.5*a.random.Float64()-0.25)*(side.Hi-side.Lo)))
}

// sampleLines evaluates triples of points that differ in one input, and keeps the defined ones.
func (a *auditor) sampleLines(ctx context.Context, box []sdk.Interval) ([]sample, error) {
	var samples []sample
	x := make([]float64, len(box))
	for range linesPerBox {
		for i, side := range box {
			x[i] = a.within(side)
		}
		axis := a.random.IntN(len(box))
		for range 3 {
			x[axis] = a.within(box[axis])
			s := sample{slices.Clone(x), make([]sdk.Value, a.outputs)}
			err := a.oracle.Evaluate(ctx, slices.Clone(x), s.values)
			if errors.Is(err, sdk.ErrUndefined) {
				continue
			}
			if err == nil && slices.ContainsFunc(s.values, notFinite) {
				err = fmt.Errorf("the values are %v", s.values)
			}
			if err != nil {
				return nil, fmt.Errorf("evaluating at %v: %w", x, err)
			}
			samples = append(samples, s)
		}
	}
	a.defined += len(samples)
	return samples, nil
}

func notFinite(v sdk.Value) bool { return math.IsNaN(v.Y) || math.IsInf(v.Y, 0) }

func (a *auditor) checkBox(ctx context.Context, box []sdk.Interval) error {
	samples, err := a.sampleLines(ctx, box)
	if err != nil {
		return err
	}
	if err := checkClaims(a.oracle.Known, samples); err != nil {
		return fmt.Errorf("claim in Known: %w", err)
	}
	if a.oracle.Bound == nil {
		return nil
	}
	claims := make([]sdk.Knowledge, a.outputs)
	switch err = a.oracle.Bound(ctx, slices.Clone(box), claims); {
	case errors.Is(err, sdk.ErrUndefined) && len(samples) == 0:
		return nil
	case errors.Is(err, sdk.ErrUndefined):
		err = fmt.Errorf("it is said to be undefined throughout, but has a value at %v", samples[0].x)
	case err == nil:
		err = checkClaims(claims, samples)
	}
	if err != nil {
		return fmt.Errorf("claim of Bound on %v: %w", box, err)
	}
	return nil
}
