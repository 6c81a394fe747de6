package sampling

import (
	"context"
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/internal/scale"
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
	mustFit(d.weigh(result[:], &Block{Rows: 1, Cols: len(row), Values: row}))
	return result[0].logProb()
}

// LogRaw returns the model's own value at a row, divided by its mass and not
// clipped, as the logarithm of its magnitude and its sign: 1, 0 or -1. NaN cells
// are marginalised, and an impossible row has the value 0.
func (d *Density) LogRaw(row []float64) (logAbs, sign float64, err error) {
	if err := d.checkRow(row); err != nil {
		return 0, 0, err
	}
	weights := map[int][]float64{}
	for _, s := range d.sites {
		switch cell := row[s.column]; {
		case math.IsNaN(cell):
		case !s.holds(&s.Variable, cell):
			return math.Inf(-1), 0, nil
		case s.IsCategorical():
			weights[s.column] = make([]float64, s.size)
			weights[s.column][int(cell)] = 1
		default:
			weights[s.column] = piecewise.Evaluate(s.Basis, []float64{cell}).Data
		}
	}
	value, err := d.integrate(weights)
	if err != nil {
		return 0, 0, err
	}
	logAbs, sign = value.LogAndSign(scale.Factor{})
	return logAbs, sign, nil
}

// Score evaluates samples on all cores. Their columns and levels are matched to
// the density's by name, and other columns are ignored.
func (d *Density) Score(ctx context.Context, samples Samples) (Score, error) {
	return d.ScoreRows(ctx, samples, nil)
}

// ScoreRows evaluates samples on all cores, with their columns and levels matched to the
// density's by name. It also passes the LogProb of every row to yield, if that is not nil:
// in order, some rows at a time, in a slice that it reuses.
func (d *Density) ScoreRows(ctx context.Context, samples Samples, yield func(logProbs []float64) error) (Score, error) {
	var (
		tally    scoreTally
		results  []likelihood
		logProbs []float64
	)
	err := d.scanMatched(ctx, samples, func(block *Block) error {
		results, logProbs = memory.Resized(results, block.Rows), memory.Resized(logProbs, block.Rows)
		err := d.inBatches(ctx, block.Rows, func(from, to int) error {
			if err := d.weigh(results[from:to], block.Slice(from, to)); err != nil {
				return err
			}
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

// weigh finds the likelihood of each row of a batch.
func (d *Density) weigh(results []likelihood, batch *Block) error {
	if d.train != nil || d.signed || d.floor > 0 {
		return d.weighInOrder(results, batch)
	}
	// Where nothing is clipped, the conditionals multiply to the raw value, which takes
	// one pass. Only the rows that owe their likelihood to the floor need them.
	w := newWalker(batch.Rows)
	defer w.release()
	clear(results)
	n := w.startOnNetworks(d)
	n.tellAll(batch, func(row int) { results[row].impossible = true })
	totals, err := n.totals()
	if err != nil {
		return err
	}
	var floored []int
	for row, total := range totals {
		result := &results[row]
		result.log, _ = total.LogAndSign(scale.Factor{})
		if result.factor, result.kept = 1, 1; total.Mantissa == 0 && !result.impossible {
			floored = append(floored, row)
		}
	}
	again := make([]likelihood, len(floored))
	err = d.weighInOrder(again, batch.pick(floored))
	for i, row := range floored {
		results[row] = again[i]
	}
	return err
}

// weighInOrder multiplies each row's conditionals.
func (d *Density) weighInOrder(all []likelihood, batch *Block) error {
	return d.walk(batch.Rows, func(w *walker, from, to int) error {
		results, rows := all[from:to], batch.Slice(from, to)
		for row := range results {
			results[row] = likelihood{factor: 1, kept: 1}
		}
		for _, s := range d.sites {
			w.observe(s, rows, func(row int) { results[row].impossible = true })
			err := w.pass(s, func() {
				w.conditionals(s, false, func(row int, conditional *conditional) {
					result := &results[row]
					// A spline can be positive and still underflow.
					result.multiply(max(conditional.at(w.cells[row], w.raw[row]), math.SmallestNonzeroFloat64))
					result.floored = result.floored || !(w.raw[row] > s.noise)
					if conditional.clipped > 0 {
						result.kept /= 1 + conditional.clipped
					}
				})
			})
			if err != nil {
				return err
			}
		}
		return nil
	})
}

// Clipped estimates how far the distribution of the draws is from the model's
// own values, as a share of the probability: the mean, over a fixed set of
// draws, of 1 - Π 1/(1+m), where m is the negative mass clipped from each
// conditional. It is 0 for a non-negative model.
func (d *Density) Clipped() float64 {
	if !d.signed {
		return 0
	}
	const fewest, most, cells = 256, 4096, 1 << 17
	// Drawing and scoring fail only if their context ends.
	score, _ := d.Score(context.Background(), d.Draws(int64(max(fewest, min(most, cells/d.Dim()))), nil))
	return score.Clipped
}
