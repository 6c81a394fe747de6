// Package counted estimates the law of each column, given a few others, from counts.
// A Markov chain becomes a train whose bonds carry the last few symbols, and any
// other graph a network with a factor for each column.
package counted

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/algorithms/internal/pool"
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/sampling"
)

// A View is a column whose symbols fall into Size groups.
type View struct {
	Column, Size int
	// Groups gives the group of each symbol. It is nil if each is its own.
	Groups []int
}

// Whole returns the view of a column that tells all its symbols apart.
func Whole(variables []sampling.Variable, column int) View {
	return View{Column: column, Size: variables[column].Size()}
}

// Group returns that of a symbol.
func (v *View) Group(symbol int) int {
	if v.Groups == nil {
		return symbol
	}
	return v.Groups[symbol]
}

// A Family is a whole column, and then its parents. The law given some parents is
// smoothed towards the law given all but the last of them.
type Family []View

// counts holds a table for each family.
type counts struct {
	variables []sampling.Variable
	// masses holds those of each column's splines, and nil for levels.
	masses [][]float64
	tables []table
}

type table struct {
	Family
	// cells[m] holds the rows in which the first m parents are observed and the next is
	// not, by context and symbol. The symbol varies fastest, and then the first parent.
	// Smoothing replaces them by the law given those parents.
	cells [][]float64
	// law is p(symbol | as many parents as have been taken in), in the same layout.
	law []float64
}

// newCounts returns no counts. Every continuous variable must have a spline basis.
func newCounts(variables []sampling.Variable, families []Family) counts {
	c := counts{variables, make([][]float64, len(variables)), make([]table, len(families))}
	for column, variable := range variables {
		if variable.Basis != nil {
			c.masses[column] = basis.Integrals(variable.Basis, math.Inf(-1), math.Inf(1))
		}
	}
	for k, family := range families {
		t, cells := &c.tables[k], 1
		t.Family = family
		for _, view := range family {
			cells *= view.Size
			t.cells = append(t.cells, make([]float64, cells))
		}
	}
	return c
}

// An adder counts the listed rows.
type adder func(ctx context.Context, columns []coded.Column, weights []float64, rows []int32) error

// stream counts all the samples, and returns the weight of one row.
func (add adder) stream(ctx context.Context, samples sampling.Samples, splines []coded.Spline, progress func(done int64)) (unit float64, err error) {
	piece, err := pool.New(samples.Variables())
	if err != nil {
		return 0, err
	}
	census, err := pool.Scan(ctx, samples, progress, func(block *sampling.Block) error {
		piece.Load(block)
		return add(ctx, piece.Table(splines).Columns, piece.Weights, piece.All())
	})
	if err != nil {
		return 0, err
	}
	return census.Unit, nil
}

// Add counts the listed rows.
func (c *counts) Add(ctx context.Context, columns []coded.Column, weights []float64, rows []int32) error {
	return parallel.For(ctx, len(c.tables), func(_, k int) error {
		t, plain := &c.tables[k], true
		members := make([]coded.Column, len(t.Family))
		for i, view := range t.Family {
			members[i] = columns[view.Column]
			plain = plain && members[i].Shares == nil && view.Groups == nil
		}
		for _, row := range rows {
			observed, cell, stride := 0, 0, 1
			for ; observed < len(members); observed++ {
				column := &members[observed]
				code := int(column.Codes[row])
				if code == column.Size {
					break
				}
				cell, stride = cell+code*stride, stride*column.Size
			}
			switch {
			case observed == 0:
			case plain:
				t.cells[observed-1][cell] += weights[row]
			default:
				c.share(t.cells[observed-1], t.Family, members[:observed], row, 1, weights[row])
			}
		}
		return nil
	})
}

// share spreads weight over the splines of a row's observed cells, by their heights,
// which sum to 1.
func (c *counts) share(cells []float64, views []View, members []coded.Column, row int32, stride int, weight float64) {
	if len(members) == 0 {
		cells[0] += weight
		return
	}
	view, column := &views[0], &members[0]
	first := int(column.Codes[row])
	if column.Shares == nil {
		c.share(cells[view.Group(first)*stride:], views[1:], members[1:], row, stride*view.Size, weight)
		return
	}
	shares, masses := column.Shares[int(row)*column.Terms:][:column.Terms], c.masses[view.Column][first:]
	total := 0.0
	for t, share := range shares {
		total += float64(share) * masses[t]
	}
	for t, share := range shares {
		c.share(cells[view.Group(first+t)*stride:], views[1:], members[1:], row, stride*view.Size, float64(share)*masses[t]/total*weight)
	}
}

// start puts the counts in rows of weight unit, adds each to those of its shorter
// contexts, and sets the law given no parent, with half a row added to each symbol.
func (t *table) start(unit float64) {
	for _, cells := range t.cells {
		for cell := range cells {
			cells[cell] /= unit
		}
	}
	for parents := len(t.cells) - 1; parents > 0; parents-- {
		shorter := t.cells[parents-1]
		for cell, count := range t.cells[parents] {
			shorter[cell%len(shorter)] += count
		}
	}
	total := floats.Sum(t.cells[0]) + 0.5*float64(len(t.cells[0]))
	for _, count := range t.cells[0] {
		t.law = append(t.law, (count+0.5)/total)
	}
	t.cells[0] = t.law
}

// contexts visits the counts after each context of that many parents, with the law
// given one fewer.
func (t *table) contexts(parents int, visit func(counts, shorter []float64, total float64)) {
	size := t.Family[0].Size
	for start := 0; start < len(t.cells[parents]); start += size {
		counts := t.cells[parents][start:][:size]
		visit(counts, t.law[start%len(t.law):][:size], floats.Sum(counts))
	}
}

// takeIn makes the law that given one more parent, and spends its counts. The law so
// far has the weight of that many rows.
func (t *table) takeIn(parents int, weight float64) {
	t.contexts(parents, func(counts, shorter []float64, total float64) {
		for symbol, count := range counts {
			counts[symbol] = count/(total+weight) + weight/(total+weight)*shorter[symbol]
		}
	})
	t.law = t.cells[parents]
}

// mostSmoothing is the greatest weight that is tried: half a million rows.
const mostSmoothing = 1 << 19

// bestSmoothing returns the weight for takeIn, among the powers of 2 from least on,
// under which each row of the tables is likeliest when it is left out of the counts.
func (c *counts) bestSmoothing(tables []table, parents int, least float64) float64 {
	likelihoods := make([]float64, math.Ilogb(mostSmoothing/least)+1)
	for _, t := range tables {
		context := 0
		t.contexts(parents, func(counts, shorter []float64, total float64) {
			ownContext, rest := 1.0, context
			for _, view := range t.Family[1 : parents+1] {
				ownContext, rest = ownContext*c.ownShare(view, rest%view.Size), rest/view.Size
			}
			context++
			for symbol, count := range counts {
				own := ownContext * c.ownShare(t.Family[0], symbol)
				for power, weight := 0, least; count > 0 && power < len(likelihoods); power, weight = power+1, 2*weight {
					likelihoods[power] += count * math.Log((max(count-own, 0)+weight*shorter[symbol])/(max(total-ownContext, 0)+weight))
				}
			}
		})
	}
	return math.Ldexp(least, slices.Index(likelihoods, slices.Max(likelihoods)))
}

// ownShare is about how much of a row falls to one symbol or group of a view.
func (c *counts) ownShare(view View, symbol int) float64 {
	if smooth, _ := piecewise.Parts(c.variables[view.Column].Basis); smooth != nil && view.Groups == nil && symbol < smooth.Size() {
		return 0.5
	}
	return 1
}
