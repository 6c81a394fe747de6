package quantics

import (
	"fmt"
	"math"
	"math/cmplx"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Fourier returns the unitary discrete Fourier transform along the given axes, or along
// all if none is given. For an axis of n points it takes u to
//
//	û[m] = Σ exp(-2πi·m·j/n) u[j] / √n.
//
// The result lies on [Grid.Spectrum], and [tt.Operator.Adjoint] is the inverse. The
// truncation applies to each axis's operator; with the zero value its rank is 13
// in double precision, however many points there are. The ranks of [Interleaved] axes
// multiply, so transform those one at a time.
func Fourier[T complex64 | complex128](g *Grid, truncation tensor.Truncation, axes ...int) (*tt.Operator[T], error) {
	axes, err := g.transformable(axes)
	if err != nil {
		return nil, err
	}
	whole, err := tt.Identity[T](g.Sizes()...)
	if err != nil {
		return nil, err
	}
	for _, axis := range axes {
		own, err := fourier[T](g.axes[axis].Bits)
		if err == nil {
			own, _, err = own.Round(truncation)
		}
		if err == nil {
			own, err = spread(own, g.axes[axis].sites, g.size)
		}
		if err == nil {
			whole, err = whole.Compose(own)
		}
		if err != nil {
			return nil, fmt.Errorf("axis %d: %w", axis, err)
		}
	}
	return whole, nil
}

// Spectrum returns the grid on which the [Fourier] transform along the same axes lies.
// Point m of such an axis, from -n/2 to n/2-1, has the wavenumber 2πm/(nh) as its
// coordinate. Its digits lie on the same sites in reverse, which keeps the transform's
// ranks low.
func (g *Grid) Spectrum(axes ...int) (*Grid, error) {
	axes, err := g.transformable(axes)
	if err != nil {
		return nil, err
	}
	spectrum := &Grid{slices.Clone(g.axes), g.size}
	for _, axis := range axes {
		a := g.axes[axis]
		highest := math.Pi / a.Step()
		spectrum.axes[axis] = gridAxis{Axis{-highest, highest, a.Bits, Periodic}, slices.Clone(a.sites), true}
		if err := spectrum.axes[axis].check(); err != nil {
			return nil, fmt.Errorf("the wavenumbers of axis %d: %w", axis, err)
		}
		slices.Reverse(spectrum.axes[axis].sites)
	}
	return spectrum, nil
}

func (g *Grid) transformable(axes []int) ([]int, error) {
	axes, err := g.chosen(axes)
	if err != nil {
		return nil, err
	}
	for _, axis := range axes {
		if g.axes[axis].isSpectrum {
			return nil, fmt.Errorf("axis %d: %w: it is a spectrum already; the way back is the adjoint of the transform", axis, tensor.ErrOption)
		}
	}
	return axes, nil
}

// fourierNodes interpolates one turn of a phase to rounding error: the error of k
// Chebyshev nodes is about 2(π/2)^k/k!.
const fourierNodes = 22

// fourier returns the transform of one axis, by the interpolation of Chen and Lindsey,
// "Direct interpolative construction of the discrete Fourier transform as a matrix
// product operator". All that later sites need of the digits of m so far is the binary
// fraction y that they make, and they depend on it smoothly, so a bond holds the values
// at a few nodes in [0, 1].
func fourier[T tensor.Scalar](bits int) (*tt.Operator[T], error) {
	nodes := make([]float64, fourierNodes)
	for i := range nodes {
		nodes[i] = (1 - math.Cos(math.Pi*float64(i)/(fourierNodes-1))) / 2
	}
	cores, before := make([]*tensor.Dense[T], bits), nodes[:1]
	for site := range cores {
		after := nodes
		if site == bits-1 {
			after = nodes[:1]
		}
		var err error
		cores[site], err = tensor.FromFunc(func(index []int) T {
			y := (before[index[0]] + float64(index[1])) / 2
			return kernel.FromComplex[T](cmplx.Rect(lagrange(after, index[3], y), -2*math.Pi*y*float64(index[2])))
		}, tensor.Dim("left", len(before)), tensor.Dim("row", 2), tensor.Dim("column", 2), tensor.Dim("right", len(after)))
		if before = after; err != nil {
			return nil, err
		}
	}
	return tt.NewOperator(cores, -float64(bits)*math.Ln2/2)
}

// lagrange evaluates the polynomial that is 1 at one node and 0 at the others.
func lagrange(nodes []float64, own int, y float64) float64 {
	value := 1.0
	for i, node := range nodes {
		if i != own {
			value *= (y - node) / (nodes[own] - node)
		}
	}
	return value
}

// spread puts an operator on some ascending sites of a longer chain, and the identity on the others.
func spread[T tensor.Scalar](o *tt.Operator[T], sites []int, count int) (*tt.Operator[T], error) {
	cores, rank := make([]*tensor.Dense[T], count), 1
	for site := range cores {
		if own, ok := slices.BinarySearch(sites, site); ok {
			cores[site] = o.Core(own)
			rank = cores[site].Axis(3).Size
			continue
		}
		var err error
		cores[site], err = tensor.FromFunc(func(index []int) T {
			if index[0] == index[3] && index[1] == index[2] {
				return 1
			}
			return 0
		}, tensor.Dim("left", rank), tensor.Dim("row", 2), tensor.Dim("column", 2), tensor.Dim("right", rank))
		if err != nil {
			return nil, err
		}
	}
	return tt.NewOperator(cores, o.Train().LogScale())
}
