package host

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/lipsolve/lipsolve/model"
	"github.com/lipsolve/lipsolve/sdk/protocol"
)

// maxEstimators is the most affine bounds on one side of one output on one box.
const maxEstimators = 10_000

// unpacker reads a protocol.Knowledge slot by slot. What it returns refers to the message's own lists.
type unpacker struct {
	packed     *protocol.Knowledge
	slopes     []model.Interval
	estimators []model.Affine
	// sawNaN says that a NaN was read, and taken for "unknown".
	sawNaN bool
}

// newUnpacker checks the lengths of the lists; inputs is summed over the slots.
func newUnpacker(packed *protocol.Knowledge, slots, inputs int) (*unpacker, error) {
	if packed == nil {
		packed = &protocol.Knowledge{}
	}
	for _, list := range []struct {
		name      string
		has, want int
	}{
		{"lipschitz_1", len(packed.Lipschitz_1), slots}, {"lipschitz_2", len(packed.Lipschitz_2), slots},
		{"lipschitz_inf", len(packed.LipschitzInf), slots}, {"per_input", len(packed.PerInput), inputs},
		{"slopes", len(packed.Slopes), 2 * inputs}, {"curvature", len(packed.Curvature), inputs},
		{"range", len(packed.Range), 2 * slots},
		{"below_counts", len(packed.BelowCounts), slots}, {"above_counts", len(packed.AboveCounts), slots},
	} {
		if list.has != 0 && list.has != list.want {
			return nil, fmt.Errorf("%s has %d numbers instead of %d", list.name, list.has, list.want)
		}
	}
	estimators := 0
	for _, counts := range [][]uint32{packed.BelowCounts, packed.AboveCounts} {
		for _, count := range counts {
			if count > maxEstimators {
				return nil, fmt.Errorf("%d affine bounds on one box are more than the limit of %d", count, maxEstimators)
			}
			estimators += int(count)
		}
	}
	if estimators > len(packed.Below)+len(packed.Above) {
		return nil, errEstimators
	}
	return &unpacker{packed: packed, slopes: make([]model.Interval, inputs), estimators: make([]model.Affine, 0, estimators)}, nil
}

var errEstimators = errors.New("the affine bounds do not match their counts")

// take cuts n entries off a list, unless it is empty.
func take[T any](list *[]T, n int) []T {
	if len(*list) == 0 {
		return nil
	}
	head := (*list)[:n:n]
	*list = (*list)[n:]
	return head
}

// next reads a slot with n inputs, on a box or, if that is nil, everywhere. The slopes include what the constants imply.
func (u *unpacker) next(k *model.Knowledge, n int, box []model.Interval) error {
	p := u.packed
	*k = nothingKnown(take(&u.slopes, n))
	l1, l2, lInf := take(&p.Lipschitz_1, 1), take(&p.Lipschitz_2, 1), take(&p.LipschitzInf, 1)
	perInput, slopes, values := take(&p.PerInput, n), take(&p.Slopes, 2*n), take(&p.Range, 2)
	k.Curvature = take(&p.Curvature, n)
	var err error
	if k.Below, err = u.affine(&p.BelowCounts, &p.Below, n); err != nil {
		return err
	}
	if k.Above, err = u.affine(&p.AboveCounts, &p.Above, n); err != nil {
		return err
	}
	for _, constants := range [...][]float64{l1, l2, lInf, perInput, k.Curvature} {
		for i, constant := range constants {
			if constants[i] = u.known(constant, infinity); constant < 0 {
				return fmt.Errorf("the constant %v is negative", constant)
			}
		}
	}
	if k.Curvature != nil && !slices.ContainsFunc(k.Curvature, finite) {
		k.Curvature = nil
	}
	k.L2, k.LInf = entry(l2, 0), entry(lInf, 0)
	if values != nil {
		if k.Range, err = u.interval(values); err != nil {
			return err
		}
	}
	constant := min(entry(l1, 0), k.L2, k.LInf)
	for i := range k.Slopes {
		if slopes != nil {
			if k.Slopes[i], err = u.interval(slopes[2*i:]); err != nil {
				return err
			}
		}
		if err := meetSlope(k, i, symmetric(min(constant, entry(perInput, i))), box); err != nil {
			return err
		}
	}
	return nil
}

func entry(constants []float64, i int) float64 {
	if len(constants) == 0 {
		return infinity
	}
	return constants[i]
}

func (u *unpacker) known(x, unknown float64) float64 {
	if math.IsNaN(x) {
		u.sawNaN = true
		return unknown
	}
	return x
}

// interval reads two ends. An end that overflowed is pulled back to the largest number.
func (u *unpacker) interval(ends []float64) (model.Interval, error) {
	r := model.Interval{Lo: u.known(ends[0], -infinity), Hi: u.known(ends[1], infinity)}
	if r.Lo > r.Hi {
		return r, fmt.Errorf("the range %s is inverted", showRange(r))
	}
	return model.Interval{Lo: min(r.Lo, math.MaxFloat64), Hi: max(r.Hi, -math.MaxFloat64)}, nil
}

// affine reads one slot's estimators, and drops those that are not finite.
func (u *unpacker) affine(counts *[]uint32, numbers *[]float64, n int) ([]model.Affine, error) {
	count := take(counts, 1)
	if count == nil || count[0] == 0 {
		return nil, nil
	}
	if int(count[0])*(n+1) > len(*numbers) {
		return nil, errEstimators
	}
	first := len(u.estimators)
	for range count[0] {
		row := take(numbers, n+1)
		if allFinite(row) {
			u.estimators = append(u.estimators, model.Affine{Slope: row[:n:n], Offset: row[n]})
		} else {
			u.sawNaN = u.sawNaN || slices.ContainsFunc(row, math.IsNaN)
		}
	}
	return slices.Clip(u.estimators[first:]), nil
}

// finish fails if numbers are left over.
func (u *unpacker) finish() error {
	if len(u.packed.Below)+len(u.packed.Above) > 0 {
		return errEstimators
	}
	return nil
}

func allFinite(numbers []float64) bool {
	for _, x := range numbers {
		if !finite(x) {
			return false
		}
	}
	return true
}
