package models

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
)

const (
	// pullCells makes cubic interpolation of a pull accurate to about 1e-11.
	pullCells = 4096
	pullStep  = 2.0 * fieldLimit / pullCells
	// drawBlock rows share a generator, whichever thread draws them.
	drawBlock = 4096
)

// fieldSampler draws the continuous Ginzburg-Landau chain by rejection, many
// times faster than inverting a CDF in 112 functions. Given its predecessor a
// variable is a unit Gaussian around it, times the pull of its own well and of
// the rest of the chain.
type fieldSampler struct {
	sites int
	// pulls[n] is the pull, below 1, on a variable with n more after it, on an
	// even grid that starts one step below the interval. The last serves all
	// longer chains, since it no longer changes.
	pulls [][]float64
}

func newFieldSampler(sites int, nodes, weights []float64) *fieldSampler {
	sampler := &fieldSampler{sites: sites}
	// The rest of the chain acts through weighted positions of the next variable.
	positions, masses := []float64{0}, []float64{1}
	pull := func(x float64) (sum float64) {
		for i, position := range positions {
			sum += masses[i] * math.Exp(-spring(x, position)-well(x))
		}
		return sum
	}
	for range sites {
		table := make([]float64, pullCells+3)
		for i := range table {
			table[i] = pull(float64(i-1)*pullStep - fieldLimit)
		}
		// The margin covers a peak between grid points.
		scale := 0.999 / floats.Max(table)
		floats.Scale(scale, table)
		if known := len(sampler.pulls); known > 0 && floats.Distance(table, sampler.pulls[known-1], math.Inf(1)) < 1e-14 {
			break
		}
		sampler.pulls = append(sampler.pulls, table)
		next := make([]float64, len(nodes))
		for i, node := range nodes {
			next[i] = scale * weights[i] * pull(node)
		}
		positions, masses = nodes, next
	}
	return sampler
}

func (s *fieldSampler) sample(rows int, src rand.Source) (*sampling.Set, error) {
	if rows < 0 {
		return nil, fmt.Errorf("%w: cannot draw %d rows", ErrInvalid, rows)
	}
	cells, err := memory.Elements(8, rows, s.sites)
	if err != nil {
		return nil, err
	}
	values, seed := make([]float64, cells), orFixed(src).Uint64()
	err = parallel.For(context.Background(), (rows+drawBlock-1)/drawBlock, func(_, block int) error {
		random := rand.New(rand.NewPCG(seed, uint64(block)))
		for row := block * drawBlock; row < min(rows, (block+1)*drawBlock); row++ {
			x := 0.0
			for site := range s.sites {
				x = drawNext(x, s.pulls[min(s.sites-site, len(s.pulls))-1], random)
				values[row*s.sites+site] = x
			}
		}
		return nil
	})
	if err != nil {
		return nil, err
	}
	variables := make([]sampling.Variable, s.sites)
	for site := range variables {
		variables[site] = sampling.Continuous(fmt.Sprint("x", site+1), nil)
	}
	return sampling.FromValues(variables, values, nil)
}

func drawNext(previous float64, pull []float64, random *rand.Rand) float64 {
	for {
		x := previous + random.NormFloat64()
		place := (x + fieldLimit) / pullStep
		if place < 0 || place >= pullCells {
			continue
		}
		cell := int(place)
		t, y := place-float64(cell), pull[cell:cell+4]
		// The Lagrange cubic through the grid points at t = -1, 0, 1 and 2.
		height := (t*(t-1)*((t+1)*y[3]-(t-2)*y[0]) + 3*(t+1)*(t-2)*((t-1)*y[1]-t*y[2])) / 6
		if random.Float64() < height {
			return x
		}
	}
}
