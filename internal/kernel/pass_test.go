package kernel

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func testPass[T Scalar](t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for length := range 70 {
		stride, from, other := length+rng.IntN(3), rng.IntN(length+1), PassRows*rng.IntN(2)
		p := Pass[T]{X: smallIntegers[T](rng, length), Y: smallIntegers[T](rng, length), V: smallIntegers[T](rng, length), Sums: smallIntegers[T](rng, length+16), Stride: stride}
		rows := smallIntegers[T](rng, 2*PassRows*stride)
		for i := range p.Weights {
			copy(p.Weights[i][:], smallIntegers[T](rng, PassRows))
		}
		wantRows, wantSums, wantDots := slices.Clone(rows), slices.Clone(p.Sums), [PassRows]T{}
		for i := range PassRows {
			for j := from; j < length; j++ {
				wantRows[i*stride+j] += p.Weights[0][i]*p.X[j] + p.Weights[1][i]*p.Y[j]
				wantDots[i] += wantRows[i*stride+j] * p.V[j]
				wantSums[j] += p.Weights[2][i] * wantRows[(other+i)*stride+j]
			}
		}
		if p.Run(rows, rows[other*stride:], from); !slices.Equal(rows, wantRows) || !slices.Equal(p.Sums, wantSums) || p.Dots != wantDots {
			t.Fatalf("columns %d to %d: got %v, %v, %v; want %v, %v, %v", from, length, rows, p.Sums, p.Dots, wantRows, wantSums, wantDots)
		}
	}
	ones := filledWith[T](1, 3)
	mustPanic(t, "short rows", func() {
		(&Pass[T]{X: ones, Y: ones, V: ones, Sums: ones, Stride: 3}).Run(make([]T, 11), make([]T, 12), 0)
	})
}

func TestPassMatchesNaiveLoops(t *testing.T) {
	onEveryVariant(t, testPass[float32], testPass[float64], testPass[complex64], testPass[complex128])
}
