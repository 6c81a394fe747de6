package solve

import (
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// wantSolved holds a solution against gonum's.
func wantSolved[T tensor.Scalar](t *testing.T, a *tt.Operator[T], b *tt.Train[T], tol float64) {
	t.Helper()
	solution := must(Linear(t.Context(), a, b, Options{Tol: tol}))
	wantReason(t, solution.Converged, solution.Reason, "")
	matrix, x := realMatrix(a, 1), realVector(solution.Train)
	residual := relativeDistance(applied(matrix, x), realVector(b))
	wantWithin(t, a.String()+": residual", residual, 0, tol)
	wantWithin(t, a.String()+": stated residual", solution.Error, residual, tolerance[T](1e-12, 1e-4))
	var lu mat.LU
	var exact mat.VecDense
	lu.Factorize(matrix)
	check(lu.SolveVecTo(&exact, false, realVector(b)))
	wantWithin(t, a.String()+": error", relativeDistance(x, &exact), 0, tol*lu.Cond())
}

func TestLinearAgreesWithDenseSolutions(t *testing.T) {
	forAllTypes(t, testLinear[float32], testLinear[float64], testLinear[complex64], testLinear[complex128])
}

func testLinear[T tensor.Scalar](t *testing.T) {
	for seed, sizes := range append(shapes(), []int{5, 9, 5}) {
		random := seeded(seed)
		// Neither symmetric nor definite.
		a := must(randomOperator[T](random, sizes, 3).Add(must(must(tt.Identity[T](sizes...)).Scale(T(1.5)))))
		wantSolved(t, a, must(tt.Random[T](random, sizes, 2)), tolerance[T](1e-9, 1e-3))
	}
}

// This operator is zero when it is projected on the right-hand side's bases.
func TestLinearWithAPermutation(t *testing.T) {
	flip := must(tensor.FromSlice([]float64{0, 1, 1, 0}, tensor.Dim("row", 2), tensor.Dim("column", 2)))
	wantSolved(t, must(tt.ProductOperator(slices.Repeat([]*tensor.Dense[float64]{flip}, 7)...)), neel[float64](7), 1e-10)
}

func TestLinearWithStrongDrift(t *testing.T) {
	wantSolved(t, diffusion(3, 6, 100), must(tt.Constant(1.0, 6, 6, 6)), 1e-10)
}

func TestLinearAtAnyScale(t *testing.T) {
	a, b := diffusion(4, 5, 0), must(tt.Constant(1.0, 5, 5, 5, 5))
	plain := must(Linear(t.Context(), a, b, Options{}))
	huge := must(tt.AsOperator(must(a.Train().ScaleLog(2000)), b.Sizes()))
	scaled := must(Linear(t.Context(), huge, must(b.ScaleLog(-1000)), Options{}))
	wantWithin(t, "distance", must(tt.RelativeDistance(must(scaled.Train.ScaleLog(3000)), plain.Train)), 0, 1e-7)

	zero := must(Linear(t.Context(), a, must(b.Scale(0)), Options{}))
	wantReason(t, zero.Converged, zero.Reason, "")
	wantWithin(t, "solution for zero", zero.Train.Norm(), 0, 0)
}

// The sum of the solution is an integral over time of the heat that stays on a line,
// to the power of the dimensions.
func TestLinearSolvesPoissonInManyDimensions(t *testing.T) {
	const dimensions, points = 8, 12
	solution := must(Linear(t.Context(), diffusion(dimensions, points, 0), must(tt.Constant(1.0, slices.Repeat([]int{points}, dimensions)...)), Options{}))
	wantReason(t, solution.Converged, solution.Reason, "")
	want := 0.0
	for logTime := -40.0; logTime < 3; logTime += 0.125 {
		heat := 0.0
		for mode := 1.0; mode <= points; mode += 2 {
			angle := mode * math.Pi / (points + 1) / 2
			heat += 2 / (points + 1.0) / math.Pow(math.Tan(angle), 2) * math.Exp(-math.Exp(logTime)*math.Pow(2*(points+1)*math.Sin(angle), 2))
		}
		want += 0.125 * math.Exp(logTime) * math.Pow(heat, dimensions)
	}
	wantWithin(t, "sum", solution.Train.Sum(), want, 1e-8*want)
}

func TestLinearSaysWhyItFailed(t *testing.T) {
	// The XX chain of an odd length has zero modes.
	b := must(tt.Random[float64](nil, slices.Repeat([]int{2}, 5), 2))
	for _, a := range []*tt.Operator[float64]{spins[float64](5, chain(5), 0), must(must(tt.Identity[float64](b.Sizes()...)).Scale(0))} {
		solution := must(Linear(t.Context(), a, b, Options{}))
		wantReason(t, solution.Converged, solution.Reason, "singular")
		if solution.Error > 1 {
			t.Errorf("residual %g is worse than that of zero", solution.Error)
		}
	}
	a, ones := diffusion(4, 8, 0), must(tt.Constant(1.0, 8, 8, 8, 8))
	limited := must(Linear(t.Context(), a, ones, Options{MaxRank: 2}))
	wantReason(t, limited.Converged, limited.Reason, "MaxRank")
	if largestRank(limited.Train) != 2 || limited.Error > 0.1 {
		t.Errorf("at rank 2: %+v", limited)
	}
	hurried := must(Linear(t.Context(), a, ones, Options{MaxSweeps: 2}))
	wantReason(t, hurried.Converged, hurried.Reason, "MaxSweeps")
	exacting := must(Linear(t.Context(), diffusion(2, 8, 0), must(tt.Constant(1.0, 8, 8)), Options{Tol: 1e-20}))
	wantReason(t, exacting.Converged, exacting.Reason, "rounding errors")
}
