package tt

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/internal/engine"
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

// Orthogonalise returns the same tensor with left-orthonormal cores before the
// site centre and right-orthonormal ones after it, so that its norm is
// exp(LogScale) times that of the centre's core. Ranks above what the sizes allow
// shrink.
func (t *Train[T]) Orthogonalise(centre int) (*Train[T], error) {
	if err := t.checkSite(centre); err != nil {
		return nil, err
	}
	cores, chain := make([]engine.Tensor[T], len(t.cores)), t.chain()
	after := chain.reduced(func(site int, wide kernel.Matrix[T]) (kernel.Matrix[T], error) {
		q, r, err := linalg.QR(wide.Transpose())
		if size := t.size(site); err == nil {
			cores[site] = fromMatrix(q.Transpose(), coreAxes(q.Cols, size, wide.Cols/size)...)
		}
		return r.Transpose(), err
	}).After(1)
	cores[0] = chain.timesRight(new(engine.Workspace[T]), 0, after).Relabel("left", "site", "right")
	for site := range centre {
		if err := moveCentre(cores, site, site+1); err != nil {
			return nil, err
		}
	}
	return assemble(cores, t.factor(), centre)
}

// moveCentre makes the centre's core orthonormal, and its neighbour the centre.
func moveCentre[T tensor.Scalar](cores []engine.Tensor[T], centre, neighbour int) error {
	if err := cores[centre].Err(); err != nil {
		return err
	}
	left, size, _ := dimensions(cores[centre])
	tall, exponent := cores[centre].Unfolded(2)
	q, r, err := linalg.QR(tall)
	if err != nil {
		return fmt.Errorf("site %d: %w", centre, err)
	}
	rest := fromMatrix(r, tensor.Dim("left", r.Rows), tensor.Dim("bond", r.Cols)).Shifted(exponent)
	cores[centre] = newCore(q.Data, left, size, q.Cols)
	cores[neighbour] = engine.Product([]string{"left", "site", "right"}, rest, cores[neighbour].Relabel("bond", "site", "right"))
	return nil
}
