package tt

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

func TestMeasurementsMatchDense(t *testing.T) {
	forAllTypes(t, testMeasurements[float32], testMeasurements[float64], testMeasurements[complex64], testMeasurements[complex128])
}

func testMeasurements[T tensor.Scalar](t *testing.T) {
	eachCase(t, func(random *rand.Rand, sizes []int, draw func([]int) (*Train[T], []complex128)) {
		sizes = sizes[:min(len(sizes), 3)]
		squares := slices.Clone(sizes)
		for site := range squares {
			squares[site] *= sizes[site]
		}
		x, xs := draw(sizes)
		fused, entries := draw(squares)
		o, image := must(AsOperator(fused, sizes)), make([]complex128, len(xs))
		var mean complex128
		for at, index := range allIndices(squares) {
			row, column := 0, 0
			for site, level := range index {
				row, column = row*sizes[site]+level/sizes[site], column*sizes[site]+level%sizes[site]
			}
			image[row] += entries[at] * xs[column]
			mean += cmplx.Conj(xs[row]) * entries[at] * xs[column] / complex(length(xs)*length(xs), 0)
		}
		size := length(entries)
		wantValues[T](t, "Expect", widen([]T{must(o.Expect(x))}), []complex128{mean}, size)
		shifted := slices.Clone(xs)
		kernel.Scale(mean, shifted)
		wantNear(t, "Variance", must(o.Variance(x)), math.Pow(gap(image, shifted)/length(xs), 2), accuracy[T]()*size*size)
		for _, truncation := range []tensor.Truncation{{}, {MaxRank: 2}} {
			product, reported := must2(o.ApplyRounded(x, truncation))
			_, want := must2(must(o.Apply(x)).Round(truncation))
			wantNear(t, "reported error", reported*length(image), want*length(image), accuracy[T]()*size*length(xs))
			wantNear(t, "error", gap(naive(product), image), want*length(image), accuracy[T]()*size*length(xs))
		}
		dense, entropies := view(xs, axesOf(sizes)...), must(x.Entropies())
		for bond, got := range must(x.SchmidtValues()) {
			entropy := 0.0
			for i, s := range must(tensor.SVD(dense, dense.Labels()[:bond+1], tensor.Truncation{})).S {
				s /= length(xs)
				wantNear(t, "Schmidt value", append(got, repeat(0.0, i+1)...)[i], s, accuracy[T]())
				entropy -= s * s * math.Log(s*s+1e-300)
			}
			wantNear(t, "entropy", entropies[bond], entropy, accuracy[T]())
		}
	})
}

func TestApplyRandomised(t *testing.T) {
	sizes := repeat(4, 8)
	x, identity := must(Random[complex128](nil, sizes, 12)), must(Identity[complex128](sizes...))
	o := must(identity.Add(repeat(identity, 4)...))
	for _, verify := range []bool{false, true} {
		product, reported := must2(o.ApplyRandomised(x, tensor.Truncation{Tol: 1e-10}, RandomisedOptions{Verify: verify}))
		wantRanks(t, product, x.Ranks())
		wantNear(t, "error", must(RelativeDistance(product, must(x.Scale(5))))+reported, 0, 1e-12)
	}
}

func TestBornDrawsPassChiSquare(t *testing.T) {
	const count = 40_000
	random, sizes := seeded(3), []int{2, 3, 1, 4}
	x := ragged[complex64](random, sizes)
	xs, indices := naive(x), must(disguised(random, x).BornDraws(count, nil))
	counts, chiSquare := make([]float64, len(xs)), 0.0
	for index := range slices.Chunk(indices, len(sizes)) {
		counts[offset(index, sizes)]++
	}
	for at, amplitude := range xs {
		expected := count * math.Pow(cmplx.Abs(amplitude)/length(xs), 2)
		chiSquare += (counts[at] - expected) * (counts[at] - expected) / expected
	}
	// The 99.9th percentile for 23 degrees of freedom.
	if !(chiSquare < 49.7) {
		t.Errorf("chi-square is %g", chiSquare)
	}
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	once := must(x.BornDraws(2000, nil))
	if runtime.GOMAXPROCS(3); !slices.Equal(once, must(x.BornDraws(2000, nil))) {
		t.Error("the draws depend on the threads")
	}
}

func TestLongCatState(t *testing.T) {
	const sites = 3000
	cat := must(Add(must(RankOne(repeat([]float64{3, 0}, sites)...)), must(RankOne(repeat([]float64{0, 3}, sites)...))))
	wantNear(t, "entropy", must(cat.Entropies())[sites/2], math.Ln2, 1e-12)
	ones := 0
	for index := range slices.Chunk(must(cat.BornDraws(40, nil)), sites) {
		if ones += index[0]; slices.Contains(index, 1-index[0]) {
			t.Fatal("a draw is neither all 0 nor all 1")
		}
	}
	wantNear(t, "draws of all 1", float64(ones), 20, 10)
}

func TestBadMeasurements(t *testing.T) {
	zero, identity := must(Constant(0.0, 2, 2)), must(Identity[float64](2, 2))
	for _, err := range []error{second(identity.Expect(zero)), second(identity.Variance(zero)), second(zero.Entropies()), second(zero.BornDraws(1, nil))} {
		wantError(t, err, tensor.ErrNotFinite, "zero")
	}
	other := must(Constant(1.0, 2, 3))
	wantError(t, second(identity.Expect(other)), tensor.ErrShape, "site 1")
	wantError(t, third(identity.ApplyRounded(other, tensor.Truncation{})), tensor.ErrShape, "site 1")
	wantError(t, second(identity.Variance(nil)), tensor.ErrShape, "nil")
	wantError(t, second(other.BornDraws(-1, nil)), tensor.ErrOption, "-1")
	wantError(t, second(other.BornDraws(math.MaxInt, nil)), tensor.ErrTooLarge, "draws")
}
