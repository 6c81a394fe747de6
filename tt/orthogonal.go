package tt

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/tensor"
)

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
		if err := passCentre(cores, site, site+1, linalg.QR[T], new(linalg.Splitter[T])); err != nil {
			return nil, err
		}
	}
	return assemble(cores, t.factor(), centre)
}

// A factorisation returns a matrix as orthonormal columns times the rest.
type factorisation[T tensor.Scalar] func(kernel.Matrix[T]) (q, rest kernel.Matrix[T], err error)

// passCentre makes the core of the centre orthonormal, and its neighbour the centre.
// The cores that it replaces go to storage, so nothing else may hold them.
func passCentre[T tensor.Scalar](cores []engine.Tensor[T], centre, neighbour int, factorise factorisation[T], storage *linalg.Splitter[T]) error {
	forward, rowAxes := neighbour > centre, 1
	if forward {
		rowAxes = 2
	}
	first, second, err := split(cores[centre], rowAxes, forward, factorise)
	if err != nil {
		return fmt.Errorf("site %d: %w", centre, err)
	}
	own, rest := first, second
	if forward {
		first, second = rest.Relabel("left", "bond"), cores[neighbour].Relabel("bond", "site", "right")
	} else {
		own, rest = second, first
		first, second = cores[neighbour].Relabel("left", "site", "bond"), rest.Relabel("bond", "right")
	}
	moved := engine.WorkspaceIn(storage.Zeros(cores[neighbour].Len())).Product([]string{"left", "site", "right"}, first, second)
	if moved.Err() != nil {
		return moved.Err()
	}
	for _, old := range [...]engine.Tensor[T]{rest, cores[centre], cores[neighbour]} {
		storage.Recycle(old.Mantissas())
	}
	cores[centre], cores[neighbour] = own.Relabel("left", "site", "right"), moved
	return nil
}

// split cuts a tensor after its first axes into two that share a new bond. If forward
// is set the first is orthonormal, and otherwise the second.
func split[T tensor.Scalar](t engine.Tensor[T], rowAxes int, forward bool, factorise factorisation[T]) (first, second engine.Tensor[T], err error) {
	if t.Err() != nil {
		return first, second, t.Err()
	}
	matrix, exponent := t.Leading().Unfolded(rowAxes)
	if !forward {
		matrix = matrix.Transpose()
	}
	left, right, err := factorise(matrix)
	if err != nil {
		return first, second, err
	}
	if left.Cols == 0 {
		return first, second, errZeroState
	}
	bond, onFirst := []tensor.Axis{tensor.Dim("bond", left.Cols)}, 0
	if !forward {
		left, right, onFirst = right.Transpose(), left.Transpose(), exponent
	}
	first = fromMatrix(left, slices.Concat(t.Axes()[:rowAxes], bond)...).Leading().Shifted(onFirst)
	second = fromMatrix(right, slices.Concat(bond, t.Axes()[rowAxes:])...).Leading().Shifted(exponent - onFirst)
	return first, second, nil
}
