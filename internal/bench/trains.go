package main

import (
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// randomTrain has the given rank at every inner bond, even where it is redundant,
// as the NumPy baseline's has.
func randomTrain(sites, levels, rank int, draw func() float64) *tt.Train[float64] {
	ranks := slices.Concat([]int{1}, slices.Repeat([]int{rank}, sites-1), []int{1})
	cores := make([]*tensor.Dense[float64], sites)
	for site := range cores {
		cores[site] = must(tensor.FromFunc(func([]int) float64 { return draw() },
			tensor.Dim("left", ranks[site]), tensor.Dim("site", levels), tensor.Dim("right", ranks[site+1])))
	}
	return must(tt.New(cores, 0))
}

func (b *bench) draws() {
	const rows, sites, levels, rank = 1_000_000, 30, 9, 8
	train := randomTrain(sites, levels, rank, rand.New(rand.NewPCG(1, 1)).Float64)
	density := must(sampling.NewDensity(train, sampling.Indexed(sites, levels), nil))
	var drawn *sampling.Set
	b.time(job{
		name:  "10^6 draws, d = 30, 9 levels, rank 8",
		run:   func() { drawn = must(density.Sample(rows, rand.NewPCG(2, 2))) },
		peer:  []any{"draw", rows, sites, levels, rank},
		flops: 2 * rows * sites * rank * (levels + rank),
	})
	counts := make([]float64, levels*levels)
	for row := range slices.Chunk(drawn.Block().Bytes, sites) {
		counts[row[sites-2]*levels+row[sites-1]]++
	}
	for cell, share := range must(density.Probabilities("x29", "x30")).Data() {
		require(math.Abs(counts[cell]-share*rows) < 5*math.Sqrt(share*rows), "%g draws in a cell that expects %g", counts[cell], share*rows)
	}
}

func (b *bench) rounding() {
	const sites, levels, rank, target = 50, 10, 100, 50
	train := randomTrain(sites, levels, rank, rand.New(rand.NewPCG(1, 1)).NormFloat64)
	var rounded *tt.Train[float64]
	var reported float64
	b.time(job{
		name: "rounding, d = 50, 10 levels, rank 100 to 50",
		run: func() {
			var err error
			rounded, reported, err = train.Round(tensor.Truncation{MaxRank: target})
			check(err)
		},
		peer:  []any{"round", sites, levels, rank, target},
		gonum: func() { factoriseWithGonum(train, target) },
		// A site needs a triangular factor and a product going in, and at half the
		// height another factor and two products coming back.
		flops: sites * 2 * levels * rank * rank * (2*rank + 3*target),
	})
	distance := must(tt.RelativeDistance(rounded, train))
	require(slices.Max(rounded.Ranks()) == target && math.Abs(distance-reported) < 1e-9,
		"ranks %v, and an error of %g reported as %g", rounded.Ranks(), distance, reported)
}

// factoriseWithGonum does only the QR and the SVD that rounding needs at each
// site, so its time is a lower bound.
func factoriseWithGonum(train *tt.Train[float64], target int) {
	for site := 1; site < train.Len()-1; site++ {
		core := train.Core(site)
		shape := core.Shape()
		new(mat.QR).Factorize(mat.NewDense(shape[0], shape[1]*shape[2], core.Data()).T())
		height := target * shape[1]
		new(mat.SVD).Factorize(mat.NewDense(height, shape[2], core.Data()[:height*shape[2]]), mat.SVDThinU)
	}
}
