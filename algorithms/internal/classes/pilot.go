package classes

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/classcount"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/kernel/mixture"
	"github.com/tensorail/tensorail/internal/linalg"
)

type matrix = kernel.Matrix[float64]

func newMatrix(rows, columns int) matrix {
	return kernel.RowMajor(make([]float64, rows*columns), rows, columns)
}

const (
	// pilotRows is how many rows fix the classes of one fit. Each fit draws its own, and
	// their mean gains by how they differ.
	pilotRows = 2000
	// The rows are clustered by so many directions of large variance. Half as many score
	// 0.05 to 0.15 nats less on real tables.
	components = 16
	// powerSteps turn random directions into those. One is too few for a thousand columns.
	powerSteps = 2
	// classPrior is the weight, in rows, of a column's marginal in a pilot's class.
	classPrior = 2
	// blurs spread a count over about two bins on each side. Sharper classes score less.
	blurs = 6
)

// classes clusters random rows of the sample, and returns at most so many classes.
func (s *sample) classes(count int, rng *rand.Rand) (classcount.Classes, error) {
	pilot := rng.Perm(len(s.rows))[:min(len(s.rows), max(pilotRows, 4*count))]
	labels := make([]int, len(pilot))
	if count == 1 || s.indicators() == 0 {
		return s.describe(pilot, labels, 1), nil
	}
	points, err := s.embed(pilot, rng)
	if err != nil {
		return classcount.Classes{}, err
	}
	return s.describe(pilot, labels, cluster(labels, points, count, rng)), nil
}

// standardised is the indicators of some rows, less their means and times their scales.
// It is never stored, as most indicators are 0.
type standardised struct {
	set           [][]int32
	means, scales []float64
}

func (s *sample) standardise(pilot []int) standardised {
	const leastVariance = 0.1 // keeps a rare level from making a component of its own
	z := standardised{means: make([]float64, s.indicators())}
	for _, i := range pilot {
		z.set = append(z.set, s.set[i])
		for _, indicator := range s.set[i] {
			z.means[indicator]++
		}
	}
	floats.Scale(1/float64(len(pilot)), z.means)
	for _, mean := range z.means {
		z.scales = append(z.scales, 1/math.Sqrt(mean*(1-mean)+leastVariance))
	}
	return z
}

// times returns z directions, and overwrites the directions.
func (z standardised) times(directions matrix) matrix {
	product, offset := newMatrix(len(z.set), directions.Cols), make([]float64, directions.Cols)
	for indicator, scale := range z.scales {
		kernel.Scale(scale, directions.Row(indicator))
		kernel.Axpy(-z.means[indicator], directions.Row(indicator), offset)
	}
	for row, set := range z.set {
		copy(product.Row(row), offset)
		mixture.AddRows(product.Row(row), directions.Data, set)
	}
	return product
}

// transposedTimes returns zᵀ scores, for scores whose columns sum to 0.
func (z standardised) transposedTimes(scores matrix) matrix {
	product := newMatrix(len(z.means), scores.Cols)
	for row, set := range z.set {
		mixture.AddToRows(product.Data, scores.Row(row), set)
	}
	for indicator, scale := range z.scales {
		kernel.Scale(scale, product.Row(indicator))
	}
	return product
}

// embed projects the rows on random directions after some steps of the power method. That
// is near their leading principal components, and differs from fit to fit.
func (s *sample) embed(pilot []int, rng *rand.Rand) (matrix, error) {
	z, directions := s.standardise(pilot), newMatrix(s.indicators(), classcount.Lanes(components))
	for i := range directions.Data {
		directions.Data[i] = rng.NormFloat64()
	}
	for range powerSteps {
		directions = z.transposedTimes(z.times(directions))
	}
	orthonormal, _, err := linalg.QR(directions)
	if err != nil {
		return matrix{}, err
	}
	clear(directions.Data)
	for indicator := range directions.Rows {
		copy(directions.Row(indicator), orthonormal.Row(indicator))
	}
	points := z.times(directions)
	for row := range points.Rows {
		// Drawing far points in keeps outliers from taking most of the classes.
		if norm := math.Sqrt(kernel.Dot(points.Row(row), points.Row(row))); norm > 0 {
			kernel.Scale(1/math.Sqrt(norm), points.Row(row))
		}
	}
	return points, nil
}

// describe returns the weights and the smoothed marginals of the pilot's clusters.
func (s *sample) describe(pilot, labels []int, count int) classcount.Classes {
	symbols := len(s.Sizes)
	for _, size := range s.Sizes {
		symbols += size
	}
	counts, members := newMatrix(symbols, count), make([]float64, count)
	for i, label := range labels {
		members[label]++
		for _, symbol := range s.train.Uncommon(s.rows[pilot[i]]) {
			counts.Data[int(symbol)*count+label]++
		}
	}
	var classes classcount.Classes
	for _, size := range members {
		classes.Weights = append(classes.Weights, classcount.Compact(math.Log(size)))
	}
	first, odds := 0, slices.Repeat([]float64{1}, classcount.Lanes(count))
	for column, size := range s.Sizes {
		own := counts.Slice(first, first+size+1, 0, count)
		common, rest := own.Row(int(s.common[column])), slices.Clone(members)
		for symbol := range own.Rows {
			kernel.Axpy(-1, own.Row(symbol), rest)
		}
		if copy(common, rest); s.Widths[column] != nil {
			blur(own.Slice(0, size, 0, count))
		}
		for symbol, probability := range s.marginals[column] {
			floats.AddConst(classPrior*probability, own.Row(symbol))
		}
		for symbol := range size {
			if symbol == int(s.common[column]) {
				continue
			}
			floats.DivTo(odds[:count], own.Row(symbol), common)
			clear(odds[count:])
			floats.AddConst(1, odds[count:])
			mixture.Log(odds)
			for _, logarithm := range odds[:count] {
				classes.Odds = append(classes.Odds, classcount.Compact(logarithm))
			}
		}
		first += size + 1
	}
	return classes
}

// blur shares the counts of each bin with its neighbours, as a class has few rows for so many bins.
func blur(counts matrix) {
	for range blurs {
		for class := range counts.Cols {
			carried := 0.0
			for bin := range counts.Rows - 1 {
				flow := (counts.Row(bin + 1)[class] - counts.Row(bin)[class]) / 4
				counts.Row(bin)[class] += flow - carried
				carried = flow
			}
			counts.Row(counts.Rows - 1)[class] -= carried
		}
	}
}
