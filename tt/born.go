package tt

import (
	"context"
	"fmt"
	"math/bits"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// BornDraws returns independent indices, each with a probability proportional to the
// squared magnitude of its entry: the outcomes of measuring every site of a state. They
// are row-major, with a row of Len() levels for each draw. A nil src is a fixed seed.
// The train must not be zero.
func (t *Train[T]) BornDraws(count int, src rand.Source) ([]int, error) {
	if count < 0 {
		return nil, fmt.Errorf("%d draws: %w: want at least 0", count, tensor.ErrOption)
	}
	unit, err := t.unit()
	if err != nil {
		return nil, err
	}
	sites := t.Len()
	cells, err := memory.Elements(bits.UintSize/8, count, sites)
	if err != nil {
		return nil, fmt.Errorf("%d draws: %w", count, err)
	}
	// A block's amplitudes at one site should stay in cache.
	const blockEntries = 1 << 16
	block := max(1, min(evaluationBlock, blockEntries/slices.Max(unit.Sizes())/unit.largestRank()))
	indices, seed := make([]int, cells), generator(src).Uint64()
	err = parallel.For(context.Background(), (count+block-1)/block, func(_, number int) error {
		unit.drawBlock(indices[number*block*sites:min(cells, (number+1)*block*sites)], rand.New(rand.NewPCG(seed, uint64(number))))
		return nil
	})
	return indices, err
}

// drawBlock fills rows of indices from a right-orthonormal train, site by site. Each row
// has a vector of length 1, so that the squared norms of its amplitudes at the next
// site are the probabilities of that site's levels.
func (t *Train[T]) drawBlock(indices []int, random *rand.Rand) {
	rows := len(indices) / t.Len()
	vectors := slices.Repeat([]T{1}, rows)
	var amplitudes []T
	var norms []float64
	for site, core := range t.cores {
		left, size, right := dimensions(core)
		amplitudes, norms = memory.Resized(amplitudes, rows*size*right), memory.Resized(norms, size)
		kernel.GemmSerial(1, kernel.RowMajor(vectors, rows, left), kernel.RowMajor(core.Values(), left, size*right), 0, kernel.RowMajor(amplitudes, rows, size*right))
		vectors = memory.Resized(vectors, rows*right)
		for row := range rows {
			own, total := amplitudes[row*size*right:], 0.0
			for level := range norms {
				norms[level] = linalg.Norm(own[level*right:][:right])
				total += norms[level] * norms[level]
			}
			drawn, rest := 0, random.Float64()*total
			for level, norm := range norms {
				if norm > 0 && rest >= 0 {
					drawn, rest = level, rest-norm*norm
				}
			}
			vector := vectors[row*right:][:right]
			copy(vector, own[drawn*right:])
			scale.Multiply(vector, 1/norms[drawn])
			indices[row*t.Len()+site] = drawn
		}
	}
}
