package classes

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
)

// clusterSteps are enough, as the classes need not be optimal: twice as many score the same.
const clusterSteps = 5

// cluster labels the points by k-means, and returns how many clusters have any.
func cluster(labels []int, points matrix, count int, rng *rand.Rand) int {
	centres := seeds(points, count, rng)
	for range clusterSteps {
		if !assign(labels, points, centres) {
			break
		}
		centres = means(labels, points, centres.Rows)
	}
	return means(labels, points, centres.Rows).Rows
}

// seeds picks centres by k-means++: each in proportion to a point's squared distance from
// the nearest so far. It stops early if every point is one of them.
func seeds(points matrix, count int, rng *rand.Rand) matrix {
	const coincident = 1e-6 // far above rounding, and far below the distance of two rows that differ
	var centres []float64
	gaps, squares, products := slices.Repeat([]float64{math.Inf(1)}, points.Rows), make([]float64, points.Rows), newMatrix(points.Rows, 1)
	for row := range squares {
		squares[row] = kernel.Dot(points.Row(row), points.Row(row))
	}
	for next := rng.IntN(points.Rows); ; {
		centres = append(centres, points.Row(next)...)
		kernel.GemmSerial(1, points, kernel.RowMajor(points.Row(next), points.Cols, 1), 0, products)
		for row, product := range products.Data {
			if distance := squares[row] + squares[next] - 2*product; distance < gaps[row] {
				gaps[row] = max(distance, 0)
			}
		}
		total := floats.Sum(gaps)
		if len(centres) == count*points.Cols || total < coincident {
			return kernel.RowMajor(centres, len(centres)/points.Cols, points.Cols)
		}
		next = pick(gaps, total*rng.Float64())
	}
}

// assign labels each point with its nearest centre, and reports whether a label changed.
func assign(labels []int, points, centres matrix) (changed bool) {
	const tile = 64 // points whose distances stay in cache
	halves, nearness := make([]float64, centres.Rows), newMatrix(tile, centres.Rows)
	for c := range halves {
		halves[c] = -kernel.Dot(centres.Row(c), centres.Row(c)) / 2
	}
	for from := 0; from < points.Rows; from += tile {
		to := min(from+tile, points.Rows)
		for row := range tile {
			copy(nearness.Row(row), halves)
		}
		kernel.GemmSerial(1, points.Slice(from, to, 0, points.Cols), centres.Transpose(), 1, nearness.Slice(0, to-from, 0, centres.Rows))
		for row := from; row < to; row++ {
			// Few centres beat the last label, so this branch is seldom mispredicted.
			own := nearness.Row(row - from)
			best := own[labels[row]]
			for c, value := range own {
				if value > best {
					best, labels[row], changed = value, c, true
				}
			}
		}
	}
	return changed
}

// means returns the centres of the clusters that have points, and renumbers the labels.
func means(labels []int, points matrix, count int) matrix {
	sizes, numbers, kept := make([]float64, count), make([]int, count), 0
	for _, label := range labels {
		sizes[label]++
	}
	for label, size := range sizes {
		if numbers[label] = kept; size > 0 {
			kept++
		}
	}
	centres := newMatrix(kept, points.Cols)
	for row, label := range labels {
		labels[row] = numbers[label]
		kernel.Axpy(1/sizes[label], points.Row(row), centres.Row(labels[row]))
	}
	return centres
}
