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

// RunScaled is [Plan.Run] for a result of any magnitude, at nearly the same cost.
// No intermediate overflows or underflows, even one whose entries differ by more
// than the range of T. The result has one scale, so an entry that far below its
// largest is zero. An operand with NaN or an infinity is an error that wraps
// [tensor.ErrNotFinite].
//
// The memory limit does not count the copy that is made of an operand with gaps
// or with entries beyond about 10^±144 (10^±13 in single precision), nor the extra
// arrays of an intermediate whose entries span more than that.
func (p *Plan[T]) RunScaled(ctx context.Context, operands ...tensor.Tensor[T]) (Scaled[T], error) {
	result, exponent, err := p.runScaled(ctx, operands)
	if err != nil {
		return Scaled[T]{}, err
	}
	return scaledBy(result, exponent), nil
}

// runScaled returns the result divided by 2^exponent.
func (p *Plan[T]) runScaled(ctx context.Context, operands []tensor.Tensor[T]) (result *tensor.Dense[T], exponent int, err error) {
	run, err := p.newScaledRun(operands)
	if err != nil {
		return nil, 0, err
	}
	if result, err = newResult[T](p.problem); err != nil {
		return nil, 0, err
	}
	sum := run.collect(len(operands), denseView(result, p.problem.output))
	err = run.execute(ctx, pathsearch.Request{})
	return result, sum.exponent, err
}
