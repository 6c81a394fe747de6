package quantics

import (
	"errors"
	"fmt"
	"math"
	"math/cmplx"
	"slices"
	"strings"
	"testing"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func wantNear(t *testing.T, what string, got, want complex128, tolerance float64) {
	t.Helper()
	if !(cmplx.Abs(got-want) <= tolerance) {
		t.Errorf("%s is %v, want %v within %g", what, got, want, tolerance)
	}
}

func sampled[T tensor.Scalar](t *testing.T, g *Grid, f func(x []float64) T) *tt.Train[T] {
	t.Helper()
	result := must(Cross(t.Context(), g, f, tt.CrossOptions{Tol: 1e-12}))
	if !result.Converged {
		t.Fatalf("cross stopped at an error of %g", result.Error)
	}
	return result.Train
}

// eachGrid visits small grids of two axes, with every boundary and layout.
func eachGrid(visit func(g *Grid, axes []Axis)) {
	for boundary := range Neumann + 1 {
		for layout := range Interleaved + 1 {
			axes := []Axis{{-1, 2, 3, boundary}, {0, 0.5, 2 - int(layout), 3 - boundary}}
			visit(must(NewGrid(layout, axes...)), axes)
		}
	}
}

// entry returns that of an operator for two indices.
func entry[T tensor.Scalar](o *tt.Operator[T], row, column []int) complex128 {
	fused := slices.Clone(column)
	for site := range fused {
		fused[site] += 2 * row[site]
	}
	return kernel.ToComplex(o.Train().At(fused...))
}

// denseDifference returns an entry of the textbook matrix of a first or second derivative.
func denseDifference(a Axis, order int, row, column int64) float64 {
	n := int64(1) << a.Bits
	if row >= n/2 {
		return math.Pow(-1, float64(order)) * denseDifference(a, order, n-1-row, n-1-column)
	}
	weights := map[int64]float64{row - 1: -0.5, row + 1: 0.5}
	if order == 2 {
		weights = map[int64]float64{row - 1: 1, row: -2, row + 1: 1}
	}
	switch {
	case row > 0:
	case a.Boundary == Periodic:
		weights[n-1] += weights[-1]
	case a.Boundary == Neumann:
		weights[0] += weights[-1]
	case a.Boundary == Free && n == 2:
		weights = []map[int64]float64{{0: -1, 1: 1}, {}}[order-1]
	case a.Boundary == Free:
		weights = []map[int64]float64{{0: -2, 1: 3.5, 2: -2, 3: 0.5}, {0: 2, 1: -5, 2: 4, 3: -1}}[order-1]
	}
	return weights[column] / math.Pow(a.Step(), float64(order))
}

func testOperators[T tensor.Scalar, C complex64 | complex128](t *testing.T) {
	eachGrid(func(g *Grid, axes []Axis) {
		derivative, laplacian := must(Derivative[T](g, 0)), must(Laplacian[T](g))
		fourier, spectrum := must(Fourier[C](g, tensor.Truncation{})), must(g.Spectrum())
		width, tolerance := int64(1)<<axes[1].Bits, 50*scale.Epsilon[T]()
		for row := range 8 * width {
			for column := range 8 * width {
				i, j, k, l := row/width, column/width, row%width, column%width
				var first, second float64
				if k == l {
					first, second = denseDifference(axes[0], 1, i, j), denseDifference(axes[0], 2, i, j)
				}
				if i == j {
					second += denseDifference(axes[1], 2, k, l)
				}
				to, from := must(g.Index(i, k)), must(g.Index(j, l))
				wantNear(t, fmt.Sprint("derivative on ", axes), entry(derivative, to, from), complex(first, 0), tolerance/axes[0].Step())
				wantNear(t, fmt.Sprint("Laplacian on ", axes), entry(laplacian, to, from), complex(second, 0), tolerance/axes[1].Step()/axes[1].Step())
				m, n := i-4, k-width/2
				phase := -2 * math.Pi * (float64(m*j)/8 + float64(n*l)/float64(width))
				wantNear(t, "Fourier", entry(fourier, must(spectrum.Index(m, n)), from), cmplx.Rect(1/math.Sqrt(float64(8*width)), phase), tolerance)
			}
		}
	})
}

func TestOperatorsMatchDense(t *testing.T) {
	t.Run("float32", testOperators[float32, complex64])
	t.Run("complex128", testOperators[complex128, complex128])
}

func TestPointsAndIndices(t *testing.T) {
	for boundary, want := range map[Boundary]float64{Free: 4.75, Periodic: 4.5, Dirichlet: 4.6, Neumann: 4.75} {
		g := must(NewGrid(Sequential, Axis{3, 5, 2, boundary}))
		wantNear(t, "the last point", complex(must(g.Point([]int{1, 1}))[0], 0), complex(want, 0), 1e-15)
	}
	eachGrid(func(g *Grid, _ []Axis) {
		for _, g := range []*Grid{g, must(g.Spectrum(1))} {
			for cell := range 1 << g.size {
				index := make([]int, g.size)
				for site := range index {
					index[site] = cell >> site & 1
				}
				if got := must(g.Nearest(must(g.Point(index))...)); !slices.Equal(got, index) {
					t.Fatalf("index %v comes back as %v", index, got)
				}
			}
		}
	})
	if got := must(must(NewGrid(Interleaved, Axis{High: 1, Bits: 3}, Axis{High: 1, Bits: 2})).Index(6, 1)); !slices.Equal(got, []int{1, 0, 1, 1, 0}) {
		t.Errorf("interleaved digits %v", got)
	}
}

func TestCalculusOfAFunction(t *testing.T) {
	for layout := range Interleaved + 1 {
		g := must(NewGrid(layout, Axis{Low: 0, High: 1, Bits: 10}, Axis{Low: -1, High: 1, Bits: 10}))
		f := func(x []float64) float64 { return math.Sin(x[0] + 2*x[1]) }
		u := sampled(t, g, f)
		wantNear(t, "integral", complex(must(Integral(g, u)), 0), complex(math.Sin(2)*(1-math.Cos(1)), 0), 1e-6)
		curvature, slope := must(must(Laplacian[float64](g)).Apply(u)), must(must(Derivative[float64](g, 1)).Apply(u))
		for _, near := range [][]float64{{0, -1}, {0.3, 0.4}, {1, 1}} {
			index := must(g.Nearest(near...))
			x := must(g.Point(index))
			wantNear(t, "Laplacian", complex(curvature.At(index...), 0), complex(-5*f(x), 0), 1e-4)
			wantNear(t, "derivative", complex(slope.At(index...), 0), complex(2*math.Cos(x[0]+2*x[1]), 0), 1e-5)
		}
	}
}

func TestFineGrids(t *testing.T) {
	g := must(NewGrid(Sequential, Axis{Low: -12, High: 12, Bits: 40, Boundary: Periodic}))
	u := sampled(t, g, func(x []float64) complex128 { return cmplx.Exp(complex(-x[0]*x[0]/2, 3*x[0])) })
	fourier, spectrum := must(Fourier[complex128](g, tensor.Truncation{})), must(g.Spectrum())
	transformed, _, err := fourier.ApplyRounded(u, tensor.Truncation{Tol: 1e-13})
	if err != nil {
		t.Fatal(err)
	}
	for m := int64(-5); m < 30; m++ {
		index := must(spectrum.Index(m))
		k := must(spectrum.Point(index))[0]
		wantNear(t, "transform of a Gaussian", transformed.At(index...)*24/0x1p20, cmplx.Rect(math.Sqrt(2*math.Pi)*math.Exp(-(k-3)*(k-3)/2), -12*k), 1e-10)
	}
	back := must(fourier.Adjoint().Apply(transformed))
	wantNear(t, "error there and back", complex(must(tt.RelativeDistance(back, u)), 0), 0, 1e-12)
	t.Log("rank of the transform:", slices.Max(fourier.Train().Ranks()))

	for _, c := range []struct{ bits, axes, rank int }{{50, 1, 3}, {6, 16, 4}, {30, 3, 4}} {
		g := must(NewGrid(Sequential, slices.Repeat([]Axis{{High: 1, Bits: c.bits, Boundary: Dirichlet}}, c.axes)...))
		if rank := slices.Max(must(Laplacian[float64](g)).Train().Ranks()); rank != c.rank {
			t.Errorf("%+v: the Laplacian has rank %d", c, rank)
		}
	}
	many := must(NewGrid(Sequential, slices.Repeat([]Axis{{High: 1, Bits: 50}}, 40)...))
	wantNear(t, "volume of a cube", complex(must(Integral(many, must(tt.Constant(1.0, many.Sizes()...)))), 0), 1, 1e-11)
}

func TestMistakesAreNamed(t *testing.T) {
	g := must(NewGrid(Sequential, Axis{High: 1, Bits: 2}))
	failure := func(_ any, err error) error { return err }
	for text, c := range map[string]struct{ err, want error }{
		"at least one axis": {failure(NewGrid(Sequential)), tensor.ErrShape},
		"layout 2":          {failure(NewGrid(2)), tensor.ErrOption},
		"53 bits":           {failure(NewGrid(Sequential, Axis{High: 1, Bits: 53})), tensor.ErrOption},
		"boundary 4":        {failure(NewGrid(Sequential, Axis{0, 1, 1, 4})), tensor.ErrOption},
		"from 0 to 0":       {failure(NewGrid(Sequential, Axis{Bits: 1})), tensor.ErrOption},
		"point 4":           {failure(g.Index(4)), tensor.ErrShape},
		"2 coordinates":     {failure(g.Nearest(0, 0)), tensor.ErrShape},
		"NaN is outside":    {failure(g.Nearest(math.NaN())), tensor.ErrShape},
		"level 2":           {failure(g.Point([]int{0, 2})), tensor.ErrShape},
		"axes 0 to 0":       {failure(Derivative[float64](g, 1)), tensor.ErrShape},
		"twice":             {failure(Laplacian[float64](g, 0, 0)), tensor.ErrShape},
		"grid needs":        {failure(Laplacian[float64](nil)), tensor.ErrShape},
		"range of float32":  {failure(Laplacian[float32](must(NewGrid(Sequential, Axis{High: 1e-20, Bits: 9})))), tensor.ErrNotFinite},
		"spectrum already":  {failure(Fourier[complex64](must(g.Spectrum()), tensor.Truncation{})), tensor.ErrOption},
		"2 and 1 sites":     {failure(Integral(g, must(tt.Constant(1.0, 2)))), tensor.ErrShape},
		"at [0.125] is NaN": {failure(Cross(t.Context(), g, func(x []float64) float64 { return math.Log(x[0] - 0.2) }, tt.CrossOptions{})), tensor.ErrNotFinite},
	} {
		if !errors.Is(c.err, c.want) || !strings.Contains(c.err.Error(), text) {
			t.Errorf("got %v, want %v with %q", c.err, c.want, text)
		}
	}
}
