package tt

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// Round returns a train of lower ranks and its relative Frobenius error, which
// is exact up to rounding. The error is at most truncation.Tol unless MaxRank
// forces more, and then within √(Len()-1) of the best those ranks allow. A zero
// Tol drops only what is at the level of rounding noise. All cores of the result
// but the last are left-orthonormal.
func (t *Train[T]) Round(truncation tensor.Truncation) (rounded *Train[T], relativeError float64, err error) {
	if err := checkMade(t); err != nil {
		return nil, 0, err
	}
	return t.chain().round(truncation)
}

func (c chain[T]) round(truncation tensor.Truncation) (rounded *Train[T], relativeError float64, err error) {
	cuts, err := newCutter[T](truncation, len(c.cores)-1)
	if err != nil {
		return nil, 0, err
	}
	if rounded, err = c.project(c.triangles(), cuts.basis); err != nil {
		return nil, 0, err
	}
	return rounded, cuts.relativeError(), nil
}

// cutter shares a tolerance among the bonds of a left-to-right sweep. The parts
// it discards are orthogonal to each other, so their squares add up exactly.
type cutter[T tensor.Scalar] struct {
	tensor.Truncation
	bonds, done int
	lost        float64 // squared, relative to the original
}

func newCutter[T tensor.Scalar](truncation tensor.Truncation, bonds int) (*cutter[T], error) {
	if err := truncation.Check(); err != nil {
		return nil, err
	}
	return &cutter[T]{Truncation: truncation, bonds: bonds}, nil
}

// noise is the relative size, in machine epsilons, below which singular values
// are taken for rounding errors.
const noise = 16

// keep returns the rank of the next bond, given its singular values.
func (c *cutter[T]) keep(singular []float64) int {
	// What earlier bonds left unspent goes to the later ones.
	share := noise * scale.Epsilon[T]()
	if c.Tol > 0 {
		unspent := 1 - c.lost/c.Tol/c.Tol
		share = c.Tol * math.Sqrt(max(1/float64(c.bonds), unspent/float64(c.bonds-c.done)))
	}
	c.done++
	rank, lost := tensor.Truncation{MaxRank: c.MaxRank, Tol: share}.Rank(singular)
	c.lost += (1 - c.lost) * lost * lost
	return rank
}

// basis returns the left singular vectors to keep of the next bond's unfolding.
func (c *cutter[T]) basis(unfolding kernel.Matrix[T]) (kernel.Matrix[T], error) {
	columns, _, err := linalg.LeftSingular(unfolding, c.keep)
	return columns, err
}

func (c *cutter[T]) relativeError() float64 { return math.Sqrt(c.lost) }
