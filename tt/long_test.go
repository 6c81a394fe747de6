package tt

import (
	"math"
	"runtime/debug"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

func TestAllOnes(t *testing.T) {
	ones := must(Constant(1.0, repeat(10, 400)...))
	wantNear(t, "norm", ones.Norm()/1e200, 1, 1e-13)
	logSum, sign := ones.LogSum()
	wantNear(t, "log of the sum", sign*logSum, 400*math.Ln10, 1e-12)
	wantNear(t, "sum", ones.Sum(), math.Inf(1), 0)

	three := must(Add(ones, ones, ones))
	for _, truncation := range []tensor.Truncation{{}, {Tol: 1e-12}} {
		rounded, _ := must2(three.Round(truncation))
		wantRanks(t, rounded, repeat(1, 399))
		wantNear(t, "norm of the sum", rounded.Norm()/1e200, 3, 1e-12)
		wantNear(t, "entry of the sum", rounded.At(repeat(7, 400)...), 3, 1e-12)
	}

	logDot, sign := must2(LogDot(ones, must(ones.Scale(-2))))
	wantNear(t, "log-dot", logDot, 400*math.Ln10+math.Ln2, 1e-12)
	wantNear(t, "sign", sign, -1, 0)
	logDot, sign = must2(LogDot(ones, must(ones.Scale(0))))
	wantNear(t, "log-dot with zero", logDot+sign, math.Inf(-1), 0)

	complexOnes := must(Constant[complex64](1, repeat(10, 400)...))
	_, phase := must2(LogDot(must(complexOnes.Scale(1i)), complexOnes))
	wantNear(t, "phase", kernel.Abs(phase+1i), 0, 1e-6)
	wantNear(t, "single precision norm", complexOnes.Norm()/1e200, 1, 1e-4)
	if sum := complexOnes.Sum(); !math.IsInf(float64(real(sum)), 1) || imag(sum) != 0 {
		t.Errorf("overflowing complex sum is %v", sum)
	}
}

func TestTenThousandSites(t *testing.T) {
	t.Run("float64", testLong[float64])
	if !testing.Short() {
		t.Run("float32", testLong[float32])
		t.Run("complex128", testLong[complex128])
	}
}

// The train is an even mixture of two product distributions. Halfway along an
// index, one term can be 10^2386 times the other and still not be the larger.
func testLong[T tensor.Scalar](t *testing.T) {
	const sites = 10_000
	tolerance := 4 * sites * scale.Epsilon[T]()
	low := must(RankOne(repeat([]T{0.75, 0.25}, sites)...))
	// The same kind of term, but with its scale divided quite differently.
	high := must(must(RankOne(repeat([]T{1, 3}, sites)...)).ScaleLog(-sites * math.Log(4)))
	x := must(must(Add(low, high)).Scale(0.5))
	wantNear(t, "mass", kernel.Abs(x.Sum()-1), 0, tolerance)
	logNorm := (sites*math.Log(0.625) - math.Ln2) / 2
	wantNear(t, "log-norm", x.LogNorm(), logNorm, tolerance)
	logDot, _ := must2(LogDot(x, x))
	wantNear(t, "log-dot", logDot, 2*logNorm, tolerance)
	logDot, _ = must2(LogDot(low, high))
	wantNear(t, "log-dot of the terms", logDot, sites*math.Log(0.375), tolerance)

	torn := slices.Concat(repeat(0, sites/2), repeat(1, sites/2))
	logs, _ := must2(x.LogEvaluate(slices.Concat(torn, repeat(1, sites))))
	wantNear(t, "torn entry", logs[0], sites/2*math.Log(0.1875), tolerance)
	wantNear(t, "likeliest entry", logs[1], sites*math.Log(0.75)-math.Ln2, tolerance)

	// Fixing the middle as evenly torn leaves the ends an even mixture.
	levels, inner := map[int]int{}, []int{}
	for site := 1; site < sites-1; site++ {
		levels[site], inner = torn[site], append(inner, site)
	}
	pair := []complex128{0.3125, 0.1875, 0.1875, 0.3125}
	wantNear(t, "Fix", gap(expand(must(must(x.Fix(levels)).ScaleLog(-(sites/2-1)*math.Log(0.1875)))), pair), 0, tolerance)
	wantNear(t, "SumOver", gap(expand(must(x.SumOver(inner...))), pair), 0, tolerance)
	logSum, _ := must(Hadamard(x, x)).LogSum()
	wantNear(t, "sum of squares", logSum, 2*logNorm, tolerance)

	rounded, _ := must2(must(Add(x, must(x.Orthogonalise(sites/3)))).Round(tensor.Truncation{Tol: tolerance}))
	wantRanks(t, rounded, repeat(2, sites-1))
	wantNear(t, "x + x", must(RelativeDistance(rounded, must(x.Scale(2)))), 0, tolerance)
}

// Each cut keeps only part of the norm, which ends far below the least float.
func TestLongTruncationStaysInRange(t *testing.T) {
	x := must(Random[float32](nil, repeat(4, 2000), 4))
	rounded, reported := must2(x.Round(tensor.Truncation{MaxRank: 1}))
	logDot, _ := must2(LogDot(rounded, x))
	if rounded.LogNorm()-x.LogNorm() > -200 || reported < 0.999 {
		t.Errorf("log-norm fell from %g to %g, with error %g", x.LogNorm(), rounded.LogNorm(), reported)
	}
	wantNear(t, "overlap of a projection", logDot, 2*rounded.LogNorm(), 0.01)
}

func TestLongRandomisedRounding(t *testing.T) {
	sizes := repeat(2, 150)
	x := must(Random[float64](nil, sizes, 3))
	rounded, reported := must2(must(Add(x, repeat(x, 7)...)).RoundRandomised(tensor.Truncation{MaxRank: 3}, RandomisedOptions{}))
	wantNear(t, "error", must(RelativeDistance(rounded, must(x.Scale(8)))), 0, 1e-12)
	wantNear(t, "reported error", reported, 0, 1e-12)
}

func TestExtremeScales(t *testing.T) {
	sizes := repeat(3, 6)
	x := must(Random[float64](nil, sizes, 3))
	index := repeat(1, 6)
	logAt, _ := x.LogAt(index...)
	for _, factor := range []float64{1e200, 1e-200} {
		cores := make([]*tensor.Dense[float64], x.Len())
		for site := range cores {
			cores[site] = x.Core(site).Clone()
			kernel.Scale(factor, cores[site].Data())
		}
		logFactor := 6 * math.Log(factor)
		inCores, inLog := must(New(cores, 0)), must(x.ScaleLog(logFactor))
		wantNear(t, "distance", must(RelativeDistance(inCores, inLog)), 0, 1e-12)
		for _, y := range []*Train[float64]{inCores, inLog} {
			got, _ := y.LogAt(index...)
			wantNear(t, "LogAt", got, logAt+logFactor, 1e-11)
			wantNear(t, "LogNorm of square", must(Hadamard(y, y)).LogNorm(), must(Hadamard(x, x)).LogNorm()+2*logFactor, 1e-11)
			weighted := must(y.Contract(map[int][]float64{0: {factor, factor, factor}, 3: {factor, factor, factor}}))
			wantNear(t, "Contract", weighted.LogNorm(), must(x.SumOver(0, 3)).LogNorm()+logFactor*8/6, 1e-11)
			rounded, _ := must2(must(Add(y, inCores, inLog)).Round(tensor.Truncation{Tol: 1e-10}))
			wantRanks(t, rounded, x.Ranks())
			wantNear(t, "rounded", must(RelativeDistance(rounded, must(y.Scale(3)))), 0, 1e-12)
		}
		dense := must(must(x.Scale(factor)).Dense())
		fromDense, _ := must2(FromDense(dense, tensor.Truncation{Tol: 1e-12}))
		wantRanks(t, fromDense, x.Ranks())
		wantNear(t, "FromDense", fromDense.At(index...)/factor, x.At(index...), 1e-14)
	}
	edge := must(RankOne([]float64{math.MaxFloat64, math.MaxFloat64}, []float64{math.SmallestNonzeroFloat64}))
	wantNear(t, "sum at the ends of the range", edge.Sum()/0x1p-49, 1, 1e-15)
	far := must(x.ScaleLog(1e300))
	wantNear(t, "distance at a log scale of 1e300", must(RelativeDistance(far, far)), 0, 1e-14)
	wantNear(t, "distance from far below", must(RelativeDistance(x, far)), 1, 1e-14)
}

func TestNormIsNotRefusedForMemory(t *testing.T) {
	ones := must(Constant(1.0, 1<<18, 4))
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(3 << 20))
	wantNear(t, "norm", ones.Norm(), 1<<10, 1e-9)
}
