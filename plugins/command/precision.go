package command

import (
	"math"
	"slices"
	"strconv"
)

// precision watches how many digits one output is printed with.
//
// A short value such as 0.25 may be exact. It tells of rounding only if it is padded with zeros, or if it is a
// fraction that answers a point with many digits.
type precision struct {
	telling       []float64 // distinct values that tell of rounding
	digits, place int       // the most digits and the finest place seen
	warned        bool
}

const (
	// tellingValues is how many short values make a habit.
	tellingValues = 5
	// longInput is the length from which an input's shortest spelling counts as many digits.
	longInput = 12
	// fullDigits are as good as a double.
	fullDigits = 15
)

// observe returns the rounding of the output, once, when it has proved to be above the allowed one.
func (p *precision) observe(n number, x []float64, allowed float64) (rounding float64, warn bool) {
	if p.warned || p.digits >= fullDigits || n.value == 0 {
		return 0, false
	}
	if p.digits == 0 || n.place < p.place {
		p.place = n.place
	}
	p.digits = max(p.digits, n.digits)
	if len(p.telling) < tellingValues {
		if (n.padded || n.place != 0 && slices.ContainsFunc(x, isLong)) && !slices.Contains(p.telling, n.value) {
			p.telling = append(p.telling, n.value)
		}
		return 0, false
	}
	// The format fixes either the last place or the number of digits.
	rounding = math.Pow10(max(p.place, n.place+n.digits-p.digits)) / 2
	p.warned = p.digits < fullDigits && rounding > allowed*(1+1e-9)
	return rounding, p.warned
}

func isLong(x float64) bool { return len(strconv.FormatFloat(x, 'g', -1, 64)) >= longInput }
