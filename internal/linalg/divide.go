package linalg

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
)

// A band is a real symmetric tridiagonal matrix, or an upper bidiagonal one.
type band struct {
	diagonal, beside []float64
	bidiagonal       bool
	// wide says that the last row of a bidiagonal band is zero: it only makes a block
	// square that has one column more than it has rows.
	wide bool
	// negligible is the rounding error of the whole matrix, of which this may be a block.
	negligible float64
}

// A spectrum is a band's eigenvalues or singular values, and what it takes to form
// their vectors later, for only those that are wanted. A short band is a leaf, on
// which a QR iteration runs. A long one is divided and conquered: in the vectors of
// its halves it is diagonal but for one term of rank one.
type spectrum struct {
	band // its diagonal ends up holding the values, in any order

	leaf *leaf

	halves [2]*spectrum
	// The turns leave a weight in that term only on the coupled indices, whose
	// values are then the roots of the equation. The others keep theirs.
	turns    []turn
	coupled  []int
	equation secular
	// mixing holds the equation's vectors as rows, for the side being formed.
	mixing kernel.Matrix[float64]

	// ends are the first and last rows of the right vectors, or of the eigenvectors.
	ends [2][]float64
}

// A turn is a rotation of two vectors that moves all the weight to the first.
type turn struct {
	first, second int
	kernel.Rotation
	rightOnly bool // it leaves the left singular vectors alone
}

const (
	// longestUndivided is where dividing starts to beat one QR iteration.
	longestUndivided = 64
	// longestLeaf balances rotations in the leaves against small products above them.
	longestLeaf = 32
	// shortestShared is the least band whose halves repay a thread each.
	shortestShared = 128
)

// diagonalise overwrites the band, whose norm is within 2^±60 of 1, or zero.
func diagonalise(scratch *arena, whole band) (*spectrum, error) {
	for _, values := range [][]float64{whole.diagonal, whole.beside} {
		for _, value := range values {
			whole.negligible = max(whole.negligible, 0x1p-52*math.Abs(value))
		}
	}
	s := &spectrum{band: whole}
	if len(whole.diagonal) > longestUndivided && whole.negligible > 0 {
		return s, s.divide(false)
	}
	var err error
	s.leaf, err = newLeaf(scratch, whole)
	return s, err
}

// newHalf returns the spectrum of a block, with its ends.
func newHalf(block band) (s *spectrum, err error) {
	s = &spectrum{band: block}
	if len(block.diagonal) > longestLeaf {
		return s, s.divide(true)
	}
	scratch := borrowArena()
	defer scratch.release()
	if s.leaf, err = newLeaf(scratch, block); err != nil {
		return nil, err
	}
	s.leaf.form(scratch)
	vectors := s.leaf.formed[right]
	s.ends = [2][]float64{vectors.Row(0), vectors.Row(vectors.Rows - 1)}
	return s, nil
}

func (s *spectrum) divide(wantEnds bool) error {
	size := len(s.diagonal)
	cut := size / 2
	blocks := [2]band{s.band, s.band}
	blocks[0].diagonal, blocks[0].beside = s.diagonal[:cut], s.beside[:cut-1]
	blocks[1].diagonal, blocks[1].beside = s.diagonal[cut:], s.beside[cut:]

	// The term of rank one has these two weights, on the indices beside the cut.
	before, after := s.diagonal[cut-1], s.beside[cut-1]
	if s.bidiagonal {
		s.diagonal[cut-1], blocks[0].wide = 0, true
	} else {
		s.diagonal[cut-1] -= math.Abs(after)
		s.diagonal[cut] -= math.Abs(after)
		before = math.Sqrt(math.Abs(after))
		after = math.Copysign(before, after)
	}
	err := bothHalves(size, func(half int) (err error) {
		s.halves[half], err = newHalf(blocks[half])
		return err
	})
	if err != nil {
		return err
	}
	weights := slices.Concat(s.halves[0].ends[1], s.halves[1].ends[0])
	kernel.Scale(before, weights[:cut])
	kernel.Scale(after, weights[cut:])
	s.deflate(weights, cut)
	if err := s.equation.solve(); err != nil {
		return err
	}
	for j, index := range s.coupled {
		s.diagonal[index] = s.equation.value(j)
	}
	if wantEnds {
		s.joinEnds(cut)
	}
	return nil
}

func bothHalves(size int, run func(half int) error) error {
	if size < shortestShared {
		return cmp.Or(run(0), run(1))
	}
	return parallel.For(context.Background(), 2, func(_, half int) error { return run(half) })
}

// deflate sets up the equation. It leaves out each index whose weight is negligible,
// or can be turned on to another with the same value.
func (s *spectrum) deflate(weights []float64, cut int) {
	order := upTo(len(weights))
	leastWeight := s.negligible
	if s.bidiagonal {
		// The weights are row cut-1. Its value, 0, must stay in the equation, and first.
		order[0], order[cut-1] = cut-1, 0
		weights[cut-1] = math.Copysign(max(math.Abs(weights[cut-1]), 2*leastWeight), weights[cut-1])
	} else {
		leastWeight /= Norm(weights)
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(s.diagonal[i], s.diagonal[j]) })
	for _, index := range order {
		if math.Abs(weights[index]) <= leastWeight {
			continue
		}
		count := len(s.coupled)
		if count == 0 || s.diagonal[index]-s.diagonal[s.coupled[count-1]] > s.negligible {
			s.coupled = append(s.coupled, index)
			continue
		}
		t := turn{first: s.coupled[count-1], second: index, rightOnly: s.bidiagonal && count == 1}
		t.Rotation, weights[t.first] = givens(weights[t.first], weights[index])
		s.turns = append(s.turns, t)
	}
	s.equation.squared = s.bidiagonal
	for _, index := range s.coupled {
		s.equation.diagonal = append(s.equation.diagonal, s.diagonal[index])
		s.equation.weights = append(s.equation.weights, weights[index])
	}
}

// joinEnds finds the ends from those of the halves.
func (s *spectrum) joinEnds(cut int) {
	count := len(s.coupled)
	var picked [2][]float64
	for end, start := range []int{0, cut} {
		row := make([]float64, len(s.diagonal))
		copy(row[start:], s.halves[end].ends[end])
		for _, t := range s.turns {
			row[t.first], row[t.second] = t.Cos*row[t.first]+t.Sin*row[t.second], t.Cos*row[t.second]-t.Sin*row[t.first]
		}
		s.ends[end], picked[end] = row, make([]float64, count)
		for i, index := range s.coupled {
			picked[end][i] = row[index]
		}
	}
	vector := make([]float64, count)
	for j, index := range s.coupled {
		s.equation.vector(vector, j, right)
		s.ends[0][index], s.ends[1][index] = kernel.Dot(picked[0], vector), kernel.Dot(picked[1], vector)
	}
}
