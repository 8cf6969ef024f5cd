package main

import (
	"math"
	"math/rand/v2"
	"strconv"
	"time"
)

// dice is the source of all that varies. The same seed gives the same throws.
type dice struct{ *rand.Rand }

func newDice(seed, stream uint64) dice { return dice{rand.New(rand.NewPCG(seed, stream))} }

func (r dice) chance(p float64) bool { return r.Float64() < p }

func (r dice) between(low, high float64) float64 { return low + (high-low)*r.Float64() }

// count is from low to high, both included.
func (r dice) count(low, high int) int { return low + r.IntN(high-low+1) }

// size is from low to high, and as often small as large: 1 to 10 is as likely as 10 to 100.
func (r dice) size(low, high int) int {
	return int(math.Exp(r.between(math.Log(float64(low)), math.Log(float64(high+1)))))
}

// several is at least 1, and goes on with probability p.
func (r dice) several(p float64) int {
	n := 1
	for r.chance(p) {
		n++
	}
	return n
}

// times is a Poisson count.
func (r dice) times(mean float64) (n int) {
	for x := r.ExpFloat64(); x < mean; x += r.ExpFloat64() {
		n++
	}
	return n
}

// habit is 0 for most, and from low to high for the given share.
func (r dice) habit(share, low, high float64) float64 {
	if r.chance(share) {
		return r.between(low, high)
	}
	return 0
}

func (r dice) seconds(low, high float64) time.Duration {
	return time.Duration(r.between(low, high) * float64(time.Second))
}

func (r dice) token() string { return strconv.FormatUint(r.Uint64(), 16) }

func oneOf[T any](r dice, from ...T) T { return from[r.IntN(len(from))] }
