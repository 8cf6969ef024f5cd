package fuzzy

import (
	"fmt"
	"math"
	"slices"
	"strings"
)

// term is a named membership function.
type term struct {
	name   string
	curve  func(p []float64, x float64) float64
	params []float64
	height float64
}

func (t *term) membership(x float64) float64 { return t.height * t.curve(t.params, x) }

type shape struct {
	params string // their names, for messages
	valid  func(p []float64) bool
	curve  func(p []float64, x float64) float64
}

func ascending(p []float64) bool { return slices.IsSorted(p) && p[0] < p[len(p)-1] }

var shapes = map[string]shape{
	"Triangle": {"left ≤ peak ≤ right", ascending, func(p []float64, x float64) float64 {
		return trapezoid(p[0], p[1], p[1], p[2], x)
	}},
	"Trapezoid": {"left ≤ top-left ≤ top-right ≤ right", ascending, func(p []float64, x float64) float64 {
		return trapezoid(p[0], p[1], p[2], p[3], x)
	}},
	"Rectangle": {"start < end", ascending, func(p []float64, x float64) float64 {
		return trapezoid(p[0], p[0], p[1], p[1], x)
	}},
	"Ramp": {"start ≠ end", func(p []float64) bool { return p[0] != p[1] }, ramp},
	"SShape": {"start < end", ascending, func(p []float64, x float64) float64 {
		return hedges["extremely"](ramp(p, x))
	}},
	"ZShape": {"start < end", ascending, func(p []float64, x float64) float64 {
		return 1 - hedges["extremely"](ramp(p, x))
	}},
	"Gaussian": {"mean , nonzero-deviation", func(p []float64) bool { return p[1] != 0 }, func(p []float64, x float64) float64 {
		z := (x - p[0]) / p[1]
		return math.Exp(-z * z / 2)
	}},
	"Bell": {"centre , nonzero-width , slope", func(p []float64) bool { return p[1] != 0 }, func(p []float64, x float64) float64 {
		return 1 / (1 + math.Pow(math.Abs((x-p[0])/p[1]), 2*p[2]))
	}},
	"Sigmoid": {"inflection , slope", func([]float64) bool { return true }, func(p []float64, x float64) float64 {
		return 1 / (1 + math.Exp(-p[1]*(x-p[0])))
	}},
}

func ramp(p []float64, x float64) float64 { return min(max((x-p[0])/(p[1]-p[0]), 0), 1) }

func trapezoid(a, b, c, d, x float64) float64 {
	switch {
	case x < a || x > d:
		return 0
	case x < b:
		return (x - a) / (b - a)
	case x <= c:
		return 1
	}
	return (d - x) / (d - c)
}

// parseTerm reads "name Shape parameters… [height]".
func parseTerm(value string) (term, error) {
	fields := strings.Fields(value)
	if len(fields) < 2 {
		return term{}, fmt.Errorf("found term %q; allowed: a name, a shape and its numbers", value)
	}
	if err := checkName(fields[0]); err != nil {
		return term{}, err
	}
	s, err := choose("shape", fields[1], shapes)
	if err != nil {
		return term{}, err
	}
	numbers, err := parseNumbers(fields[2:])
	if err != nil {
		return term{}, err
	}
	t := term{name: fields[0], curve: s.curve, params: numbers, height: 1}
	count := (len(strings.Fields(s.params)) + 1) / 2
	if len(numbers) == count+1 {
		t.params, t.height = numbers[:count], numbers[count]
	}
	if len(t.params) != count || !s.valid(t.params) || t.height <= 0 || t.height > 1 {
		return term{}, fmt.Errorf("found %q; allowed: %s %s, then an optional height up to 1",
			strings.Join(fields[1:], " "), fields[1], strings.ReplaceAll(s.params, " ,", ","))
	}
	return t, nil
}
