package quantics

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
	"github.com/tensorail/tensorail/tt/ops"
)

// Derivative returns the first derivative along an axis, as the central difference
// (u[i+1] - u[i-1]) / 2h with the axis's [Boundary].
//
// Its error falls as h², but it magnifies noise in u by 1/h: in double precision the
// two meet at about 17 bits.
func Derivative[T tensor.Scalar](g *Grid, axis int) (*tt.Operator[T], error) {
	return differences[T](g, []int{axis}, func(h float64) stencil { return stencil{-0.5 / h, 0, 0.5 / h} })
}

// Laplacian returns the sum of the second differences (u[i-1] - 2u[i] + u[i+1]) / h² along
// the given axes, or along all if none is given, each with its [Boundary]. It is
// symmetric unless an axis is [Free].
//
// Its error falls as h², but it magnifies noise in u by 1/h²: in double precision the
// two meet at about 13 bits.
func Laplacian[T tensor.Scalar](g *Grid, axes ...int) (*tt.Operator[T], error) {
	return differences[T](g, axes, func(h float64) stencil { return stencil{1 / h / h, -2 / h / h, 1 / h / h} })
}

// A stencil weighs a point and its neighbours.
type stencil struct{ before, here, after float64 }

// moves[i][j] is the matrix whose one entry is a 1 in row i and column j.
var moves = [2][2]*ops.Matrix{
	{ops.NewMatrix([][]float64{{1, 0}, {0, 0}}), ops.NewMatrix([][]float64{{0, 1}, {0, 0}})},
	{ops.NewMatrix([][]float64{{0, 0}, {1, 0}}), ops.NewMatrix([][]float64{{0, 0}, {0, 1}})},
}

func differences[T tensor.Scalar](g *Grid, axes []int, stencilOf func(step float64) stencil) (*tt.Operator[T], error) {
	axes, err := g.chosen(axes)
	if err != nil {
		return nil, err
	}
	sum := ops.NewSum[T](ops.Sites(g.Sizes()...))
	for _, axis := range axes {
		a := g.axes[axis]
		s := stencilOf(a.Step())
		if weight := kernel.FromFloat[T](2 * s.after); weight == 0 || scale.FirstNotFinite([]T{weight}) >= 0 {
			return nil, fmt.Errorf("axis %d: %w: with a step of %g, the differences are out of the range of %T", axis, tensor.ErrNotFinite, a.Step(), weight)
		}
		// add adds an entry of the matrix of the last digits, times the identity on the others.
		add := func(weight float64, digits int, row, column int64) {
			var factors []ops.Factor
			for _, site := range slices.Backward(a.sites[a.Bits-digits:]) {
				factors, row, column = append(factors, moves[row&1][column&1].On(site)), row>>1, column>>1
			}
			sum.Add(kernel.FromFloat[T](weight), factors...)
		}
		add(s.here, 0, 0, 0)
		// Adding 1 to a number turns its last digits from 01…1 to 10…0.
		for digits := 1; digits <= a.Bits; digits++ {
			carried := int64(1) << (digits - 1)
			add(s.after, digits, carried-1, carried)
			add(s.before, digits, carried, carried-1)
		}
		first, weights := a.ghost()
		for i, weight := range weights {
			point, last := first+int64(i), a.points()-1
			add(s.before*weight, a.Bits, 0, point)
			add(s.after*weight, a.Bits, last, last-point)
		}
	}
	return sum.Operator()
}

// ghost returns the weights of the points, from first on, whose sum stands for the value
// before point 0.
func (a Axis) ghost() (first int64, weights []float64) {
	switch {
	case a.Boundary == Periodic:
		return a.points() - 1, []float64{1}
	case a.Boundary == Neumann:
		return 0, []float64{1}
	case a.Boundary == Dirichlet:
		return 0, nil
	case a.Bits == 1:
		return 0, []float64{2, -1}
	}
	// The cubic through four points keeps a second difference accurate to h².
	return 0, []float64{4, -6, 4, -1}
}
