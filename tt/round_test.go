package tt

import (
	"math"
	"math/rand/v2"
	"runtime"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

func TestErrorBounds(t *testing.T) {
	forAllTypes(t, testBounds[float32], testBounds[float64], testBounds[complex64], testBounds[complex128])
}

func testBounds[T tensor.Scalar](t *testing.T) {
	eachCase(t, func(random *rand.Rand, sizes []int, draw func([]int) (*Train[T], []complex128)) {
		x, xs := draw(sizes)
		dense := must(x.Dense())
		for _, truncation := range []tensor.Truncation{{}, {Tol: 0.5 * random.Float64()}, {MaxRank: 2}, {MaxRank: 1, Tol: 0.01}, {Tol: 1e200}} {
			check := func(rounded *Train[T], reported float64) {
				t.Helper()
				wantNear(t, "reported error", reported, gap(naive(rounded), xs)/length(xs), accuracy[T]())
				if truncation.MaxRank == 0 && reported > max(truncation.Tol, accuracy[T]()) {
					t.Errorf("%+v: error %g", truncation, reported)
				}
				if truncation.MaxRank > 0 && rounded.largestRank() > truncation.MaxRank {
					t.Errorf("%+v: ranks %v", truncation, rounded.Ranks())
				}
				wantOrthonormal(t, rounded, len(sizes)-1)
			}
			check(must2(x.Round(truncation)))
			check(must2(FromDense(dense, truncation)))
			check(must2(FromSparse(must(dense.Sparse()), truncation)))
		}
		centre := random.IntN(len(sizes))
		orthogonal := must(x.Orthogonalise(centre))
		wantValues[T](t, "Orthogonalise", naive(orthogonal), xs, length(xs))
		wantOrthonormal(t, orthogonal, centre)
	})
}

func wantOrthonormal[T tensor.Scalar](t *testing.T, x *Train[T], centre int) {
	t.Helper()
	for site := range x.Len() {
		if site == centre {
			continue
		}
		c := x.Core(site)
		if site > centre {
			c = must(c.Permute("right", "site", "left"))
		}
		rank := c.Axis(2).Size
		identity := make([]complex128, rank*rank)
		for b := range rank {
			identity[b*rank+b] = 1
		}
		tall := kernel.RowMajor(c.Data(), c.Len()/rank, rank)
		wantValues[T](t, "Gram matrix", widen(components(tall, tall).Data), identity, 1)
	}
}

// diagonal returns the sum over i of weights[i]·e_i ⊗ ... ⊗ e_i, whose every
// unfolding has the weights as singular values, hidden by a reflection at each site.
func diagonal[T tensor.Scalar](weights []float64, sites int) *Train[T] {
	normal := widen(randomDense[T](seeded(1), len(weights)).Data())
	var terms []*Train[T]
	for i, weight := range weights {
		vector := make([]T, len(weights))
		for j := range vector {
			vector[j] = kernel.FromComplex[T](-2 * normal[j] * kernel.Conj(normal[i]) / complex(length(normal)*length(normal), 0))
		}
		vector[i]++
		terms = append(terms, must(must(RankOne(repeat(vector, sites)...)).Scale(kernel.FromFloat[T](weight))))
	}
	return must(Add(terms[0], terms[1:]...))
}

// Rounding through a Gram matrix would lose the values below 1e-8.
func TestRoundingResolvesSmallSingularValues(t *testing.T) {
	weights := []float64{1, 1e-3, 1e-6, 1e-9, 1e-12, 0}
	x := diagonal[complex128](weights, 5)
	dense := must(x.Dense())
	for rank := 1; rank < len(weights); rank++ {
		truncation := tensor.Truncation{Tol: weights[rank-1] / 20}
		check := func(rounded *Train[complex128], reported float64) {
			t.Helper()
			wantRanks(t, rounded, repeat(rank, 4))
			wantNear(t, "reported error", reported, weights[rank], 1e-5*weights[rank]+1e-14)
			wantNear(t, "error", must(RelativeDistance(rounded, x)), weights[rank], 1e-5*weights[rank]+1e-14)
		}
		check(must2(x.Round(truncation)))
		check(must2(FromDense(dense, truncation)))
	}
}

func TestRoundingSumsAndZeros(t *testing.T) {
	forAllTypes(t, testSums[float32], testSums[float64], testSums[complex64], testSums[complex128])
}

func testSums[T tensor.Scalar](t *testing.T) {
	for _, sizes := range [][]int{{5}, {3, 4}, {2, 3, 4, 3, 2}} {
		x, zero := must(Random[T](seeded(1), sizes, 4)), must(Constant[T](0, sizes...))
		ones := repeat(1, len(sizes)-1)
		for _, truncation := range []tensor.Truncation{{}, {Tol: accuracy[T]()}, {MaxRank: 4}} {
			for _, nothing := range []*Train[T]{zero, must(x.Scale(0)), must(Hadamard(x, zero))} {
				rounded, reported := must2(nothing.Round(truncation))
				wantRanks(t, rounded, ones)
				wantNear(t, "norm of zero", rounded.Norm()+reported+must(nothing.Orthogonalise(0)).Norm(), 0, 0)
				for _, sum := range []*Train[T]{must(Add(x, nothing)), must(Add(must(nothing.ScaleLog(1e4)), x))} {
					rounded, _ = must2(sum.Round(truncation))
					wantRanks(t, rounded, x.Ranks())
					wantValues[T](t, "x + 0", naive(rounded), naive(x), x.Norm())
				}
			}
			rounded, _ := must2(must(Add(x, x)).Round(truncation))
			wantRanks(t, rounded, x.Ranks())
			wantValues[T](t, "x + x", naive(rounded), naive(must(x.Scale(2))), 2*x.Norm())
			rounded, _ = must2(must(Sub(x, x)).Round(truncation))
			wantNear(t, "x - x", rounded.Norm(), 0, accuracy[T]()*x.Norm())

			rounded, reported := must2(FromDense(must(zero.Dense()), truncation))
			fromSparse, alsoReported := must2(FromSparse(must(must(zero.Dense()).Sparse()), truncation))
			wantRanks(t, rounded, ones)
			wantNear(t, "decomposed zero", rounded.Norm()+reported+fromSparse.Norm()+alsoReported, 0, 0)
		}
	}
}

func TestRandomisedRounding(t *testing.T) {
	if testing.Short() {
		testRandomised[float64](t)
		return
	}
	forAllTypes(t, testRandomised[float32], testRandomised[float64], testRandomised[complex64], testRandomised[complex128])
}

func testRandomised[T tensor.Scalar](t *testing.T) {
	sizes, random := repeat(4, 7), seeded(1)
	// Eighteen terms of rank 4, each a third of the one before.
	var terms []*Train[T]
	for i := range 18 {
		terms = append(terms, must(must(Random[T](random, sizes, 4)).ScaleLog(-float64(i)*math.Log(3))))
	}
	x := must(Add(terms[0], terms[1:]...))
	for _, truncation := range []tensor.Truncation{{MaxRank: 8}, {Tol: 0.05}, {Tol: 1e-3}, {MaxRank: 4, Tol: 1e-3}} {
		best, least := must2(x.Round(truncation))
		for _, verify := range []bool{false, true} {
			rounded, reported := must2(x.RoundRandomised(truncation, RandomisedOptions{Verify: verify, Src: random}))
			actual := must(RelativeDistance(rounded, x))
			if actual > reported+accuracy[T]() || truncation.MaxRank == 0 && reported > truncation.Tol || actual > max(truncation.Tol, 1.5*least) {
				t.Errorf("%+v, verify %v: error %g, reported %g, deterministic %g", truncation, verify, actual, reported, least)
			}
			if rounded.largestRank() > best.largestRank()+4 || truncation.MaxRank > 0 && rounded.largestRank() > truncation.MaxRank {
				t.Errorf("%+v: ranks %v, deterministic %v", truncation, rounded.Ranks(), best.Ranks())
			}
		}
	}
	y := terms[0]
	many := must(Add(y, repeat(y, 15)...))
	for _, truncation := range []tensor.Truncation{{Tol: accuracy[T]()}, {MaxRank: 4}} {
		rounded, _ := must2(disguised(random, many).RoundRandomised(truncation, RandomisedOptions{}))
		wantRanks(t, rounded, y.Ranks())
		wantNear(t, "16 y", must(RelativeDistance(rounded, must(y.Scale(16)))), 0, accuracy[T]())
	}
	zero, reported := must2(must(many.Scale(0)).RoundRandomised(tensor.Truncation{}, RandomisedOptions{}))
	wantNear(t, "zero", zero.Norm()+reported, 0, 0)
	single, _ := must2(must(Constant[T](2, 4)).RoundRandomised(tensor.Truncation{MaxRank: math.MaxInt}, RandomisedOptions{}))
	wantValues[T](t, "one site", naive(single), repeat(2+0i, 4), 4)
}

func TestSparseWithHugeShape(t *testing.T) {
	// 1000^40 cells, six of them non-zero.
	const sites, entries = 40, 6
	random, sizes := seeded(1), repeat(1000, sites)
	indices := make([]int, sites*entries)
	for at := range indices {
		indices[at] = random.IntN(3) * 400
	}
	values := []float64{1e200, -2e200, 3e200, 4e200, 5e200, 1e195}
	sparse := must(tensor.NewSparse(indices, values, axesOf(sizes)...))
	x, reported := must2(FromSparse(sparse, tensor.Truncation{}))
	wantValues[float64](t, "entries", widen(must(x.Evaluate(indices))), widen(values), 1e201)
	wantNear(t, "norm", x.Norm()/sparse.Norm(), 1, 1e-14)
	wantNear(t, "error", reported, 0, 1e-14)
	x, reported = must2(FromSparse(sparse, tensor.Truncation{MaxRank: 5}))
	wantNear(t, "error at rank 5", reported, 1e195/sparse.Norm(), 1e-14)
	wantNear(t, "dropped entry", x.At(indices[5*sites:]...), 0, 1e187)
}

// There are enough distinct tails here to be factorised in several batches.
func TestSparseAgreesWithDense(t *testing.T) {
	random := seeded(2)
	dense := randomDense[complex128](random, 3, 2, 10, 10, 10, 10)
	for at := range dense.Data() {
		if random.IntN(3) > 0 {
			dense.Data()[at] = 0
		}
	}
	fromDense, want := must2(FromDense(dense, tensor.Truncation{MaxRank: 2}))
	fromSparse, got := must2(FromSparse(must(dense.Sparse()), tensor.Truncation{MaxRank: 2}))
	wantNear(t, "error", got, want, 1e-13)
	wantNear(t, "distance", must(RelativeDistance(fromSparse, fromDense)), 0, 1e-10)
}

func TestBadTruncations(t *testing.T) {
	x := must(Constant(1.0, 2, 3))
	dense := must(x.Dense())
	for _, truncation := range []tensor.Truncation{{MaxRank: -1}, {Tol: -1}, {Tol: math.NaN()}} {
		for _, err := range []error{
			third(x.Round(truncation)), third(x.RoundRandomised(truncation, RandomisedOptions{})),
			third(FromDense(dense, truncation)), third(FromSparse(must(dense.Sparse()), truncation)),
		} {
			wantError(t, err, tensor.ErrOption, "must be")
		}
	}
	dense.Set(math.Inf(1), 1, 2)
	wantError(t, third(FromDense(dense, tensor.Truncation{})), tensor.ErrNotFinite, "entry [1 2]")
	wantError(t, third(FromSparse(must(dense.Sparse()), tensor.Truncation{})), tensor.ErrNotFinite, "entry [1 2]")
	wantError(t, third(FromDense(must(tensor.Zeros[float64]()), tensor.Truncation{})), tensor.ErrShape, "at least one site")
	wantError(t, third(FromDense(randomDense[float64](seeded(1), 2, 0), tensor.Truncation{})), tensor.ErrShape, "site 1")
}

func TestRoundingIgnoresThreadCount(t *testing.T) {
	x := must(Random[float64](nil, repeat(10, 6), 70))
	round := func(threads int) *Train[float64] {
		defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(threads))
		rounded, _ := must2(x.Round(tensor.Truncation{MaxRank: 40}))
		return rounded
	}
	one, three := round(1), round(3)
	// The factors are large enough for their zeros to be skipped; Dot has no factors.
	wantNear(t, "norm", x.Norm(), math.Sqrt(must(Dot(x, x))), 1e-13)
	wantNear(t, "overlap of a projection", must(Dot(one, x)), must(Dot(one, one)), 1e-13)
	for site := range x.Len() {
		if !slices.Equal(one.Core(site).Data(), three.Core(site).Data()) {
			t.Errorf("core %d differs", site)
		}
	}
}

func TestAbsoluteToleranceRemovesWhatCancelled(t *testing.T) {
	x := must(Random[float64](nil, repeat(2, 20), 16))
	small := must(must(Random[float64](seeded(1), x.Sizes(), 2)).Scale(1e-9))
	for rank, y := range map[int]*Train[float64]{1: must(Sub(x, x)), 2: must(Sub(must(Add(x, small)), x))} {
		truncation := tensor.Truncation{Tol: 1e-12}.WithAbsTol(1e-13, y.Norm())
		exact, _ := must2(y.Round(truncation))
		sketched, _ := must2(y.RoundRandomised(truncation, RandomisedOptions{}))
		for _, rounded := range []*Train[float64]{exact, sketched} {
			if distance := must(Distance(rounded, y)); rounded.largestRank() != rank || distance > 1e-13 {
				t.Errorf("got rank %d at the distance %g, want %d within 1e-13", rounded.largestRank(), distance, rank)
			}
		}
	}
}
