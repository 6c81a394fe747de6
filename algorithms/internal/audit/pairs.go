package audit

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/ordering"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// A loss matters if it is a share of the pair's dependence that changes answers, and above
	// leastLoss nats a row, as when an even chance is off by 0.07. One of plainLoss always
	// matters: it is a row in ten that lands in the wrong bin of a tight pair.
	leastShare, leastLoss, plainLoss = 0.25, 0.01, 0.1
	// falseAlarms bounds the chance that a right model gets any pair reported.
	falseAlarms = 0.01
	// Ranges are also judged coarseBins at a time, which shows a weak dependence in fewer rows.
	coarseBins = 4

	// The rest keeps the audit a small share of a fit. It takes the mostPairs most dependent pairs,
	// while the work of their bins stays within mostWork. The search for them may take
	// searchWork pairs of cells for each cell of the samples, within bounds.
	mostPairs, mostWork                   = 256, 1 << 29
	searchWork, leastSearch, mostSearched = 8, 1 << 21, 1 << 26
)

// A Pair is algorithms.LostPair.
type Pair struct {
	Columns           [2]string
	Information, Lost float64
}

// LostPairs returns the pairs of columns whose dependence a density of the samples' variables
// has clearly lost or blurred, the greatest loss first.
func (w *Witness) LostPairs(ctx context.Context, density *sampling.Density) ([]Pair, error) {
	r := w.record()
	if r == nil || r.kept == nil || r.kept.Len() < 2 || len(r.variables) < 2 {
		return nil, nil
	}
	// A row that counts many and is kept by chance is no more evidence than any other.
	counts := r.counts() && r.stride == 1
	if !counts {
		heaviest := floats.Max(r.kept.Weights)
		for row := range r.kept.Weights {
			r.kept.Weights[row] /= heaviest
		}
		floats.Scale(float64(r.kept.Len())/floats.Sum(r.kept.Weights), r.kept.Weights)
	}
	size := float64(len(r.variables))
	strongest, err := ordering.StrongestPairs(ctx, r.kept, mostPairs, min(max(searchWork*size*float64(r.rows), leastSearch), mostSearched))
	if err != nil {
		return nil, err
	}
	chosen := r.choose(strongest, mostWork/workPerBin(density))
	if len(chosen.pairs) == 0 {
		return nil, nil
	}
	// Every pair had its chance to be chosen, and is judged at two resolutions.
	enough := math.Log(size * (size - 1) / falseAlarms)
	var lost []Pair
	err = density.PairTables(chosen.events, func(first, second int, probabilities []float64) {
		if !chosen.pairs[[2]int{min(first, second), max(first, second)}] {
			return
		}
		a, b := chosen.binned[first], chosen.binned[second]
		if pair, clear := judge(a, b, tabulate(a, b, r.kept.Weights, counts), table{a.bins(), b.bins(), probabilities}, enough); clear {
			i, j := chosen.columns[first], chosen.columns[second]
			pair.Columns = [2]string{r.variables[min(i, j)].Name, r.variables[max(i, j)].Name}
			lost = append(lost, pair)
		}
	})
	slices.SortStableFunc(lost, func(a, b Pair) int { return cmp.Compare(b.Lost, a.Lost) })
	return lost, err
}

// workPerBin is about the multiply-adds that a bin adds to the tables. A train takes all
// bins in matrix products, where a network's many small factors are about 16 times as slow.
func workPerBin(density *sampling.Density) float64 {
	if density.Train() != nil {
		return density.Cost()
	}
	return density.Cost() + 16*float64(density.Parameters())
}

// A choice is the columns to tabulate, and the pairs to judge by their places among those.
type choice struct {
	columns []int
	binned  []binned
	events  [][]sampling.Evidence
	pairs   map[[2]int]bool
}

// choose takes the first pair, and the others that keep all the columns within so many bins.
func (r *record) choose(pairs [][2]int, bins float64) choice {
	chosen, places := choice{pairs: map[[2]int]bool{}}, map[int]int{}
	place := func(column int, needed bool) int {
		if at, known := places[column]; known {
			return at
		}
		places[column] = -1
		if bins <= 0 && !needed {
			return -1
		}
		if own := binColumn(r.kept, column); own.bins() > 1 {
			places[column], bins = len(chosen.columns), bins-float64(own.bins())
			chosen.columns, chosen.binned, chosen.events = append(chosen.columns, column), append(chosen.binned, own), append(chosen.events, own.events)
		}
		return places[column]
	}
	for k, pair := range pairs {
		if first, second := place(pair[0], k == 0), place(pair[1], k == 0); first >= 0 && second >= 0 {
			chosen.pairs[[2]int{min(first, second), max(first, second)}] = true
		}
	}
	return chosen
}

// judge reports a loss that matters, and for which the evidence is enough.
func judge(a, b binned, data, model table, enough float64) (Pair, bool) {
	if floats.Sum(data.cells) == 0 {
		return Pair{}, false
	}
	if pair, clear := judgeTable(data, model, enough); clear || !a.ordered && !b.ordered {
		return pair, clear
	}
	width := func(column binned) int {
		if !column.ordered {
			return 1
		}
		return (column.bins() + coarseBins - 1) / coarseBins
	}
	return judgeTable(data.merged(width(a), width(b)), model.merged(width(a), width(b)), enough)
}

func judgeTable(data, model table, enough float64) (pair Pair, clear bool) {
	// The column with fewer bins is the easier one for a rival to predict.
	if data.rows < data.columns {
		data, model = data.transposed(), model.transposed()
	}
	raked := rake(model, data)
	pair.Information, pair.Lost = divergences(data, raked)
	pair.Lost = min(pair.Lost, pair.Information)
	matters := pair.Lost >= min(plainLoss, max(leastLoss, leastShare*pair.Information))
	return pair, matters && evidence(data, raked) > enough
}
