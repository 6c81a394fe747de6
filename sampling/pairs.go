package sampling

import (
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/scale"
	"slices"
)

// pairs visits every two of the sites, which are in the order of the draws, with the
// expectations of the products of their features: a row-major table with a row for
// each feature of the first. A site's features are the rows of a matrix of weights.
//
// The features of a group of sites pass through the engine as a batch of rows, so
// that each later site costs a few matrix products.
func (d *Density) pairs(sites []*site, featuresOf func(*site) kernel.Matrix[float64], visit func(first, second *site, expected []float64)) error {
	features := make([]kernel.Matrix[float64], len(sites))
	for k, s := range sites {
		features[k] = featuresOf(s)
	}
	if c := d.chain(); c != nil {
		c.pairs(sites, features, visit)
		return nil
	}
	var coefficients, expected []float64
	for from, most := 0, d.cachedRows(); from < len(sites)-1; {
		// The features of site from+i are the rows from starts[i] on.
		starts := []int{0, features[from].Rows}
		for _, next := range features[from+1:] {
			if rows := starts[len(starts)-1] + next.Rows; rows <= most {
				starts = append(starts, rows)
			} else {
				break
			}
		}
		group, rows := len(starts)-1, starts[len(starts)-1]
		batches := make([]*engine.Batch[float64], len(d.sums))
		for t, sums := range d.sums {
			batches[t] = sums.NewBatch(rows)
		}
		for k := from; k < len(sites); k++ {
			s, told := sites[k], min(k-from, group)
			coefficients, expected = memory.Resized(coefficients, rows*s.size), memory.Resized(expected, rows*features[k].Rows)
			if err := d.rawToward(coefficients, batches, s); err != nil {
				return err
			}
			kernel.Gemm(1, kernel.RowMajor(coefficients, rows, s.size), features[k].Transpose(), 0, kernel.RowMajor(expected, rows, features[k].Rows))
			for i := range told {
				visit(sites[from+i], s, expected[starts[i]*features[k].Rows:starts[i+1]*features[k].Rows])
			}
			if told == group {
				continue
			}
			for _, batch := range batches {
				weights := make([]float64, rows*s.size)
				copy(weights[starts[told]*s.size:], features[k].Data)
				batch.Weigh(s.column, weights, func(row int) bool { return row < starts[told] || row >= starts[told+1] })
			}
		}
		from += group
	}
	return nil
}

// rawToward sets the coefficients (rows, size) of a site, given what each row has
// said to the terms' batches, without normalising them.
func (d *Density) rawToward(coefficients []float64, batches []*engine.Batch[float64], s *site) error {
	clear(coefficients)
	for t, batch := range batches {
		toward, share := batch.Toward(s.column, nil), d.share(t)
		if toward.Err() != nil {
			return toward.Err()
		}
		toward.Each(func(row int, values []float64, exponent int) {
			for j, value := range values {
				coefficients[row*s.size+j] += scale.Number[float64]{Mantissa: value * share.Mantissa}.Shifted(exponent + share.Exponent)
			}
			for _, j := range s.vanishing {
				coefficients[row*s.size+j] = 0
			}
		})
	}
	return nil
}

// pairs is the vector path of [Density.pairs]. One walk carries the features of all
// the sites behind it as states.
func (c *chain) pairs(sites []*site, features []kernel.Matrix[float64], visit func(first, second *site, expected []float64)) {
	var carried, next, expected []float64
	starts := []int{0}
	for _, l := range c.links[sites[0].place : sites[len(sites)-1].place+1] {
		k := len(starts) - 1
		behind := kernel.RowMajor(carried, starts[k], l.left)
		next = slices.Grow(next[:0], behind.Rows*l.right)[:behind.Rows*l.right]
		kernel.Gemm(1, behind, l.summed(), 0, kernel.RowMajor(next, behind.Rows, l.right))
		if l.site == sites[k] {
			own := features[k]
			expected = slices.Grow(expected[:0], behind.Rows*own.Rows)[:behind.Rows*own.Rows]
			kernel.Gemm(1, behind, kernel.Product(l.table, own.Transpose()), 0, kernel.RowMajor(expected, behind.Rows, own.Rows))
			for i, first := range sites[:k] {
				visit(first, l.site, expected[starts[i]*own.Rows:starts[i+1]*own.Rows])
			}
			byFunction := kernel.RowMajor(make([]float64, l.size*l.right), l.size, l.right)
			for j := range l.size {
				kernel.Gemm(1, rowVector(l.before), l.slice(j), 0, rowVector(byFunction.Row(j)))
			}
			next, starts = append(next, kernel.Product(own, byFunction).Data...), append(starts, behind.Rows+own.Rows)
		}
		carried, next = next, carried
	}
}
