package phpreq

import (
	"math"
	"strconv"
	"strings"
)

// Int converts as PHP's (int) does: "12abc", " 12", "1.2e1" and "12.9" are all
// 12, text without a leading number is 0, and a number out of range saturates
// unless it is too large even for a float, which is 0.
func Int(s string) int64 {
	for s != "" && isSpace(s[0]) {
		s = s[1:]
	}
	number, whole := numericPrefix(s)
	if number == "" {
		return 0
	}
	if whole {
		if i, err := strconv.ParseInt(number, 10, 64); err == nil {
			return i
		}
	}
	f := parseFloat(number)
	switch {
	case math.IsInf(f, 0):
		return 0
	case f >= math.MaxInt64:
		return math.MaxInt64
	case f <= math.MinInt64:
		return math.MinInt64
	}
	return int64(f)
}

// Truthy converts as PHP's (bool) does: all but "" and "0" is true.
func Truthy(s string) bool { return s != "" && s != "0" }

// numericPrefix returns the decimal number that s starts with, and whether it
// has neither a fraction nor an exponent.
func numericPrefix(s string) (number string, whole bool) {
	start := 0
	if s != "" && (s[0] == '+' || s[0] == '-') {
		start = 1
	}
	integer := skipDigits(s, start)
	end := integer
	if end < len(s) && s[end] == '.' {
		end = skipDigits(s, end+1)
	}
	if integer == start && end <= start+1 {
		return "", false
	}
	end = skipExponent(s, end)
	return s[:end], end == integer
}

func skipExponent(s string, i int) int {
	if i >= len(s) || s[i]|0x20 != 'e' {
		return i
	}
	digits := i + 1
	if digits < len(s) && (s[digits] == '+' || s[digits] == '-') {
		digits++
	}
	if end := skipDigits(s, digits); end > digits {
		return end
	}
	return i
}

// maxExponent is where PHP's strtod caps an exponent. With enough zeros in the
// mantissa, the cap decides which id a number is.
const maxExponent = 19999

// parseFloat converts a well-formed decimal as PHP's strtod does.
func parseFloat(number string) float64 {
	mantissa, exponent := number, 0
	if e := strings.IndexAny(number, "eE"); e >= 0 {
		mantissa = number[:e]
		exponent, _ = strconv.Atoi(number[e+1:]) // saturates when out of range
		exponent = max(-maxExponent, min(exponent, maxExponent))
	}
	// Go caps exponents too, but elsewhere, so hand it the form 0.ddde±n,
	// in which only the exponent says how large the number is.
	integer, fraction, _ := strings.Cut(strings.TrimLeft(mantissa, "+-"), ".")
	digits := strings.TrimLeft(integer+fraction, "0")
	exponent += len(digits) - len(fraction)
	f, _ := strconv.ParseFloat("0."+digits+"e"+strconv.Itoa(exponent), 64) // ±Inf when out of range
	if number[0] == '-' {
		return -f
	}
	return f
}
