package interval

import "math"

// Directed rounding without touching the FPU's mode: compute to nearest, recover the exact error, and step one
// float if it points the wrong way. Exact results stay exact.

// underflow is the size below which the error of a product or quotient may itself be inexact.
const underflow = 1e-290

// Next returns the least float above x; +Inf and NaN stay.
func Next(x float64) float64 {
	switch {
	case x == 0:
		return math.SmallestNonzeroFloat64
	case x < 0:
		return math.Float64frombits(math.Float64bits(x) - 1)
	case x <= math.MaxFloat64:
		return math.Float64frombits(math.Float64bits(x) + 1)
	}
	return x
}

// Prev returns the greatest float below x; -Inf and NaN stay.
func Prev(x float64) float64 { return -Next(-x) }

// AddUp returns a float that is at least a + b. Opposite infinities give +Inf.
func AddUp(a, b float64) float64 {
	s := a + b
	v := s - a
	e := (a - (s - v)) + (b - v)
	switch {
	case e <= 0:
		return s
	case math.IsNaN(s):
		return math.Inf(1)
	case math.IsInf(a, 0) || math.IsInf(b, 0):
		return s
	}
	return Next(s)
}

// AddDown returns a float that is at most a + b. Opposite infinities give -Inf.
func AddDown(a, b float64) float64 { return -AddUp(-a, -b) }

// MulUp returns a float that is at least a * b. Zero times infinity is zero.
func MulUp(a, b float64) float64 {
	if a == 0 || b == 0 {
		return 0
	}
	p := float64(a * b)
	if math.Abs(p) < underflow {
		if p == 0 && (a < 0) != (b < 0) {
			return 0
		}
		return Next(p)
	}
	if math.FMA(a, b, -p) > 0 {
		return Next(p)
	}
	return p
}

// MulDown returns a float that is at most a * b. Zero times infinity is zero.
func MulDown(a, b float64) float64 { return -MulUp(-a, b) }

// DivUp returns a float that is at least a / b, for b != 0. Infinity over infinity gives +Inf.
func DivUp(a, b float64) float64 {
	q := a / b
	switch {
	case math.IsNaN(q):
		return math.Inf(1)
	case a == 0 || math.IsInf(a, 0) || math.IsInf(b, 0):
		return q
	case math.IsInf(q, 0) || math.Abs(q) < underflow || math.Abs(a) < underflow:
		return Next(q)
	}
	if r := math.FMA(-q, b, a); r != 0 && (r > 0) == (b > 0) {
		return Next(q)
	}
	return q
}

// DivDown returns a float that is at most a / b, for b != 0.
func DivDown(a, b float64) float64 { return -DivUp(-a, b) }
