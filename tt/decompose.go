package tt

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/linalg"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

var errNilTensor = fmt.Errorf("%w: the tensor is nil", tensor.ErrShape)

// FromDense compresses a tensor by TT-SVD, with a site for each axis in order. It also
// returns the relative Frobenius error, which is at most truncation.Tol unless MaxRank
// forces more. A zero Tol drops only rounding noise.
func FromDense[T tensor.Scalar](dense *tensor.Dense[T], truncation tensor.Truncation) (train *Train[T], relativeError float64, err error) {
	if dense == nil {
		return nil, 0, errNilTensor
	}
	sizes := dense.Shape()
	cuts, err := startDecomposition[T](sizes, truncation)
	if err != nil {
		return nil, 0, err
	}
	data, exponent, err := inRange(dense.Data(), func(at int) []int {
		index := make([]int, len(sizes))
		for site, size := range slices.Backward(sizes) {
			index[site], at = at%size, at/size
		}
		return index
	})
	if err != nil {
		return nil, 0, err
	}
	last := len(sizes) - 1
	cores, rank := make([]engine.Tensor[T], len(sizes)), 1
	for site, size := range sizes[:last] {
		unfolding := kernel.RowMajor(data, rank*size, len(data)/(rank*size))
		// The factorisation and the projection each take about one more copy.
		if err := checkMemory[T](3 * float64(len(data))); err != nil {
			return nil, 0, fmt.Errorf("bond %d: %w", site, err)
		}
		columns, err := cuts.basis(unfolding)
		if err != nil {
			return nil, 0, fmt.Errorf("bond %d: %w", site, err)
		}
		cores[site] = newCore(columns.Data, rank, size, columns.Cols)
		data, rank = components(columns, unfolding).Data, columns.Cols
	}
	cores[last] = newCore(data, rank, sizes[last], 1)
	if train, err = assemble(cores, scale.Factor{Exponent: exponent}, last); err != nil {
		return nil, 0, err
	}
	return train, cuts.relativeError(), nil
}

// components returns the coordinates of the columns of m along orthonormal columns,
// which are row-major.
func components[T tensor.Scalar](columns, m kernel.Matrix[T]) kernel.Matrix[T] {
	conjugates := kernel.RowMajor(make([]T, len(columns.Data)), columns.Rows, columns.Cols)
	linalg.Conjugate(conjugates.Data, columns.Data)
	product := kernel.RowMajor(kernel.Make[T](columns.Cols*m.Cols), columns.Cols, m.Cols)
	kernel.Gemm(1, conjugates.Transpose(), m, 0, product)
	return product
}

func startDecomposition[T tensor.Scalar](sizes []int, truncation tensor.Truncation) (*cutter[T], error) {
	if err := checkSizes(sizes); err != nil {
		return nil, err
	}
	return newCutter[T](truncation, len(sizes)-1)
}

// inRange returns values, or a copy 2^exponent times smaller if the largest is
// far from 1. indexOf places a value for the error if it is not finite.
func inRange[T tensor.Scalar](values []T, indexOf func(at int) []int) (scaled []T, exponent int, err error) {
	_, high := scale.Extent(values)
	if !(high <= math.MaxFloat64) {
		at := scale.FirstNotFinite(values)
		return nil, 0, fmt.Errorf("entry %v is %v: %w", indexOf(at), values[at], tensor.ErrNotFinite)
	}
	if scale.InWindow[T](high, high) {
		return values, 0, nil
	}
	values = slices.Clone(values)
	return values, scale.Normalise(values), nil
}

// FromSparse compresses a sparse tensor by TT-SVD, with a site for each axis in order. It
// also returns the relative Frobenius error, which is at most truncation.Tol unless
// MaxRank forces more. The tensor is never expanded: time and memory follow its entries
// and the ranks, however many cells it has.
func FromSparse[T tensor.Scalar](sparse *tensor.Sparse[T], truncation tensor.Truncation) (train *Train[T], relativeError float64, err error) {
	if sparse == nil {
		return nil, 0, errNilTensor
	}
	sizes := sparse.Shape()
	cuts, err := startDecomposition[T](sizes, truncation)
	if err != nil {
		return nil, 0, err
	}
	indices, values := sparse.Entries()
	if len(values) == 0 {
		train, err = Constant[T](0, sizes...)
		return train, 0, err
	}
	values, exponent, err := inRange(values, func(at int) []int { return indices[at*len(sizes):][:len(sizes)] })
	if err != nil {
		return nil, 0, err
	}
	rest := newRemainder(indices, values, len(sizes))
	last := len(sizes) - 1
	cores := make([]engine.Tensor[T], len(sizes))
	for site, size := range sizes {
		if cores[site], err = rest.peel(site, size, cuts); err != nil {
			return nil, 0, fmt.Errorf("site %d: %w", site, err)
		}
		exponent += scale.Normalise(rest.weights.Data)
	}
	if train, err = assemble(cores, scale.Factor{Exponent: exponent}, last); err != nil {
		return nil, 0, err
	}
	return train, cuts.relativeError(), nil
}

// remainder is what is left of a sparse tensor once its first sites are peeled
// off: a vector on the current bond for each distinct tail of the indices.
type remainder[T tensor.Scalar] struct {
	tails   []tail           // sorted from the last site back, so equal tails are neighbours
	weights kernel.Matrix[T] // (tails, rank)
}

type tail struct {
	index   []int
	differs int // the last site at which index differs from the tail before
}

func newRemainder[T tensor.Scalar](indices []int, values []T, sites int) *remainder[T] {
	index := func(entry int) []int { return indices[entry*sites:][:sites] }
	lastDifference := func(a, b []int) int {
		site := sites - 1
		for site > 0 && a[site] == b[site] {
			site--
		}
		return site
	}
	order := make([]int, len(values))
	for entry := range order {
		order[entry] = entry
	}
	slices.SortFunc(order, func(a, b int) int {
		site := lastDifference(index(a), index(b))
		return cmp.Compare(index(a)[site], index(b)[site])
	})
	rest := &remainder[T]{make([]tail, len(values)), kernel.RowMajor(make([]T, len(values)), len(values), 1)}
	for at, entry := range order {
		rest.tails[at], rest.weights.Data[at] = tail{index(entry), sites}, values[entry]
		if at > 0 {
			rest.tails[at].differs = lastDifference(index(entry), index(order[at-1]))
		}
	}
	return rest
}

// sparseUnfolding is the unfolding at a bond, less its empty rows and columns.
// Its rows are (level in use, left rank), and its columns the tails after the site.
type sparseUnfolding[T tensor.Scalar] struct {
	weights kernel.Matrix[T]
	levels  []int // those in use, ascending
	slots   []int // for each row of weights, its level's place in levels
	starts  []int // column j is made of the rows starts[j] to starts[j+1] of weights
}

func (r *remainder[T]) unfold(site int) sparseUnfolding[T] {
	unfolding := sparseUnfolding[T]{weights: r.weights, slots: make([]int, len(r.tails))}
	for at, tail := range r.tails {
		unfolding.slots[at] = tail.index[site]
		if tail.differs > site {
			unfolding.starts = append(unfolding.starts, at)
		}
	}
	unfolding.starts = append(unfolding.starts, len(r.tails))
	unfolding.levels = slices.Compact(slices.Sorted(slices.Values(unfolding.slots)))
	for at, level := range unfolding.slots {
		unfolding.slots[at], _ = slices.BinarySearch(unfolding.levels, level)
	}
	return unfolding
}

// factor returns a matrix with the left singular vectors and values of the
// unfolding, by folding its columns into a triangular factor a batch at a time.
func (u sparseUnfolding[T]) factor() (kernel.Matrix[T], error) {
	rank, columns := u.weights.Cols, len(u.starts)-1
	rows := len(u.levels) * rank
	batch := max(3*rows, 4096)
	factor := kernel.RowMajor([]T{}, rows, 0)
	for first := 0; first < columns; first += batch {
		count := min(batch, columns-first)
		if err := checkMemory[T](3 * float64(rows) * float64(factor.Cols+count)); err != nil {
			return factor, fmt.Errorf("rank %d and %d levels in use: %w", rank, len(u.levels), err)
		}
		joined := kernel.RowMajor(make([]T, rows*(factor.Cols+count)), rows, factor.Cols+count)
		kernel.Copy(joined.Data, factor.Data, []int{rows, factor.Cols}, []int{joined.Cols, 1}, []int{factor.RowStride, factor.ColStride})
		for column := range count {
			for at := u.starts[first+column]; at < u.starts[first+column+1]; at++ {
				for a, weight := range u.weights.Row(at) {
					joined.Row(u.slots[at]*rank + a)[factor.Cols+column] = weight
				}
			}
		}
		if first+count == columns {
			return joined, nil
		}
		var err error
		if factor, err = linalg.LowerFactor(joined); err != nil {
			return factor, err
		}
	}
	return factor, nil
}

// peel returns the core of the next site and projects the remainder on it.
func (r *remainder[T]) peel(site, size int, cuts *cutter[T]) (core engine.Tensor[T], err error) {
	unfolding, rank := r.unfold(site), r.weights.Cols
	columns, err := unfolding.factor()
	isLast := site == cuts.bonds
	if err == nil && !isLast {
		columns, err = cuts.basis(columns)
	}
	if err != nil {
		return core, err
	}
	count := len(unfolding.starts) - 1
	if err := checkMemory[T]((float64(rank)*float64(size) + float64(count)) * float64(columns.Cols)); err != nil {
		return core, err
	}
	right := columns.Cols
	values := kernel.Make[T](rank * size * right)
	for slot, level := range unfolding.levels {
		for a := range rank {
			copy(values[(a*size+level)*right:], columns.Row(slot*rank+a))
		}
	}
	if core = newCore(values, rank, size, right); isLast {
		r.weights.Data = nil
		return core, nil
	}
	linalg.Conjugate(columns.Data, columns.Data)
	weights := kernel.RowMajor(make([]T, count*right), count, right)
	for column, start := range unfolding.starts[:count] {
		for at := start; at < unfolding.starts[column+1]; at++ {
			for a, weight := range r.weights.Row(at) {
				kernel.Axpy(weight, columns.Row(unfolding.slots[at]*rank+a), weights.Row(column))
			}
		}
		r.tails[column] = r.tails[start]
	}
	r.tails, r.weights = r.tails[:count], weights
	return core, nil
}
