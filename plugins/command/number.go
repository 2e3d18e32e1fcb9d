package command

import (
	"math"
	"strconv"
	"strings"
)

// A number is one printed value. It is NaN where the program printed a mark of failure in its place.
type number struct {
	text  string
	value float64
	// digits counts the significant digits shown, and the last of them stands for 10^place.
	digits, place int
	// padded says that the fraction ends in a zero, which shows a fixed format.
	padded bool
}

func (n number) failed() bool { return math.IsNaN(n.value) || math.IsInf(n.value, 0) }

// failureMarks stand where a number would, longest first. Those with # are from Microsoft's C library.
var failureMarks = []string{
	"nan(snan)", "nan(ind)", "infinity", "1.#qnan", "1.#snan", "1.#inf", "1.#ind", "nanq", "nans", "nan", "inf",
}

// scanNumber reads the number at the start of s. Its text is empty if there is none.
func scanNumber(s string) number {
	start := signLength(s)
	if n := markLength(s[start:]); n > 0 {
		return number{text: s[:start+n], value: math.NaN()}
	}
	whole := digitRun(s[start:])
	end, fraction, point := start+len(whole), "", false
	if end < len(s) && s[end] == '.' {
		fraction, point = digitRun(s[end+1:]), true
		end += 1 + len(fraction)
	}
	if whole == "" && fraction == "" {
		return number{}
	}
	exponent, length := scanExponent(s[end:], point && len(whole) <= 1)
	literal := s[:end+length]
	if length > 0 {
		literal = s[:end] + "e" + exponent
	}
	value, _ := strconv.ParseFloat(literal, 64) // The syntax is right, and an overflow gives an infinity.
	power, _ := strconv.ParseInt(exponent, 10, 16)
	digits := len(strings.TrimLeft(fraction, "0"))
	if lead := strings.TrimLeft(whole, "0"); lead != "" {
		digits = len(lead) + len(fraction)
	}
	return number{
		text: s[:end+length], value: value,
		digits: digits, place: int(power) - len(fraction), padded: len(fraction) > 1 && strings.HasSuffix(fraction, "0"),
	}
}

// scanExponent reads an exponent after E, D or Q. Fortran drops the letter when the exponent has three digits, as in
// 0.4375-105; that needs a normalised mantissa, and nothing after the digits that makes them a number of their own.
func scanExponent(s string, normalised bool) (exponent string, length int) {
	if s != "" && strings.IndexByte("eEdDqQ", s[0]) >= 0 {
		sign := signLength(s[1:])
		if digits := digitRun(s[1+sign:]); digits != "" {
			length = 1 + sign + len(digits)
			return s[1:length], length
		}
		return "", 0
	}
	if !normalised || signLength(s) == 0 {
		return "", 0
	}
	digits := digitRun(s[1:])
	if len(digits) != 3 || digits < "100" || digits > "324" || len(s) > 4 && strings.IndexByte(".eEdD", s[4]) >= 0 {
		return "", 0
	}
	return s[:4], 4
}

func markLength(s string) int {
	if stars := len(s) - len(strings.TrimLeft(s, "*")); stars > 0 {
		return stars
	}
	for _, mark := range failureMarks {
		if len(s) >= len(mark) && strings.EqualFold(s[:len(mark)], mark) {
			return len(s) - len(strings.TrimLeft(s[len(mark):], "0"))
		}
	}
	return 0
}

func signLength(s string) int {
	if s != "" && (s[0] == '-' || s[0] == '+') {
		return 1
	}
	return 0
}

func digitRun(s string) string {
	n := 0
	for n < len(s) && '0' <= s[n] && s[n] <= '9' {
		n++
	}
	return s[:n]
}

// appendField appends the numbers in a field without blanks: one, or several columns that touch. It reports false for
// text, which includes a date such as 2026-12-21 and a version such as 1.2.3.
func appendField(numbers []number, field string) ([]number, bool) {
	if field == "-" { // NOMAD's undefined
		return append(numbers, number{text: field, value: math.NaN()}), true
	}
	first, wholeOnly := len(numbers), true
	for rest := field; rest != ""; {
		n := scanNumber(rest)
		if n.text == "" {
			return nil, false
		}
		if len(numbers) > first && signLength(rest) == 0 && !n.failed() && !numbers[len(numbers)-1].failed() {
			return nil, false
		}
		wholeOnly = wholeOnly && !n.failed() && !strings.ContainsAny(n.text, ".eEdD")
		numbers, rest = append(numbers, n), rest[len(n.text):]
		if len(numbers) > maxNumbers {
			return numbers, true
		}
	}
	return numbers, len(numbers) == first+1 || !wholeOnly
}
