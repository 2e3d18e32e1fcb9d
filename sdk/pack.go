package sdk

import (
	"fmt"
	"math"

	"github.com/lipsolve/lipsolve/sdk/protocol"
)

func packValues(values []Value) (y, errorBounds []float64) {
	y = make([]float64, len(values))
	for i, value := range values {
		y[i] = value.Y
		if value.Error != 0 {
			if errorBounds == nil {
				errorBounds = make([]float64, len(values))
			}
			errorBounds[i] = value.Error
		}
	}
	return y, errorBounds
}

// packer builds a protocol.Knowledge. A list stays empty until a slot needs it, and is then padded with "unknown".
type packer struct {
	*protocol.Knowledge
	capacity      int // the slots expected
	slots, inputs int // packed so far; inputs is summed over the slots
}

func newPacker(slots int) *packer { return &packer{Knowledge: &protocol.Knowledge{}, capacity: slots} }

// add packs the outputs of one box with n inputs.
func (p *packer) add(outputs []Knowledge, n int) error {
	for i := range outputs {
		k := &outputs[i]
		if err := k.checkShape(n); err != nil {
			return err
		}
		for _, constant := range k.Lipschitz {
			list := p.lipschitz(constant.Norm)
			*list = padded(*list, p.slots+1, unknownConstant)
			(*list)[p.slots] = min((*list)[p.slots], constant.Value)
		}
		if len(k.PerInput) > 0 {
			p.PerInput = append(padded(reserved(p.PerInput, n*p.capacity), p.inputs, unknownConstant), k.PerInput...)
		}
		if len(k.Curvature) > 0 {
			p.Curvature = append(padded(reserved(p.Curvature, n*p.capacity), p.inputs, unknownConstant), k.Curvature...)
		}
		if len(k.Slopes) > 0 {
			p.Slopes = padded(reserved(p.Slopes, 2*n*p.capacity), 2*p.inputs, unknownRange)
			for _, slope := range k.Slopes {
				p.Slopes = append(p.Slopes, slope.Lo, slope.Hi)
			}
		}
		if k.Range != nil {
			p.Range = append(padded(reserved(p.Range, 2*p.capacity), 2*p.slots, unknownRange), k.Range.Lo, k.Range.Hi)
		}
		p.addAffine(k.Below, n, &p.BelowCounts, &p.Below)
		p.addAffine(k.Above, n, &p.AboveCounts, &p.Above)
		p.slots++
		p.inputs += n
	}
	return nil
}

func (p *packer) lipschitz(norm Norm) *[]float64 {
	switch norm {
	case Norm1:
		return &p.Lipschitz_1
	case NormInf:
		return &p.LipschitzInf
	default:
		return &p.Lipschitz_2
	}
}

func (p *packer) addAffine(estimators []Affine, n int, counts *[]uint32, numbers *[]float64) {
	if len(estimators) == 0 {
		return
	}
	if *counts == nil {
		*counts = make([]uint32, p.capacity)
		*numbers = make([]float64, 0, (p.capacity-p.slots)*min(len(estimators), 16)*(n+1))
	}
	(*counts)[p.slots] = uint32(len(estimators))
	for _, estimator := range estimators {
		*numbers = append(append(*numbers, estimator.Slope...), estimator.Offset)
	}
}

func (p *packer) finish() *protocol.Knowledge {
	complete := func(list *[]float64, length int, unknown [2]float64) {
		if len(*list) > 0 {
			*list = padded(*list, length, unknown)
		}
	}
	complete(&p.Lipschitz_1, p.slots, unknownConstant)
	complete(&p.Lipschitz_2, p.slots, unknownConstant)
	complete(&p.LipschitzInf, p.slots, unknownConstant)
	complete(&p.PerInput, p.inputs, unknownConstant)
	complete(&p.Curvature, p.inputs, unknownConstant)
	complete(&p.Slopes, 2*p.inputs, unknownRange)
	complete(&p.Range, 2*p.slots, unknownRange)
	return p.Knowledge
}

// What stands for "unknown" at the even and the odd positions of a list.
var (
	unknownConstant = [2]float64{math.Inf(1), math.Inf(1)}
	unknownRange    = [2]float64{math.Inf(-1), math.Inf(1)}
)

func padded(list []float64, length int, unknown [2]float64) []float64 {
	for len(list) < length {
		list = append(list, unknown[len(list)%2])
	}
	return list
}

func reserved(list []float64, capacity int) []float64 {
	if list == nil {
		return make([]float64, 0, capacity)
	}
	return list
}

func (k *Knowledge) checkShape(n int) error {
	wrong := func(field string, length int) error {
		return fmt.Errorf("%s has %d entries for %d inputs", field, length, n)
	}
	switch {
	case len(k.PerInput) != 0 && len(k.PerInput) != n:
		return wrong("PerInput", len(k.PerInput))
	case len(k.Slopes) != 0 && len(k.Slopes) != n:
		return wrong("Slopes", len(k.Slopes))
	case len(k.Curvature) != 0 && len(k.Curvature) != n:
		return wrong("Curvature", len(k.Curvature))
	}
	for _, estimators := range [][]Affine{k.Below, k.Above} {
		for _, estimator := range estimators {
			if len(estimator.Slope) != n {
				return wrong("the Slope of an Affine", len(estimator.Slope))
			}
		}
	}
	for _, constant := range k.Lipschitz {
		if constant.Norm > NormInf {
			return fmt.Errorf("there is no norm number %d", constant.Norm)
		}
	}
	return nil
}
