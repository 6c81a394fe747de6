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

func tabulate(sizes []int, entry func(at int, index []int) complex128) (values []complex128) {
	for at, index := range allIndices(sizes) {
		values = append(values, entry(at, index))
	}
	return values
}

func TestAlgebra(t *testing.T) {
	forAllTypes(t, testAlgebra[float32], testAlgebra[float64], testAlgebra[complex64], testAlgebra[complex128])
}

func testAlgebra[T tensor.Scalar](t *testing.T) {
	eachCase(t, func(random *rand.Rand, sizes []int, draw func([]int) (*Train[T], []complex128)) {
		x, xs := draw(sizes)
		y, ys := draw(sizes)
		stored := slices.Clone(x.Core(0).Data())
		check := func(what string, got *Train[T], sizes []int, size float64, entry func(int, []int) complex128) {
			t.Helper()
			if !slices.Equal(got.Sizes(), sizes) {
				t.Fatalf("%s: sizes %v, want %v", what, got.Sizes(), sizes)
			}
			wantValues[T](t, what, expand(got), tabulate(sizes, entry), size)
		}
		ofX, ofY := length(xs), length(ys)
		factor := kernel.FromComplex[T](-2.5 + 1i)
		check("Add", must(Add(x, y, x)), sizes, 2*ofX+ofY, func(at int, _ []int) complex128 { return 2*xs[at] + ys[at] })
		check("Add of one", must(Add(x)), sizes, ofX, func(at int, _ []int) complex128 { return xs[at] })
		check("Sub", must(Sub(x, y)), sizes, ofX+ofY, func(at int, _ []int) complex128 { return xs[at] - ys[at] })
		check("Scale", must(x.Scale(factor)), sizes, 3*ofX, func(at int, _ []int) complex128 { return kernel.ToComplex(factor) * xs[at] })
		check("Scale by 0", must(x.Scale(0)), sizes, 0, func(int, []int) complex128 { return 0 })
		check("ScaleLog", must(x.ScaleLog(2)), sizes, 8*ofX, func(at int, _ []int) complex128 { return math.E * math.E * xs[at] })
		check("Conj", x.Conj(), sizes, ofX, func(at int, _ []int) complex128 { return cmplx.Conj(xs[at]) })
		check("Hadamard", must(Hadamard(x, y)), sizes, ofX*ofY, func(at int, _ []int) complex128 { return xs[at] * ys[at] })
		check("Reverse", x.Reverse(), reversed(sizes), ofX, func(_ int, index []int) complex128 { return xs[offset(reversed(index), sizes)] })

		small, fused := make([]int, len(sizes)), make([]int, len(sizes))
		for site, size := range sizes {
			small[site] = 1 + random.IntN(2)
			fused[site] = size * small[site]
		}
		z, zs := draw(small)
		check("Outer", must(Outer(x, z)), slices.Concat(sizes, small), ofX*length(zs), func(at int, _ []int) complex128 { return xs[at/len(zs)] * zs[at%len(zs)] })
		check("Kronecker", must(Kronecker(x, z)), fused, ofX*length(zs), func(_ int, index []int) complex128 {
			inX, inZ := 0, 0
			for site, level := range index {
				inX, inZ = inX*sizes[site]+level/small[site], inZ*small[site]+level%small[site]
			}
			return xs[inX] * zs[inZ]
		})

		site := random.IntN(len(sizes))
		with := func(index []int, level int) []int { return slices.Replace(slices.Clone(index), site, site+1, level) }
		from := random.IntN(sizes[site])
		check("Slice", must(x.Slice(site, from, sizes[site])), with(sizes, sizes[site]-from), ofX, func(_ int, index []int) complex128 {
			return xs[offset(with(index, index[site]+from), sizes)]
		})
		matrix := randomDense[T](random, 3, sizes[site])
		check("ApplyMatrix", must(x.ApplyMatrix(site, matrix)), with(sizes, 3), ofX*matrix.Norm(), func(_ int, index []int) (sum complex128) {
			for level := range sizes[site] {
				sum += kernel.ToComplex(matrix.At(index[site], level)) * xs[offset(with(index, level), sizes)]
			}
			return sum
		})
		if !slices.Equal(stored, x.Core(0).Data()) {
			t.Error("an operand changed")
		}
	})
}

func reversed(values []int) []int {
	values = slices.Clone(values)
	slices.Reverse(values)
	return values
}

func TestPartialSums(t *testing.T) {
	forAllTypes(t, testPartial[float32], testPartial[float64], testPartial[complex64], testPartial[complex128])
}

func testPartial[T tensor.Scalar](t *testing.T) {
	eachCase(t, func(random *rand.Rand, sizes []int, draw func([]int) (*Train[T], []complex128)) {
		x, xs := draw(sizes)
		sites := random.Perm(len(sizes))[:random.IntN(len(sizes))]
		weights, levels := map[int][]T{}, map[int]int{}
		for _, site := range sites {
			weights[site], levels[site] = randomDense[T](random, sizes[site]).Data(), random.IntN(sizes[site])
		}
		check := func(what string, got *Train[T], weight func(site, level int) complex128) {
			t.Helper()
			want, size := make([]complex128, len(allIndices(got.Sizes()))), 0.0
			for at, index := range allIndices(sizes) {
				term, place := xs[at], 0
				for site, level := range index {
					if slices.Contains(sites, site) {
						term *= weight(site, level)
					} else {
						place = place*sizes[site] + level
					}
				}
				want[place] += term
				size += cmplx.Abs(term)
			}
			wantValues[T](t, what, expand(got), want, size+length(xs))
		}
		check("SumOver", must(x.SumOver(sites...)), func(int, int) complex128 { return 1 })
		check("Contract", must(x.Contract(weights)), func(site, level int) complex128 { return kernel.ToComplex(weights[site][level]) })
		check("Fix", must(x.Fix(levels)), func(site, level int) complex128 {
			if level == levels[site] {
				return 1
			}
			return 0
		})
	})
}

func TestBadOperands(t *testing.T) {
	x, wider, shorter := must(Constant(1.0, 2, 3)), must(Constant(1.0, 2, 4)), must(Constant(1.0, 2))
	for _, err := range []error{
		second(Add(x, x, wider)), second(Sub(x, wider)), second(Hadamard(x, wider)), second(Dot(x, wider)),
		third(LogDot(x, wider)), second(Distance(x, wider)), second(RelativeDistance(x, wider)),
	} {
		wantError(t, err, tensor.ErrShape, "site 1: bad shape: the operands have sizes 3 and 4")
	}
	wantError(t, second(Kronecker(x, shorter)), tensor.ErrShape, "2 and 1 sites")
	wantError(t, second(x.Scale(math.Inf(1))), tensor.ErrNotFinite, "factor")
	wantError(t, second(x.ScaleLog(math.NaN())), tensor.ErrNotFinite, "log scale")
	wantError(t, second(x.Slice(2, 0, 1)), tensor.ErrShape, "site 2")
	wantError(t, second(x.Slice(1, 2, 2)), tensor.ErrShape, "[2, 2)")
	wantError(t, second(x.Slice(1, 0, 4)), tensor.ErrShape, "[0, 4)")
	wantError(t, second(x.SumOver(0, 1)), tensor.ErrShape, "all 2 sites")
	wantError(t, second(x.SumOver(1, 1)), tensor.ErrShape, "twice")
	wantError(t, second(x.SumOver(-1)), tensor.ErrShape, "site -1")
	wantError(t, second(x.Fix(map[int]int{1: 3})), tensor.ErrShape, "level 3")
	wantError(t, second(x.Fix(map[int]int{5: 0})), tensor.ErrShape, "site 5")
	wantError(t, second(x.Contract(map[int][]float64{1: {1, 2}})), tensor.ErrShape, "2 weights for 3 levels")
	wantError(t, second(x.Contract(map[int][]float64{0: {1, math.NaN()}})), tensor.ErrNotFinite, "level 1")
	wantError(t, second(x.ApplyMatrix(0, randomDense[float64](seeded(1), 2))), tensor.ErrShape, "matrix")
	wantError(t, second(x.Orthogonalise(2)), tensor.ErrShape, "site 2")
	long := must(Constant(1.0, 1<<21))
	wantError(t, second(Kronecker(long, long)), tensor.ErrTooLarge, "memory")
	wantError(t, second(Diagonal(long)), tensor.ErrTooLarge, "memory")
}

func TestNilAndZeroOperands(t *testing.T) {
	x, all := must(Constant(1.0, 2, 3)), tensor.Truncation{}
	for _, bad := range []*Train[float64]{nil, {}} {
		for _, err := range []error{
			second(Add(x, bad)), second(Sub(x, bad)), second(Outer(x, bad)), second(Hadamard(x, bad)), second(Kronecker(x, bad)),
			second(Dot(x, bad)), second(Distance(x, bad)), second(RelativeDistance(x, bad)),
		} {
			wantError(t, err, tensor.ErrShape, "operand 2")
		}
		for _, err := range []error{second(Diagonal(bad)), second(AsOperator(bad, nil)), second(must(Diagonal(x)).Apply(bad))} {
			wantError(t, err, tensor.ErrShape, "nil or has no sites")
		}
	}
	for _, err := range []error{third(FromDense[float64](nil, all)), third(FromSparse[float64](nil, all)), third(OperatorFromDense[float64](nil, all))} {
		wantError(t, err, tensor.ErrShape, "nil")
	}
	vast := must(tensor.Zeros[float64](axesOf([]int{math.MaxInt, 0, 2, 0})...))
	wantError(t, third(OperatorFromDense(vast, all)), tensor.ErrShape, "at least 1")
}
