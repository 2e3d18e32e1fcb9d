// Package decimal combines a model's constants as on paper: 0.1 + 0.2 - 0.3 is zero, and 655557.2 - 655556.4 is 0.8.
//
// A float that is the nearest one to a decimal of up to 15 digits stands for that decimal, and the result is the float
// nearest to the exact one. Other floats, and results with too many digits, are computed in floating point.
package decimal

import "math"

const (
	// distinct is the size below which no two whole numbers share a float, whatever power of ten divides them.
	distinct = 1e15
	// exact is the size up to which whole numbers are floats, and mostPlaces the greatest power of ten that is one.
	exact      = 1 << 53
	mostPlaces = 22
	// RelativeRounding bounds the error of a decimal that was read, or of the product of a few.
	RelativeRounding = 0x1p-50
	// noise is the relative size of what rounding leaves of a sum that cancels.
	noise = 0x1p-51
)

// split writes x as digits / 10^places.
func split(x float64) (digits float64, places int, ok bool) {
	for scale := 1.0; places <= mostPlaces && math.Abs(x*scale) < distinct; scale, places = 10*scale, places+1 {
		if digits = math.Round(x * scale); digits/scale == x {
			return digits, places, true
		}
	}
	return 0, 0, false
}

// align writes a and b as whole numbers over one power of ten.
func align(a, b float64) (x, y, scale float64, ok bool) {
	x, p, first := split(a)
	y, q, second := split(b)
	x, y = x*math.Pow10(max(0, q-p)), y*math.Pow10(max(0, p-q))
	return x, y, math.Pow10(max(p, q)), first && second && math.Abs(x)+math.Abs(y) < exact
}

// Exact reports whether x is a whole number, a half, a quarter or the like, and so was read without rounding.
func Exact(x float64) bool { return 64*x == math.Trunc(64*x) }

// Rounding returns how far x may be from the decimal that it stands for.
func Rounding(x float64) float64 {
	if Exact(x) {
		return 0
	}
	return RelativeRounding * math.Abs(x)
}

// Add returns a + b. A sum of other fractions that cancels but for its last bits, as 1/3 + 1/6 - 1/2 may, is zero.
func Add(a, b float64) float64 {
	if a == 0 || b == 0 || (Exact(a) && Exact(b)) {
		return a + b
	}
	if x, y, scale, ok := align(a, b); ok {
		return (x + y) / scale
	}
	if math.Abs(a+b) < noise*math.Abs(a) {
		return 0
	}
	return a + b
}

// Mul returns a · b.
func Mul(a, b float64) float64 {
	if a != 0 && b != 0 && math.Abs(a) != 1 && math.Abs(b) != 1 {
		x, p, first := split(a)
		y, q, second := split(b)
		if first && second && math.Abs(x*y) < exact && p+q <= mostPlaces {
			return x * y / math.Pow10(p+q)
		}
	}
	return float64(a * b)
}

// Div returns a / b.
func Div(a, b float64) float64 {
	if x, y, _, ok := align(a, b); ok {
		return x / y
	}
	return a / b
}

// Pow returns a^p.
func Pow(a, p float64) float64 {
	if x, places, ok := split(a); ok && p == math.Trunc(p) && p > 0 && p*float64(places) <= mostPlaces {
		if power := math.Pow(x, p); math.Abs(power) < exact {
			return power / math.Pow10(int(p)*places)
		}
	}
	return math.Pow(a, p)
}
