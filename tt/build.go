package tt

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
)

// Constant returns the rank-one train of those sizes whose entries all equal value.
func Constant[T tensor.Scalar](value T, sizes ...int) (*Train[T], error) {
	cores, err := blankCores[T](sizes, 1)
	if err != nil {
		return nil, err
	}
	for _, c := range cores {
		for level := range c.data {
			c.data[level] = 1
		}
	}
	ones, err := fromCores(cores, 0)
	if err != nil {
		return nil, err
	}
	return ones.Scale(value)
}

// RankOne returns the outer product of the vectors, one for each site.
func RankOne[T tensor.Scalar](vectors ...[]T) (*Train[T], error) {
	cores := make([]core[T], len(vectors))
	for site, vector := range vectors {
		if len(vector) == 0 {
			return nil, fmt.Errorf("site %d: %w: the vector is empty", site, tensor.ErrShape)
		}
		cores[site] = core[T]{data: slices.Clone(vector), left: 1, size: len(vector), right: 1}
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
	cores, err := blankCores[T](sizes, rank)
	if err != nil {
		return nil, err
	}
	random := generator(src)
	for _, c := range cores {
		fillNormal(c.data, random, 1/math.Sqrt(float64(c.size*c.right)))
	}
	return fromCores(cores, 0)
}

// blankCores returns zero cores with ranks as near to rank as the sizes allow.
func blankCores[T tensor.Scalar](sizes []int, rank int) ([]core[T], error) {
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
	cores := make([]core[T], len(sizes))
	for site, size := range sizes {
		cores[site] = blank[T](int(ranks[site]), size, int(ranks[site+1]))
	}
	return cores, nil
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
