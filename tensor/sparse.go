package tensor

import (
	"cmp"
	"fmt"
	"slices"
	"sort"
	"unsafe"

	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/parallel"
)

// Sparse is an immutable tensor that stores only its non-zero elements, as
// coordinates and values. Make one with [NewSparse] or [Dense.Sparse]. The zero
// Sparse is the scalar 0, and a nil one is refused as a nil [Dense] is.
type Sparse[T Scalar] struct {
	axes    axisList
	indices []int // entries x axes; the rows strictly increase
	values  []T   // none is zero
}

// NewSparse returns the tensor with values[e] at the index in row e of indices,
// a row-major matrix of shape (len(values), len(axes)). The entries may come in
// any order; those at one index are added, and zeros are left out. Neither
// slice is kept.
func NewSparse[T Scalar](indices []int, values []T, axes ...Axis) (*Sparse[T], error) {
	list, err := newAxisList(axes)
	if err != nil {
		return nil, err
	}
	if len(indices) != len(values)*len(list) {
		return nil, fmt.Errorf("%w: %d values on %d axes need %d indices, not %d",
			ErrShape, len(values), len(list), len(values)*len(list), len(indices))
	}
	given := &Sparse[T]{list, indices, values}
	for entry := range values {
		for position, i := range given.index(entry) {
			if i < 0 || i >= list[position].Size {
				return nil, fmt.Errorf("%w: entry %d has index %d, outside axis %v", ErrShape, entry, i, list[position])
			}
		}
	}
	return given.canonical(), nil
}

func (t *Sparse[T]) index(entry int) []int {
	order := len(t.axes)
	return t.indices[entry*order : (entry+1)*order : (entry+1)*order]
}

// reserveSparse returns a tensor of zeros with room for that many entries.
func reserveSparse[T Scalar](axes axisList, entries int) *Sparse[T] {
	return &Sparse[T]{axes, make([]int, 0, entries*len(axes)), make([]T, 0, entries)}
}

// push appends an entry, unless it is zero.
func (t *Sparse[T]) push(index []int, value T) {
	if value != 0 {
		t.indices, t.values = append(t.indices, index...), append(t.values, value)
	}
}

// canonical returns a copy of t, whose entries may be any, that keeps the
// invariants. Repeated entries are added pairwise, in the order given.
func (t *Sparse[T]) canonical() *Sparse[T] {
	// Comparing one number that stands for the leading axes is much faster than
	// comparing rows, and most shapes fit in it whole.
	lead := 0
	for cells, ok := 1, true; lead < len(t.axes); lead++ {
		if cells, ok = memory.Product(cells, t.axes[lead].Size); !ok {
			break
		}
	}
	type keyed struct{ key, entry int }
	sorted := make([]keyed, len(t.values))
	for entry := range sorted {
		sorted[entry] = keyed{t.axes[:lead].flatten(t.index(entry)), entry}
	}
	compare := func(a, b keyed) int {
		if a.key != b.key || lead == len(t.axes) {
			return cmp.Compare(a.key, b.key)
		}
		return slices.Compare(t.index(a.entry)[lead:], t.index(b.entry)[lead:])
	}
	parallel.SortFunc(sorted, func(a, b keyed) int { return cmp.Or(compare(a, b), a.entry-b.entry) })

	result := reserveSparse[T](t.axes, len(t.values))
	var repeats []T
	for next := 0; next < len(sorted); {
		first := sorted[next]
		for repeats = repeats[:0]; next < len(sorted) && compare(first, sorted[next]) == 0; next++ {
			repeats = append(repeats, t.values[sorted[next].entry])
		}
		result.push(t.index(first.entry), pairwiseSum(repeats))
	}
	return result
}

// flatten returns the row-major offset of the first len(l) numbers of index.
func (l axisList) flatten(index []int) int {
	offset := 0
	for position, axis := range l {
		offset = offset*axis.Size + index[position]
	}
	return offset
}

// unflatten undoes flatten.
func (l axisList) unflatten(index []int, offset int) {
	for position, axis := range slices.Backward(l) {
		index[position], offset = offset%axis.Size, offset/axis.Size
	}
}

func (t *Sparse[T]) isMade() bool { return t != nil }

// Axes returns a copy of the axes, in order.
func (t *Sparse[T]) Axes() []Axis { return slices.Clone(t.axes) }

// Order returns the number of axes.
func (t *Sparse[T]) Order() int { return len(t.axes) }

// Axis returns the axis at a position, counted from 0.
func (t *Sparse[T]) Axis(position int) Axis { return t.axes[position] }

// Labels returns the label of each axis.
func (t *Sparse[T]) Labels() []string { return t.axes.labels() }

// Shape returns the size of each axis.
func (t *Sparse[T]) Shape() []int { return t.axes.shape() }

// NonZeros returns the number of stored entries.
func (t *Sparse[T]) NonZeros() int { return len(t.values) }

// At returns the element with one index for each axis, by binary search. It
// panics if they are out of range.
func (t *Sparse[T]) At(index ...int) T {
	t.axes.mustContain(index)
	entry, found := sort.Find(len(t.values), func(entry int) int { return slices.Compare(index, t.index(entry)) })
	if !found {
		return 0
	}
	return t.values[entry]
}

// Entries returns the storage, which must not be changed: the non-zero values,
// and their indices as a row-major matrix of shape (entries, axes) whose rows
// are in increasing order.
func (t *Sparse[T]) Entries() (indices []int, values []T) {
	return slices.Clip(t.indices), slices.Clip(t.values)
}

// Dense returns the same tensor with every element stored, or an error wrapping
// [ErrTooLarge] if they do not fit in memory.
func (t *Sparse[T]) Dense() (*Dense[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	dense, err := allocate[T](t.axes)
	if err != nil {
		return nil, err
	}
	for entry, value := range t.values {
		dense.data[t.axes.flatten(t.index(entry))] = value
	}
	return dense, nil
}

// Sparse returns the same tensor with only its non-zero elements stored. Each
// takes an int for every axis, besides its value; if they do not fit in memory,
// the error wraps [ErrTooLarge].
func (t *Dense[T]) Sparse() (*Sparse[T], error) {
	if err := checkMade[T](t); err != nil {
		return nil, err
	}
	data, count := t.Data(), 0
	for _, value := range data {
		if value != 0 {
			count++
		}
	}
	entryBytes := float64(len(t.axes))*float64(unsafe.Sizeof(count)) + float64(unsafe.Sizeof(T(0)))
	if err := memory.Check(float64(count) * entryBytes); err != nil {
		return nil, fmt.Errorf("%d entries on %d axes: %w", count, len(t.axes), err)
	}
	sparse, index := reserveSparse[T](t.axes, count), make([]int, len(t.axes))
	for _, value := range data {
		sparse.push(index, value)
		t.axes.advance(index)
	}
	return sparse, nil
}
