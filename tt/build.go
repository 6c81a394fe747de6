package tt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
)

// Constant returns the rank-one train of those sizes whose entries all equal value.
func Constant[T tensor.Scalar](value T, sizes ...int) (*Train[T], error) {
	ones, err := filled(sizes, 1, func(values []T, _ int) {
		for level := range values {
			values[level] = 1
		}
	})
	if err != nil {
		return nil, err
	}
	return ones.Scale(value)
}

// RankOne returns the outer product of the vectors, one for each site.
func RankOne[T tensor.Scalar](vectors ...[]T) (*Train[T], error) {
	cores := make([]engine.Tensor[T], len(vectors))
	for site, vector := range vectors {
		if len(vector) == 0 {
			return nil, fmt.Errorf("site %d: %w: the vector is empty", site, tensor.ErrShape)
		}
		cores[site] = newCore(slices.Clone(vector), 1, len(vector), 1)
	}
	return fromCores(cores, 0)
}

// Random returns a train with Gaussian cores, scaled so that its expected squared
// norm is 1. Each bond has the given rank, or the most that the sizes allow if
// that is less. A nil src is a fixed seed.
func Random[T tensor.Scalar](src rand.Source, sizes []int, rank int) (*Train[T], error) {
	if rank < 1 {
		return nil, fmt.Errorf("rank %d: %w: want at least 1", rank, tensor.ErrOption)
	}
	random := generator(src)
	return filled(sizes, rank, func(values []T, left int) {
		fillNormal(values, random, 1/math.Sqrt(float64(len(values)/left)))
	})
}

// filled returns a train with ranks as near to rank as the sizes allow. fill gets
// the entries of each core in turn, and its left rank.
func filled[T tensor.Scalar](sizes []int, rank int, fill func(values []T, left int)) (*Train[T], error) {
	if err := checkSizes(sizes); err != nil {
		return nil, err
	}
	ranks := make([]float64, len(sizes)+1)
	ranks[0], ranks[len(sizes)] = 1, 1
	for site, size := range sizes[:len(sizes)-1] {
		ranks[site+1] = min(float64(rank), ranks[site]*float64(size))
	}
	elements := 0.0
	for site, size := range slices.Backward(sizes) {
		ranks[site] = min(ranks[site], ranks[site+1]*float64(size))
		elements += ranks[site] * float64(size) * ranks[site+1]
	}
	if err := checkMemory[T](elements); err != nil {
		return nil, fmt.Errorf("train of %d sites and rank %d: %w", len(sizes), rank, err)
	}
	cores := make([]engine.Tensor[T], len(sizes))
	for site, size := range sizes {
		left, right := int(ranks[site]), int(ranks[site+1])
		values := kernel.Make[T](left * size * right)
		fill(values, left)
		cores[site] = newCore(values, left, size, right)
	}
	return fromCores(cores, 0)
}

func checkSizes(sizes []int) error {
	if len(sizes) == 0 {
		return errNoSites
	}
	for site, size := range sizes {
		if size < 1 {
			return fmt.Errorf("site %d: %w: size %d, want at least 1", site, tensor.ErrShape, size)
		}
	}
	return nil
}

func generator(src rand.Source) *rand.Rand {
	if src == nil {
		src = rand.NewPCG(1, 2)
	}
	return rand.New(src)
}

// fillNormal draws values whose mean squared magnitude is deviation².
func fillNormal[T tensor.Scalar](values []T, random *rand.Rand, deviation float64) {
	isComplex := linalg.IsComplex[T]()
	for i := range values {
		if isComplex {
			values[i] = kernel.FromComplex[T](complex(random.NormFloat64(), random.NormFloat64()) * complex(deviation/math.Sqrt2, 0))
		} else {
			values[i] = kernel.FromFloat[T](deviation * random.NormFloat64())
		}
	}
}
