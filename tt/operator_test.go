package tt

import (
	"math/cmplx"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tensorail/tensorail/tensor"
)

func TestOperators(t *testing.T) {
	forAllTypes(t, testOperators[float32], testOperators[float64], testOperators[complex64], testOperators[complex128])
}

// matrixProduct multiplies row-major matrices that share the size inner.
func matrixProduct(a, b []complex128, inner int) []complex128 {
	columns := len(b) / inner
	return tabulate([]int{len(a) / inner, columns}, func(_ int, index []int) (sum complex128) {
		for k := range inner {
			sum += a[index[0]*inner+k] * b[k*columns+index[1]]
		}
		return sum
	})
}

func matrixOf[T tensor.Scalar](o *Operator[T]) []complex128 { return widen(must(o.Dense()).Data()) }

func testOperators[T tensor.Scalar](t *testing.T) {
	eachCase(t, func(random *rand.Rand, sizes []int, draw func([]int) (*Train[T], []complex128)) {
		inner := sizes[:min(3, len(sizes))]
		rows, columns := make([]int, len(inner)), make([]int, len(inner))
		for site := range inner {
			rows[site], columns[site] = 1+random.IntN(3), 1+random.IntN(2)
		}
		drawOperator := func(rows, columns []int) (*Operator[T], []complex128) {
			fused := slices.Clone(rows)
			for site := range fused {
				fused[site] *= columns[site]
			}
			train, values := draw(fused)
			cores := make([]*tensor.Dense[T], len(rows))
			for site := range cores {
				cores[site] = must(train.Core(site).Split("site", tensor.Dim("i", rows[site]), tensor.Dim("j", columns[site])))
			}
			return must(NewOperator(cores, train.LogScale())), tabulate(slices.Concat(rows, columns), func(_ int, index []int) complex128 {
				at := 0
				for site := range fused {
					at = at*fused[site] + index[site]*columns[site] + index[len(rows)+site]
				}
				return values[at]
			})
		}
		a, as := drawOperator(rows, inner)
		b, bs := drawOperator(inner, columns)
		x, xs := draw(inner)
		count, size := len(xs), length(as)
		wantValues[T](t, "Dense", matrixOf(a), as, size)
		wantValues[T](t, "AsOperator", matrixOf(must(AsOperator(a.Train(), inner))), as, size)
		wantValues[T](t, "Apply", expand(must(a.Apply(x))), matrixProduct(as, xs, count), size*length(xs))
		wantValues[T](t, "Compose", matrixOf(must(a.Compose(b))), matrixProduct(as, bs, count), size*length(bs))
		wantValues[T](t, "Identity", expand(must(must(Identity[T](inner...)).Apply(x))), xs, length(xs))
		wantValues[T](t, "Diagonal", expand(must(must(Diagonal(x)).Apply(x))),
			tabulate(inner, func(at int, _ []int) complex128 { return xs[at] * xs[at] }), length(xs)*length(xs))
		transposed := tabulate([]int{count, len(as) / count}, func(_ int, index []int) complex128 { return as[index[1]*count+index[0]] })
		wantValues[T](t, "Transpose", matrixOf(a.Transpose()), transposed, size)
		wantValues[T](t, "Adjoint", matrixOf(a.Adjoint()), tabulate([]int{len(as)}, func(at int, _ []int) complex128 { return cmplx.Conj(transposed[at]) }), size)
		if gotRows, gotColumns := a.Transpose().Sizes(); !slices.Equal(gotRows, inner) || !slices.Equal(gotColumns, rows) {
			t.Errorf("transposed sizes %v and %v", gotRows, gotColumns)
		}

		truncation := tensor.Truncation{Tol: accuracy[T]() / 4}
		compressed, _ := must2(OperatorFromDense(must(a.Dense()), truncation))
		rounded, _ := must2(must(must(a.Scale(2)).Add(must(a.Scale(-1)))).Round(truncation))
		wantValues[T](t, "OperatorFromDense", matrixOf(compressed), as, size)
		wantValues[T](t, "2a - a", matrixOf(rounded), as, 3*size)
		wantRanks(t, rounded.Train(), compressed.Train().Ranks())
	})
}

// A sum of one-site terms has rank 2 however many sites there are.
func TestLaplacianHasRankTwo(t *testing.T) {
	const sites = 12
	difference := view([]float64{2, -1, 0, -1, 2, -1, 0, -1, 2}, axesOf([]int{3, 3})...)
	identity := view([]float64{1, 0, 0, 0, 1, 0, 0, 0, 1}, axesOf([]int{3, 3})...)
	terms := make([]*Operator[float64], sites)
	for site := range terms {
		terms[site] = must(ProductOperator(slices.Replace(repeat(identity, sites), site, site+1, difference)...))
	}
	laplacian, _ := must2(must(terms[0].Add(terms[1:]...)).Round(tensor.Truncation{Tol: 1e-12}))
	wantRanks(t, laplacian.Train(), repeat(2, sites-1))
	mode := must(RankOne(repeat([]float64{1, 0, -1}, sites)...)) // eigenvalue 2 at each site
	wantNear(t, "residual", must(RelativeDistance(must(laplacian.Apply(mode)), must(mode.Scale(2*sites)))), 0, 1e-13)
}

func TestBadOperators(t *testing.T) {
	random := seeded(1)
	a := must(ProductOperator(randomDense[float64](random, 2, 3)))
	wantError(t, second(a.Apply(must(Constant(1.0, 2)))), tensor.ErrShape, "sizes 3 and 2")
	wantError(t, second(a.Compose(a)), tensor.ErrShape, "site 0")
	wantError(t, second(a.Add(a.Transpose())), tensor.ErrShape, "rows")
	wantError(t, second(a.Add(must(Identity[float64](2)))), tensor.ErrShape, "columns")
	wantError(t, second(AsOperator(a.Train(), []int{4})), tensor.ErrShape, "6 levels")
	wantError(t, second(AsOperator(a.Train(), nil)), tensor.ErrShape, "1 and 0 sites")
	wantError(t, second(NewOperator([]*tensor.Dense[float64]{randomDense[float64](random, 1, 2, 1)}, 0)), tensor.ErrShape, "core 0")
	wantError(t, second(ProductOperator(randomDense[float64](random, 2))), tensor.ErrShape, "site 0")
	wantError(t, third(OperatorFromDense(randomDense[float64](random, 2, 2, 2), tensor.Truncation{})), tensor.ErrShape, "3 axes")
}

func TestOperatorPrints(t *testing.T) {
	if got := must(Identity[float64](2, 3)).String(); got != "operator as a train of 2 sites, largest size 9, largest rank 1, 13 parameters" {
		t.Error(got)
	}
}
