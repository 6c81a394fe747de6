package sketching

import (
	"context"
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// An Accumulator sums a sketch over rows. It uses all cores itself, and is not
// safe for concurrent use.
//
// A weight that is a whole number counts as that many rows, unless nearly all are
// above 1 in a table far from complete, which [Moments.Warnings] tells. Any other
// is a sampling weight of one row. The two differ only in the noise they imply.
//
// A row with missing cells still enters the cores whose windows it fills, if
// the sketch has windows: [Markov], [Cluster], [Gaussian] and all on a tree do. Other
// sketches leave it out. [Moments.Warnings] tells which happened.
type Accumulator struct {
	// layout is nil in a part that was read without its user's sketch or basis.
	layout   *layout
	identity *identity // made on first use
	// arrays each hold all the sums for some of the rows, and are nil until those
	// come. The rows are kept apart to measure the noise: see noise.go.
	arrays  [][]float64
	tally   tally
	watcher *runWatcher
	summer  summer // made on first use
	failure error  // why the sums hold only some of the rows given
}

// NewAccumulator returns an empty accumulator. The variables are in column
// order, and continuous ones have a basis. The optional order lists the column
// of each site, as in [sampling.NewDensity], and means nothing on a tree. A sketch too large for memory is an
// error wrapping [tensor.ErrTooLarge].
func NewAccumulator(vars []sampling.Variable, sketch Sketch, order ...int) (*Accumulator, error) {
	layout, err := newLayout(vars, sketch, order)
	if err != nil {
		return nil, err
	}
	return &Accumulator{layout: layout, arrays: make([][]float64, layout.arrays())}, nil
}

// Variables returns the variables in column order. Like Sketch and Order, it is
// nil for a part that was read without its user's sketch or basis.
func (a *Accumulator) Variables() []sampling.Variable {
	if a.layout == nil {
		return nil
	}
	return slices.Clone(a.layout.vars)
}

// Sketch returns the sketch.
func (a *Accumulator) Sketch() Sketch {
	if a.layout == nil {
		return nil
	}
	return a.layout.sketch
}

// Order returns the column of each site.
func (a *Accumulator) Order() []int {
	if a.layout == nil {
		return nil
	}
	return slices.Clone(a.layout.order)
}

// Rows returns the number of rows added, whatever their weights.
func (a *Accumulator) Rows() int64 { return a.tally.Rows }

// Add adds a block of rows. A bad cell or weight is an error that names its row
// and column, and leaves the accumulator as it was. If a user's sketch or basis
// fails midway, later calls return an error wrapping [ErrUnusable].
func (a *Accumulator) Add(block *sampling.Block) error { return a.add(context.Background(), block) }

// AddSamples adds every row of samples, whose variables must have the names and
// levels of the accumulator's. Progress, if not nil, is told the rows done. After
// an error the accumulator is either as it was or, if some of the rows are in,
// returns an error wrapping [ErrUnusable] from then on.
func (a *Accumulator) AddSamples(ctx context.Context, samples sampling.Samples, progress func(stage string, done, total int64)) error {
	if err := a.usable(); err != nil {
		return err
	}
	if samples == nil {
		return fmt.Errorf("%w: the samples are nil", sampling.ErrEmpty)
	}
	if err := matchVariables(a.layout.vars, samples.Variables()); err != nil {
		return err
	}
	before := a.tally.Rows
	err := samples.Scan(ctx, func(block *sampling.Block) error {
		if err := blocks.CheckShape(block, a.layout.vars); err != nil {
			return err
		}
		// Pieces of the slower sketches keep a progress bar moving.
		step := spanRows
		if a.layout.counted {
			step = block.Rows
		}
		for first := 0; first < block.Rows; first += step {
			if err := a.add(ctx, block.Slice(first, min(first+step, block.Rows))); err != nil {
				return err
			}
			if progress != nil {
				progress("sketching", a.tally.Rows-before, samples.Len())
			}
		}
		return nil
	})
	if err != nil && a.tally.Rows != before {
		a.failure = err
	}
	return err
}

// matchVariables checks that cells of given mean the same under want.
func matchVariables(want, given []sampling.Variable) error {
	if len(given) != len(want) {
		return fmt.Errorf("%w: the samples have %d columns, and the sketch %d", tensor.ErrShape, len(given), len(want))
	}
	for column, variable := range given {
		ours := want[column]
		if variable.Name != ours.Name {
			return fmt.Errorf("column %d: %w: it is %s in the samples, and %s in the sketch", column+1, sampling.ErrVariable, variable.Name, ours.Name)
		}
		if variable.IsCategorical() != ours.IsCategorical() || !slices.Equal(variable.Levels, ours.Levels[:min(len(variable.Levels), len(ours.Levels))]) {
			return fmt.Errorf("column %d (%s): %w: its kind or levels in the samples are not those in the sketch", column+1, ours.Name, sampling.ErrVariable)
		}
	}
	return nil
}

func (a *Accumulator) add(ctx context.Context, block *sampling.Block) error {
	if err := a.usable(); err != nil {
		return err
	}
	if err := blocks.CheckShape(block, a.layout.vars); err != nil || block.Rows == 0 {
		return err
	}
	added := census{Rows: int64(block.Rows)}
	if err := added.weigh(block, a.tally.Weight); err != nil {
		return err
	}
	if a.summer == nil {
		a.summer = newSummer(a.layout)
	}
	// The quickest counting inspects the cells as it goes, and adds all or nothing.
	if counts, ok := a.summer.(*countSummer); !ok || !counts.bytes.tryAdd(ctx, a, block) {
		var err error
		if added.Incomplete, err = inspect(ctx, block, a.layout); err != nil {
			return err
		}
		if err := a.summer.add(ctx, a, block); err != nil {
			a.failure = err
			return err
		}
	}
	a.tally.census.add(added)
	if a.watcher == nil {
		a.watcher = newRunWatcher(a.layout)
	}
	a.watcher.watch(block)
	return nil
}

// array returns one of the arrays of sums, ready to add to.
func (a *Accumulator) array(index int) []float64 {
	if a.arrays[index] == nil {
		a.arrays[index] = make([]float64, a.layout.cells())
	}
	return a.arrays[index]
}

// intact returns an error unless the sums are those of all the rows given.
func (a *Accumulator) intact() error {
	switch {
	case a == nil || a.arrays == nil:
		return fmt.Errorf("%w: it did not come from NewAccumulator or from a part", ErrUnusable)
	case a.failure != nil:
		return fmt.Errorf("%w: it holds only some of its rows, after this error: %v", ErrUnusable, a.failure)
	}
	return nil
}

// usable returns an error unless the accumulator is intact and has its sketch.
func (a *Accumulator) usable() error {
	if err := a.intact(); err != nil {
		return err
	}
	if a.layout == nil {
		return fmt.Errorf("%w: the part was made with a user's sketch or basis; merge it into an accumulator that has the same", ErrUnusable)
	}
	return nil
}

// filled returns an error unless the accumulator is usable and has rows of some weight.
func (a *Accumulator) filled() error {
	if err := a.usable(); err != nil {
		return err
	}
	if a.tally.Rows == 0 {
		return fmt.Errorf("%w: no rows were sketched", sampling.ErrEmpty)
	}
	if a.tally.Weight == 0 {
		return fmt.Errorf("%w: every row has the weight 0", sampling.ErrEmpty)
	}
	return nil
}

// Merge adds the rows of other, which it leaves unchanged. The result is that of
// one pass over all the rows, up to rounding. Accumulators that differ in their
// variables, order or sketch give an error wrapping [ErrMismatch] that says how.
// After an error the receiver is as it was.
func (a *Accumulator) Merge(other *Accumulator) error {
	ours, err := a.identify()
	if err != nil {
		return err
	}
	theirs, err := other.identify()
	if err != nil {
		return err
	}
	if err := ours.match(theirs); err != nil {
		return err
	}
	if total := a.tally.Weight + other.tally.Weight; total > maxWeight {
		return fmt.Errorf("%w: the weights sum to more than %g", sampling.ErrWeight, maxWeight)
	}
	if a.layout == nil {
		a.layout = other.layout
	}
	for i, array := range other.arrays {
		if a.arrays[i] == nil {
			a.arrays[i] = slices.Clone(array)
		} else if array != nil {
			kernel.Axpy(1, array, a.arrays[i])
		}
	}
	a.tally.add(other.closedTally())
	return nil
}

// closedTally returns the tally with what has been seen of the rows' order.
func (a *Accumulator) closedTally() *tally {
	closed := a.tally
	if a.watcher != nil {
		closed.Runs.add(a.watcher.summary())
	}
	return &closed
}
