package tt

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// forAllTypes runs the four instances of a generic test.
func forAllTypes(t *testing.T, tests ...func(*testing.T)) {
	for i, name := range []string{"float32", "float64", "complex64", "complex128"} {
		t.Run(name, tests[i])
	}
}

// must panics on an error, which fails the test with a trace of the call.
func must[V any](value V, err error) V {
	if err != nil {
		panic(err)
	}
	return value
}

func must2[V, W any](first V, second W, err error) (V, W) { return must(first, err), second }

func second[V any](_ V, err error) error        { return err }
func third[V, W any](_ V, _ W, err error) error { return err }

func wantError(t *testing.T, err, sentinel error, mentions string) {
	t.Helper()
	if !errors.Is(err, sentinel) || !strings.Contains(err.Error(), mentions) {
		t.Errorf("got error %v, want %q mentioning %q", err, sentinel, mentions)
	}
}

func seeded(seed int) *rand.Rand { return rand.New(rand.NewPCG(uint64(seed), 7)) }

// accuracy is the relative error allowed for a short computation in T.
func accuracy[T tensor.Scalar]() float64 { return 200 * scale.Epsilon[T]() }

func randomSizes(random *rand.Rand) []int {
	sizes := make([]int, 1+random.IntN(5))
	for site := range sizes {
		sizes[site] = 1 + random.IntN(4)
	}
	return sizes
}

func randomDense[T tensor.Scalar](random *rand.Rand, shape ...int) *tensor.Dense[T] {
	dense := must(tensor.Zeros[T](axesOf(shape)...))
	fillNormal(dense.Data(), random, 1)
	return dense
}

func axesOf(shape []int) []tensor.Axis {
	axes := make([]tensor.Axis, len(shape))
	for i, size := range shape {
		axes[i] = tensor.Dim(string(rune('A'+i)), size)
	}
	return axes
}

// ragged returns a train whose ranks vary and may exceed what its sizes allow.
func ragged[T tensor.Scalar](random *rand.Rand, sizes []int) *Train[T] {
	cores, left := make([]*tensor.Dense[T], len(sizes)), 1
	for site, size := range sizes {
		right := 1 + random.IntN(4)
		if site == len(sizes)-1 {
			right = 1
		}
		cores[site], left = randomDense[T](random, left, size, right), right
	}
	return must(New(cores, float64(random.IntN(3)-1)*0.7))
}

// disguised returns the same tensor with huge and tiny scales (1e±200, or 1e±24
// in single precision) between the cores, inside them, and in the log scale.
func disguised[T tensor.Scalar](random *rand.Rand, x *Train[T]) *Train[T] {
	reach := 332
	if scale.Window[T]() < 100 {
		reach = 40
	}
	draw := func(count int) []int {
		exponents := make([]int, count)
		for i := range exponents {
			exponents[i] = (random.IntN(3) - 1) * reach
		}
		return exponents
	}
	cores, left := make([]*tensor.Dense[T], x.Len()), draw(1)
	total := -left[0]
	for site, size := range x.Sizes() {
		right := draw(x.Core(site).Axis(2).Size)
		cores[site] = x.Core(site).Clone()
		for at := range cores[site].Data() {
			scale.Shift(cores[site].Data()[at:at+1], left[at/len(right)/size]-right[at%len(right)])
		}
		left = right
	}
	// The log scale cannot hold a power of two exactly; the first core makes up.
	exact := scale.Factor{Log: x.logScale, Exponent: total + left[0]}
	logScale := exact.Logarithm()
	scale.Multiply(cores[0].Data(), math.Exp(scale.Factor{Log: -logScale, Exponent: exact.Exponent}.Logarithm()+x.logScale))
	return must(New(cores, logScale))
}

// eachCase calls check on seeded random trains: plain ones, which it can expand
// naively, and for half the seeds a disguise to hand to the code under test.
func eachCase[T tensor.Scalar](t *testing.T, check func(random *rand.Rand, sizes []int, draw func(sizes []int) (*Train[T], []complex128))) {
	cases := 30
	if testing.Short() {
		cases = 10
	}
	for seed := range cases {
		random := seeded(seed)
		check(random, randomSizes(random), func(sizes []int) (*Train[T], []complex128) {
			x := ragged[T](random, sizes)
			if seed%2 == 1 {
				return disguised(random, x), naive(x)
			}
			return x, naive(x)
		})
		if t.Failed() {
			t.Fatalf("seed %d", seed)
		}
	}
}

// allIndices lists every index in row-major order.
func allIndices(sizes []int) [][]int {
	indices := [][]int{{}}
	for _, size := range sizes {
		var longer [][]int
		for _, index := range indices {
			for level := range size {
				longer = append(longer, append(slices.Clip(index), level))
			}
		}
		indices = longer
	}
	return indices
}

func offset(index, sizes []int) int {
	at := 0
	for site, level := range index {
		at = at*sizes[site] + level
	}
	return at
}

// naive expands a train from the definition.
func naive[T tensor.Scalar](x *Train[T]) []complex128 {
	var values []complex128
	var cores []*tensor.Dense[T]
	for site := range x.Len() {
		cores = append(cores, x.Core(site))
	}
	for _, index := range allIndices(x.Sizes()) {
		vector := []complex128{complex(math.Exp(x.LogScale()), 0)}
		for site, level := range index {
			c := cores[site]
			next := make([]complex128, c.Axis(2).Size)
			for a, weight := range vector {
				for b := range next {
					next[b] += weight * kernel.ToComplex(c.At(a, level, b))
				}
			}
			vector = next
		}
		values = append(values, vector[0])
	}
	return values
}

func widen[T tensor.Scalar](values []T) []complex128 {
	wide := make([]complex128, len(values))
	for i, value := range values {
		wide[i] = kernel.ToComplex(value)
	}
	return wide
}

func expand[T tensor.Scalar](x *Train[T]) []complex128 { return widen(must(x.Dense()).Data()) }

func length(values []complex128) float64 {
	sum := 0.0
	for _, value := range values {
		sum = math.Hypot(sum, cmplx.Abs(value))
	}
	return sum
}

func gap(got, want []complex128) float64 {
	if len(got) != len(want) {
		return math.Inf(1)
	}
	difference := slices.Clone(got)
	for i := range difference {
		difference[i] -= want[i]
	}
	return length(difference)
}

// wantValues compares with the accuracy of T, relative to the size of the operands.
func wantValues[T tensor.Scalar](t *testing.T, what string, got, want []complex128, size float64) {
	t.Helper()
	if distance := gap(got, want); !(distance <= accuracy[T]()*size) {
		t.Errorf("%s: off by %g, with operands of size %g", what, distance, size)
	}
}

func wantNear(t *testing.T, what string, got, want, tolerance float64) {
	t.Helper()
	if got != want && !(math.Abs(got-want) <= tolerance) {
		t.Errorf("%s = %.17g, want %.17g within %g", what, got, want, tolerance)
	}
}

func wantRanks[T tensor.Scalar](t *testing.T, x *Train[T], want []int) {
	t.Helper()
	if got := x.Ranks(); !slices.Equal(got, want) {
		t.Errorf("ranks %v, want %v", got[:min(20, len(got))], want[:min(20, len(want))])
	}
}

func repeat[V any](value V, count int) []V { return slices.Repeat([]V{value}, count) }
