package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tt"
)

// generalSketch times a sketch that has no path of its own, as a user's has none.
func (b *bench) generalSketch() {
	const rows, sites, size = 1_000_000, 30, 16
	// At each site a row passes through a left and a right core, and enters one sum.
	b.timeFit(job{name: "RandomTrain, 10^6 rows, d = 30, 9 levels", flops: 3 * 2 * rows * sites * size * size},
		discreteProblem(rows, sites), algorithms.TTRS{Ranks: []int{fitRank}, Sketch: sketching.RandomTrain{Size: size}}, 0.2)
}

// queries times draws and scores of the models that fits give.
func (b *bench) queries() {
	const rows, sites = 1_000_000, 15
	samples := continuousProblem(rows, sites).samples
	b.timeQueries("10^6 rows, d = 15, chosen bases", must(algorithms.TTRS{}.Fit(context.Background(), samples)).Density, rows)
	b.timeQueries("10^6 rows, d = 15, Fourier M = 15", must(continuousFit.Fit(context.Background(), samples)).Density, rows)

	// A mean of EM fits is a sum of non-negative trains, whose cores are block diagonal.
	const columns, rank = 100, 32
	random := rand.New(rand.NewPCG(1, 1))
	term := func() *tt.Train[float64] {
		return randomTrain(columns, 2, rank, func() float64 { return math.Pow(random.Float64(), 8) })
	}
	mean := must(sampling.NewDensity(must(tt.Add(term(), term(), term(), term())), sampling.Indexed(columns, 2), nil))
	b.timeQueries("10^5 rows, 4 trains of rank 32", mean, 100_000)
}

func (b *bench) timeQueries(name string, density *sampling.Density, rows int) {
	drawn := must(density.Sample(rows, rand.NewPCG(2, 2)))
	b.time(job{name: "draws: " + name, run: func() { drawn = must(density.Sample(rows, rand.NewPCG(2, 2))) }})
	var score sampling.Score
	b.time(job{
		name: "scores: " + name,
		run:  func() { score = must(density.Score(context.Background(), drawn)) },
		note: func(float64) string {
			require(score.ImpossibleRows == 0, "%d draws are impossible", score.ImpossibleRows)
			return fmt.Sprintf("mean %.9f, clipped %.9f", score.MeanLogLikelihood, score.Clipped)
		},
	})
}
