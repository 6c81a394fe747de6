package tt

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

// blackBox calls a user's function in batches, within a budget.
type blackBox[T tensor.Scalar] struct {
	function     Function[T]
	used, budget int64
	exhausted    bool
	indices      []int
}

// batchLevels bounds the levels, rows times sites, in one call of the function.
const batchLevels = 1 << 20

// evaluate returns count entries, whose indices fill writes.
func (b *blackBox[T]) evaluate(ctx context.Context, count, sites int, fill func(i int, index []int)) ([]T, error) {
	if b.function == nil {
		return nil, fmt.Errorf("%w: the function is nil", tensor.ErrOption)
	}
	if int64(count) > b.budget-b.used {
		b.exhausted = true
		return nil, fmt.Errorf("%w: %d of %d are used, and the next step needs %d", ErrBudget, b.used, b.budget, count)
	}
	values := make([]T, count)
	rows := max(1, batchLevels/sites)
	for first := 0; first < count; first += rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		batch := values[first:min(count, first+rows)]
		b.indices = slices.Grow(b.indices[:0], len(batch)*sites)[:len(batch)*sites]
		for i := range batch {
			fill(first+i, b.indices[i*sites:][:sites])
		}
		if err := b.function(batch, b.indices); err != nil {
			return nil, fmt.Errorf("the function failed: %w", err)
		}
		b.used += int64(len(batch))
		if at := firstNotFinite(batch); at >= 0 {
			// The function may have used its indices as scratch space.
			fill(first+at, b.indices[:sites])
			return nil, fmt.Errorf("index %v: the function returned %v: %w", b.indices[:sites], batch[at], tensor.ErrNotFinite)
		}
	}
	return values, nil
}
