package scale

import (
	"math"
	"math/big"
	"math/rand/v2"
	"testing"
)

func exact(n Number[float64]) *big.Float {
	return new(big.Float).SetMantExp(big.NewFloat(n.Mantissa), n.Exponent)
}

// A big.Float of 53 bits rounds as a float64 does, with no bound on its exponent.
func TestNumbersEqualBigFloats(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	draw := func() Number[float64] {
		value := []float64{0, 5e-324, -1e308, random.NormFloat64()}[min(3, random.IntN(9))]
		return NumberOf(value, random.IntN(60)+5000*random.IntN(2))
	}
	for range 2000 {
		x, y := draw(), draw()
		if got, want := exact(x.Plus(y)), new(big.Float).Add(exact(x), exact(y)); got.Cmp(want) != 0 {
			t.Fatalf("%v + %v is %v, want %v", x, y, got, want)
		}
		if got, want := exact(x.Times(y)), new(big.Float).Mul(exact(x), exact(y)); got.Cmp(want) != 0 {
			t.Fatalf("%v times %v is %v, want %v", x, y, got, want)
		}
		if want, _ := exact(x).Float64(); x.Value() != want {
			t.Fatalf("%v rounds to %v, want %v", x, x.Value(), want)
		}
	}
}

func TestShiftCrossesTheRange(t *testing.T) {
	values := []complex64{complex(0x1p-140, -0x1p-149), 0}
	if taken := Normalise(values); taken != -140 || values[0] != complex(1, -0x1p-9) {
		t.Errorf("took %d and left %v", taken, values)
	}
	if low, high := Extent([]float64{0, -3, 0.5}); low != 0.5 || high != 3 {
		t.Errorf("extent is %v to %v", low, high)
	}
}

func TestLargeFactorsCancel(t *testing.T) {
	mantissa, exponent := Factor{Log: 1e15}.Times(Factor{Log: 0.3, Exponent: 7}).Over(Factor{Log: 1e15}).Split()
	if got, want := math.Ldexp(mantissa, exponent), 128*math.Exp(0.3); math.Abs(got/want-1) > 1e-15 {
		t.Errorf("got %v, want %v", got, want)
	}
}

func TestExtentOfLongArraysMatchesALoop(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	special := []float64{0, math.Copysign(0, -1), 5e-324, -math.MaxFloat64, math.Inf(-1), math.NaN()}
	for trial := range 2000 {
		numbers := make([]complex128, 1+random.IntN(70))
		for range random.IntN(2) * random.IntN(100) {
			numbers[random.IntN(len(numbers))] = complex(math.Ldexp(random.NormFloat64(), random.IntN(200)-100), random.NormFloat64())
		}
		numbers[random.IntN(len(numbers))] += complex(special[trial%len(special)], 0)
		reals, larger := make([]float64, len(numbers)), make([]float64, len(numbers))
		for i, z := range numbers {
			reals[i], larger[i] = real(z), max(math.Abs(real(z)), math.Abs(imag(z)))
		}
		check := func(values []float64, low, high float64) {
			wantLow, wantHigh := 0.0, 0.0
			for _, value := range values {
				if wantHigh = max(wantHigh, math.Abs(value)); value != 0 && (wantLow == 0 || math.Abs(value) < wantLow) {
					wantLow = math.Abs(value)
				}
			}
			if math.IsNaN(high) != math.IsNaN(wantHigh) || !math.IsNaN(high) && (low != wantLow || high != wantHigh) {
				t.Fatalf("trial %d: %g to %g, want %g to %g", trial, low, high, wantLow, wantHigh)
			}
		}
		low, high := Extent(reals)
		check(reals, low, high)
		low, high = Extent(numbers)
		check(larger, low, high)
	}
}
