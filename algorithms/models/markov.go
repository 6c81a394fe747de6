package models

import (
	"fmt"
	"math"
	"math/rand/v2"
	"strconv"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// Markov returns the Markov chain of the given order whose probability is
// proportional to the product of factor over the sites. The window holds the
// levels of the order sites before site, or of as many as there are, and then
// its own. A factor is any non-negative weight, such as a transition probability.
func Markov(sites, levels, order int, factor func(site int, window []int) float64) (*Model, error) {
	if factor == nil {
		return nil, fmt.Errorf("%w: the factor is nil", ErrInvalid)
	}
	cores, err := markovCores(sites, levels, order, factor)
	if err != nil {
		return nil, err
	}
	return fromCores(cores, sampling.Indexed(sites, levels))
}

// RandomMarkov returns a Markov chain whose every transition law is drawn
// uniformly from the simplex. A nil src stands for a fixed seed.
func RandomMarkov(sites, levels, order int, src rand.Source) (*Model, error) {
	random := rand.New(orFixed(src))
	var law []float64
	return Markov(sites, levels, order, func(_ int, window []int) float64 {
		level := window[len(window)-1]
		if level == 0 {
			law = law[:0]
			for range levels {
				law = append(law, random.ExpFloat64())
			}
			floats.Scale(1/floats.Sum(law), law)
		}
		return law[level]
	})
}

// markovCores builds a train whose bonds carry the last order levels. It calls
// factor on the windows of each site in lexicographic order.
func markovCores(sites, levels, order int, factor func(site int, window []int) float64) ([]*tensor.Dense[float64], error) {
	if order < 0 {
		return nil, fmt.Errorf("%w: the order is %d", ErrInvalid, order)
	}
	if err := checkSize(sites, levels, math.Pow(float64(levels), float64(min(order, sites-1)))); err != nil {
		return nil, err
	}
	cores, left := make([]*tensor.Dense[float64], sites), 1
	for site := range cores {
		right := left
		if site == sites-1 {
			right = 1
		} else if site < order {
			right *= levels
		}
		core, err := newCore(left, levels, right)
		if err != nil {
			return nil, err
		}
		window := make([]int, min(site, order)+1)
		for code := range left * levels {
			for at, rest := len(window)-1, code; at >= 0; at, rest = at-1, rest/levels {
				window[at] = rest % levels
			}
			weight := factor(site, window)
			if !isWeight(weight) {
				return nil, fmt.Errorf("site %d, window %v: %w: the factor is %g", site, window, ErrInvalid, weight)
			}
			core.Set(weight, code/levels, code%levels, code%right)
		}
		cores[site], left = core, right
	}
	return cores, nil
}

// onGrid returns the Markov chain with probability proportional to
// exp(-Σ energy) whose levels stand for, and are named by, the grid's numbers.
func onGrid(sites int, grid []float64, order int, energy func(site int, window []float64) float64) (*Model, error) {
	var points []float64
	cores, err := markovCores(sites, len(grid), order, func(site int, window []int) float64 {
		points = points[:0]
		for _, level := range window {
			points = append(points, grid[level])
		}
		return math.Exp(-energy(site, points))
	})
	if err != nil {
		return nil, err
	}
	names := make([]string, len(grid))
	for level, point := range grid {
		names[level] = strconv.FormatFloat(point, 'g', 12, 64)
	}
	variables := sampling.Indexed(sites, len(grid))
	for site := range variables {
		variables[site].Levels = names
	}
	return fromCores(cores, variables)
}

func isWeight(x float64) bool { return x >= 0 && x <= math.MaxFloat64 }

func orFixed(src rand.Source) rand.Source {
	if src == nil {
		return rand.NewPCG(0, 0)
	}
	return src
}
