package basischoice

import (
	"context"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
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

// Chooser gives every continuous variable a basis. An open family or size is
// settled by the estimated L2 risk of the variable's marginal density.
type Chooser struct {
	// Variables hold the bases last chosen.
	Variables []sampling.Variable
	choices   []*candidate
	// columns are those whose basis is open. Each has a domain, the choice made,
	// and a histogram unless there is only one choice.
	columns    []int
	domains    []interval
	chosen     []*candidate
	histograms []histogram
	// weight is that of all rows, and Rows the number of equally weighted ones that
	// carry as much information.
	weight, Rows float64
}

// Survey reads what it needs of the samples to choose bases for a sketch.
func (b Options) Survey(ctx context.Context, samples sampling.Samples, sketch sketching.Sketch, progress func(string, int64, int64)) (*Chooser, error) {
	err := b.Check()
	if err != nil {
		return nil, err
	}
	c := &Chooser{Variables: slices.Clone(samples.Variables()), choices: b.candidates(sketch)}
	if c.columns = WithoutBasis(c.Variables); len(c.columns) == 0 {
		return c, nil
	}
	if c.domains, err = b.intervals(ctx, samples, c.columns, false, progress); err != nil {
		return nil, err
	}
	c.chosen = make([]*candidate, len(c.columns))
	if len(c.choices) > 1 {
		err = c.countHistograms(ctx, samples, progress)
	}
	return c, err
}

// Choose sets the bases that suit samples worth at most so many independent rows,
// and reports whether any changed.
func (c *Chooser) Choose(rows float64) (changed bool) {
	for i, column := range c.columns {
		best := c.choices[0]
		if c.histograms != nil {
			h := &c.histograms[i]
			best = leastRisk(c.choices, h, min(rows, c.Rows)*(h.total/c.weight))
		}
		changed = changed || best != c.chosen[i]
		c.chosen[i], c.Variables[column].Basis = best, best.family.New(best.size, c.domains[i].low, c.domains[i].high)
	}
	return changed
}

// Warnings names the columns whose values crowd into too small a part of their
// interval for the basis, as heavy tails and outliers make them.
func (c *Chooser) Warnings() []string {
	// Below this many functions' share of the interval, the peak is plainly blurred.
	const resolution = 0.75
	var crowded []int
	for i := range c.histograms {
		// A size below the largest was enough, or all that the rows would bear.
		size := c.chosen[i].size
		if size == c.choices[len(c.choices)-1].size && c.histograms[i].middleHalf()*float64(size) < resolution && !c.domains[i].constant {
			crowded = append(crowded, i)
		}
	}
	if len(crowded) == 0 {
		return nil
	}
	first, remedy := crowded[0], "remove outliers, transform heavy tails, or use EM"
	if size := c.chosen[first].size; size < largestAutoSize {
		remedy = fmt.Sprintf("give a larger basis size than %d, ", size) + remedy
	}
	return []string{fmt.Sprintf("the basis is too coarse for %d of %d continuous columns, first %q, half of whose values lie within %.2g%% of [%.4g, %.4g]; %s",
		len(crowded), len(c.columns), c.Variables[c.columns[first]].Name, 100*c.histograms[first].middleHalf(), c.domains[first].low, c.domains[first].high, remedy)}
}

// candidate is a candidate basis on [0, 1].
type candidate struct {
	family basis.Family
	size   int
	// functions (size × bins) is the basis made orthonormal, at the bins' centres,
	// and squares its sum of squares there. Both are filled on first use.
	functions *mat.Dense
	squares   []float64
}

func (b Options) candidates(sketch sketching.Sketch) (choices []*candidate) {
	// A core stays within about the entries of the order-1 sketch at the largest size.
	const entries = 2 * largestAutoSize * largestAutoSize * largestAutoSize
	largest := min(largestAutoSize, int(math.Pow(entries, 1/sketching.Growth(sketch))))
	families := []basis.Family{b.Family}
	if b.Family == basis.Auto {
		families = []basis.Family{basis.FourierFamily, basis.LegendreFamily}
	}
	for _, family := range families {
		if b.Size != 0 {
			choices = append(choices, &candidate{family: family, size: b.Size})
			continue
		}
		// Odd sizes keep each cosine with its sine. Three functions are the fewest
		// that show dependence between variables whose marginals are flat.
		for size := 3; size <= max(largest, 3); size += 2 {
			choices = append(choices, &candidate{family: family, size: size})
		}
	}
	return choices
}

func (c *candidate) tabulate() {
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
func (c *candidate) risk(h *histogram, rows float64) float64 {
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
	variance := (floats.Dot(c.squares, h.weights[:])/h.total - 1) / rows
	return variancePrice*variance - captured
}

func leastRisk(choices []*candidate, h *histogram, rows float64) *candidate {
	best, least := choices[0], math.Inf(1)
	for _, choice := range choices {
		if risk := choice.risk(h, rows); risk < least {
			best, least = choice, risk
		}
	}
	return best
}

// histogram holds the weight in equal bins of a variable's interval.
type histogram struct {
	weights [histogramBins]float64
	total   float64
}

// middleHalf returns the share of the interval that lies between the quartiles.
func (h *histogram) middleHalf() float64 {
	bins, below := 0, 0.0
	for _, weight := range h.weights {
		if below+weight >= h.total/4 && below <= 3*h.total/4 {
			bins++
		}
		below += weight
	}
	return float64(bins) / histogramBins
}

func (c *Chooser) countHistograms(ctx context.Context, samples sampling.Samples, progress func(string, int64, int64)) error {
	c.histograms = make([]histogram, len(c.columns))
	// The norm of the weights stays in range where their squares would not.
	norm := 0.0
	err := scanStage(ctx, samples, "choosing bases", progress, func(block *sampling.Block) error {
		weights := block.Weights
		if weights == nil {
			weights = slices.Repeat([]float64{1}, block.Rows)
		}
		c.weight, norm = c.weight+floats.Sum(weights), math.Hypot(norm, floats.Norm(weights, 2))
		for row, weight := range weights {
			for i, column := range c.columns {
				// The accumulator reports missing cells and those outside the interval.
				place := (block.Values[row*block.Cols+column] - c.domains[i].low) / (c.domains[i].high - c.domains[i].low)
				if h := &c.histograms[i]; place >= 0 && place <= 1 {
					h.weights[min(int(place*histogramBins), histogramBins-1)] += weight
					h.total += weight
				}
			}
		}
		return nil
	})
	c.Rows = (c.weight / norm) * (c.weight / norm)
	return err
}
