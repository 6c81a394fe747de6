package sampling

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/parallel"
)

// A Score says how well a density's clipped distribution predicts some rows.
type Score struct {
	// Rows counts all the rows. ImpossibleRows counts those with an unknown
	// level, a value outside its interval, or a cell against the evidence.
	Rows, ImpossibleRows int64
	// MeanLogLikelihood is the weighted mean of LogProb over the possible rows,
	// or -Inf if they have no weight.
	MeanLogLikelihood float64
	// FlooredRows counts the possible rows with a cell whose raw conditional was
	// not positive, so that they owe their likelihood to the floor.
	FlooredRows int64
	// Clipped is the weighted mean, over the possible rows, of the share of
	// mass that was clipped from their conditionals. See [Density.Clipped].
	Clipped float64
}

// A likelihood is what a walk learns of one row.
type likelihood struct {
	// The probability is exp(log) · factor, which saves most of the logarithms.
	log, factor float64
	// kept is the product of 1/(1 + clipped mass) over the conditionals.
	kept                float64
	impossible, floored bool
}

func (l *likelihood) multiply(probability float64) {
	const span = 1e20
	if product := l.factor * probability; product > 1/span && product < span {
		l.factor = product
	} else {
		l.log, l.factor = l.log+math.Log(l.factor)+math.Log(probability), 1
	}
}

func (l *likelihood) logProb() float64 {
	if l.impossible {
		return math.Inf(-1)
	}
	return l.log + math.Log(l.factor)
}

// LogProb returns the logarithm of the probability, or the density, of a row
// under the clipped distribution that draws follow. NaN cells are marginalised.
// It is -Inf only for an impossible row, as [Score] defines it. As in gonum's
// distmv, it panics if the row does not have Dim cells.
func (d *Density) LogProb(row []float64) float64 {
	d.mustBeRow(row)
	var result [1]likelihood
	d.chain.weigh(result[:], &Block{Rows: 1, Cols: len(row), Values: row})
	return result[0].logProb()
}

// LogRaw returns the train's own value at a row, divided by its mass and not
// clipped, as the logarithm of its magnitude and its sign: 1, 0 or -1. NaN cells
// are marginalised, and an impossible row has the value 0.
func (d *Density) LogRaw(row []float64) (logAbs, sign float64, err error) {
	if err := d.checkRow(row); err != nil {
		return 0, 0, err
	}
	logAbs, sign = d.chain.integrate(func(s *site) []float64 {
		cell := row[s.column]
		if math.IsNaN(cell) {
			return nil
		}
		weights := make([]float64, s.size)
		switch {
		case !s.holds(&s.Variable, cell):
		case s.IsCategorical():
			weights[int(cell)] = 1
		default:
			s.Basis.Eval(weights, []float64{cell})
		}
		return weights
	}).logAndSign()
	return logAbs, sign, nil
}

// Score evaluates samples on all cores. Their columns and levels are matched to
// the density's by name, and other columns are ignored.
func (d *Density) Score(ctx context.Context, samples Samples) (Score, error) {
	return d.ScoreRows(ctx, samples, nil)
}

// ScoreRows is Score, and also passes the LogProb of every row to yield, if that
// is not nil: in order, some rows at a time, in a slice that it reuses.
func (d *Density) ScoreRows(ctx context.Context, samples Samples, yield func(logProbs []float64) error) (Score, error) {
	var (
		tally    scoreTally
		results  []likelihood
		logProbs []float64
	)
	err := d.scanMatched(ctx, samples, func(block *Block) error {
		results, logProbs = resized(results, block.Rows), resized(logProbs, block.Rows)
		err := d.chain.inBatches(ctx, block.Rows, func(from, to int) error {
			d.chain.weigh(results[from:to], block.Slice(from, to))
			for row := from; row < to; row++ {
				logProbs[row] = results[row].logProb()
			}
			return nil
		})
		if err != nil {
			return err
		}
		tally.add(results, logProbs, block.Weights)
		if yield == nil {
			return nil
		}
		return yield(logProbs)
	})
	if err != nil {
		return Score{}, err
	}
	if tally.Rows == 0 {
		return Score{}, fmt.Errorf("%w: there are no rows to score", ErrEmpty)
	}
	return tally.score(), nil
}

// scoreTally adds up rows in order, so that the threads do not affect the result.
type scoreTally struct {
	Score
	// The sums are in units of the heaviest weight so far, so none overflows.
	heaviest, weight, logProb, clipped float64
}

func (t *scoreTally) add(results []likelihood, logProbs, weights []float64) {
	t.Rows += int64(len(results))
	for row, result := range results {
		if result.impossible {
			t.ImpossibleRows++
			continue
		}
		if result.floored {
			t.FlooredRows++
		}
		weight := 1.0
		if weights != nil {
			weight = weights[row]
		}
		if weight > t.heaviest {
			shrink := t.heaviest / weight
			t.heaviest, t.weight, t.logProb, t.clipped = weight, t.weight*shrink, t.logProb*shrink, t.clipped*shrink
		}
		if weight > 0 {
			weight /= t.heaviest
			t.weight, t.logProb, t.clipped = t.weight+weight, t.logProb+weight*logProbs[row], t.clipped+weight*(1-result.kept)
		}
	}
}

func (t *scoreTally) score() Score {
	t.MeanLogLikelihood = math.Inf(-1)
	if t.weight > 0 {
		t.MeanLogLikelihood, t.Clipped = t.logProb/t.weight, t.clipped/t.weight
	}
	return t.Score
}

// inBatches shares rows among the processors, in batches that do not depend on
// their number.
func (c *chain) inBatches(ctx context.Context, rows int, run func(from, to int) error) error {
	return parallel.For(ctx, (rows+c.batch-1)/c.batch, func(_, task int) error {
		return run(task*c.batch, min(rows, (task+1)*c.batch))
	})
}

// weigh finds the likelihood of each row of a batch.
func (c *chain) weigh(results []likelihood, block *Block) {
	w := c.walker(block.Rows)
	defer c.walkers.Put(w)
	for row := range results {
		results[row] = likelihood{factor: 1, kept: 1}
	}
	for _, s := range c.sites {
		w.observe(s, block, func(row int) { results[row].impossible = true })
		if s.isPoint() {
			w.skip(s)
			continue
		}
		w.expand(s)
		w.evaluate(s)
		w.conditionals(s, false, func(row int, conditional *conditional) {
			result := &results[row]
			// A spline can be positive and still underflow.
			result.multiply(max(conditional.at(w.cells[row], w.raw[row]), math.SmallestNonzeroFloat64))
			result.floored = result.floored || !(w.raw[row] > s.noise)
			if conditional.clipped > 0 {
				result.kept /= 1 + conditional.clipped
			}
		})
		w.advance(s)
	}
}

// Clipped estimates how far the distribution of the draws is from the train's
// own values, as a share of the probability: the mean, over a fixed set of
// draws, of 1 - Π 1/(1+m), where m is the negative mass clipped from each
// conditional. It is 0 for a non-negative train.
func (d *Density) Clipped() float64 {
	if !d.chain.signed {
		return 0
	}
	const fewest, most, cells = 256, 4096, 1 << 17
	// Drawing and scoring fail only if their context ends.
	score, _ := d.Score(context.Background(), d.Draws(int64(max(fewest, min(most, cells/d.Dim()))), nil))
	return score.Clipped
}
