package engine

import (
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// A rowProduct multiplies tensors for some rows of a batch.
type rowProduct[T tensor.Scalar] struct {
	batch *Batch[T]
	rows  []int
	// omitted is a variable whose levels do not apply, or -1.
	omitted int
}

// An operand is a tensor that all rows share, or else one for each row. Either may
// have the axes of fixed variables, at whose levels each row takes its slice.
type operand[T tensor.Scalar] struct {
	shared Tensor[T]
	rows   *Rows[T]
	// open holds the axes that are not fixed.
	open []tensor.Axis
}

func (o operand[T]) Axes() []tensor.Axis {
	if o.rows != nil {
		return o.rows.axes
	}
	return o.shared.axes
}

func (o operand[T]) err() error {
	if o.rows != nil {
		return o.rows.err
	}
	return o.shared.err
}

// scratch is the storage that a batch's products reuse.
type scratch[T tensor.Scalar] struct {
	first, second  slicing[T]
	lefts, rights  []int
	keys, ordered  []int
	groups         Groups[int]
	left, right    []T
	entries, inner []int
	// spare holds the data of rows that have been used up.
	spare [][]T
}

// storage returns room for so many entries, which hold anything.
func (s *scratch[T]) storage(entries int) []T {
	at := slices.IndexFunc(s.spare, func(data []T) bool { return cap(data) >= entries && cap(data) <= 2*entries })
	if at < 0 {
		return make([]T, entries)
	}
	data := s.spare[at][:entries]
	s.spare = slices.Delete(s.spare, at, at+1)
	return data
}

// recycle takes back the data of rows that are used only once.
func (s *scratch[T]) recycle(used *Rows[T]) {
	const mostSpare = 16 // enough for the sizes that one walk goes back and forth between
	if used != nil && used.passing {
		if len(s.spare) == mostSpare {
			s.spare = slices.Delete(s.spare, 0, 1)
		}
		s.spare, used.data = append(s.spare, used.data), nil
	}
}

// levelsOf returns the level of each row if the label is a fixed variable.
func (p rowProduct[T]) levelsOf(label string) []int {
	if number, ok := p.batch.sums.numbered[label]; ok && number != p.omitted && p.batch.inputs[number] != nil {
		return p.batch.inputs[number].levels
	}
	return nil
}

func (p rowProduct[T]) open(axes []tensor.Axis) []tensor.Axis {
	return slices.DeleteFunc(slices.Clone(axes), func(axis tensor.Axis) bool { return p.levelsOf(axis.Label) != nil })
}

func (p rowProduct[T]) constant(t Tensor[T]) operand[T] {
	return operand[T]{shared: t, open: p.open(t.axes)}
}

func (p rowProduct[T]) varying(r *Rows[T]) operand[T] {
	return operand[T]{rows: r, open: p.open(r.axes)}
}

// of is [Product] for each row.
func (p rowProduct[T]) of(keep []string, operands []operand[T]) *Rows[T] {
	one := p.constant(Ones[T]())
	// A fixed variable is never summed.
	keep = slices.Clone(keep)
	for _, o := range operands {
		for _, axis := range o.Axes() {
			if position(o.open, axis.Label) < 0 {
				keep = append(keep, axis.Label)
			}
		}
	}
	result := inPairs(keep, operands, one, p.cost, p.multiply)
	if result.rows == nil {
		return p.byRows(result, one, result.open)
	}
	return result.rows
}

// costs returns the multiply-adds of a product taken row by row, and of one taken
// once for all levels, which is only possible for shared tensors.
func (p rowProduct[T]) costs(a, b operand[T]) (byRows, once float64, outer bool) {
	byRows, outer = work(a.open, b.open)
	once, _ = work(a.Axes(), b.Axes())
	if byRows *= float64(len(p.rows)); a.rows != nil || b.rows != nil {
		once = 2 * byRows
	}
	return byRows, once, outer
}

func (p rowProduct[T]) cost(a, b operand[T]) float64 {
	byRows, once, outer := p.costs(a, b)
	// The outer product of two rows' tensors lets all rows share a matrix product next.
	if outer && (a.rows == nil || b.rows == nil) {
		return min(byRows, once) * lastResort
	}
	return min(byRows, once)
}

func (p rowProduct[T]) multiply(a, b operand[T], axes []tensor.Axis) operand[T] {
	if byRows, once, _ := p.costs(a, b); once <= byRows {
		return p.constant(multiply(a.shared, b.shared, axes))
	}
	return p.varying(p.byRows(a, b, p.open(axes)))
}

// A slicing says where each row's slice of an operand lies.
type slicing[T tensor.Scalar] struct {
	data    []T
	open    []tensor.Axis
	strides []int
	parts   []part
	// For a shared tensor, keys numbers the slice of each part, from 0 to distinct-1.
	keys     []int
	distinct int
}

func (p rowProduct[T]) slice(s *slicing[T], o operand[T]) {
	s.open, s.strides, s.parts, s.keys = o.open, s.strides[:0], s.parts[:0], s.keys[:0]
	if o.rows == nil {
		s.data, s.distinct = o.shared.data, len(o.shared.exponents)
		length := o.shared.Len()
		for _, row := range p.rows {
			for band, exponent := range o.shared.exponents {
				s.parts, s.keys = append(s.parts, part{row, band * length, exponent}), append(s.keys, band)
			}
		}
	} else {
		s.data, s.distinct = o.rows.data, 0
		wanted := p.rows
		for _, own := range o.rows.parts {
			if len(wanted) > 1 && wanted[1] <= own.row {
				wanted = wanted[1:]
			}
			if own.row == wanted[0] {
				s.parts = append(s.parts, own)
			}
		}
	}
	axes := o.Axes()
	for at, axis := range axes {
		stride := volume(axes[at+1:])
		if position(o.open, axis.Label) >= 0 {
			s.strides = append(s.strides, stride)
			continue
		}
		levels := p.levelsOf(axis.Label)
		for i := range s.parts {
			s.parts[i].offset += stride * levels[s.parts[i].row]
		}
		for i := range s.keys {
			s.keys[i] += s.distinct * levels[s.parts[i].row]
		}
		s.distinct *= axis.Size
	}
}

// planning is about how many entries can be copied in the time that it takes to
// plan the product of one group of rows.
const planning = 512

// byRows multiplies each row's slices of a and b.
func (p rowProduct[T]) byRows(a, b operand[T], axes []tensor.Axis) *Rows[T] {
	for _, o := range [...]operand[T]{a, b} {
		if err := o.err(); err != nil {
			return &Rows[T]{err: err}
		}
	}
	// If rows can share their slices of one operand, that is b.
	if a.rows == nil && (b.rows != nil || volume(a.open) > volume(b.open)) {
		a, b = b, a
	}
	s := &p.batch.scratch
	p.slice(&s.first, a)
	p.slice(&s.second, b)
	result := &Rows[T]{axes: axes, parts: s.pair(), passing: true}
	count, length := len(result.parts), volume(axes)
	if _, result.err = memory.Elements(int(unsafe.Sizeof(T(0))), count, length+volume(a.open)); result.err != nil {
		return result
	}
	result.data = s.storage(count * length)
	switch distinct := s.second.distinct; {
	case s.multiplyLanes(result):
	case distinct == 1 || distinct > 0 && min(distinct, count)*planning < count*volume(b.open):
		s.multiplyGroups(result)
	default:
		s.multiplyEach(result)
	}
	s.recycle(a.rows)
	s.recycle(b.rows)
	result.settle(len(p.rows))
	return result
}

// pair returns a part for every two parts of one row, and notes their offsets.
func (s *scratch[T]) pair() []part {
	firsts, seconds, keys := s.first.parts, s.second.parts, s.second.keys
	parts := make([]part, 0, max(len(firsts), len(seconds)))
	s.lefts, s.rights, s.keys = s.lefts[:0], s.rights[:0], s.keys[:0]
	start := 0
	for _, a := range firsts {
		for seconds[start].row < a.row {
			start++
		}
		for at := start; at < len(seconds) && seconds[at].row == a.row; at++ {
			parts = append(parts, part{row: a.row, exponent: a.exponent + seconds[at].exponent})
			s.lefts, s.rights = append(s.lefts, a.offset), append(s.rights, seconds[at].offset)
			if len(keys) > 0 {
				s.keys = append(s.keys, keys[at])
			}
		}
	}
	return parts
}

// multiplyGroups takes one product for all the rows that share a slice of the second operand.
func (s *scratch[T]) multiplyGroups(result *Rows[T]) {
	SortByLevel(&s.groups, s.keys, s.second.distinct)
	length, inner := volume(result.axes), volume(s.first.open)
	s.ordered = memory.Resized(s.ordered, len(s.lefts))
	for place, pair := range s.groups.Rows {
		s.ordered[place], result.parts[pair].offset = s.lefts[pair], place*length
	}
	left := s.gather(&s.left, &s.first, s.ordered)
	loops := nest(s.first.open, packed(s.first.open), s.second.open, s.second.strides, result.axes)
	place := 0
	for _, pairs := range s.groups.All() {
		loops[0] = kernel.Loop{Size: len(pairs), A: inner, C: length}
		kernel.NewContraction[T](loops).Run(result.data[place*length:], left[place*inner:], s.second.data[s.rights[pairs[0]]:])
		place += len(pairs)
	}
}

// multiplyEach lays the slices of both operands side by side, and takes one batched product.
func (s *scratch[T]) multiplyEach(result *Rows[T]) {
	length := volume(result.axes)
	for pair := range result.parts {
		result.parts[pair].offset = pair * length
	}
	left, right := s.gather(&s.left, &s.first, s.lefts), s.gather(&s.right, &s.second, s.rights)
	loops := nest(s.first.open, packed(s.first.open), s.second.open, packed(s.second.open), result.axes)
	loops[0] = kernel.Loop{Size: len(result.parts), A: volume(s.first.open), B: volume(s.second.open), C: length}
	kernel.NewContraction[T](loops).Run(result.data, left, right)
}

// gather returns the slices at the offsets, row-major and one after another.
func (s *scratch[T]) gather(buffer *[]T, from *slicing[T], offsets []int) []T {
	length, contiguous := volume(from.open), slices.Equal(from.strides, packed(from.open))
	inPlace := contiguous
	for i := 0; inPlace && i < len(offsets); i++ {
		inPlace = offsets[i] == i*length
	}
	if inPlace {
		return from.data
	}
	*buffer = memory.Resized(*buffer, len(offsets)*length)
	// A call of copy costs as much as moving this many entries one by one.
	const shortCopy = 4
	if contiguous && length > shortCopy {
		for i, offset := range offsets {
			copy((*buffer)[i*length:], from.data[offset:offset+length])
		}
		return *buffer
	}
	s.entries = append(s.entries[:0], 0)
	for at, axis := range from.open {
		s.entries, s.inner = s.inner[:0], s.entries
		for _, outer := range s.inner {
			for index := range axis.Size {
				s.entries = append(s.entries, outer+index*from.strides[at])
			}
		}
	}
	for i, offset := range offsets {
		into, slice := (*buffer)[i*length:][:length], from.data[offset:]
		for at, entry := range s.entries {
			into[at] = slice[entry]
		}
	}
	return *buffer
}

// packed returns the strides of row-major storage.
func packed(axes []tensor.Axis) []int {
	strides := make([]int, len(axes))
	for at := range axes {
		strides[at] = volume(axes[at+1:])
	}
	return strides
}

// nest returns the loops of a product into row-major storage, after one that is
// left for the rows.
func nest(a []tensor.Axis, aStrides []int, b []tensor.Axis, bStrides []int, result []tensor.Axis) []kernel.Loop {
	stride := func(axes []tensor.Axis, strides []int, label string) int {
		if at := position(axes, label); at >= 0 {
			return strides[at]
		}
		return 0
	}
	loops, resultStrides := make([]kernel.Loop, 1, 1+len(a)+len(b)), packed(result)
	for _, axis := range union(a, b) {
		loops = append(loops, kernel.Loop{Size: axis.Size,
			A: stride(a, aStrides, axis.Label), B: stride(b, bStrides, axis.Label), C: stride(result, resultStrides, axis.Label)})
	}
	return loops
}
