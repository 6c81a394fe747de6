package tensor

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
)

func TestFactorisations(t *testing.T) {
	t.Run("float32", func(t *testing.T) { checkFactorisations[float32](t, 1e-5) })
	t.Run("float64", func(t *testing.T) { checkFactorisations[float64](t, 2e-14) })
	t.Run("complex64", func(t *testing.T) { checkFactorisations[complex64](t, 1e-5) })
	t.Run("complex128", func(t *testing.T) { checkFactorisations[complex128](t, 2e-14) })
}

func product[T Scalar](a, b *Dense[T], summed ...string) *Dense[T] {
	return must(must(a.Mul(b)).SumOver(summed...))
}

func primed[T Scalar](t *Dense[T], axes axisList) *Dense[T] {
	for _, axis := range axes {
		t = must(t.Rename(axis.Label, axis.Label+"'"))
	}
	return t
}

func checkFactorisations[T Scalar](t *testing.T, tolerance float64) {
	offBy := func(what string, got, want *Dense[T], relative float64) {
		t.Helper()
		if gap := must(got.Distance(want)); !(math.Abs(gap-relative*want.Norm()) <= tolerance*want.Norm()) {
			t.Fatalf("%s on %v is off by %g of %g, want a share of %g", what, want.axes, gap, want.Norm(), relative)
		}
	}
	orthonormal := func(what string, factor *Dense[T], others axisList, bond string) {
		t.Helper()
		gram := product(factor.Conj(), must(factor.Rename(bond, "twin")), others.labels()...)
		identity := must(FromFunc(func(index []int) T { return kernel.FromFloat[T](1 - min(math.Abs(float64(index[0]-index[1])), 1)) }, gram.axes...))
		offBy("Gram matrix of "+what, gram, identity, 0)
	}
	trials(func(random *rand.Rand, axes []Axis) {
		x := randomView[T](random, axes)
		rows, cols := subset(random, axes)
		truncation := []Truncation{{}, {MaxRank: 2}, {Tol: 0.4}}[random.IntN(3)]

		svd := must(SVD(x, rows.labels(), truncation))
		offBy("U S V", product(must(svd.U.Mul(svd.Weights())), svd.V, svd.Bond), x, svd.Discarded)
		orthonormal("U", svd.U, rows, svd.Bond)
		orthonormal("V", svd.V, cols, svd.Bond)
		if len(svd.S)+len(svd.Dropped) != min(rows.cells(), cols.cells()) || truncation.MaxRank == 0 && svd.Discarded > truncation.Tol {
			t.Fatalf("%+v keeps %v, drops %v and discards %g", truncation, svd.S, svd.Dropped, svd.Discarded)
		}

		qr := must(QR(x, rows.labels()))
		offBy("Q R", product(qr.Q, qr.R, qr.Bond), x, 0)
		orthonormal("Q", qr.Q, rows, qr.Bond)

		if rows.cells() > 20 {
			return
		}
		hermitian := product(x, primed(x, rows).Conj(), cols.labels()...)
		hermitian = must(hermitian.Sub(must(FromSlice([]T{30}))))
		hermitian = must(hermitian.Permute(slices.Concat(rows.labels(), primed(must(Zeros[T](rows...)), rows).Labels())...))
		eigh := must(Eigh(hermitian, rows.labels(), truncation))
		weights := must(Convert[T](must(FromSlice(eigh.Values, Dim(eigh.Bond, len(eigh.Values))))))
		offBy("U Values Uᴴ", product(must(eigh.U.Mul(weights)), primed(eigh.U, rows).Conj(), eigh.Bond), hermitian, eigh.Discarded)
		orthonormal("the eigenvectors", eigh.U, rows, eigh.Bond)
	})

	a := must(Random[T](nil, Dim("p", 5), Dim("x", 2), Dim("q", 4), Dim("y", 2)))
	want := must(Random[T](rand.NewPCG(1, 2), Dim("x", 2), Dim("y", 2), Dim("k", 3)))
	got, singular, err := LeastSquares(a, must(product(a, want, "x", "y").Permute("q", "k", "p")))
	if err != nil || len(singular) != 4 || !slices.Equal(got.axes, want.axes) {
		t.Fatalf("least squares gave %v, %v, %v", got, singular, err)
	}
	offBy("the least-squares solution", got, want, 0)
}

func TestTruncationRank(t *testing.T) {
	for _, c := range []struct {
		truncation Truncation
		values     []float64
		rank       int
		discarded  float64
	}{
		{Truncation{}, []float64{12, 4, 3, 0}, 4, 0},
		{Truncation{MaxRank: 9}, []float64{12, 4, 3}, 3, 0},
		{Truncation{MaxRank: 1}, []float64{12, -4, 3}, 1, 5.0 / 13},
		{Truncation{Tol: 1e-300}, []float64{12, 4, 3, 0}, 3, 0},
		{Truncation{Tol: 0.38}, []float64{12, 4, 3}, 2, 3.0 / 13},
		{Truncation{Tol: 0.39, MaxRank: 2}, []float64{12e300, 4e300, 3e300}, 1, 5.0 / 13},
		{Truncation{Tol: 0.01, MaxRank: 2}, []float64{12e-300, 4e-300, 3e-300}, 2, 3.0 / 13},
		{Truncation{Tol: 1e-250}, []float64{1, 1e-200}, 2, 0},
		{Truncation{Tol: 5}, []float64{4, 3}, 1, 0.6},
		{Truncation{Tol: 1e-9}, []float64{0, 0}, 1, 0},
		{Truncation{Tol: 1e-9}, nil, 0, 0},
	} {
		if rank, discarded := c.truncation.Rank(c.values); rank != c.rank || !(math.Abs(discarded-c.discarded) < 1e-15) {
			t.Errorf("%+v of %v keeps %d and discards %g, want %d and %g", c.truncation, c.values, rank, discarded, c.rank, c.discarded)
		}
	}
}

func TestBondLabelIsFresh(t *testing.T) {
	if qr := must(QR(must(Zeros[float64](Dim("bond", 2), Dim("bond2", 2))), []string{"bond"})); qr.Bond != "bond3" {
		t.Errorf("the bond is %q", qr.Bond)
	}
}

func TestFactorisationsRefuseBadInput(t *testing.T) {
	rows := []string{"i"}
	x := must(FromSlice([]float64{1, 2, 3, 4}, Dim("i", 2), Dim("j", 2)))
	bad := must(FromSlice([]float64{1, 2, math.NaN(), 4}, Dim("k", 2), Dim("i", 2)))
	wantError(t, errorOf(SVD(bad, rows, Truncation{})), ErrNotFinite, "element [1 0] of the tensor on (k=2, i=2) is NaN")
	wantError(t, errorOf(QR(bad, rows)), ErrNotFinite, "element [1 0]")
	wantError(t, errorOf(Eigh(bad, rows, Truncation{})), ErrNotFinite, "element [1 0]")
	wantError(t, errorOf(SVD(x, []string{"k"}, Truncation{})), ErrLabel, `"k"`)
	wantError(t, errorOf(SVD(x, rows, Truncation{MaxRank: -1})), ErrOption, "rank is -1")
	wantError(t, errorOf(Eigh(x, rows, Truncation{Tol: math.NaN()})), ErrOption, "tolerance is NaN")
	wantError(t, errorOf(Eigh(x, rows, Truncation{})), ErrNotHermitian, "row 1, column 2 is 2, but row 2, column 1 is 3")
	wantError(t, errorOf(Eigh(x, nil, Truncation{})), ErrShape, "differ in size")
	_, _, err := LeastSquares(x, bad)
	wantError(t, err, ErrNotFinite, "(k=2, i=2)")
	_, _, err = LeastSquares(x, must(Zeros[float64](Dim("i", 3))))
	wantError(t, err, ErrShape, `"i" has size 2`)
}

func TestLeastSquaresOfVastEmptyTensors(t *testing.T) {
	a, b := must(Zeros[float64](Dim("row", math.MaxInt), Dim("x", 0))), must(Zeros[float64](Dim("row", math.MaxInt), Dim("y", 0)))
	if x, singular, err := LeastSquares(a, b); err != nil || x.Len() != 0 || len(singular) != 0 {
		t.Errorf("got %v, %v, %v", x, singular, err)
	}
}

func TestAbsoluteTolerance(t *testing.T) {
	values := []float64{12, 4, 3} // the norm is 13, and the tails are 5 and 3
	for _, c := range []struct {
		truncation Truncation
		absTol     float64
		rank       int
	}{
		{Truncation{}, 0, 3}, {Truncation{}, 2.9, 3}, {Truncation{}, 3.1, 2}, {Truncation{}, 5.1, 1}, {Truncation{}, math.Inf(1), 1},
		{Truncation{Tol: 0.4}, 3.1, 1}, {Truncation{Tol: 0.1}, 3.1, 2}, {Truncation{MaxRank: 1}, 3.1, 1},
	} {
		truncation := c.truncation.WithAbsTol(c.absTol, 13)
		if rank, _ := truncation.Rank(values); rank != c.rank || truncation.Check() != nil {
			t.Errorf("%+v with %g keeps %d, want %d", c.truncation, c.absTol, rank, c.rank)
		}
	}
	wantError(t, Truncation{Tol: 0.1}.WithAbsTol(-1, 13).Check(), ErrOption, "-1")
	wantError(t, Truncation{}.WithAbsTol(math.NaN(), 13).Check(), ErrOption, "NaN")
	wantError(t, Truncation{Tol: -2}.WithAbsTol(1, 13).Check(), ErrOption, "-2")
}
