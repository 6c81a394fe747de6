package tt

import (
	"math"
	"runtime/debug"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// drifting returns x + y in a gauge in which the terms drift apart by 2^(step·d/2)
// at the middle bond, and meet again.
func drifting[T tensor.Scalar](x, y *Train[T], step int) *Train[T] {
	cores := make([]*tensor.Dense[T], y.Len())
	for site := range cores {
		cores[site] = y.Core(site).Clone()
		scale.Shift(cores[site].Data(), step*(1-2*(2*site/y.Len())))
	}
	return must(Add(x, must(New(cores, y.LogScale()))))
}

func TestDriftChangesNoAnswer(t *testing.T) {
	t.Run("complex128", testDrift[complex128])
	if !testing.Short() {
		t.Run("float32", testDrift[float32])
	}
}

func testDrift[T tensor.Scalar](t *testing.T) {
	// 2^3360 is above 1e1000. The first step keeps every core in one band.
	for _, step := range []int{scale.Window[T]() / 2, 4 * scale.Window[T]()} {
		sites := 2 * (3360/step + 1)
		sizes, tolerance := repeat(2, sites), float64(sites)*accuracy[T]()
		unit := func(seed int) *Train[T] {
			x := must(Random[T](seeded(seed), sizes, 2))
			return must(x.ScaleLog(-x.LogNorm()))
		}
		x, y, z := unit(1), unit(2), unit(3)
		plain, drifted := must(Add(x, y)), drifting(x, y, step)
		flip := view([]T{0, 1, 2, 0}, axesOf([]int{2, 2})...)
		for name, operation := range map[string]func(x *Train[T]) *Train[T]{
			"Round": func(x *Train[T]) *Train[T] { x, _ = must2(x.Round(tensor.Truncation{})); return x },
			"RoundRandomised": func(x *Train[T]) *Train[T] {
				x, _ = must2(must(Add(x, repeat(x, 5)...)).RoundRandomised(tensor.Truncation{MaxRank: 4}, RandomisedOptions{}))
				return x
			},
			"Orthogonalise": func(x *Train[T]) *Train[T] { return must(x.Orthogonalise(sites / 2)) },
			"Sub":           func(x *Train[T]) *Train[T] { return must(Sub(z, must(x.Scale(3)))) },
			"Hadamard":      func(x *Train[T]) *Train[T] { return must(Hadamard(x, x)) },
			"Apply":         func(x *Train[T]) *Train[T] { return must(must(Diagonal(x)).Apply(z)) },
			"ApplyMatrix":   func(x *Train[T]) *Train[T] { return must(x.ApplyMatrix(sites/2, flip)).Reverse() },
			"SumOver":       func(x *Train[T]) *Train[T] { return must(x.SumOver(0, 1, 2, 3, sites-1)) },
			"Fix":           func(x *Train[T]) *Train[T] { return must(x.Fix(map[int]int{1: 0, 2: 1, 3: 1})) },
		} {
			wantNear(t, name, must(RelativeDistance(operation(drifted), operation(plain))), 0, tolerance)
		}
		for name, logarithm := range map[string]func(x *Train[T]) float64{
			"LogNorm":     (*Train[T]).LogNorm,
			"LogSum":      func(x *Train[T]) float64 { log, _ := x.LogSum(); return log },
			"LogDot":      func(x *Train[T]) float64 { log, _ := must2(LogDot(x, x)); return log },
			"LogAt":       func(x *Train[T]) float64 { log, _ := x.LogAt(repeat(1, sites)...); return log },
			"LogEvaluate": func(x *Train[T]) float64 { logs, _ := must2(x.LogEvaluate(repeat(1, 2*sites))); return logs[1] },
		} {
			wantNear(t, name, logarithm(drifted), logarithm(plain), tolerance)
		}
	}
}

func TestZeroTermOfHugeScaleHidesNothing(t *testing.T) {
	x := must(Random[float64](nil, repeat(3, 4), 2))
	zero := must(must(x.Scale(0)).ScaleLog(1e300))
	wantNear(t, "0 + x", must(RelativeDistance(must(Add(zero, x)), x)), 0, 1e-14)
	wantNear(t, "distance from zero", must(RelativeDistance(x, zero)), math.Inf(1), 0)
}

func TestVectorPathAgreesWithTheEngine(t *testing.T) {
	x, random := must(Random[complex128](nil, repeat(3, 900), 3)), seeded(1)
	indices := make([]int, 20*x.Len())
	for at := range indices {
		indices[at] = random.IntN(3)
	}
	quick, ok := new(plainBatch[complex128]).entries(x, indices, 20)
	if !ok {
		t.Fatal("the vector path refused a plain train")
	}
	for row, general := range must(entries(x.sums(), indices, 20)) {
		wantValues[complex128](t, "ratio", []complex128{quick[row].Over(general).Value()}, []complex128{1}, 1000)
	}
}

// A Gaussian's values fall further than one exponent reaches.
func TestTailsKeepTheirDigitsAndTheVectorPath(t *testing.T) {
	tail := make([]float64, 1<<18)
	for i := range 190 {
		tail[i] = math.Exp(-float64(i*i) / 50)
	}
	x, indices := must(RankOne(tail, tail[:190])), []int{0, 187, 187, 0, 300, 1}
	defer debug.SetMemoryLimit(debug.SetMemoryLimit(1 << 20))
	quick, ok := new(plainBatch[float64]).entries(x, indices, 3)
	if !ok || quick[0].Value() != tail[187] || quick[1].Value() != tail[187] || quick[2].Value() != 0 || x.At(187, 0) != tail[187] {
		t.Errorf("entries %v, want %g twice and 0", quick, tail[187])
	}
	wantNear(t, "norm", x.Norm()/kernel.Dot(tail, tail), 1, 1e-14)
}
