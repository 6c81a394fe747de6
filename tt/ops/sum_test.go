package ops_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type placed struct {
	site    int
	matrix  *ops.Matrix
	fermion bool
}

// act applies a factor to a dense state, counting the fermions that it passes.
func act(sites []ops.Site, f placed, state []complex128) []complex128 {
	matrix, result := must(f.matrix.Dense()), make([]complex128, len(state))
	for index, amplitude := range state {
		stride, level, step := len(state), 0, 0
		for k, site := range sites[:f.site+1] {
			stride /= site.Size
			level, step = index/stride%site.Size, stride
			if f.fermion && k < f.site && slices.Contains(site.Odd, level) {
				amplitude = -amplitude
			}
		}
		for row := 0; row < sites[f.site].Size && amplitude != 0; row++ {
			result[index+(row-level)*step] += matrix.At(row, level) * amplitude
		}
	}
	return result
}

// randomChain returns sites of mixed kinds, and the factors that each can take.
func randomChain(random *rand.Rand, isComplex bool) (sites []ops.Site, choices []placed) {
	spin, fermion, electron, boson := ops.Spin(2), ops.Fermion(), ops.Electron(), ops.Boson(3)
	for k, states := 0, 1; states < 17 && (k == 0 || random.IntN(8) > 0); k++ {
		var even, odd []*ops.Matrix
		switch random.IntN(5) {
		case 0:
			sites, even = append(sites, spin.Site), []*ops.Matrix{spin.X, spin.Z, spin.Plus, spin.Minus, spin.Y.Scale(1i)}
			if isComplex {
				even = append(even, spin.Y, spin.Y.Add(spin.Z))
			}
		case 1:
			sites, even = append(sites, boson.Site), []*ops.Matrix{boson.Create, boson.Annihilate, boson.Number}
		case 2:
			sites, even = append(sites, electron.Site), []*ops.Matrix{electron.Z, electron.Plus, electron.Number}
			odd = []*ops.Matrix{electron.Up.Create, electron.Up.Annihilate, electron.Down.Create, electron.Down.Annihilate}
		default:
			sites, even = append(sites, fermion.Site), []*ops.Matrix{fermion.Number, fermion.Parity()}
			odd = []*ops.Matrix{fermion.Create, fermion.Annihilate, fermion.Create.Add(fermion.Annihilate)}
		}
		for i, matrix := range slices.Concat(even, odd) {
			choices = append(choices, placed{k, matrix, i >= len(even)})
		}
		states *= sites[k].Size
	}
	return sites, choices
}

func testRandomSums[T tensor.Scalar](t *testing.T) {
	for seed := range uint64(25) {
		random := rand.New(rand.NewPCG(seed, 1))
		sites, choices := randomChain(random, linalg.IsComplex[T]())
		states := 1
		for _, site := range sites {
			states *= site.Size
		}
		sum, want := ops.NewSum[T](sites), make([]complex128, states*states)
		for range 1 + random.IntN(30) {
			var term []placed
			var factors []ops.Factor
			for odd, count := false, random.IntN(5); odd || len(term) < count; {
				f := choices[random.IntN(len(choices))]
				term, factors, odd = append(term, f), append(factors, f.matrix.On(f.site)), odd != f.fermion
			}
			coefficient := kernel.FromComplex[T](complex(float64(random.IntN(7)-3), random.NormFloat64()))
			sum.Add(coefficient, factors...)
			for column := range states {
				state := make([]complex128, states)
				state[column] = kernel.ToComplex(coefficient)
				for _, f := range slices.Backward(term) {
					state = act(sites, f, state)
				}
				for row, value := range state {
					want[row*states+column] += value
				}
			}
		}
		operator := must(sum.Operator())
		dense := must(operator.Dense())
		exact := must(tensor.FromSlice(want, dense.Axes()...))
		if gap := must(must(tensor.Convert[complex128](dense)).Distance(exact)); gap > 50*scale.Epsilon[T]()*exact.Norm() {
			t.Errorf("seed %d: off by %g of %g", seed, gap, exact.Norm())
		}
		least, _, err := tt.OperatorFromDense(exact, tensor.Truncation{Tol: 1e-12})
		if got := operator.Train().Ranks(); err != nil || !slices.Equal(got, least.Train().Ranks()) {
			t.Errorf("seed %d: ranks %v, want %v (%v)", seed, got, least.Train().Ranks(), err)
		}
	}
}

func TestRandomSumsMatchDenseAtLeastRanks(t *testing.T) {
	t.Run("float32", testRandomSums[float32])
	t.Run("float64", testRandomSums[float64])
	t.Run("complex64", testRandomSums[complex64])
	t.Run("complex128", testRandomSums[complex128])
}

func heisenberg(n int, coupling func(i, j int) float64) *tt.Operator[float64] {
	spin := ops.Spin(2)
	sum := ops.NewSum[float64](spin.Repeat(n))
	for j := range n {
		for i := range j {
			for _, component := range []*ops.Matrix{spin.X, spin.Y, spin.Z} {
				sum.Add(coupling(i, j), component.On(i), component.On(j))
			}
		}
	}
	return must(sum.Operator())
}

func indicator(is bool) float64 {
	if is {
		return 1
	}
	return 0
}

func TestRanksAndBlocksOfKnownModels(t *testing.T) {
	const n = 40
	for name, c := range map[string]struct {
		coupling     func(i, j int) float64
		rank, blocks int
	}{
		"chain":       {func(i, j int) float64 { return indicator(j == i+1) }, 5, 8},
		"uniform":     {func(i, j int) float64 { return 1 }, 5, 11},
		"exponential": {func(i, j int) float64 { return math.Pow(0.7, float64(j-i)) }, 5, 11},
		"lattice":     {func(i, j int) float64 { return indicator(j == i+4 || j == i+1 && j%4 != 0) }, 14, 20},
		"star":        {func(i, j int) float64 { return indicator(i == 0) * float64(j) }, 4, 7},
	} {
		operator := heisenberg(n, c.coupling)
		if rank := slices.Max(operator.Train().Ranks()); rank != c.rank {
			t.Errorf("%s: rank %d, want %d", name, rank, c.rank)
		}
		core, blocks := operator.Core(n/2+1), 0
		for _, size := range must(tensor.Map(core, math.Abs).SumOver("row", "column")).Data() {
			blocks += int(indicator(size != 0))
		}
		if blocks != c.blocks {
			t.Errorf("%s: %d blocks, want %d", name, blocks, c.blocks)
		}
	}
}

func TestPowerLawIsCompressedToRoundingError(t *testing.T) {
	const n = 80
	coupling := func(i, j int) float64 { return math.Pow(float64(j-i), -2) }
	operator := heisenberg(n, coupling).Train()
	if rank := slices.Max(operator.Ranks()); rank > 3*16+2 {
		t.Errorf("rank %d, where the pattern alone gives %d", rank, 3*n/2+2)
	}
	for j := range n {
		for i := j % 3; i < j; i += 3 {
			exchange := make([]int, n)
			exchange[i], exchange[j] = 1, 2
			if got, want := operator.At(exchange...), coupling(i, j)/2; math.Abs(got-want) > 1e-13 {
				t.Fatalf("sites %d and %d: %g, want %g", i, j, got, want)
			}
		}
	}
}

func TestLongTermsSurvive(t *testing.T) {
	const n = 1200
	spin, empty := ops.Spin(2), ops.NewMatrix([][]float64{{1, 0}, {0, 0}})
	var projector, product []ops.Factor
	for k := 1; k < n-2; k++ {
		projector, product = append(projector, empty.On(k)), append(product, spin.X.On(k))
	}
	sum := ops.NewSum[float64](spin.Repeat(n))
	sum.Add(1)
	sum.Add(-3, projector...)
	sum.Add(1, spin.Z.On(n-1))
	if got := must(sum.Operator()).Train().At(make([]int, n)...); math.Abs(got+1.5) > 1e-12 {
		t.Errorf("with a projector: %g, want -1.5", got)
	}
	sum = ops.NewSum[float64](spin.Repeat(n))
	sum.Add(1, product...)
	flips := slices.Concat([]int{0}, slices.Repeat([]int{1}, n-3), []int{0, 0})
	if got, _ := must(sum.Operator()).Train().LogAt(flips...); math.Abs(got+(n-3)*math.Ln2) > 1e-9 {
		t.Errorf("a product of halves has the logarithm %g", got)
	}
}

func TestTermsThatCancelLeaveZero(t *testing.T) {
	f := ops.Fermion()
	sum := ops.NewSum[float64](f.Repeat(4))
	for range 2 {
		if got := must(sum.Operator()).Train(); got.Norm() != 0 || slices.Max(got.Ranks()) != 1 {
			t.Errorf("%v of norm %g", got, got.Norm())
		}
		for i := range 4 {
			for j := range 4 {
				sum.Add(0.3, f.Create.On(i), f.Annihilate.On(j))
				sum.Add(0.3, f.Annihilate.On(j), f.Create.On(i))
			}
		}
		sum.Add(-1.2)
	}
}

func TestSiteMatricesObeyTheirAlgebra(t *testing.T) {
	same := func(name string, got, want *ops.Matrix) {
		if gap := must(must(got.Dense()).Distance(must(want.Dense()))); gap > 1e-14 {
			t.Errorf("%s: off by %g", name, gap)
		}
	}
	bracket := func(a, b *ops.Matrix, sign complex128) *ops.Matrix { return a.Times(b).Add(b.Times(a).Scale(sign)) }
	one := func(size int) *ops.Matrix { return ops.Site{Size: size}.Parity() }
	for levels := 1; levels < 6; levels++ {
		s, b := ops.Spin(levels), ops.Boson(levels)
		same("[X, Y]", bracket(s.X, s.Y, -1), s.Z.Scale(1i))
		same("S²", s.X.Times(s.X).Add(s.Y.Times(s.Y)).Add(s.Z.Times(s.Z)), one(levels).Scale(complex(float64(levels*levels-1)/4, 0)))
		same("[Z, Plus]", bracket(s.Z, s.Plus, -1), s.Plus)
		same("bosons", b.Create.Times(b.Annihilate), b.Number)
	}
	same("Pauli Y", ops.Pauli().Y, ops.NewMatrix([][]complex64{{0, -1i}, {1i, 0}}))
	e := ops.Electron()
	same("up", bracket(e.Up.Create, e.Up.Annihilate, 1), one(4))
	same("down", bracket(e.Down.Create, e.Down.Annihilate, 1), one(4))
	same("up and down", bracket(e.Up.Create, e.Down.Annihilate, 1), one(4).Scale(0))
	same("both", e.Up.Create.Times(e.Down.Create), ops.NewMatrix([][]float64{{0, 0, 0, 0}, {0, 0, 0, 0}, {0, 0, 0, 0}, {1, 0, 0, 0}}))
	same("electron spin", bracket(e.Plus, e.Minus, -1), e.Z.Scale(2))
}

func TestMistakesAreNamed(t *testing.T) {
	f, spin := ops.Fermion(), ops.Spin(2)
	for _, c := range []struct {
		factor ops.Factor
		want   error
		text   string
	}{
		{f.Create.On(0), ops.ErrParity, "fermion factors is 1"},
		{f.Create.On(1), ops.ErrParity, "site 1"},
		{f.Create.Add(f.Number).On(0), ops.ErrParity, "one part"},
		{ops.Spin(3).Z.On(1), tensor.ErrShape, "3 rows on a site of 2"},
		{spin.Z.On(2), tensor.ErrShape, "sites 0 to 1"},
		{spin.Z.On(-1), tensor.ErrShape, "site -1"},
		{ops.Factor{}, tensor.ErrShape, "nil"},
		{ops.Spin(0).Z.On(1), tensor.ErrShape, "0 rows"},
		{spin.Z.Times(ops.Spin(3).Z).Adjoint().On(1), tensor.ErrShape, "2 and 3 rows"},
		{ops.NewMatrix([][]float64{{1, 2}, {3}}).On(1), tensor.ErrShape, "row 2"},
		{ops.MatrixOf(must(tensor.Zeros[float32](tensor.Dim("a", 2)))).On(1), tensor.ErrShape, "square"},
		{spin.Z.Scale(complex(math.NaN(), 0)).On(1), tensor.ErrNotFinite, "row 1, column 1"},
		{spin.Y.On(1), tensor.ErrConversion, "complex"},
	} {
		sum := ops.NewSum[float64]([]ops.Site{f.Site, spin.Site})
		sum.Add(1, spin.Z.On(1))
		sum.Add(1, c.factor)
		sum.Add(math.NaN())
		if _, err := sum.Operator(); !errors.Is(err, c.want) || !strings.Contains(err.Error(), c.text) || !strings.HasPrefix(err.Error(), "term 2: ") {
			t.Errorf("got %v, want %v with %q", err, c.want, c.text)
		}
	}
	for _, sum := range []*ops.Sum[float64]{nil, {}, ops.NewSum[float64](nil), ops.NewSum[float64](ops.Sites(2, 0)), ops.NewSum[float64]([]ops.Site{{Size: 2, Odd: []int{2}}})} {
		sum.Add(1)
		if _, err := sum.Operator(); !errors.Is(err, tensor.ErrShape) {
			t.Errorf("got %v for bad sites", err)
		}
	}
}
