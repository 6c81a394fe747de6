package contract

import (
	"context"

	"github.com/tensorail/tensorail/internal/pathsearch"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Scaled is exp(LogScale) times Tensor. It holds values that are too large or
// too small for T, such as a partition function.
//
// In one that this package returns, the greatest real or imaginary part has a
// magnitude in [1, 2), or else Tensor is all zeros and LogScale is 0.
type Scaled[T tensor.Scalar] struct {
	// Tensor holds the values divided by exp(LogScale).
	Tensor *tensor.Dense[T]
	// LogScale is the natural logarithm of the factor that all values share.
	LogScale float64
}

func scaledBy[T tensor.Scalar](values *tensor.Dense[T], exponent int) Scaled[T] {
	return Scaled[T]{values, scale.Factor{Exponent: exponent}.Logarithm()}
}

// RunScaled contracts the operands, matched to the network by position, into a result of
// any magnitude, at nearly the cost of [Plan.Run]. No intermediate overflows or
// underflows, even one whose entries differ by more than the range of T. The result has
// one scale, so an entry that far below its largest is zero. An operand with NaN or an
// infinity is an error that wraps [tensor.ErrNotFinite].
//
// The memory limit does not count the copy that is made of an operand with gaps
// or with entries beyond about 10^±144 (10^±13 in single precision), nor the extra
// arrays of an intermediate whose entries span more than that.
func (p *Plan[T]) RunScaled(ctx context.Context, operands ...tensor.Tensor[T]) (Scaled[T], error) {
	run, result, err := p.newValueRun(operands)
	if err == nil {
		err = run.execute(ctx, pathsearch.Request{})
	}
	if err != nil {
		return Scaled[T]{}, err
	}
	return scaledBy(result, run.totals[len(operands)].exponent), nil
}

// newValueRun returns a run, and the zeros that become its result.
func (p *Plan[T]) newValueRun(operands []tensor.Tensor[T]) (run *scaledRun[T], result *tensor.Dense[T], err error) {
	if run, err = p.newScaledRun(operands); err != nil {
		return nil, nil, err
	}
	if result, err = newResult[T](p.problem); err != nil {
		return nil, nil, err
	}
	run.collect(len(operands), denseView(result, p.problem.output))
	return run, result, nil
}

// A wideTensor has an exponent for each cell, so it loses none to the largest.
type wideTensor[T tensor.Scalar] struct {
	cells   []scale.Number[T]
	rounded *tensor.Dense[T] // row-major, as the cells are
}

// round sets the rounded tensor to the cells divided by 2^exponent.
func (w wideTensor[T]) round() (exponent int) {
	_, exponent = scale.Exponents(w.cells)
	data := w.rounded.Data()
	for at, cell := range w.cells {
		data[at] = cell.Shifted(-exponent)
	}
	return exponent
}

// runWide is RunScaled with an exponent for each cell, for a plan with no memory limit.
func (p *Plan[T]) runWide(ctx context.Context, operands []tensor.Tensor[T]) (wideTensor[T], error) {
	run, result, err := p.newValueRun(operands)
	if err != nil {
		return wideTensor[T]{}, err
	}
	if run.wide, err = addNumbers(nil, band[T]{data: result.Data()}); err == nil {
		err = run.execute(ctx, pathsearch.Request{})
	}
	return wideTensor[T]{run.wide, result}, err
}
