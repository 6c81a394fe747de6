package tt

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Train is an immutable tensor train.
type Train[T tensor.Scalar] struct {
	// cores have the axes "left", "site" and "right", and entries that T can hold.
	cores    []engine.Tensor[T]
	logScale float64
}

// New returns the train exp(logScale) times the product of the cores, which it
// copies. Each has shape (left rank, size, right rank). Axes go by position,
// whatever their labels: [NewByLabel] goes by label.
func New[T tensor.Scalar](cores []*tensor.Dense[T], logScale float64) (*Train[T], error) {
	copies := make([]engine.Tensor[T], len(cores))
	for site, dense := range cores {
		shape, err := shapeOf(dense, 3, "(left rank, size, right rank)")
		if err != nil {
			return nil, fmt.Errorf("core %d: %w", site, err)
		}
		copies[site] = newCore(slices.Clone(dense.Data()), shape[0], shape[1], shape[2])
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

// Len returns the number of sites.
func (t *Train[T]) Len() int { return len(t.cores) }

// Sizes returns the number of levels at each site.
func (t *Train[T]) Sizes() []int {
	sizes := make([]int, len(t.cores))
	for site := range sizes {
		sizes[site] = t.size(site)
	}
	return sizes
}

func (t *Train[T]) size(site int) int { return t.cores[site].Axes()[1].Size }

// Ranks returns the rank of each of the Len()-1 bonds.
func (t *Train[T]) Ranks() []int {
	ranks := make([]int, len(t.cores)-1)
	for bond := range ranks {
		_, _, ranks[bond] = dimensions(t.cores[bond])
	}
	return ranks
}

// Parameters returns the number of entries in all the cores.
func (t *Train[T]) Parameters() int {
	count := 0
	for _, c := range t.cores {
		count += c.Len()
	}
	return count
}

// LogScale returns the logarithm of the factor that multiplies the cores.
func (t *Train[T]) LogScale() float64 { return t.logScale }

func (t *Train[T]) factor() scale.Factor { return scale.Factor{Log: t.logScale} }

// Core returns the core of a site, contiguous and labelled "left", "site" and
// "right". It shares the train's storage and must not be written to.
func (t *Train[T]) Core(site int) *tensor.Dense[T] {
	return view(t.cores[site].Values(), t.cores[site].Axes()...)
}

// String describes the train in a line.
func (t *Train[T]) String() string {
	return fmt.Sprintf("train of %d sites, largest size %d, largest rank %d, %d parameters",
		t.Len(), slices.Max(t.Sizes()), t.largestRank(), t.Parameters())
}

func (t *Train[T]) largestRank() int { return t.chain().largestRank() }

// Dense expands the train into a tensor whose axes are labelled "x1", "x2" and
// so on. It fails if that does not fit in memory or an entry overflows T.
func (t *Train[T]) Dense() (*tensor.Dense[T], error) {
	if err := checkMade(t); err != nil {
		return nil, err
	}
	axes := make([]tensor.Axis, len(t.cores))
	cells, peak := 1.0, 0.0
	for site, size := range t.Sizes() {
		axes[site] = tensor.Dim(fmt.Sprint("x", site+1), size)
		cells *= float64(size)
	}
	if err := checkMemory[T](cells); err != nil {
		return nil, fmt.Errorf("expanding %d sites: %w", len(t.cores), err)
	}
	// The halves meet where each holds about the square root of the cells.
	middle := 0
	for before := 1.0; middle < len(t.cores)-1 && before*before*float64(t.size(middle)) < cells; middle++ {
		before *= float64(t.size(middle))
	}
	before := 1.0
	for site, core := range t.cores {
		left, size, right := dimensions(core)
		if site < middle {
			peak = max(peak, before*float64(size*right))
		} else {
			peak = max(peak, cells/before*float64(left))
		}
		before *= float64(size)
	}
	if err := checkMemory[T](cells + 2*peak); err != nil {
		return nil, fmt.Errorf("expanding %d sites: %w", len(t.cores), err)
	}
	data, err := t.expand(middle)
	if err != nil {
		return nil, fmt.Errorf("expanding %d sites: %w", len(t.cores), err)
	}
	if scale.FirstNotFinite(data) >= 0 {
		return nil, fmt.Errorf("entries overflow %T, the norm being exp(%.6g): %w", data[0], t.LogNorm(), tensor.ErrNotFinite)
	}
	return tensor.FromSlice(data, axes...)
}

// expand returns all entries, as the product of the halves that meet before a site.
func (t *Train[T]) expand(middle int) ([]T, error) {
	// A half has the axes (cells, bond) or (bond, cells).
	join := func(first, second engine.Tensor[T], rowAxes int) engine.Tensor[T] {
		joined := engine.Product([]string{"left", "site", "right"}, first, second)
		if joined.Err() != nil {
			return joined
		}
		rows := int(engine.Cells(joined.Axes()[:rowAxes]))
		return joined.Reshape(tensor.Dim("left", rows), tensor.Dim("right", joined.Len()/rows))
	}
	halves := engine.NewSweep(len(t.cores), engine.Ones[T](tensor.Dim("left", 1), tensor.Dim("right", 1)),
		func(site int, half engine.Tensor[T]) engine.Tensor[T] {
			return join(half.Relabel("left", "bond"), t.cores[site].Relabel("bond", "site", "right"), 2)
		},
		func(site int, half engine.Tensor[T]) engine.Tensor[T] {
			return join(t.cores[site].Relabel("left", "site", "bond"), half.Relabel("bond", "right"), 1)
		})
	before := halves.Before(middle).Relabel("left", "bond")
	after, gauge := halves.After(middle).Relabel("bond", "right").Levelled("bond")
	if err := cmp.Or(before.Err(), after.Err()); err != nil {
		return nil, err
	}
	left, ofLeft := before.Gauged(gauge).Unfolded(1)
	right, ofRight := after.Unfolded(1)
	whole := kernel.RowMajor(kernel.Make[T](left.Rows*right.Cols), left.Rows, right.Cols)
	kernel.Gemm(1, left, right, 0, whole)
	scale.Apply(whole.Data, scale.Factor{Log: t.logScale, Exponent: ofLeft + ofRight})
	return whole.Data, nil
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
