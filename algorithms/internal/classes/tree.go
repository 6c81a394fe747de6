package classes

import (
	"context"
	"math"
	"math/bits"

	"github.com/tensorail/tensorail/algorithms/internal/spanning"
	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/kernel/mixture"
	"github.com/tensorail/tensorail/internal/memory"
)

// tree returns each column's parent in the spanning tree of the dependence that the
// classes leave.
//
// Two indicators are both 1 in some rows, and the classes explain a part of that number.
// The rest is their covariance within the classes. Its square, over their variances there,
// is near twice their conditional information, less what chance gives. That overstates
// what a rare indicator can tell, so it is weighted by the smaller deviation.
func (s *sample) tree(ctx context.Context, classifier *classcount.Classifier) ([]int, error) {
	const block = 64 // columns whose products with all earlier ones are held at once
	loadings := s.loadings(classifier)
	precisions, deviations := make([]float32, s.indicators()), make([]float32, s.indicators())
	for i := range precisions {
		// One row more keeps an indicator that the classes fix from dividing by 0.
		variance := max(together(s.bits[i], s.bits[i])-kernel.Dot(loadings.Row(i), loadings.Row(i)), 0) + 1
		precisions[i], deviations[i] = 1/variance, float32(math.Sqrt(float64(variance)))
	}
	var (
		tree      spanning.Tree
		buffer    []float32
		strengths = make([]float32, len(s.Sizes))
		chance    = 1 / float32(len(s.rows))
	)
	for from := 0; from < len(s.Sizes); from += block {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		to := min(from+block, len(s.Sizes))
		first, end := s.firsts[from], s.firsts[to]
		buffer = memory.Resized(buffer, (end-first)*end)
		explained := kernel.RowMajor(buffer, end-first, end)
		kernel.GemmSerial(1, loadings.Slice(first, end, 0, loadings.Cols), loadings.Slice(0, end, 0, loadings.Cols).Transpose(), 0, explained)
		for column := from; column < to; column++ {
			clear(strengths[:column])
			for i := s.firsts[column]; i < s.firsts[column+1]; i++ {
				for j, part := range explained.Row(i - first)[:s.firsts[column]] {
					covariance := together(s.bits[i], s.bits[j]) - part
					strengths[s.columnOf[j]] += (covariance*covariance*precisions[i]*precisions[j] - chance) * min(deviations[i], deviations[j])
				}
			}
			tree.Add(strengths)
		}
	}
	return tree.Parents(0), nil
}

// loadings returns, for each indicator and class, the posteriors summed over the rows
// where it is 1, and divided by the root of their sum over all rows. The product of two
// indicators' loadings is the number of rows in which the classes expect both.
func (s *sample) loadings(classifier *classcount.Classifier) kernel.Matrix[float32] {
	lanes := classifier.Lanes()
	sums, totals, posterior := make([]float64, s.indicators()*lanes), make([]float64, lanes), make([]float64, lanes)
	for i, row := range s.rows {
		classifier.Posterior(posterior, s.train, row, 1)
		mixture.AddToRows(sums, posterior, s.set[i])
		kernel.Axpy(1, posterior, totals)
	}
	// Smaller loadings change nothing, and their products would be slow denormal numbers.
	const negligible = 1e-9
	for class, total := range totals {
		totals[class] = 1 / math.Sqrt(total+negligible)
	}
	loadings := kernel.RowMajor(make([]float32, len(sums)), s.indicators(), lanes)
	for i := range loadings.Rows {
		for class, scale := range totals {
			if loading := sums[i*lanes+class] * scale; loading > negligible {
				loadings.Data[i*lanes+class] = float32(loading)
			}
		}
	}
	return loadings
}

// together counts the rows in which both indicators are 1.
func together(a, b []uint64) float32 {
	count := 0
	for i, word := range b[:len(a)] {
		count += bits.OnesCount64(a[i] & word)
	}
	return float32(count)
}

// chain returns the parents of columns that each follow the one before.
func chain(columns int) []int {
	parents := make([]int, columns)
	for column := range parents {
		parents[column] = column - 1
	}
	return parents
}
