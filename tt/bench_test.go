package tt

import (
	"testing"

	"github.com/tensorail/tensorail/tensor"
)

// gaussian returns a train with standard normal cores and the same rank at every
// bond, even where the sizes allow less.
func gaussian(sites, size, rank int) *Train[float64] {
	random, cores := seeded(0), make([]*tensor.Dense[float64], sites)
	ranks := append(append([]int{1}, repeat(rank, sites-1)...), 1)
	for site := range cores {
		cores[site] = randomDense[float64](random, ranks[site], size, ranks[site+1])
	}
	return must(New(cores, 0))
}

func BenchmarkRound(b *testing.B) {
	x := gaussian(50, 10, 100)
	for b.Loop() {
		must2(x.Round(tensor.Truncation{MaxRank: 50}))
	}
}

func BenchmarkRoundSum(b *testing.B) {
	term := gaussian(50, 10, 20)
	x, truncation := must(Add(term, repeat(term, 9)...)), tensor.Truncation{MaxRank: 20}
	b.Run("deterministic", func(b *testing.B) {
		for b.Loop() {
			must2(x.Round(truncation))
		}
	})
	b.Run("randomised", func(b *testing.B) {
		for b.Loop() {
			must2(x.RoundRandomised(truncation, RandomisedOptions{}))
		}
	})
}

func BenchmarkEvaluate(b *testing.B) {
	const sites, size, entries = 30, 9, 100_000
	x, random, indices := gaussian(sites, size, 16), seeded(1), make([]int, entries*sites)
	for at := range indices {
		indices[at] = random.IntN(size)
	}
	for b.Loop() {
		must(x.Evaluate(indices))
	}
}

func BenchmarkFromDense(b *testing.B) {
	dense := must(gaussian(7, 10, 20).Dense())
	for b.Loop() {
		must2(FromDense(dense, tensor.Truncation{Tol: 1e-10}))
	}
}

func BenchmarkSmallRanks(b *testing.B) {
	x, index := gaussian(100, 4, 8), make([]int, 100)
	for name, run := range map[string]func(){
		"At":       func() { x.At(index...) },
		"Sum":      func() { x.Sum() },
		"Dot":      func() { must(Dot(x, x)) },
		"Norm":     func() { x.Norm() },
		"Add":      func() { must(Add(x, x)) },
		"Hadamard": func() { must(Hadamard(x, x)) },
		"Round":    func() { must2(x.Round(tensor.Truncation{MaxRank: 4})) },
	} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				run()
			}
		})
	}
}
