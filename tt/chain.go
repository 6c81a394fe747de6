package tt

import (
	"fmt"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A chain is what is factorised: a factor times the cores of a train, or times those
// of an operator and a train, whose products are never formed.
type chain[T tensor.Scalar] struct {
	cores    []engine.Tensor[T]
	operator *Operator[T] // may be nil
	factor   scale.Factor
}

func (t *Train[T]) chain() chain[T] { return chain[T]{cores: t.cores, factor: t.factor()} }

// timesRight returns a site times a (right, rank) matrix, as (left, site, rank).
func (c chain[T]) timesRight(room *engine.Workspace[T], site int, matrix engine.Tensor[T]) engine.Tensor[T] {
	if c.operator == nil || matrix.Err() != nil {
		return room.Product([]string{"left", "site", "rank"}, c.cores[site], matrix)
	}
	core, operator := c.layers(site)
	x, o, rank := core.Axes(), operator.Axes(), matrix.Axes()[1]
	half := room.Product([]string{"left", "column", "o right", "rank"}, core, matrix.Reshape(o[3], x[2], rank))
	return engine.Product([]string{"o left", "left", "site", "rank"}, operator, half).Reshape(tensor.Dim("left", o[0].Size*x[0].Size), o[1], rank)
}

// timesLeft returns a (kept, left) matrix times a site, as (kept, site, right).
func (c chain[T]) timesLeft(room *engine.Workspace[T], site int, matrix engine.Tensor[T]) engine.Tensor[T] {
	if c.operator == nil || matrix.Err() != nil {
		return room.Product([]string{"kept", "site", "right"}, matrix, c.cores[site])
	}
	core, operator := c.layers(site)
	x, o, kept := core.Axes(), operator.Axes(), matrix.Axes()[0]
	half := room.Product([]string{"kept", "o left", "column", "right"}, matrix.Reshape(kept, o[0], x[0]), core)
	return engine.Product([]string{"kept", "site", "o right", "right"}, half, operator).Reshape(kept, o[1], tensor.Dim("right", o[3].Size*x[2].Size))
}

func (c chain[T]) layers(site int) (core, operator engine.Tensor[T]) {
	return c.cores[site].Relabel("left", "column", "right"), c.operator.core(site).Relabel("o left", "site", "column", "o right")
}

func (c chain[T]) largestRank() int {
	largest := 1
	for site, core := range c.cores {
		rank, _, _ := dimensions(core)
		if c.operator != nil {
			rank *= c.operator.train.cores[site].Axes()[0].Size
		}
		largest = max(largest, rank)
	}
	return largest
}

// reduced returns the sweep in which a (right, rank) matrix stands for the sites
// after each bond. reduce gets a site times the matrix after it, unfolded to (left,
// site·rank) with each row scaled on its own, and returns as many rows, but shorter.
func (c chain[T]) reduced(reduce func(site int, wide kernel.Matrix[T]) (kernel.Matrix[T], error)) engine.Sweep[engine.Tensor[T]] {
	end := engine.Ones[T](tensor.Dim("right", 1), tensor.Dim("rank", 1))
	var room engine.Workspace[T]
	return engine.NewSweep(len(c.cores), end, nil, func(site int, after engine.Tensor[T]) engine.Tensor[T] {
		joined, gauge := c.timesRight(&room, site, after).Levelled("left")
		if joined.Err() != nil {
			return joined
		}
		wide, exponent := joined.Leading().Unfolded(1)
		factor, err := reduce(site, wide)
		if err != nil {
			return engine.Failed[T](fmt.Errorf("site %d: %w", site, err))
		}
		gauge.Label = "right"
		return fromMatrix(factor, tensor.Dim("right", factor.Rows), tensor.Dim("rank", factor.Cols)).Shifted(exponent).Gauged(gauge)
	})
}

// triangles returns the triangular factors of the right-orthogonal form, whose
// orthogonal factors are never formed.
func (c chain[T]) triangles() engine.Sweep[engine.Tensor[T]] {
	return c.reduced(func(_ int, wide kernel.Matrix[T]) (kernel.Matrix[T], error) { return linalg.LowerFactor(wide) })
}

// project passes from left to right and projects each bond on the orthonormal
// columns that basis picks. basis is given the unfolding at that bond, up to a
// factor, with the sites after it replaced by their matrix in reduced.
//
// Working on the original cores like this, rounding needs neither the orthogonal
// factors of the first sweep nor any right singular vector.
func (c chain[T]) project(reduced engine.Sweep[engine.Tensor[T]], basis func(unfolding kernel.Matrix[T]) (kernel.Matrix[T], error)) (*Train[T], error) {
	cores, last := make([]engine.Tensor[T], len(c.cores)), len(c.cores)-1
	end := engine.Ones[T](tensor.Dim("kept", 1), tensor.Dim("left", 1))
	var forCore, forUnfolding, forCarry engine.Workspace[T]
	carry := engine.NewSweep(last, end, func(site int, carry engine.Tensor[T]) engine.Tensor[T] {
		after, gauge := reduced.After(site + 1).Levelled("right")
		if after.Err() != nil {
			return after
		}
		core := c.timesLeft(&forCore, site, carry).Gauged(gauge).Leading()
		joined := forUnfolding.Product([]string{"kept", "site", "rank"}, core, after.Leading())
		if joined.Err() != nil {
			return joined
		}
		unfolding, _ := joined.Unfolded(2)
		columns, err := basis(unfolding)
		if err != nil {
			return engine.Failed[T](fmt.Errorf("bond %d: %w", site, err))
		}
		left, size, _ := dimensions(core)
		cores[site] = newCore(columns.Data, left, size, columns.Cols)
		carry = forCarry.Product([]string{"new", "right"}, cores[site].Conj().Relabel("kept", "site", "new"), core)
		return carry.Leading().Gauged(gauge.Inverse()).Relabel("kept", "left")
	}, nil).Forward()
	if carry.Err() != nil {
		return nil, carry.Err()
	}
	cores[last] = c.timesLeft(&forCore, last, carry).Relabel("left", "site", "right")
	return assemble(cores, c.factor, last)
}
