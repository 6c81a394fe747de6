package classcount

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// Kind names the class sketch in files.
const Kind = "classes"

// A Plan is all that a pilot fixes. Counts under one plan add up.
type Plan struct {
	// Context is how many of its nearest ancestors a column depends on.
	Context   int       `json:"context"`
	Smoothing Smoothing `json:"smoothing"`
	// Common has each column's commonest symbol.
	Common []uint16 `json:"common"`
	Fits   []Fit    `json:"fits"`
}

// A Fit is the classes and the forest of one term of the model.
type Fit struct {
	// Parents has each column's parent, or -1.
	Parents []int `json:"parents"`
	Classes
}

// Describe returns the plan as sketching.Marshal describes its sketch.
func (p *Plan) Describe() json.RawMessage {
	// Its only numbers that are not whole are finite, so it always encodes.
	description, _ := json.Marshal(struct {
		Kind     string `json:"kind"`
		Settings *Plan  `json:"settings"`
	}{Kind, p})
	return description
}

// MinStrength and MaxStrength bound the weights of a [Smoothing]. Between them no law
// leaves the range of the numbers.
const MinStrength, MaxStrength = 1e-12, 1e12

// Check returns an error unless the plan suits columns of those sizes.
func (p *Plan) Check(sizes []int) error {
	switch {
	case len(p.Common) != len(sizes):
		return fmt.Errorf("it is for %d columns, not %d", len(p.Common), len(sizes))
	case p.Context < 0 || p.Context > MaxContext:
		return fmt.Errorf("its context of %d is not from 0 to %d", p.Context, MaxContext)
	case len(p.Fits) == 0:
		return errors.New("it has no fit")
	}
	for _, strength := range []float64{p.Smoothing.Table, p.Smoothing.Marginal, p.Smoothing.Pooled} {
		if !(strength >= MinStrength && strength <= MaxStrength) {
			return fmt.Errorf("its smoothing of %v is not from %g to %g", strength, MinStrength, MaxStrength)
		}
	}
	uncommon := 0
	for column, size := range sizes {
		if uncommon += size - 1; int(p.Common[column]) >= size {
			return fmt.Errorf("column %d has no symbol %d", column+1, p.Common[column])
		}
	}
	for i, fit := range p.Fits {
		if len(fit.Weights) == 0 || len(fit.Odds) != uncommon*len(fit.Weights) {
			return fmt.Errorf("the classes of fit %d are for columns with other numbers of levels", i+1)
		}
		if len(fit.Parents) != len(sizes) || !isForest(fit.Parents) {
			return fmt.Errorf("the parents of fit %d are no forest of the %d columns", i+1, len(sizes))
		}
	}
	return nil
}

func isForest(parents []int) bool {
	// visits has, from 1, the first column from which each was reached.
	visits := make([]int, len(parents))
	for column := range parents {
		at := column
		for ; at >= 0 && at < len(parents) && visits[at] == 0; at = parents[at] {
			visits[at] = column + 1
		}
		if at < -1 || at >= len(parents) || at >= 0 && visits[at] == column+1 {
			return false
		}
	}
	return true
}

// A Sketch is a plan applied to variables. It is immutable.
//
// Its sums are one array: a tally of the weights, and then the counts of each fit.
type Sketch struct {
	plan     *Plan
	alphabet *Alphabet
	layouts  []*Layout
	// offsets has the start of each fit's counts, and then the end.
	offsets []int
}

// The tally counts the rows whose weight is positive, above 1, and no whole number.
const (
	positiveRows = iota
	heavyRows
	fractionalRows
	tallyCells
)

// NewSketch lays out a plan that has been checked against the alphabet, if its sums fit
// in memory.
func NewSketch(plan *Plan, alphabet *Alphabet) (*Sketch, error) {
	s := &Sketch{plan: plan, alphabet: alphabet, offsets: []int{tallyCells}}
	for i, fit := range plan.Fits {
		layout, lanes := NewLayout(alphabet.Sizes, plan.Common, fit.Parents, plan.Context), Lanes(len(fit.Weights))
		if err := layout.CheckSize(lanes, s.offsets[i]); err != nil {
			return nil, err
		}
		s.layouts, s.offsets = append(s.layouts, layout), append(s.offsets, s.offsets[i]+layout.Rows*lanes)
	}
	return s, nil
}

// CheckSize returns an error that wraps tensor.ErrTooLarge unless counts with so many
// lanes fit in memory, beside other numbers and the model that is made of them all.
func (l *Layout) CheckSize(lanes, others int) error {
	const copies = 4 // the counts, the terms, the density's own, and the engine's
	bytes := copies * 8 * (float64(l.Rows)*float64(lanes) + float64(others))
	if l.Rows > math.MaxInt32 {
		return fmt.Errorf("%w: the tables of one class have %d cells", tensor.ErrTooLarge, l.Rows)
	}
	if err := memory.Check(bytes); err != nil {
		return fmt.Errorf("the counts of the class sketch: %w", err)
	}
	return nil
}

// Cells returns the length of the sums.
func (s *Sketch) Cells() int { return s.offsets[len(s.layouts)] }

// A Counter adds blocks to the sums of a sketch. It is for one goroutine.
type Counter struct {
	*Sketch
	classifiers []*Classifier
	rows        *Rows
}

// NewCounter returns a counter with storage of its own.
func (s *Sketch) NewCounter() *Counter {
	c := &Counter{Sketch: s, rows: NewRows(s.alphabet.Sizes, s.plan.Common)}
	for _, fit := range s.plan.Fits {
		c.classifiers = append(c.classifiers, NewClassifier(fit.Classes, s.alphabet.Sizes, s.plan.Common))
	}
	return c
}

// Add counts a checked block, with one processor for each fit.
func (c *Counter) Add(ctx context.Context, sums []float64, block *sampling.Block) error {
	// Pieces bound the memory, and are long enough to repay bringing a fit's tables into cache.
	const pieceCells, fewestRows = 1 << 20, 256
	for from, step := 0, max(pieceCells/block.Cols, fewestRows); from < block.Rows; from += step {
		if err := c.rows.Load(ctx, c.alphabet, block.Slice(from, min(from+step, block.Rows))); err != nil {
			return err
		}
		for _, weight := range c.rows.Weights {
			sums[positiveRows] += float64(oneIf(weight > 0))
			sums[heavyRows] += float64(oneIf(weight > 1))
			sums[fractionalRows] += float64(oneIf(!blocks.IsWhole(weight)))
		}
		err := parallel.For(ctx, len(c.layouts), func(_, i int) error {
			return c.layouts[i].Count(ctx, sums[c.offsets[i]:c.offsets[i+1]], c.classifiers[i], c.rows)
		})
		if err != nil {
			return err
		}
	}
	return nil
}

// Terms returns the model of sums whose rows have that total weight, which is positive.
func (s *Sketch) Terms(ctx context.Context, sums []float64, weight float64) ([]sampling.Term, error) {
	if len(sums) != s.Cells() || slices.Min(sums) < 0 || sums[positiveRows] < 1 {
		return nil, fmt.Errorf("%w: the counts of the class sketch are negative or empty", sampling.ErrWeight)
	}
	unit, _ := blocks.Unit(weight, int64(sums[positiveRows]), int64(sums[heavyRows]), sums[fractionalRows] > 0, s.alphabet.Variables)
	fits := make([]Counted, len(s.layouts))
	for i, layout := range s.layouts {
		fits[i] = Counted{layout, len(s.plan.Fits[i].Weights), sums[s.offsets[i]:s.offsets[i+1]], unit}
	}
	return Mean(ctx, fits, s.alphabet, s.plan.Smoothing)
}

// Mean returns a term for each fit, whose masses sum to 1.
func Mean(ctx context.Context, fits []Counted, alphabet *Alphabet, smoothing Smoothing) ([]sampling.Term, error) {
	terms := make([]sampling.Term, len(fits))
	return terms, parallel.For(ctx, len(fits), func(_, i int) (err error) {
		terms[i], err = fits[i].Term(alphabet, smoothing)
		terms[i].LogScale = -math.Log(float64(len(fits)))
		return err
	})
}
