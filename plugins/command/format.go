package command

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

// A format writes a number into a field of a deck. The zero value stands for no format.
type format struct {
	// verb is Fortran's F, E, D, S (for ES) or I; W for the most digits that fit; or % for one of C's.
	verb            byte
	width, decimals int
	printf          string
}

var (
	fortranFormat = regexp.MustCompile(`^(?:(F|E|D|ES)([1-9]\d?)\.(\d\d?)|(I?)([1-9]\d?))$`)
	cFormat       = regexp.MustCompile(`^(%[-+ 0#]{0,4}([1-9]\d?)?)(\.\d\d?)?l?([dieEfgG])$`)
)

func parseFormat(spec string) (f format, err error) {
	if spec == "" {
		return f, nil
	}
	if m := cFormat.FindStringSubmatch(spec); m != nil {
		f = format{verb: '%', printf: m[1] + cmp.Or(m[3], ".6") + m[4]}
		if m[4] == "d" || m[4] == "i" {
			f.verb, f.printf = 'I', m[1]+".0f"
		}
		f.width, _ = strconv.Atoi(m[2])
		return f, nil
	}
	m := fortranFormat.FindStringSubmatch(strings.ToUpper(spec))
	if m == nil {
		return f, fmt.Errorf("%q is not a format; write one like F10.4, E16.8, ES16.8, D16.8, I5, %%12.5e, or just a width", spec)
	}
	letters := cmp.Or(m[1], m[4], "W")
	f.verb, f.printf = letters[len(letters)-1], "%.0f"
	f.width, _ = strconv.Atoi(m[2] + m[5])
	f.decimals, _ = strconv.Atoi(m[3])
	if (f.verb == 'E' || f.verb == 'D') && f.decimals == 0 {
		return f, fmt.Errorf("%s leaves no digits", spec)
	}
	return f, nil
}

// apply refuses a number that does not fit: it would shift the columns after it.
func (f format) apply(x float64, integer bool) (string, error) {
	var s string
	switch x += 0; f.verb { // Adding zero turns -0 into 0.
	case 'I':
		if x != math.Trunc(x) {
			return "", fmt.Errorf("%v is not a whole number; declare the variable integer, or use a format for reals", x)
		}
		s = fmt.Sprintf(f.printf, x)
	case '%':
		s = fmt.Sprintf(f.printf, x)
	case 'F':
		s = f.squeeze(fmt.Sprintf("%#.*f", f.decimals, x))
	case 'S':
		s = fmt.Sprintf("%#.*E", f.decimals, x)
	case 'E', 'D':
		s = f.squeeze(f.fractionAndExponent(x))
	case 'W':
		s = f.closest(x, integer)
	}
	if f.width > 0 && len(s) > f.width {
		return "", fmt.Errorf("%v does not fit in %s", x, count(f.width, "column"))
	}
	return fmt.Sprintf("%*s", f.width, s), nil
}

// squeeze drops the zero before the point where the field has no room for it, as Fortran does.
func (f format) squeeze(s string) string {
	if short := withoutLeadingZero(s); len(s) > f.width && !strings.HasSuffix(short, ".") {
		return short
	}
	return s
}

func withoutLeadingZero(s string) string {
	if sign := signLength(s); strings.HasPrefix(s[sign:], "0.") {
		return s[:sign] + s[sign+1:]
	}
	return s
}

// fractionAndExponent writes 25 as 0.25E+02.
func (f format) fractionAndExponent(x float64) string {
	mantissa, exponent := scientific(x, f.decimals-1)
	if x != 0 {
		exponent++
	}
	sign := signLength(mantissa)
	letter := string(f.verb)
	if exponent <= -100 || exponent >= 100 {
		letter = ""
	}
	return fmt.Sprintf("%s0.%s%s%+03d", mantissa[:sign], strings.Replace(mantissa[sign:], ".", "", 1), letter, exponent)
}

// scientific always gives the mantissa a point.
func scientific(x float64, decimals int) (mantissa string, exponent int) {
	mantissa, power, _ := strings.Cut(fmt.Sprintf("%#.*e", decimals, x), "e")
	exponent, _ = strconv.Atoi(power)
	return mantissa, exponent
}

// closest returns the spelling nearest to x that fits. A real always has a point: Fortran would otherwise imply one.
func (f format) closest(x float64, integer bool) string {
	if integer {
		return fmt.Sprintf("%.0f", x)
	}
	best, least := strings.Repeat("*", f.width+1), math.Inf(1)
	for decimals := 0; decimals < f.width && least > 0; decimals++ {
		mantissa, exponent := scientific(x, decimals)
		for _, s := range []string{f.squeeze(fmt.Sprintf("%#.*f", decimals, x)), fmt.Sprintf("%sE%d", mantissa, exponent)} {
			if miss := math.Abs(scanNumber(s).value - x); len(s) <= f.width && miss < least {
				best, least = s, miss
			}
		}
	}
	return best
}
