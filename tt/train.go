package tt

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

// Train is an immutable tensor train.
type Train[T tensor.Scalar] struct {
	cores    []core[T]
	logScale float64
}

// New returns the train exp(logScale) times the product of the cores, which it
// copies. Each has shape (left rank, size, right rank). Axes go by position,
// whatever their labels: [NewByLabel] goes by label.
func New[T tensor.Scalar](cores []*tensor.Dense[T], logScale float64) (*Train[T], error) {
	copies := make([]core[T], len(cores))
	for site, dense := range cores {
		shape, err := shapeOf(dense, 3, "(left rank, size, right rank)")
		if err != nil {
			return nil, fmt.Errorf("core %d: %w", site, err)
		}
		copies[site] = core[T]{data: slices.Clone(dense.Data()), left: shape[0], size: shape[1], right: shape[2]}
	}
	return fromCores(copies, logScale)
}

// shapeOf returns the shape of a tensor that must have that many axes.
func shapeOf[T tensor.Scalar](dense *tensor.Dense[T], axes int, meaning string) ([]int, error) {
	if dense == nil {
		return nil, fmt.Errorf("%w: got nil, want %s", tensor.ErrShape, meaning)
	}
	shape := dense.Shape()
	if len(shape) != axes || slices.Contains(shape, 0) {
		return nil, fmt.Errorf("%w: got %v, want %s, each at least 1", tensor.ErrShape, shape, meaning)
	}
	return shape, nil
}

// fromCores takes over cores and checks the invariants of a train.
func fromCores[T tensor.Scalar](cores []core[T], logScale float64) (*Train[T], error) {
	if len(cores) == 0 {
		return nil, errNoSites
	}
	if !isFinite(logScale) {
		return nil, fmt.Errorf("log scale is %v: %w", logScale, tensor.ErrNotFinite)
	}
	if first, last := cores[0].left, cores[len(cores)-1].right; first != 1 || last != 1 {
		return nil, fmt.Errorf("%w: the outer ranks are %d and %d, want 1 and 1", tensor.ErrShape, first, last)
	}
	for site := range cores {
		if site > 0 && cores[site-1].right != cores[site].left {
			return nil, fmt.Errorf("bond %d: %w: core %d has right rank %d, core %d has left rank %d",
				site-1, tensor.ErrShape, site-1, cores[site-1].right, site, cores[site].left)
		}
		if err := cores[site].inspect(); err != nil {
			return nil, fmt.Errorf("core %d: %w", site, err)
		}
	}
	return &Train[T]{cores, logScale}, nil
}

var errNoSites = fmt.Errorf("%w: a train needs at least one site", tensor.ErrShape)

// assemble returns the train total times the product of cores. A modest exponent
// goes into the core at site, which is exact; a large one goes into the log
// scale, and what that rounds away goes into the core.
func assemble[T tensor.Scalar](cores []core[T], total scale, site int) (*Train[T], error) {
	_, high := extent(cores[site].data)
	if high == 0 {
		return fromCores(cores, 0)
	}
	logScale, rest, exponent := total.log, total.fine, total.exponent
	if size := exponentOf(high) + exponent; max(size, -size) > limitsOf[T]().window/2 {
		exponent, total.exponent = -exponentOf(high), size
		logScale = total.logarithm()
		rest = resolvable(total.over(scale{log: logScale}).logarithm())
	}
	cores[site] = cores[site].times(kernel.FromFloat[T](math.Exp(rest)), exponent)
	return fromCores(cores, logScale)
}

// assembleAnywhere is assemble for cores in any gauge, where none is known to be
// a safe place for a factor.
func assembleAnywhere[T tensor.Scalar](cores []core[T], total scale) (*Train[T], error) {
	train, err := fromCores(cores, total.log)
	if err != nil || total.exponent == 0 && math.Abs(total.fine) < limitsOf[T]().epsilon {
		return train, err
	}
	cores, rest, err := train.multipliable()
	if err != nil {
		return nil, err
	}
	return assemble(cores, rest.times(scale{fine: total.fine, exponent: total.exponent}), 0)
}

// Len returns the number of sites.
func (t *Train[T]) Len() int { return len(t.cores) }

// Sizes returns the number of levels at each site.
func (t *Train[T]) Sizes() []int {
	sizes := make([]int, len(t.cores))
	for site, c := range t.cores {
		sizes[site] = c.size
	}
	return sizes
}

// Ranks returns the rank of each of the Len()-1 bonds.
func (t *Train[T]) Ranks() []int {
	ranks := make([]int, len(t.cores)-1)
	for bond := range ranks {
		ranks[bond] = t.cores[bond].right
	}
	return ranks
}

// Parameters returns the number of entries in all the cores.
func (t *Train[T]) Parameters() int {
	count := 0
	for _, c := range t.cores {
		count += len(c.data)
	}
	return count
}

// LogScale returns the logarithm of the factor that multiplies the cores.
func (t *Train[T]) LogScale() float64 { return t.logScale }

// Core returns the core of a site, contiguous and labelled "left", "site" and
// "right". It shares the train's storage and must not be written to.
func (t *Train[T]) Core(site int) *tensor.Dense[T] {
	c := t.cores[site]
	return view(c.data, tensor.Dim("left", c.left), tensor.Dim("site", c.size), tensor.Dim("right", c.right))
}

// view wraps data in axes that are known to fit it.
func view[T tensor.Scalar](data []T, axes ...tensor.Axis) *tensor.Dense[T] {
	dense, err := tensor.FromSlice(data, axes...)
	if err != nil {
		panic("tt: internal error: " + err.Error())
	}
	return dense
}

// String describes the train in a line.
func (t *Train[T]) String() string {
	return fmt.Sprintf("train of %d sites, largest size %d, largest rank %d, %d parameters",
		t.Len(), slices.Max(t.Sizes()), t.largestRank(), t.Parameters())
}

func (t *Train[T]) largestRank() int { return slices.Max(append(t.Ranks(), 1)) }

// Dense expands the train into a tensor whose axes are labelled "x1", "x2" and
// so on. It fails if that does not fit in memory or an entry overflows T.
func (t *Train[T]) Dense() (*tensor.Dense[T], error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	axes := make([]tensor.Axis, len(t.cores))
	cells, peak := 1.0, 0.0
	for site, c := range t.cores {
		axes[site] = tensor.Dim(fmt.Sprint("x", site+1), c.size)
		cells *= float64(c.size)
	}
	if err := checkMemory[T](cells); err != nil {
		return nil, fmt.Errorf("expanding %d sites: %w", len(t.cores), err)
	}
	// The halves meet where each holds about the square root of the cells.
	middle := 0
	for before := 1.0; middle < len(t.cores)-1 && before*before*float64(t.cores[middle].size) < cells; middle++ {
		before *= float64(t.cores[middle].size)
	}
	before := 1.0
	for site, c := range t.cores {
		if site < middle {
			peak = max(peak, before*float64(c.size*c.right))
		} else {
			peak = max(peak, cells/before*float64(c.left))
		}
		before *= float64(c.size)
	}
	if err := checkMemory[T](cells + 2*peak); err != nil {
		return nil, fmt.Errorf("expanding %d sites: %w", len(t.cores), err)
	}
	cores, total, err := t.levelled()
	if err != nil {
		return nil, err
	}
	left, right := unit[T](), unit[T]()
	for _, c := range cores[:middle] {
		left = c.after(left).tall()
	}
	for _, c := range slices.Backward(cores[middle:]) {
		right = c.before(right).wide()
	}
	data := multiply(left, right).Data
	applyScale(data, total)
	if firstNotFinite(data) >= 0 {
		return nil, fmt.Errorf("entries overflow %T, the norm being exp(%.6g): %w", data[0], t.LogNorm(), tensor.ErrNotFinite)
	}
	return tensor.FromSlice(data, axes...)
}

// checkSite refuses a site that the train does not have.
func (t *Train[T]) checkSite(site int) error {
	if err := checkMade(t); err != nil {
		return err
	}
	if site < 0 || site >= len(t.cores) {
		return fmt.Errorf("site %d: %w: the train has sites 0 to %d", site, tensor.ErrShape, len(t.cores)-1)
	}
	return nil
}

// matchSizes refuses operands whose sites differ in number or size.
func matchSizes(first, second []int) error {
	if err := matchLengths(len(first), len(second)); err != nil {
		return err
	}
	for site, size := range first {
		if size != second[site] {
			return fmt.Errorf("site %d: %w: the operands have sizes %d and %d", site, tensor.ErrShape, size, second[site])
		}
	}
	return nil
}

func matchLengths(first, second int) error {
	if first != second {
		return fmt.Errorf("%w: the operands have %d and %d sites", tensor.ErrShape, first, second)
	}
	return nil
}

// checkMade refuses an operand that is nil, or a zero Train.
func checkMade[T tensor.Scalar](operands ...*Train[T]) error {
	for position, operand := range operands {
		if operand == nil || len(operand.cores) == 0 {
			return fmt.Errorf("operand %d: %w: it is nil or has no sites", position+1, tensor.ErrShape)
		}
	}
	return nil
}

// checkAlike refuses operands that are not trains of the same sizes.
func checkAlike[T tensor.Scalar](operands ...*Train[T]) error {
	if err := checkMade(operands...); err != nil {
		return err
	}
	sizes := operands[0].Sizes()
	for _, other := range operands[1:] {
		if err := matchSizes(sizes, other.Sizes()); err != nil {
			return err
		}
	}
	return nil
}
