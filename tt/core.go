package tt

import (
	"fmt"
	"math"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Work on cores is done in the engine's tensors, whose entries may be of any size.
// The cores that a train keeps are plain floats, and this file takes them there.

func coreAxes(left, size, right int) []tensor.Axis {
	return []tensor.Axis{tensor.Dim("left", left), tensor.Dim("site", size), tensor.Dim("right", right)}
}

// newCore takes over row-major data. The core holds an error if that is not finite.
func newCore[T tensor.Scalar](data []T, left, size, right int) engine.Tensor[T] {
	core := engine.New(data, coreAxes(left, size, right)...)
	if core.Err() != nil {
		at := scale.FirstNotFinite(data)
		return engine.Failed[T](fmt.Errorf("entry (%d, %d, %d) is %v: %w", at/right/size, at/right%size, at%right, data[at], tensor.ErrNotFinite))
	}
	return core
}

// coreOf takes over a tensor whose first and last axes are bonds, and fuses the others.
func coreOf[T tensor.Scalar](dense *tensor.Dense[T]) engine.Tensor[T] {
	left, right := dense.Axis(0).Size, dense.Axis(dense.Order()-1).Size
	return newCore(dense.Data(), left, dense.Len()/left/right, right)
}

func dimensions[T tensor.Scalar](core engine.Tensor[T]) (left, size, right int) {
	axes := core.Axes()
	return axes[0].Size, axes[1].Size, axes[2].Size
}

// fromMatrix takes over a matrix whose rows and columns make up the axes.
func fromMatrix[T tensor.Scalar](m kernel.Matrix[T], axes ...tensor.Axis) engine.Tensor[T] {
	if m.ColStride != 1 || m.RowStride != m.Cols {
		m = packed(m)
	}
	return engine.New(m.Data[:m.Rows*m.Cols], axes...)
}

// packed returns a row-major copy of m.
func packed[T tensor.Scalar](m kernel.Matrix[T]) kernel.Matrix[T] {
	data := make([]T, m.Rows*m.Cols)
	kernel.Copy(data, m.Data, []int{m.Rows, m.Cols}, []int{m.Cols, 1}, []int{m.RowStride, m.ColStride})
	return kernel.RowMajor(data, m.Rows, m.Cols)
}

// checkMemory refuses that many elements in all, before any is allocated.
func checkMemory[T tensor.Scalar](elements float64) error {
	return memory.Check(elements * float64(unsafe.Sizeof(T(0))))
}

// certain returns the result of a call whose arguments are known to be right.
func certain[V any](value V, err error) V {
	if err != nil {
		panic("tt: internal error: " + err.Error())
	}
	return value
}

// view wraps data in axes that are known to fit it.
func view[T tensor.Scalar](data []T, axes ...tensor.Axis) *tensor.Dense[T] {
	return certain(tensor.FromSlice(data, axes...))
}

var errNoSites = fmt.Errorf("%w: a train needs at least one site", tensor.ErrShape)

// fromCores takes over cores of plain floats, and checks the invariants of a train.
func fromCores[T tensor.Scalar](cores []engine.Tensor[T], logScale float64) (*Train[T], error) {
	if len(cores) == 0 {
		return nil, errNoSites
	}
	if math.IsNaN(logScale) || math.IsInf(logScale, 0) {
		return nil, fmt.Errorf("log scale is %v: %w", logScale, tensor.ErrNotFinite)
	}
	if err := checkCores(cores); err != nil {
		return nil, err
	}
	first, _, _ := dimensions(cores[0])
	if _, _, last := dimensions(cores[len(cores)-1]); first != 1 || last != 1 {
		return nil, fmt.Errorf("%w: the outer ranks are %d and %d, want 1 and 1", tensor.ErrShape, first, last)
	}
	for bond, core := range cores[1:] {
		_, _, right := dimensions(cores[bond])
		if left, _, _ := dimensions(core); left != right {
			return nil, fmt.Errorf("bond %d: %w: core %d has right rank %d, core %d has left rank %d", bond, tensor.ErrShape, bond, right, bond+1, left)
		}
	}
	return &Train[T]{cores, logScale}, nil
}

// checkCores returns the first error that a core holds.
func checkCores[T tensor.Scalar](cores []engine.Tensor[T]) error {
	for site, core := range cores {
		if core.Err() != nil {
			return fmt.Errorf("core %d: %w", site, core.Err())
		}
	}
	return nil
}

// assemble returns the train total times the product of cores, of which all but the
// host are plain floats. The host may be of any size, and loses what lies far below
// its largest entry. A modest scale stays in it, which is exact; a large one goes
// into the log scale, and what that rounds away goes into the host.
func assemble[T tensor.Scalar](cores []engine.Tensor[T], total scale.Factor, host int) (*Train[T], error) {
	if err := checkCores(cores); err != nil {
		return nil, err
	}
	core := cores[host].Shifted(total.Exponent)
	logScale, rest := total.Log, total.Fine
	if _, top := core.Span(); max(top, -top) > scale.Window[T]()/2 || !core.Leading().Fits() {
		core, total.Exponent = core.Shifted(-top), top
		logScale = total.Logarithm()
		rest = scale.Resolvable(total.Over(scale.Factor{Log: logScale}).Logarithm())
	}
	values := slices.Clone(core.Values())
	scale.Multiply(values, math.Exp(rest))
	if _, high := scale.Extent(values); high == 0 {
		logScale = 0
	}
	cores[host] = engine.New(values, core.Axes()...)
	return fromCores(cores, logScale)
}

// assembleAnywhere is assemble for cores of any size in any gauge, in which a small
// entry may count as much as a large one.
func assembleAnywhere[T tensor.Scalar](cores []engine.Tensor[T], total scale.Factor) (*Train[T], error) {
	if err := checkCores(cores); err != nil {
		return nil, err
	}
	misfit := func(core engine.Tensor[T]) bool { return !core.Fits() }
	if total.Exponent == 0 && math.Abs(total.Fine) < scale.Epsilon[T]() && !slices.ContainsFunc(cores, misfit) {
		return fromCores(cores, total.Log)
	}
	for site, core := range cores {
		if site > 0 && core.Fits() {
			continue
		}
		_, exponent, ok := core.Band()
		if !ok {
			return assembleBalanced(cores, total)
		}
		cores[site], total.Exponent = core.Shifted(-exponent), total.Exponent+exponent
	}
	return assemble(cores, total, 0)
}

// assembleBalanced first finds the gauge in which all that follows each index of a
// bond has a norm near 1. What then underflows is nothing in the norm of the whole.
func assembleBalanced[T tensor.Scalar](cores []engine.Tensor[T], total scale.Factor) (*Train[T], error) {
	factors := chain[T]{cores: cores}.triangles()
	if err := factors.After(0).Err(); err != nil {
		return nil, err
	}
	for site, core := range cores {
		right := factors.After(site + 1).Largest("right")
		if cores[site] = core.Gauged(right); site > 0 {
			left := factors.After(site).Relabel("left", "rank").Largest("left")
			cores[site] = engine.New(cores[site].Gauged(left.Inverse()).Values(), core.Axes()...)
		}
	}
	return assemble(cores, total, 0)
}
