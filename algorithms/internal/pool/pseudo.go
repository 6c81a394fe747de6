package pool

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/algorithms/internal/coded"
	"github.com/tensorail/tensorail/internal/parallel"
)

// Pseudo-rows smooth a fit to few rows by what is known of the kind of data,
// with no change to EM. The functions here return a copy of the pool with such
// rows at its end, and the rows to train on; or nil if they do not apply.

// Shifted adds each row moved a few columns to the left and to the right, so
// that the sites of a sequence share their evidence with their neighbours.
func (p *Pool) Shifted(rows []int32) (*Pool, []int32) {
	// A copy counts less the further it moved. Past mostCells, a site has rows enough.
	const reach, share, mostCells = 3, 0.5, 200_000
	width := len(p.Variables)
	alike := func(v []string) bool { return v != nil && slices.Equal(v, p.Variables[0].Levels) }
	for _, variable := range p.Variables {
		if !alike(variable.Levels) || width <= reach || p.Len()*width > mostCells {
			return nil, nil
		}
	}
	extended, train := p.pick(p.All()), slices.Clone(rows)
	padded := slices.Repeat([]float64{math.NaN()}, width+2*reach)
	for _, row := range rows {
		p.Row(padded[reach:], row)
		for shift := 1; shift <= reach; shift++ {
			for _, start := range []int{reach - shift, reach + shift} {
				train = append(train, extended.Append(padded[start:start+width], p.Weights[row]*share/float64(shift)))
			}
		}
	}
	return extended, train
}

const (
	// These bound the copies, and so the time: many rows need no smoothing.
	jitterRows, jitterCells = 48_000, 400_000
	mostCopies              = 64
	// fewNeighbours and manyNeighbours bound the neighbourhoods, which are drawn
	// at all scales between the two.
	fewNeighbours, manyNeighbours = 10, 60
	// jitterWeight is the total weight of a row's copies, in rows.
	jitterWeight = 4
)

// Jittered adds copies of each row whose continuous cells are drawn from a
// Gaussian shaped like the row's nearest neighbours. Unlike smoothing along
// each axis, that keeps the local correlation between columns. A cell on a point
// mass stays there.
func (p *Pool) Jittered(ctx context.Context, rows []int32, splines []coded.Spline, rng *rand.Rand) (*Pool, []int32, error) {
	columns := p.Continuous()
	copies := min(mostCopies, jitterRows/p.Len(), jitterCells/(p.Len()*len(p.Variables)))
	if len(columns) == 0 || copies < 4 || len(rows) < 2*fewNeighbours {
		return nil, nil, nil
	}
	neighbours, err := p.neighbours(ctx, rows, min(manyNeighbours, len(rows)/2))
	if err != nil {
		return nil, nil, err
	}
	extended, train := p.pick(p.All()), slices.Clone(rows)
	for _, row := range rows {
		extended.Weights[row] *= jitterWeight / float64(copies+1)
	}
	numbers := make([][]float64, len(p.Variables))
	for _, column := range columns {
		numbers[column] = p.Numbers(column)
	}
	cells, noise := make([]float64, len(p.Variables)), make([]float64, manyNeighbours)
	for i, row := range rows {
		for range copies {
			count := int(fewNeighbours * math.Pow(float64(len(neighbours[i]))/fewNeighbours, rng.Float64()))
			// A random width gives the kernel heavier tails than a Gaussian's.
			width := math.Exp(0.25 * rng.NormFloat64())
			for j := range count {
				noise[j] = width * rng.NormFloat64()
			}
			p.Row(cells, row)
			for _, column := range columns {
				value := jitter(numbers[column], row, neighbours[i][:count], noise)
				if splines[column].Holds(value) && !splines[column].IsPoint(cells[column]) {
					cells[column] = value
				}
			}
			train = append(train, extended.Append(cells, extended.Weights[row]))
		}
	}
	return extended, train, ctx.Err()
}

// jitter moves a cell halfway to the mean of its neighbours, and adds their
// deviations in the proportions of noise. A missing cell stays missing.
func jitter(values []float64, row int32, neighbours []int32, noise []float64) float64 {
	var count, sum, weighted, noiseSum float64
	for j, neighbour := range neighbours {
		if offset := values[neighbour] - values[row]; !math.IsNaN(offset) {
			count, sum, weighted, noiseSum = count+1, sum+offset, weighted+noise[j]*offset, noiseSum+noise[j]
		}
	}
	mean := sum / count
	return values[row] + mean/2 + (weighted-mean*noiseSum)/math.Sqrt(count)
}

// neighbours returns the nearest rows to each of rows, nearest first.
func (p *Pool) neighbours(ctx context.Context, rows []int32, count int) ([][]int32, error) {
	type candidate struct {
		distance float32
		row      int32
	}
	places := p.places(rows)
	nearest := make([][]int32, len(rows))
	err := parallel.For(ctx, len(rows), func(_, i int) error {
		distances := make([]float32, len(rows))
		for column, place := range places {
			addDistances(distances, place, place[i], p.Variables[column].IsCategorical())
		}
		best := make([]candidate, 0, count+1)
		for j, distance := range distances {
			if len(best) < count || distance < best[count-1].distance {
				at, _ := slices.BinarySearchFunc(best, distance, func(c candidate, d float32) int { return cmp.Compare(c.distance, d) })
				best = slices.Insert(best, at, candidate{distance, rows[j]})
				best = best[:min(len(best), count)]
			}
		}
		for _, c := range best {
			nearest[i] = append(nearest[i], c.row)
		}
		return nil
	})
	return nearest, err
}

// addDistances adds one column's squared distances from here. Two different
// levels are as far apart as two typical standardised values.
func addDistances(distances, place []float32, here float32, categorical bool) {
	for j, there := range place {
		if !categorical {
			distances[j] += (there - here) * (there - here)
		} else if there != here {
			distances[j] += 2
		}
	}
}

// places returns the cells of rows by column: levels as they are, and values
// standardised, with 0 for a missing one.
func (p *Pool) places(rows []int32) [][]float32 {
	places := make([][]float32, len(p.Variables))
	for column := range places {
		places[column] = make([]float32, len(rows))
		for i, code := range pickCells(p.Codes[column], rows) {
			places[column][i] = float32(code)
		}
		values := pickCells(p.Numbers(column), rows)
		observed := slices.DeleteFunc(slices.Clone(values), math.IsNaN)
		mean, norm := 0.0, 0.0
		for _, value := range observed {
			mean += value / float64(len(observed))
		}
		for _, value := range observed {
			norm = math.Hypot(norm, value-mean)
		}
		for i, value := range values {
			if norm > 0 && !math.IsNaN(value) {
				places[column][i] = float32((value - mean) / norm * math.Sqrt(float64(len(observed))))
			}
		}
	}
	return places
}
