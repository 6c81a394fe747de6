// Package audit holds a fitted model against the rows that it was fitted to. It finds the
// pairs of columns whose dependence the model has lost, and the columns that will make
// fresh rows impossible. It learns of the rows as the estimator reads them, so it adds no pass.
package audit

import (
	"context"
	"math/rand/v2"
	"sync"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/sampling"
)

// In mostKept rows the least loss that is reported stands far above the noise. A wide table
// keeps keptCells, but fewestKept rows, which still show the loss of a strong dependence.
const mostKept, keptCells, fewestKept = 1 << 13, 1 << 20, 384

// A Witness is samples that remember something of their first whole scan.
type Witness struct {
	sampling.Samples
	mu   sync.Mutex
	seen *record
}

// Watch returns a witness of samples whose variables have been checked.
func Watch(samples sampling.Samples) *Witness { return &Witness{Samples: samples} }

// Scan passes the blocks on unchanged.
func (w *Witness) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	if w.record() != nil {
		return w.Samples.Scan(ctx, yield)
	}
	seen := newRecord(w.Samples)
	err := w.Samples.Scan(ctx, func(block *sampling.Block) error {
		if err := yield(block); err != nil {
			return err
		}
		return seen.add(block)
	})
	if err == nil {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.seen = seen
	}
	return err
}

// record is nil until a scan has ended.
func (w *Witness) record() *record {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.seen
}

// A record is what is kept of a scan.
type record struct {
	variables []sampling.Variable
	// kept has one random row of every stride, and next is the number of the next one.
	// It is nil if a pool cannot hold the variables.
	kept         *pool.Pool
	stride, next int64
	rng          *rand.Rand
	cells        []float64
	rare         rareLevels
	// The rest sums up the weights of all the rows.
	rows, positive, aboveOne int64
	total                    float64
	fractional               bool
}

func newRecord(samples sampling.Samples) *record {
	r := &record{variables: samples.Variables(), rng: rand.New(rand.NewPCG(0, 0))}
	r.kept, _ = pool.New(r.variables)
	r.stride = max(0, samples.Len()-1)/int64(r.limit()) + 1
	r.next, r.rare = r.rng.Int64N(r.stride), newRareLevels(r.variables, samples.Len())
	return r
}

func (r *record) limit() int { return min(max(keptCells/len(r.variables), fewestKept), mostKept) }

func (r *record) add(block *sampling.Block) error {
	if err := blocks.CheckShape(block, r.variables); err != nil {
		return err
	}
	for r.kept != nil && r.next < r.rows+int64(block.Rows) && r.kept.Len() < r.limit() {
		if row := int(r.next - r.rows); blocks.Weight(block, row) > 0 {
			r.cells = block.Row(r.cells, row)
			r.kept.Append(r.cells, blocks.Weight(block, row))
		}
		r.next = (r.next/r.stride+1)*r.stride + r.rng.Int64N(r.stride)
	}
	r.rare.add(block, r.rows)
	r.rows += int64(block.Rows)
	if block.Weights == nil {
		r.positive, r.total = r.positive+int64(block.Rows), r.total+float64(block.Rows)
	}
	for _, weight := range block.Weights {
		if weight > 0 {
			r.positive, r.total, r.fractional = r.positive+1, r.total+weight, r.fractional || !blocks.IsWhole(weight)
		}
		if weight > 1 {
			r.aboveOne++
		}
	}
	return nil
}

// counts reports whether the weights count repeated rows, as the estimators judge it.
func (r *record) counts() bool {
	_, counts := blocks.Unit(r.total, r.positive, r.aboveOne, r.fractional, r.variables)
	return counts
}

// DoubtfulWeights reports whether whole weights were taken as relative, although so many
// are 1 that they might be counts.
func (w *Witness) DoubtfulWeights() bool {
	r := w.record()
	return r != nil && !r.fractional && !r.counts() && !blocks.FromSurvey(r.positive, r.aboveOne, r.variables)
}
