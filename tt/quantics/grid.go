package quantics

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

// A Boundary says where the n points of an [Axis] lie, and how differences treat its ends.
type Boundary int

const (
	// Free points are the midpoints of n equal cells. Differences at the ends are one-sided.
	Free Boundary = iota
	// Periodic points start at Low and stop one step short of High, which is Low again.
	Periodic
	// Dirichlet points are the inner ones of n+1 equal steps. A function is zero at both ends.
	Dirichlet
	// Neumann points are the midpoints of n equal cells. A function is flat at both ends.
	Neumann
)

// An Axis is an interval with equally spaced points.
type Axis struct {
	// Low and High are the ends of the interval.
	Low, High float64
	// Bits is the number of binary digits, from 1 to 52: there are 2^Bits points.
	Bits int
	// Boundary places the points, and says how differences treat the ends. The default is
	// [Free].
	Boundary Boundary
}

// mostBits keeps the midpoint of every cell exact in a float64.
const mostBits = 52

func (a Axis) points() int64 { return 1 << a.Bits }

// Step returns the distance between neighbouring points.
func (a Axis) Step() float64 {
	if a.Boundary == Dirichlet {
		return (a.High - a.Low) / float64(a.points()+1)
	}
	return (a.High - a.Low) / float64(a.points())
}

// offset returns the steps from Low to point 0.
func (a Axis) offset() float64 {
	return [...]float64{Free: 0.5, Periodic: 0, Dirichlet: 1, Neumann: 0.5}[a.Boundary]
}

func (a Axis) check() error {
	switch {
	case a.Bits < 1 || a.Bits > mostBits:
		return fmt.Errorf("%w: %d bits, want 1 to %d", tensor.ErrOption, a.Bits, mostBits)
	case a.Boundary < Free || a.Boundary > Neumann:
		return fmt.Errorf("%w: unknown boundary %d", tensor.ErrOption, a.Boundary)
	case !(a.Step() > 0) || math.IsInf(a.Step(), 0):
		return fmt.Errorf("%w: the interval from %v to %v must be finite and not empty", tensor.ErrOption, a.Low, a.High)
	}
	return nil
}

// A Layout orders the digits of several axes along the train. Within an axis the most
// significant digit comes first.
type Layout int

const (
	// Sequential puts all digits of an axis before those of the next. It suits many
	// axes, and functions that are sums of few products.
	Sequential Layout = iota
	// Interleaved takes a digit from each axis in turn. It suits a few axes, and features
	// that lie across them.
	Interleaved
)

// A Grid is an immutable product of axes, laid out on the sites of a train. Make one with
// [NewGrid]: a nil or zero Grid has no sites, and is an error to use.
type Grid struct {
	axes []gridAxis
	size int // the number of sites
}

type gridAxis struct {
	Axis
	// sites has the site of each digit, the most significant first.
	sites []int
	// isSpectrum says that the digits count wavenumbers, in two's complement.
	isSpectrum bool
}

// NewGrid returns the grid of the axes, of which there must be at least one.
func NewGrid(layout Layout, axes ...Axis) (*Grid, error) {
	if layout != Sequential && layout != Interleaved {
		return nil, fmt.Errorf("%w: unknown layout %d", tensor.ErrOption, layout)
	}
	g := &Grid{axes: make([]gridAxis, len(axes))}
	for number, axis := range axes {
		if err := axis.check(); err != nil {
			return nil, fmt.Errorf("axis %d: %w", number, err)
		}
		g.axes[number].Axis = axis
	}
	digitsInTurn := mostBits
	if layout == Interleaved {
		digitsInTurn = 1
	}
	for range mostBits / digitsInTurn {
		for number := range g.axes {
			for a, taken := &g.axes[number], 0; taken < digitsInTurn && len(a.sites) < a.Bits; taken++ {
				a.sites, g.size = append(a.sites, g.size), g.size+1
			}
		}
	}
	if err := g.check(); err != nil {
		return nil, err
	}
	return g, nil
}

// check refuses a grid that was not made, and any axis that it does not have.
func (g *Grid) check(axes ...int) error {
	if g == nil || len(g.axes) == 0 {
		return fmt.Errorf("%w: a grid needs at least one axis", tensor.ErrShape)
	}
	for i, axis := range axes {
		if axis < 0 || axis >= len(g.axes) {
			return fmt.Errorf("axis %d: %w: the grid has axes 0 to %d", axis, tensor.ErrShape, len(g.axes)-1)
		}
		if slices.Contains(axes[:i], axis) {
			return fmt.Errorf("axis %d: %w: it is given twice", axis, tensor.ErrShape)
		}
	}
	return nil
}

// chosen checks the axes, and returns all if there are none.
func (g *Grid) chosen(axes []int) ([]int, error) {
	if err := g.check(axes...); err != nil || len(axes) > 0 {
		return axes, err
	}
	all := make([]int, len(g.axes))
	for axis := range all {
		all[axis] = axis
	}
	return all, nil
}

// Sizes returns the sizes of a train on the grid: a 2 for each site.
func (g *Grid) Sizes() []int {
	if g == nil {
		return nil
	}
	return slices.Repeat([]int{2}, g.size)
}

// Index returns the index, for [tt.Train.At], of the point that has these numbers along
// the axes. On an axis of a [Grid.Spectrum] they run from -n/2 to n/2-1.
func (g *Grid) Index(numbers ...int64) ([]int, error) {
	if err := g.checkCount(len(numbers)); err != nil {
		return nil, err
	}
	index := make([]int, g.size)
	for axis, a := range g.axes {
		number := numbers[axis]
		if first := a.first(); number < first || number >= first+a.points() {
			return nil, fmt.Errorf("axis %d: %w: point %d is outside %d to %d", axis, tensor.ErrShape, number, first, first+a.points()-1)
		}
		for _, site := range slices.Backward(a.sites) {
			index[site], number = int(number&1), number>>1
		}
	}
	return index, nil
}

// first returns the least number of a point.
func (a gridAxis) first() int64 {
	if a.isSpectrum {
		return -a.points() / 2
	}
	return 0
}

func (g *Grid) checkCount(count int) error {
	if err := g.check(); err != nil || count == len(g.axes) {
		return err
	}
	return fmt.Errorf("%w: %d coordinates for a grid of %d axes", tensor.ErrShape, count, len(g.axes))
}

// Nearest returns the index of the point nearest to x, which must lie within the intervals.
func (g *Grid) Nearest(x ...float64) ([]int, error) {
	if err := g.checkCount(len(x)); err != nil {
		return nil, err
	}
	numbers := make([]int64, len(x))
	for axis, a := range g.axes {
		if !(a.Low <= x[axis] && x[axis] <= a.High) {
			return nil, fmt.Errorf("axis %d: %w: %v is outside %v to %v", axis, tensor.ErrShape, x[axis], a.Low, a.High)
		}
		number := int64(math.Round((x[axis]-a.Low)/a.Step() - a.offset()))
		if a.Boundary == Periodic {
			number %= a.points()
		}
		numbers[axis] = a.first() + min(max(number, 0), a.points()-1)
	}
	return g.Index(numbers...)
}

// Point returns the coordinates of the point that has an index.
func (g *Grid) Point(index []int) ([]float64, error) {
	if err := g.check(); err != nil {
		return nil, err
	}
	if len(index) != g.size {
		return nil, fmt.Errorf("%w: an index of %d levels for a grid of %d sites", tensor.ErrShape, len(index), g.size)
	}
	if site := slices.IndexFunc(index, func(level int) bool { return level != 0 && level != 1 }); site >= 0 {
		return nil, fmt.Errorf("site %d: %w: level %d is neither 0 nor 1", site, tensor.ErrShape, index[site])
	}
	x := make([]float64, len(g.axes))
	g.locate(x, index)
	return x, nil
}

func (g *Grid) locate(x []float64, index []int) {
	for axis, a := range g.axes {
		var number int64
		for _, site := range a.sites {
			number = 2*number + int64(index[site])
		}
		if a.isSpectrum {
			x[axis] = float64((number-a.first())%a.points()+a.first()) * a.Step()
		} else {
			x[axis] = a.Low + (float64(number)+a.offset())*a.Step()
		}
	}
}
