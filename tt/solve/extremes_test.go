package solve

import (
	"math"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func height[T tensor.Scalar](value T) float64 {
	if linalg.IsComplex[T]() {
		return kernel.Abs(value)
	}
	return real(kernel.ToComplex(value))
}

func TestExtremesAgreeWithEnumeration(t *testing.T) {
	forAllTypes(t, testExtremes[float32], testExtremes[float64], testExtremes[complex64], testExtremes[complex128])
}

func testExtremes[T tensor.Scalar](t *testing.T) {
	for seed, sizes := range append(shapes(), []int{4, 4, 4, 4, 4, 4}) {
		for _, offset := range []T{0, 1, -1} {
			x := must(tt.Add(must(tt.Random[T](seeded(seed), sizes, 3)), must(tt.Constant(offset, sizes...))))
			heights := tensor.Map(must(x.Dense()), height).Data()
			allowed := tolerance[T](1e-12, 1e-4)
			// A narrow beam may miss, but must not then claim a proof.
			for _, beam := range []int{0, 2} {
				smallest, largest, err := Extremes(t.Context(), x, SearchOptions{Beam: beam})
				check(err)
				if beam == 0 || smallest.Proven {
					wantWithin(t, "smallest", height(x.At(smallest.Index...)), slices.Min(heights), allowed)
				}
				if beam == 0 || largest.Proven {
					wantWithin(t, "largest", height(x.At(largest.Index...)), slices.Max(heights), allowed)
				}
				if smallest.Value != x.At(smallest.Index...) || largest.Value != x.At(largest.Index...) ||
					beam == 0 && len(heights) <= defaultBeam && !(smallest.Proven && largest.Proven) {
					t.Errorf("sizes %v: %+v and %+v", sizes, smallest, largest)
				}
			}
		}
	}
}

// The train is a sum of one term for each site, so its extremes are those of the terms.
func TestExtremesOfALongSum(t *testing.T) {
	const sites = 40
	random := seeded(1)
	var terms []*tt.Train[float64]
	var low, high float64
	for site := range sites {
		vectors := slices.Repeat([][]float64{{1, 1, 1}}, sites)
		vectors[site] = []float64{random.NormFloat64(), random.NormFloat64(), random.NormFloat64()}
		terms, low, high = append(terms, must(tt.RankOne(vectors...))), low+slices.Min(vectors[site]), high+slices.Max(vectors[site])
	}
	sum, _, err := must(tt.Add(terms[0], terms[1:]...)).Round(tensor.Truncation{})
	check(err)
	smallest, largest, err := Extremes(t.Context(), sum, SearchOptions{Beam: 4})
	check(err)
	wantWithin(t, "smallest", smallest.Value, low, 1e-10)
	wantWithin(t, "largest", largest.Value, high, 1e-10)
}

func TestExtremesOfFlatAndHugeTrains(t *testing.T) {
	for _, value := range []float64{0, -2} {
		smallest, largest, err := Extremes(t.Context(), must(tt.Constant(value, 3, 4)), SearchOptions{})
		check(err)
		wantWithin(t, "range", math.Abs(smallest.Value-value)+math.Abs(largest.Value-value), 0, 1e-14)
	}
	smallest, largest, err := Extremes(t.Context(), must(must(tt.RankOne([]float64{1, -3}, []float64{2, 1})).ScaleLog(5000)), SearchOptions{})
	if err != nil || !slices.Equal(smallest.Index, []int{1, 0}) || !slices.Equal(largest.Index, []int{0, 0}) {
		t.Errorf("%+v and %+v: %v", smallest, largest, err)
	}
	_, _, err = Extremes(t.Context(), neel[float64](2), SearchOptions{Beam: -1})
	wantError(t, err, tensor.ErrOption, "beam")
	_, _, err = Extremes[float64](t.Context(), nil, SearchOptions{})
	wantError(t, err, tensor.ErrShape, "nil")
}
