package tt

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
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
	cuts, err := newCutter[T](truncation, len(t.cores)-1)
	if err != nil {
		return nil, 0, err
	}
	steps, total, err := t.triangularise()
	if err != nil {
		return nil, 0, err
	}
	if rounded, err = project(steps, total, cuts.basis); err != nil {
		return nil, 0, err
	}
	return rounded, cuts.relativeError(), nil
}

// project passes from left to right over the steps of a sweep and projects each
// bond on the orthonormal columns that basis picks. basis is given the unfolding
// at that bond, with the sites to its right replaced by their factor.
//
// Working on the original cores like this, rounding needs neither the sweep's
// orthogonal factors nor any right singular vector.
func project[T tensor.Scalar](steps []step[T], total scale, basis func(unfolding kernel.Matrix[T]) (kernel.Matrix[T], error)) (*Train[T], error) {
	last := len(steps) - 1
	cores := make([]core[T], len(steps))
	carry := unit[T]()
	var forCore, forUnfolding, forCarry workspace[T]
	for site, s := range steps[:last] {
		s.levelColumns(carry)
		left, size := carry.Rows, s.pulled.size
		tall := kernel.RowMajor(forCore.multiply(carry, s.pulled.wide()).Data, left*size, s.pulled.right)
		columns, err := basis(forUnfolding.multiplyByFactor(tall, steps[site+1].factor))
		if err != nil {
			return nil, fmt.Errorf("bond %d: %w", site, err)
		}
		cores[site] = core[T]{data: columns.Data, left: left, size: size, right: columns.Cols}
		carry = forCarry.multiply(adjoint(columns), tall)
		total.exponent += normalise(carry.Data)
	}
	steps[last].levelColumns(carry)
	cores[last] = steps[last].pulled.after(carry)
	return assemble(cores, total, last)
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
	share := noise * limitsOf[T]().epsilon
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

// Orthogonalise returns the same tensor with left-orthonormal cores before the
// site centre and right-orthonormal ones after it, so that its norm is
// exp(LogScale) times that of the centre's core. Ranks above what the sizes allow
// shrink.
func (t *Train[T]) Orthogonalise(centre int) (*Train[T], error) {
	if err := t.checkSite(centre); err != nil {
		return nil, err
	}
	cores := make([]core[T], len(t.cores))
	steps, total, err := t.sweep(func(site int, wide kernel.Matrix[T]) (kernel.Matrix[T], error) {
		q, r, err := linalg.QR(wide.Transpose())
		if err != nil {
			return r, err
		}
		size := t.cores[site].size
		cores[site] = core[T]{data: packed(q.Transpose()).Data, left: q.Cols, size: size, right: wide.Cols / size}
		return packed(r.Transpose()), nil
	})
	if err != nil {
		return nil, err
	}
	cores[0] = cores[0].after(steps[0].factor)
	for site := range centre {
		c := cores[site]
		q, r, err := linalg.QR(c.tall())
		if err != nil {
			return nil, fmt.Errorf("site %d: %w", site, err)
		}
		cores[site] = core[T]{data: q.Data, left: c.left, size: c.size, right: q.Cols}
		cores[site+1] = cores[site+1].after(r)
	}
	return assemble(cores, total, centre)
}
