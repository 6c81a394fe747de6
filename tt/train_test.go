package tt

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

func TestEntriesAndMeasures(t *testing.T) {
	forAllTypes(t, testMeasures[float32], testMeasures[float64], testMeasures[complex64], testMeasures[complex128])
}

func fromLog[T tensor.Scalar](logAbs float64, sign T) complex128 {
	return complex(math.Exp(logAbs), 0) * kernel.ToComplex(sign)
}

func testMeasures[T tensor.Scalar](t *testing.T) {
	eachCase(t, func(_ *rand.Rand, sizes []int, draw func([]int) (*Train[T], []complex128)) {
		x, xs := draw(sizes)
		y, ys := draw(sizes)
		size := length(xs)
		indices := allIndices(sizes)
		logs, signs := must2(x.LogEvaluate(slices.Concat(indices...)))
		var at, logAt, logBatch []complex128
		var sum, dot complex128
		for i, index := range indices {
			at = append(at, kernel.ToComplex(x.At(index...)))
			logAt = append(logAt, fromLog(x.LogAt(index...)))
			logBatch = append(logBatch, fromLog(logs[i], signs[i]))
			sum += xs[i]
			dot += cmplx.Conj(xs[i]) * ys[i]
		}
		wantValues[T](t, "At", at, xs, size)
		wantValues[T](t, "LogAt", logAt, xs, size)
		wantValues[T](t, "Evaluate", widen(must(x.Evaluate(slices.Concat(indices...)))), xs, size)
		wantValues[T](t, "LogEvaluate", logBatch, xs, size)
		wantValues[T](t, "Dense", expand(x), xs, size)
		wantValues[T](t, "Sum, LogSum", []complex128{kernel.ToComplex(x.Sum()), fromLog(x.LogSum())}, repeat(sum, 2), size*math.Sqrt(float64(len(xs))))
		wantValues[T](t, "Dot, LogDot", []complex128{kernel.ToComplex(must(Dot(x, y))), fromLog(must2(LogDot(x, y)))}, repeat(dot, 2), size*length(ys))
		tolerance := accuracy[T]()
		wantNear(t, "Norm", x.Norm(), size, tolerance*size)
		wantNear(t, "LogNorm", x.LogNorm(), math.Log(size), tolerance)
		wantNear(t, "Distance", must(Distance(x, y)), gap(xs, ys), tolerance*(size+length(ys)))
		wantNear(t, "RelativeDistance", must(RelativeDistance(y, x)), gap(xs, ys)/size, tolerance*(1+length(ys)/size))
	})
}

func TestEvaluateManyBlocks(t *testing.T) {
	random := seeded(1)
	sizes := []int{3, 5000, 4, 2}
	x := must(Random[float64](random, sizes, 20))
	indices := make([]int, 4*(2*evaluationBlock+37))
	for at := range indices {
		indices[at] = random.IntN(sizes[at%4])
	}
	for i, value := range must(x.Evaluate(indices)) {
		wantNear(t, "entry", value, x.At(indices[4*i:4*i+4]...), 1e-15)
	}
	if values := must(x.Evaluate(nil)); len(values) != 0 {
		t.Errorf("no indices gave %v", values)
	}
	indices[4*600+2] = 4
	wantError(t, second(x.Evaluate(indices)), tensor.ErrShape, "row 601, site 2")
	wantError(t, third(x.LogEvaluate(indices[:7])), tensor.ErrShape, "7 levels")
}

func TestDistanceOfCloseTrains(t *testing.T) {
	sizes := repeat(4, 30)
	x, bump := must(Random[float64](seeded(1), sizes, 5)), must(Random[float64](seeded(2), sizes, 2))
	for _, logScale := range []float64{0, 460, -460, 1e5} {
		// Through dot products, nothing below 1e-8 could be seen.
		near := must(Add(x, must(bump.Scale(1e-12*x.Norm()/bump.Norm()))))
		near = must(must(near.ScaleLog(logScale)).Orthogonalise(7))
		wantNear(t, "distance", must(RelativeDistance(near, must(x.ScaleLog(logScale)))), 1e-12, 1e-14)
	}
	zero := must(Constant(0.0, sizes...))
	wantNear(t, "zero from zero", must(RelativeDistance(zero, zero)), 0, 0)
	wantNear(t, "zero from x", must(RelativeDistance(zero, x)), 1, 1e-14)
	wantNear(t, "x from zero", must(RelativeDistance(x, zero)), math.Inf(1), 0)
}

func TestCoreNorms(t *testing.T) {
	// The middle core's levels are 5 times a rotation, and diag(4, -4.5).
	x := must(New([]*tensor.Dense[float64]{
		view([]float64{3, 4, 1, 0}, axesOf([]int{1, 2, 2})...),
		view([]float64{3, -4, 4, 0, 4, 3, 0, -4.5}, axesOf([]int{2, 2, 2})...),
		view([]float64{5, 1, 12, 1}, axesOf([]int{2, 2, 1})...),
	}, 0))
	for site, norm := range must(x.CoreNorms()) {
		wantNear(t, "core norm", norm, []float64{5, 5, 13}[site], 1e-14)
	}
	y := ragged[complex128](seeded(3), []int{3, 4, 2, 3})
	bound := math.Exp(y.LogScale())
	for _, norm := range must(y.CoreNorms()) {
		bound *= norm
	}
	for _, value := range naive(y) {
		if cmplx.Abs(value) > bound {
			t.Errorf("entry %v is above the bound %v", value, bound)
		}
	}
}

func TestNewCopiesAndKeepsItsInput(t *testing.T) {
	transposed := must(view([]float64{1, 2, 3, 4e200, 5, 6}, axesOf([]int{1, 2, 3})...).Permute("A", "C", "B"))
	last := view([]float64{1, -1}, axesOf([]int{2, 1, 1})...)
	x := must(New([]*tensor.Dense[float64]{transposed, last}, 0.25))
	last.Set(9, 0, 0, 0)
	if got := x.Core(0); !slices.Equal(got.Data(), []float64{1, 4e200, 2, 5, 3, 6}) || !slices.Equal(got.Labels(), []string{"left", "site", "right"}) {
		t.Errorf("core 0 is %v %v", got.Labels(), got.Data())
	}
	if x.Core(1).At(0, 0, 0) != 1 || x.LogScale() != 0.25 {
		t.Errorf("core 1 is %v with log scale %v", x.Core(1).Data(), x.LogScale())
	}
	if got, want := x.String(), "train of 2 sites, largest size 3, largest rank 2, 8 parameters"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestConstructors(t *testing.T) {
	wantValues[float64](t, "Constant", naive(must(Constant(2+3i, 2, 3))), repeat(2+3i, 6), 0)
	wantValues[float64](t, "RankOne", naive(must(RankOne([]float32{1, 2}, []float32{3, 5}))), []complex128{3, 5, 6, 10}, 0)
	wantRanks(t, must(Random[float64](nil, []int{2, 3, 9, 2, 2}, 5)), []int{2, 5, 4, 2})
	wantValues[float64](t, "nil source", naive(must(Random[float64](nil, []int{3, 3}, 2))), naive(must(Random[float64](nil, []int{3, 3}, 2))), 0)
	random, mean := seeded(1), 0.0
	for range 400 {
		mean += math.Pow(must(Random[complex128](random, []int{4, 4, 4}, 3)).Norm(), 2) / 400
	}
	wantNear(t, "mean squared norm", mean, 1, 0.1)
}

func TestBadTrains(t *testing.T) {
	build := func(logScale float64, shapes ...[]int) error {
		var cores []*tensor.Dense[float64]
		for _, shape := range shapes {
			cores = append(cores, randomDense[float64](seeded(1), shape...))
		}
		return second(New(cores, logScale))
	}
	wantError(t, build(0), tensor.ErrShape, "at least one site")
	wantError(t, build(0, []int{1, 2}), tensor.ErrShape, "core 0")
	wantError(t, build(0, []int{1, 0, 1}), tensor.ErrShape, "[1 0 1]")
	wantError(t, build(0, []int{2, 2, 1}), tensor.ErrShape, "outer ranks are 2 and 1")
	wantError(t, build(0, []int{1, 2, 3}, []int{4, 2, 1}), tensor.ErrShape, "right rank 3, core 1 has left rank 4")
	wantError(t, build(math.Inf(-1), []int{1, 2, 1}), tensor.ErrNotFinite, "log scale")
	wantError(t, second(New([]*tensor.Dense[float64]{nil}, 0)), tensor.ErrShape, "nil")
	wantError(t, second(RankOne([]float64{1}, []float64{1, math.NaN()})), tensor.ErrNotFinite, "core 1: entry (0, 1, 0)")
	wantError(t, second(RankOne([]complex64{complex(0, float32(math.Inf(1)))})), tensor.ErrNotFinite, "core 0")
	wantError(t, second(RankOne([]float64{1}, nil)), tensor.ErrShape, "site 1")
	wantError(t, second(Constant(math.NaN(), 2)), tensor.ErrNotFinite, "NaN")
	wantError(t, second(Constant(1.0, 2, -1)), tensor.ErrShape, "site 1")
	wantError(t, second(Constant(1.0, math.MaxInt)), tensor.ErrTooLarge, "memory")
	wantError(t, second(Random[float64](nil, []int{2}, 0)), tensor.ErrOption, "rank 0")
	wantError(t, second(Random[float64](nil, repeat(10, 100), math.MaxInt)), tensor.ErrTooLarge, "memory")
	wantError(t, second(must(Constant(1.0, repeat(10, 400)...)).Dense()), tensor.ErrTooLarge, "400 sites")
	wantError(t, second(must(must(Constant(1.0, 2)).ScaleLog(1000)).Dense()), tensor.ErrNotFinite, "overflow")
}

func TestAtPanicsOutOfRange(t *testing.T) {
	x := must(Constant(1.0, 2, 3))
	for _, index := range [][]int{{0}, {0, 3}, {-1, 0}, {0, 0, 0}} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("At%v did not panic", index)
				}
			}()
			x.At(index...)
		}()
	}
}
