package scale

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
)

// A Factor is the positive number exp(Log + Fine)·2^Exponent; the zero value is 1.
// Products only add to Exponent, and Fine keeps what adding logarithms rounds
// away, so a large factor costs no accuracy.
type Factor struct {
	Log, Fine float64
	Exponent  int
}

// Times returns the product of two factors.
func (f Factor) Times(other Factor) Factor {
	// Knuth's two-sum.
	sum := f.Log + other.Log
	part := sum - f.Log
	lost := (f.Log - (sum - part)) + (other.Log - part)
	return Factor{sum, f.Fine + other.Fine + Resolvable(lost), f.Exponent + other.Exponent}
}

// Resolvable drops a rounding error that shows its logarithm to be too large to
// hold even a factor of e.
func Resolvable(lost float64) float64 {
	if math.Abs(lost) < 1 {
		return lost
	}
	return 0
}

// Over returns the quotient of two factors.
func (f Factor) Over(other Factor) Factor {
	return f.Times(Factor{-other.Log, -other.Fine, -other.Exponent})
}

// Logarithm returns ln f, accurate even where its parts nearly cancel.
func (f Factor) Logarithm() float64 {
	const high = 0x1.62e42fefa39efp-1 // ln 2, rounded to float64
	return math.FMA(float64(f.Exponent), high, f.Log) + (float64(f.Exponent)*(math.Ln2-high) + f.Fine)
}

// Split returns f as mantissa·2^exponent with a mantissa near 1. The exponent is
// clamped far beyond what any product of tensors can make up for.
func (f Factor) Split() (mantissa float64, exponent int) {
	const farOutside = max(1<<24, math.MaxInt>>20)
	rounded := math.Round(f.Logarithm() / math.Ln2)
	if math.Abs(rounded) > farOutside {
		return 1, int(math.Copysign(farOutside, rounded))
	}
	exponent = int(rounded)
	if f.Log == 0 && f.Fine == 0 {
		return 1, exponent
	}
	return math.Exp(Factor{f.Log, f.Fine, f.Exponent - exponent}.Logarithm()), exponent
}

// Apply multiplies values that are not near the ends of their range by a factor.
func Apply[T kernel.Scalar](values []T, f Factor) {
	mantissa, exponent := f.Split()
	Multiply(values, mantissa)
	Shift(values, exponent)
}
