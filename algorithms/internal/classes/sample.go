package classes

import (
	"cmp"
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/internal/parallel"
)

// data is the rows of a search, as symbols.
type data struct {
	*classcount.Alphabet
	train, valid *classcount.Rows
	// marginals has each column's law in the training rows, and common its mode.
	marginals [][]float64
	common    []uint16
}

func newData(ctx context.Context, rows *pool.Pool, alphabet *classcount.Alphabet, train, valid []int32) (*data, error) {
	width := len(alphabet.Sizes)
	d := &data{Alphabet: alphabet, marginals: make([][]float64, width), common: make([]uint16, width)}
	columns := slices.Clone(rows.Codes)
	err := parallel.For(ctx, width, func(_, column int) error {
		for _, value := range rows.Values[column] {
			columns[column] = append(columns[column], d.Symbol(column, value))
		}
		d.marginals[column] = marginal(columns[column], d.Sizes[column], rows.Weights, train)
		d.common[column] = uint16(floats.MaxIdx(d.marginals[column]))
		return nil
	})
	if err != nil {
		return nil, err
	}
	d.train, d.valid = classcount.NewRows(d.Sizes, d.common), classcount.NewRows(d.Sizes, d.common)
	return d, errors.Join(fill(ctx, d.train, columns, rows.Weights, train), fill(ctx, d.valid, columns, rows.Weights, valid))
}

// marginal returns the smoothed law of a column in the listed rows.
func marginal(symbols []uint16, size int, weights []float64, listed []int32) []float64 {
	// Rows take turns among several tallies, so that an addition need not wait for the last.
	const tallies = 4
	counts := make([][tallies]float64, size+1)
	for i, row := range listed {
		counts[symbols[row]][i%tallies] += weights[row]
	}
	law := make([]float64, size)
	for symbol := range law {
		law[symbol] = floats.Sum(counts[symbol][:]) + classcount.EachSymbol
	}
	floats.Scale(1/floats.Sum(law), law)
	return law
}

// fill sets dst to the listed rows of columns of symbols.
func fill(ctx context.Context, dst *classcount.Rows, columns [][]uint16, weights []float64, listed []int32) error {
	picked := make([]float64, len(listed))
	for i, row := range listed {
		picked[i] = weights[row]
	}
	return dst.Set(ctx, picked, func(symbols []uint16, from, to int) {
		for column, cells := range columns {
			for i, row := range listed[from:to] {
				symbols[i*len(columns)+column] = cells[row]
			}
		}
	})
}

// sampleRows bounds the rows from which a tree is found. More would hardly change it.
const sampleRows = 8192

// A sample is training rows drawn in proportion to their weights, in which each column
// is a few indicators: one for each group of its symbols but the common symbol's. Both
// the classes and the trees are found from these.
type sample struct {
	*data
	// rows numbers the training rows drawn, and set lists each one's indicators that are 1.
	rows []int
	set  [][]int32
	// firsts has each column's first indicator, and then their number.
	firsts []int
	// columnOf has each indicator's column.
	columnOf []int
	// bits has, for each indicator, a bit for each row.
	bits [][]uint64
}

func (s *sample) indicators() int { return s.firsts[len(s.Sizes)] }

func newSample(d *data, rng *rand.Rand) *sample {
	s := &sample{data: d, rows: resample(d.train.Weights, rng), firsts: []int{0}}
	// Each of these has an entry for every symbol that Rows.Uncommon numbers.
	var indicatorOf []int32
	var owners, starts []int
	for column, size := range d.Sizes {
		groups, count := s.groups(column)
		starts, owners = append(starts, len(indicatorOf)), append(owners, slices.Repeat([]int{column}, size+1)...)
		for _, group := range groups {
			if group >= 0 {
				group += s.firsts[column]
			}
			indicatorOf = append(indicatorOf, int32(group))
		}
		indicatorOf, s.firsts = append(indicatorOf, -1), append(s.firsts, s.firsts[column]+count)
		s.columnOf = append(s.columnOf, slices.Repeat([]int{column}, count)...)
	}
	for range s.indicators() {
		s.bits = append(s.bits, make([]uint64, (len(s.rows)+63)/64))
	}
	for i, row := range s.rows {
		set := make([]int32, 0, len(d.train.Uncommon(row)))
		for _, numbered := range d.train.Uncommon(row) {
			// A random symbol for a missing cell weakens a dependence, and invents none.
			if column := owners[numbered]; int(numbered) == starts[column]+d.Sizes[column] {
				numbered = int32(starts[column] + pick(d.marginals[column], rng.Float64()))
			}
			if indicator := indicatorOf[numbered]; indicator >= 0 {
				set = append(set, indicator)
				s.bits[indicator][i/64] |= 1 << (i % 64)
			}
		}
		s.set = append(s.set, set)
	}
	return s
}

// resample draws rows at even steps of their summed weight, so rows of weight 1 come once
// each, if they are not too many.
func resample(weights []float64, rng *rand.Rand) (rows []int) {
	total := floats.Sum(weights)
	count := min(max(math.Round(total), float64(len(weights))), float64(sampleRows))
	// A random order keeps the steps from following a period of the data.
	due := 0.5
	for _, row := range rng.Perm(len(weights)) {
		for due += weights[row] / total * count; due >= 1; due-- {
			rows = append(rows, row)
		}
	}
	slices.Sort(rows)
	return rows
}

// pick returns the index at which a running sum of weights passes a share of their total.
func pick(weights []float64, passed float64) int {
	for i, weight := range weights {
		if passed -= weight; passed < 0 {
			return i
		}
	}
	return floats.MaxIdx(weights) // rounding has left a little
}

// groups numbers the groups of a column's symbols, with -1 for the common symbol's. Bins
// are grouped by quantiles, and levels stand alone but for the rarest.
func (s *sample) groups(column int) (groups []int, count int) {
	const (
		mostLevels, mostQuantiles = 16, 6
		// A tree takes time in the square of the indicators, so a wide table gets about this many.
		affordable = 8192
	)
	law, most := s.marginals[column], 2+affordable/len(s.Sizes)
	keys := make([]int, len(law))
	if s.Widths[column] != nil {
		below := 0.0
		for bin, probability := range law {
			keys[bin], below = int((below+probability/2)*float64(min(most, mostQuantiles))), below+probability
		}
	} else {
		ranked := make([]int, len(law))
		for level := range ranked {
			ranked[level] = level
		}
		slices.SortStableFunc(ranked, func(a, b int) int { return cmp.Compare(law[b], law[a]) })
		for rank, level := range ranked {
			keys[level] = min(rank, most-1, mostLevels-1)
		}
	}
	numbers := map[int]int{keys[s.common[column]]: -1}
	for _, key := range keys {
		if _, known := numbers[key]; !known {
			numbers[key], count = count, count+1
		}
		groups = append(groups, numbers[key])
	}
	return groups, count
}
