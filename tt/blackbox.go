package tt

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// batchLevels bounds the levels, rows times sites, in one call of the function.
	batchLevels = 1 << 20
	// generationSize bounds the entries of a generation, to about 150 MB.
	generationSize = 3_000_000
)

// blackBox calls a user's function in batches, within a budget, and only for
// entries that it does not remember.
type blackBox[T tensor.Scalar] struct {
	function     Function[T]
	used, budget int64
	exhausted    bool
	// summit is the index of the largest entry seen, and largest its magnitude.
	// The index is nil while every entry has been zero.
	summit  []int
	largest float64

	weights []fingerprint // of a level at each site
	// When recent has capacity entries it replaces older, which is forgotten.
	recent, older generation[T]
	capacity      int
	indices       []int
}

// fingerprint stands for an index of any length: it is two sums of the levels with
// random weights. That two of 10⁹ indices have the same has a chance below 10⁻¹⁵.
type fingerprint [2]uint64

// generation is a set of remembered entries.
type generation[T tensor.Scalar] struct {
	places map[fingerprint]int
	values []T
}

func newBlackBox[T tensor.Scalar](function Function[T], sites int, budget int64) *blackBox[T] {
	b := &blackBox[T]{function: function, budget: budget, capacity: generationSize, weights: make([]fingerprint, sites)}
	random := rand.NewPCG(1, 2)
	for site := range b.weights {
		b.weights[site] = fingerprint{random.Uint64(), random.Uint64()}
	}
	return b
}

func (b *blackBox[T]) fingerprint(index []int) fingerprint {
	var first, second uint64
	for site, weight := range b.weights {
		first += weight[0] * uint64(index[site])
		second += weight[1] * uint64(index[site])
	}
	return fingerprint{first, second}
}

// evaluate returns count entries, whose indices fill writes. After an error the
// box must not be used again.
func (b *blackBox[T]) evaluate(ctx context.Context, count int, fill func(i int, index []int)) ([]T, error) {
	values := make([]T, count)
	rows := max(1, batchLevels/len(b.weights))
	for first := 0; first < count; first += rows {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		if err := b.batch(values[first:min(count, first+rows)], func(i int, index []int) { fill(first+i, index) }); err != nil {
			return nil, err
		}
	}
	return values, nil
}

// batch sets values with at most one call of the function.
func (b *blackBox[T]) batch(values []T, fill func(i int, index []int)) error {
	if b.recent.places == nil || len(b.recent.values) >= b.capacity {
		b.older, b.recent = b.recent, generation[T]{places: map[fingerprint]int{}}
	}
	sites, known := len(b.weights), len(b.recent.values)
	b.indices = slices.Grow(b.indices[:0], len(values)*sites)[:len(values)*sites]
	var asked []int                    // the rows that are new
	places := make([]int, len(values)) // in recent, or -1
	for i := range values {
		index := b.indices[len(asked)*sites:][:sites]
		fill(i, index)
		key := b.fingerprint(index)
		if place, found := b.recent.places[key]; found {
			places[i] = place
		} else if place, found := b.older.places[key]; found {
			places[i], values[i] = -1, b.older.values[place]
		} else {
			places[i] = known + len(asked)
			b.recent.places[key] = places[i]
			asked = append(asked, i)
		}
	}
	if len(asked) > 0 {
		// The function may use its indices as scratch space, so they are written anew.
		fresh, err := b.call(b.indices[:len(asked)*sites], func(i int) []int {
			index := make([]int, sites)
			fill(asked[i], index)
			return index
		})
		if err != nil {
			return err
		}
		b.recent.values = append(b.recent.values, fresh...)
	}
	for i, place := range places {
		if place >= 0 {
			values[i] = b.recent.values[place]
		}
	}
	return nil
}

// call asks the function for entries, checks them, and notes the largest.
func (b *blackBox[T]) call(indices []int, index func(i int) []int) ([]T, error) {
	values := make([]T, len(indices)/len(b.weights))
	if int64(len(values)) > b.budget-b.used {
		return nil, b.exhaust(len(values))
	}
	if err := b.function(values, indices); err != nil {
		return nil, fmt.Errorf("the function failed: %w", err)
	}
	b.used += int64(len(values))
	top := -1
	for i, value := range values {
		if value-value != 0 {
			return nil, fmt.Errorf("index %v: the function returned %v: %w", index(i), value, tensor.ErrNotFinite)
		}
		if magnitude := min(kernel.Abs(value), math.MaxFloat64); magnitude > b.largest {
			top, b.largest = i, magnitude
		}
	}
	if top >= 0 {
		b.summit = index(top)
	}
	return values, nil
}

// exhaust notes that the budget does not allow the next step, and says so.
func (b *blackBox[T]) exhaust(needed int) error {
	b.exhausted = true
	return fmt.Errorf("%w: %d of %d are used, and the next step needs %d", ErrBudget, b.used, b.budget, needed)
}
