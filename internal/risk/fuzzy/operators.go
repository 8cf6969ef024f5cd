package fuzzy

import "math"

// norm joins two degrees of truth. The zero value is FLL's "none".
type norm uint8

const (
	minimum norm = iota + 1
	algebraicProduct
	boundedDifference
	maximum
	algebraicSum
	boundedSum
)

var (
	tNorms = map[string]norm{"Minimum": minimum, "AlgebraicProduct": algebraicProduct, "BoundedDifference": boundedDifference, "none": 0}
	sNorms = map[string]norm{"Maximum": maximum, "AlgebraicSum": algebraicSum, "BoundedSum": boundedSum, "none": 0}
)

func (n norm) apply(a, b float64) float64 {
	switch n {
	case minimum:
		return min(a, b)
	case maximum:
		return max(a, b)
	case algebraicProduct:
		return a * b
	case algebraicSum:
		return a + b - a*b
	case boundedDifference:
		return max(0, a+b-1)
	default:
		return min(1, a+b)
	}
}

var hedges = map[string]func(float64) float64{
	"not":      func(x float64) float64 { return 1 - x },
	"very":     func(x float64) float64 { return x * x },
	"somewhat": math.Sqrt,
	"extremely": func(x float64) float64 {
		if x <= 0.5 {
			return 2 * x * x
		}
		return 1 - 2*(1-x)*(1-x)
	},
	"seldom": func(x float64) float64 {
		if x <= 0.5 {
			return math.Sqrt(x / 2)
		}
		return 1 - math.Sqrt((1-x)/2)
	},
}
