package algorithms

import (
	"cmp"
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// poolBytes and poolRows bound the rows that a search holds in memory.
	poolBytes, poolRows = 20 << 20, 1 << 18
	// Between these numbers of rows are held out, and between a tenth and a fifth.
	enoughHeld, mostHeld = 1000, 10_000
	// Fewer validation rows than fewHeld choose a model mostly by chance.
	fewHeld = 50
)

// progressFunc is the Progress field of an estimator.
type progressFunc func(stage string, done, total int64)

func (p progressFunc) report(stage string, done, total int64) {
	if p != nil {
		p(stage, done, total)
	}
}

func (p progressFunc) rows(stage string, samples sampling.Samples) func(done int64) {
	total := samples.Len()
	return func(done int64) { p.report(stage, done, total) }
}

func seeded(src rand.Source) *rand.Rand {
	if src == nil {
		src = rand.NewPCG(0, 0)
	}
	return rand.New(src)
}

func checkSamples(samples sampling.Samples) error {
	if samples == nil {
		return fmt.Errorf("%w: there is nothing to fit", sampling.ErrEmpty)
	}
	return sampling.CheckVariables(samples.Variables())
}

// drawn is a random sample of the rows, with splines for its continuous columns.
type drawn struct {
	*pool.Pool
	census  *pool.Census
	splines []basis.Spline // by column
	// partial reports that some rows did not fit.
	partial bool
}

// draw reads the samples once.
func draw(ctx context.Context, samples sampling.Samples, bases Bases, rng *rand.Rand, progress progressFunc) (*drawn, error) {
	if err := cmp.Or(checkSamples(samples), bases.check()); err != nil {
		return nil, err
	}
	variables := slices.Clone(samples.Variables())
	rows, err := pool.New(samples.Variables())
	if err != nil {
		return nil, err
	}
	if bases.Size > coded.MaxSize {
		return nil, fmt.Errorf("%w: %d functions are more than the %d that this method takes", ErrOption, bases.Size, coded.MaxSize)
	}
	if bases.hasInterval() {
		// With any basis on the interval, the scan names a row that lies outside.
		for _, column := range withoutBasis(variables) {
			variables[column].Basis = basis.Spline{N: 1, Low: bases.Low, High: bases.High}
		}
		if samples, err = sampling.WithVariables(samples, variables); err != nil {
			return nil, err
		}
	}
	census, err := rows.Draw(ctx, samples, min(max(rows.Capacity(poolBytes), 256), poolRows), rng, progress.rows("reading", samples))
	if err != nil {
		return nil, err
	}
	d := &drawn{rows, census, make([]basis.Spline, len(variables)), int64(rows.Len()) < census.Positive}
	for _, column := range rows.Continuous() {
		spline, given := rows.Variables[column].Basis.(basis.Spline)
		if !given {
			low, high := rows.Interval(column, census.Low[column], census.High[column])
			if own := variables[column].Basis; own != nil {
				low, high = own.Domain()
			}
			spline = rows.Spline(column, bases.Size, low, high)
		}
		if err := basis.Check(spline); err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", column+1, variables[column].Name, err)
		}
		d.splines[column] = spline
	}
	return d, nil
}

// allowsSplines reports whether the estimators that need splines may run.
func (b Bases) allowsSplines(variables []sampling.Variable) bool {
	return b.Family == basis.Auto || b.Family == basis.SplineFamily || len(withoutBasis(variables)) == 0
}

func (b Bases) requireSplines(method string, variables []sampling.Variable) error {
	if b.allowsSplines(variables) {
		return nil
	}
	return fmt.Errorf("%w: %s needs non-negative functions, so its basis must be spline, not %v", ErrOption, method, b.Family)
}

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

// hold draws rows, and validation rows from valid or else from among them.
func hold(ctx context.Context, samples, valid sampling.Samples, bases Bases, rng *rand.Rand, progress progressFunc) (*holdout, error) {
	rows, err := draw(ctx, samples, bases, rng, progress)
	if err != nil {
		return nil, err
	}
	h := &holdout{drawn: rows, train: rows.All(), reusable: valid == nil}
	if h.partial {
		h.warn("the search ran on a random %d of the %d rows, to bound its memory", h.Len(), h.census.Rows)
	}
	if valid != nil {
		if err := h.addValid(ctx, valid, rng); err != nil {
			return nil, fmt.Errorf("validation rows: %w", err)
		}
		if weight := h.Weight(h.valid); weight < min(fewHeld, h.Weight(h.train)/10) {
			h.warn("the validation rows are too few (%d) to choose a model well: give more, or none so that some samples are held out", len(h.valid))
		}
	} else {
		count := float64(h.Len())
		share := min(max(enoughHeld/count, 0.1), 0.2, mostHeld/count)
		if h.train, h.valid = h.Hold(share, h.census.Counts, rng); len(h.train) == 0 {
			h.train, h.valid = h.valid, nil
		}
	}
	return h, nil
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
	h.warnings = append(h.warnings, fmt.Sprintf(format, arguments...))
}

// addValid appends a bounded sample of the rows that a fit can find possible.
func (h *holdout) addValid(ctx context.Context, valid sampling.Samples, rng *rand.Rand) error {
	variables := valid.Variables()
	if len(variables) != len(h.Variables) {
		return fmt.Errorf("%w: they have %d columns, and the samples %d", tensor.ErrShape, len(variables), len(h.Variables))
	}
	for column, variable := range variables {
		if own := h.Variables[column]; variable.Name != own.Name || !slices.Equal(variable.Levels, own.Levels) {
			return fmt.Errorf("column %d (%s): %w: its name or levels differ from those of the samples", column+1, variable.Name, sampling.ErrVariable)
		}
	}
	possible := &possibleRows{Samples: valid, variables: h.withSplines(h.Variables)}
	rows, err := pool.New(h.Variables)
	if err != nil {
		return err
	}
	limit := min(max(rows.Capacity(poolBytes/4), 256), 2*mostHeld)
	if _, err := rows.Draw(ctx, possible, limit, rng, func(int64) {}); err != nil {
		if possible.dropped > 0 && possible.dropped == valid.Len() {
			return fmt.Errorf("%w: each has an unseen level or a value outside its interval", sampling.ErrEmpty)
		}
		return err
	}
	if possible.dropped > 0 {
		h.warn("%d validation rows have an unseen level or a value outside its interval, and were not used", possible.dropped)
	}
	cells := make([]float64, len(variables))
	for _, row := range rows.All() {
		rows.Row(cells, row)
		h.valid = append(h.valid, h.Append(cells, rows.Weights[row]))
	}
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
		if !pool.WellFormed(block, len(p.variables)) {
			return block.Check(p.variables)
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
			if low, high := functions.Domain(); (cell < low || cell > high) && !math.IsInf(cell, 0) {
				return false
			}
		} else if cell == -1 {
			return false
		}
	}
	return true
}

// withSplines returns the variables with the splines as their bases.
func (d *drawn) withSplines(variables []sampling.Variable) []sampling.Variable {
	variables = slices.Clone(variables)
	for _, column := range d.Continuous() {
		variables[column].Basis = d.splines[column]
	}
	return variables
}
