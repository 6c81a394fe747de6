// Package counted estimates a Markov chain of any order from counts, and writes
// it as a train whose bonds carry the last few symbols.
package counted

import (
	"context"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

// Chain holds the counts of a chain.
type Chain struct {
	order int
	sites []site
}

type site struct {
	column, size int
	masses       []float64 // of the splines; nil for levels
	// counts[m] holds the cells whose longest observed context has length m, by
	// context and symbol. The latest symbol of a context varies fastest.
	counts [][]float64
}

// Parameters returns the size of the train of a chain along sites, where
// sites[k] is a column, and its highest rank.
func Parameters(variables []sampling.Variable, sites []int, order int) (entries, rank float64) {
	left := 1.0
	for k, column := range sites {
		right := 1.0
		for j := max(0, k+1-order); j <= k && k+1 < len(sites) && !math.IsInf(right, 0); j++ {
			right *= float64(variables[sites[j]].Size())
		}
		entries += left * float64(variables[column].Size()) * right
		left, rank = right, max(rank, right)
	}
	return entries, rank
}

// New returns a chain with no counts, or an error if its train would not fit in
// memory. Every continuous variable must have a spline basis.
func New(variables []sampling.Variable, sites []int, order int) (*Chain, error) {
	order = min(order, len(sites)-1)
	// The train is copied once on its way into a density, and the counts are no larger.
	entries, _ := Parameters(variables, sites, order)
	if err := memory.Check(3 * 8 * entries); err != nil {
		return nil, err
	}
	c := &Chain{order, make([]site, len(sites))}
	for k, column := range sites {
		s := &c.sites[k]
		s.column, s.size = column, variables[column].Size()
		if functions := variables[column].Basis; functions != nil {
			low, high := functions.Domain()
			s.masses = basis.Integrals(functions, low, high)
		}
		for length, cells := 0, 1; length <= min(order, k); length++ {
			cells *= c.sites[k-length].size
			s.counts = append(s.counts, make([]float64, cells))
		}
	}
	return c, nil
}

// Stream counts all the samples into a chain, and returns its density. Splines has
// one for each continuous column.
func Stream(ctx context.Context, samples sampling.Samples, splines []basis.Spline, sites []int, order int, smoothing float64, progress func(done int64)) (*sampling.Density, error) {
	piece, err := pool.New(samples.Variables())
	if err != nil {
		return nil, err
	}
	variables := piece.WithSplines(splines)
	chain, err := New(variables, sites, order)
	if err != nil {
		return nil, fmt.Errorf("a chain of order %d: %w", order, err)
	}
	census, err := pool.Scan(ctx, samples, progress, func(block *sampling.Block) error {
		piece.Load(block)
		return chain.Add(ctx, piece.Table(splines).Columns, piece.Weights, piece.All())
	})
	if err != nil {
		return nil, err
	}
	return coded.Density(chain.Cores(census.Unit, smoothing), variables, sites)
}

// Add counts the listed rows.
func (c *Chain) Add(ctx context.Context, columns []coded.Column, weights []float64, rows []int32) error {
	return parallel.For(ctx, len(c.sites), func(_, k int) error {
		counts, splines := c.sites[k].counts, false
		window := make([]coded.Column, len(counts)) // the site, then its context backwards
		for back := range window {
			window[back] = columns[c.sites[k-back].column]
			splines = splines || window[back].Shares != nil
		}
		for _, row := range rows {
			length, cell, stride := 0, 0, 1
			for ; length < len(window); length++ {
				column := &window[length]
				code := int(column.Codes[row])
				if code == column.Size {
					break
				}
				cell, stride = cell+code*stride, stride*column.Size
			}
			switch {
			case length == 0:
			case splines:
				c.share(counts[length-1][cell:], k, window[:length], row, 1, weights[row])
			default:
				counts[length-1][cell] += weights[row]
			}
		}
		return nil
	})
}

// share spreads weight over the splines of a window of observed cells, by their
// heights, which sum to 1. Counts begins at the cell of their first symbols.
func (c *Chain) share(counts []float64, k int, window []coded.Column, row int32, stride int, weight float64) {
	if len(window) == 0 {
		counts[0] += weight
		return
	}
	column := &window[0]
	if column.Shares == nil {
		c.share(counts, k-1, window[1:], row, stride*column.Size, weight)
		return
	}
	shares, masses := column.Shares[int(row)*column.Terms:][:column.Terms], c.sites[k].masses[column.Codes[row]:]
	total := 0.0
	for t, share := range shares {
		total += float64(share) * masses[t]
	}
	for t, share := range shares {
		c.share(counts[t*stride:], k-1, window[1:], row, stride*column.Size, float64(share)*masses[t]/total*weight)
	}
}

// Cores returns the chain as a train of mass 1, and spends the counts. Unit is
// the weight of one row. A smoothing of 0 is chosen for each length of context.
func (c *Chain) Cores(unit, smoothing float64) []coded.Core {
	laws := make([][]float64, len(c.sites)) // p(symbol | the longest context so far)
	for k := range c.sites {
		s := &c.sites[k]
		s.fold(unit)
		total := floats.Sum(s.counts[0]) + 0.5*float64(s.size)
		for _, count := range s.counts[0] {
			laws[k] = append(laws[k], (count+0.5)/total)
		}
	}
	for length := 1; length <= c.order; length++ {
		weight := smoothing
		if weight == 0 {
			weight = c.bestSmoothing(laws, length)
		}
		for k := length; k < len(c.sites); k++ {
			s := &c.sites[k]
			s.contexts(length, laws[k], func(counts, shorter []float64, total float64) {
				for symbol, count := range counts {
					counts[symbol] = count/(total+weight) + weight/(total+weight)*shorter[symbol]
				}
			})
			laws[k] = s.counts[length]
		}
	}
	cores := make([]coded.Core, len(c.sites))
	for k, law := range laws {
		size, right := c.sites[k].size, 1
		if k+1 < len(laws) {
			right = len(laws[k+1]) / c.sites[k+1].size
		}
		values := make([]float64, len(law)*right)
		for cell, probability := range law {
			values[cell*right+cell%right] = probability
		}
		cores[k] = engine.New(values, coded.Axes(len(law)/size, size, right)...)
	}
	return cores
}

// fold puts the counts in rows, and adds each to those of its shorter contexts.
func (s *site) fold(unit float64) {
	for _, counts := range s.counts {
		for cell := range counts {
			counts[cell] /= unit
		}
	}
	for length := len(s.counts) - 1; length > 0; length-- {
		shorter := s.counts[length-1]
		for cell, count := range s.counts[length] {
			shorter[cell%len(shorter)] += count
		}
	}
}

// contexts visits the counts after each context of a length, with the law after
// the next shorter one.
func (s *site) contexts(length int, shorter []float64, visit func(counts, shorter []float64, total float64)) {
	for start := 0; start < len(s.counts[length]); start += s.size {
		counts := s.counts[length][start:][:s.size]
		visit(counts, shorter[start%len(shorter):][:s.size], floats.Sum(counts))
	}
}

// bestSmoothing returns the weight, among powers of 2, under which each row is
// likeliest when it is left out of the counts.
func (c *Chain) bestSmoothing(laws [][]float64, length int) float64 {
	const least, powers = 0.25, 22 // from hardly any smoothing to half a million rows
	var likelihoods [powers]float64
	for k := length; k < len(c.sites); k++ {
		// About this much of a row falls in one cell of the window.
		own := 1.0
		for j := k - length; j <= k; j++ {
			if c.sites[j].masses != nil {
				own /= 2
			}
		}
		ownContext := own
		if c.sites[k].masses != nil {
			ownContext *= 2
		}
		c.sites[k].contexts(length, laws[k], func(counts, shorter []float64, total float64) {
			for symbol, count := range counts {
				for power := 0; count > 0 && power < powers; power++ {
					weight := least * float64(int(1)<<power)
					likelihoods[power] += count * math.Log((max(count-own, 0)+weight*shorter[symbol])/(max(total-ownContext, 0)+weight))
				}
			}
		})
	}
	return least * float64(int(1)<<floats.MaxIdx(likelihoods[:]))
}
