package selection

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// A tenth of the rows are held out, or up to a fifth to reach enoughHeld, which
	// ranks models reliably. More than mostHeld would only slow the scoring.
	enoughHeld, mostHeld = 1000, 10_000
	// Fewer validation rows than fewHeld choose a model mostly by chance.
	fewHeld = 50
)

// holdout is drawn rows, parted for a search.
type holdout struct {
	*drawn
	train, valid []int32
	// reusable reports that the validation rows were taken from the samples, so
	// that the final fit should have them back.
	reusable bool
	warnings []string
	encoded  *coded.Table
}

// hold draws rows, and validation rows from the options or else from among them.
func hold(ctx context.Context, samples sampling.Samples, options Options, rng *rand.Rand) (*holdout, error) {
	rows, err := draw(ctx, samples, options.Bases, rng, options.Progress)
	if err != nil {
		return nil, err
	}
	h := &holdout{drawn: rows, train: rows.All(), reusable: options.Valid == nil, warnings: slices.Clone(rows.outliers)}
	if h.partial {
		h.warn("the search ran on a random %d of the %d rows, to bound its memory", h.Len(), h.census.Rows)
	}
	if options.Valid != nil {
		if err := h.addValid(ctx, options.Valid, rng); err != nil {
			return nil, fmt.Errorf("validation rows: %w", err)
		}
		if weight := h.Weight(h.valid); weight < min(fewHeld, h.Weight(h.train)/10) {
			h.warn("the validation rows are too few (%d) to choose a model well: give more, or none so that some samples are held out", len(h.valid))
		}
	} else {
		if h.train, h.valid = h.Hold(heldShare(float64(h.Len())), h.census.Counts, rng); len(h.train) == 0 {
			h.train, h.valid = h.valid, nil
		}
	}
	return h, nil
}

// heldShare returns the share to hold out of so many rows.
func heldShare(count float64) float64 { return min(max(enoughHeld/count, 0.1), 0.2, mostHeld/count) }

// holdOnly returns a holdout that has validation rows alone, for variables with their bases.
func holdOnly(ctx context.Context, variables []sampling.Variable, valid sampling.Samples, rng *rand.Rand) (h *holdout, err error) {
	h = &holdout{drawn: new(drawn)}
	if h.Pool, h.census, err = h.drawValid(ctx, variables, valid, rng); err != nil {
		return nil, err
	}
	h.valid = h.All()
	return h, nil
}

// clearlyBetter compares two candidates' scores, row by row.
func (h *holdout) clearlyBetter(tried, rival []float64) bool {
	lead, total, variance := h.mean(tried)-h.mean(rival), h.Weight(h.valid), 0.0
	for i, row := range h.valid {
		weight, deviation := h.Weights[row], tried[i]-rival[i]-lead
		copies := 1.0
		if h.census.Counts {
			copies = weight
		}
		variance += weight * weight / copies * deviation * deviation
	}
	return lead*total > max(standardErrors*math.Sqrt(variance), leastEvidence)
}

// ownRows lists the rows that came from the samples.
func (h *holdout) ownRows() []int32 {
	if !h.reusable {
		return h.train
	}
	return slices.Concat(h.train, h.valid)
}

// table returns the rows as EM and the counted chain take them.
func (h *holdout) table() *coded.Table {
	if h.encoded == nil {
		h.encoded = h.Table(h.splines)
	}
	return h.encoded
}

// mean returns the weighted mean of scores, one for each validation row.
func (h *holdout) mean(scores []float64) (mean float64) {
	total := h.Weight(h.valid)
	for i, row := range h.valid {
		mean += h.Weights[row] / total * scores[i]
	}
	return mean
}

func (h *holdout) warn(format string, arguments ...any) {
	// Each member of a mixture may have the same to say.
	if warning := fmt.Sprintf(format, arguments...); !slices.Contains(h.warnings, warning) {
		h.warnings = append(h.warnings, warning)
	}
}

// drawValid returns a bounded sample of the rows that a fit with its own variables, which
// have their bases, can find possible.
func (h *holdout) drawValid(ctx context.Context, own []sampling.Variable, valid sampling.Samples, rng *rand.Rand) (*pool.Pool, *pool.Census, error) {
	variables := valid.Variables()
	if len(variables) != len(own) {
		return nil, nil, fmt.Errorf("%w: they have %d columns, and the samples %d", tensor.ErrShape, len(variables), len(own))
	}
	for column, variable := range variables {
		if variable.Name != own[column].Name || !slices.Equal(variable.Levels, own[column].Levels) {
			return nil, nil, fmt.Errorf("column %d (%s): %w: its name or levels differ from those of the samples", column+1, variable.Name, sampling.ErrVariable)
		}
	}
	possible := &possibleRows{Samples: valid, variables: own}
	rows, err := pool.New(own)
	if err != nil {
		return nil, nil, err
	}
	limit := min(max(rows.Capacity(poolBytes/4), fewestPooled), 2*mostHeld)
	census, err := rows.Draw(ctx, possible, limit, rng, func(int64) {})
	if err != nil {
		if possible.dropped > 0 && possible.dropped == valid.Len() {
			return nil, nil, fmt.Errorf("%w: each has an unseen level or a value outside its interval", sampling.ErrEmpty)
		}
		return nil, nil, err
	}
	if possible.dropped > 0 {
		h.warn("%d validation rows have an unseen level or a value outside its interval, and were not used", possible.dropped)
	}
	return rows, census, nil
}

// addValid appends validation rows to the pool.
func (h *holdout) addValid(ctx context.Context, valid sampling.Samples, rng *rand.Rand) error {
	rows, _, err := h.drawValid(ctx, h.WithSplines(h.splines), valid, rng)
	if err != nil {
		return err
	}
	h.valid = h.Join(rows)
	return nil
}

// possibleRows passes over the rows that its variables cannot take.
type possibleRows struct {
	sampling.Samples
	variables []sampling.Variable
	dropped   int64
}

func (p *possibleRows) Variables() []sampling.Variable { return p.variables }

func (p *possibleRows) Scan(ctx context.Context, yield func(*sampling.Block) error) error {
	var cells []float64
	return p.Samples.Scan(ctx, func(block *sampling.Block) error {
		if err := blocks.CheckShape(block, p.variables); err != nil {
			return err
		}
		from := 0
		for row := range block.Rows {
			if cells = block.Row(cells, row); p.possible(cells) {
				continue
			}
			if err := yield(block.Slice(from, row)); err != nil {
				return err
			}
			from, p.dropped = row+1, p.dropped+1
		}
		return yield(block.Slice(from, block.Rows))
	})
}

func (p *possibleRows) possible(cells []float64) bool {
	for column, cell := range cells {
		if functions := p.variables[column].Basis; functions != nil {
			smooth, points := piecewise.Parts(functions)
			if low, high := smooth.Domain(); (cell < low || cell > high) && !math.IsInf(cell, 0) && !slices.Contains(points, cell) {
				return false
			}
		} else if cell == -1 {
			return false
		}
	}
	return true
}
