package algorithms

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// histogramBins resolves every candidate basis, and takes 4 kB a variable.
	histogramBins = 512
	// largestAutoSize bounds the cost of a sketch, which grows as its cube or faster.
	largestAutoSize = 31
	// variancePrice would be 2 for the best marginal. In the train each function
	// has a coefficient for every pair of bond indices, so its noise costs more.
	variancePrice = 6
)

// expand returns the samples with a basis for every continuous variable. An open
// family or size is settled by the estimated L2 risk of the variable's marginal
// density, among sizes up to largest.
func (b Bases) expand(ctx context.Context, samples sampling.Samples, largest int) (sampling.Samples, error) {
	if err := b.check(); err != nil {
		return nil, err
	}
	variables := slices.Clone(samples.Variables())
	columns := withoutBasis(variables)
	if len(columns) == 0 {
		return samples, nil
	}
	domains, err := b.intervals(ctx, samples, columns)
	if err != nil {
		return nil, err
	}
	choices := b.candidates(largest)
	var histograms []histogram
	if len(choices) > 1 {
		if histograms, err = countHistograms(ctx, samples, columns, domains); err != nil {
			return nil, err
		}
	}
	for i, column := range columns {
		best := choices[0]
		if len(choices) > 1 {
			best = leastRisk(choices, &histograms[i])
		}
		variables[column].Basis = best.family.New(best.size, domains[i].low, domains[i].high)
		if err := basis.Check(variables[column].Basis); err != nil {
			return nil, fmt.Errorf("column %q: %w", variables[column].Name, err)
		}
	}
	return sampling.WithVariables(samples, variables)
}

// basisChoice is a candidate basis on [0, 1].
type basisChoice struct {
	family basis.Family
	size   int
	// functions (size × bins) is the basis made orthonormal, at the bins' centres,
	// and squares its sum of squares there. Both are filled on first use.
	functions *mat.Dense
	squares   []float64
}

func (b Bases) candidates(largest int) (choices []*basisChoice) {
	families := []basis.Family{b.Family}
	if b.Family == basis.Auto {
		families = []basis.Family{basis.FourierFamily, basis.LegendreFamily}
	}
	for _, family := range families {
		if b.Size != 0 {
			choices = append(choices, &basisChoice{family: family, size: b.Size})
			continue
		}
		// Odd sizes keep each cosine with its sine. Three functions are the fewest
		// that show dependence between variables whose marginals are flat.
		for size := 3; size <= max(largest, 3); size += 2 {
			choices = append(choices, &basisChoice{family: family, size: size})
		}
	}
	return choices
}

func (c *basisChoice) tabulate() {
	centres := floats.Span(make([]float64, histogramBins), 0.5/histogramBins, 1-0.5/histogramBins)
	unit := c.family.New(c.size, 0, 1)
	c.functions = mat.NewDense(c.size, histogramBins, nil)
	unit.Eval(c.functions.RawMatrix().Data, centres)
	// The built-in bases have well-conditioned Gram matrices, so neither step fails.
	var gram mat.Cholesky
	gram.Factorize(basis.Gram(unit))
	var lower mat.TriDense
	gram.LTo(&lower)
	_ = c.functions.Solve(&lower, c.functions)
	c.squares = make([]float64, histogramBins)
	for at, value := range c.functions.RawMatrix().Data {
		c.squares[at%histogramBins] += value * value
	}
}

// risk estimates the squared L2 error of the projected marginal, up to a constant.
func (c *basisChoice) risk(h *histogram) float64 {
	if c.functions == nil {
		c.tabulate()
	}
	captured := 0.0
	for j := range c.size {
		coefficient := floats.Dot(c.functions.RawRowView(j), h.weights[:]) / h.total
		captured += coefficient * coefficient
	}
	// One is subtracted for the constant, which is known without error. Taking off
	// all that was captured would reward a basis for fitting a few rows exactly.
	variance := (floats.Dot(c.squares, h.weights[:])/h.total - 1) / h.rows()
	return variancePrice*variance - captured
}

func leastRisk(choices []*basisChoice, h *histogram) *basisChoice {
	best, least := choices[0], math.Inf(1)
	for _, choice := range choices {
		if risk := choice.risk(h); risk < least {
			best, least = choice, risk
		}
	}
	return best
}

// histogram holds the weight in equal bins of a variable's interval.
type histogram struct {
	weights             [histogramBins]float64
	total, totalSquares float64
}

// rows is the number of equally weighted rows that carry as much information.
func (h *histogram) rows() float64 { return h.total / h.totalSquares * h.total }

func countHistograms(ctx context.Context, samples sampling.Samples, columns []int, domains []interval) ([]histogram, error) {
	histograms := make([]histogram, len(columns))
	err := samples.Scan(ctx, func(block *sampling.Block) error {
		for row := range block.Rows {
			weight := 1.0
			if block.Weights != nil {
				weight = block.Weights[row]
			}
			for i, column := range columns {
				// The accumulator reports missing cells and those outside the interval.
				place := (block.Values[row*block.Cols+column] - domains[i].low) / (domains[i].high - domains[i].low)
				if h := &histograms[i]; place >= 0 && place <= 1 {
					h.weights[min(int(place*histogramBins), histogramBins-1)] += weight
					h.total += weight
					h.totalSquares += weight * weight
				}
			}
		}
		return ctx.Err()
	})
	return histograms, err
}
