package contract

import (
	"context"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
)

// plainTerms is how many terms a cell takes before its sum is carried. The error
// of a sum of any length is that of so many terms, half as many as a pairwise sum
// adds plainly, and carrying costs little beside them.
const plainTerms = 32

// A placer returns where the product of two blocks goes, given their coordinates.
// It is asked once for each block of the result.
type placer func(left, right []int) int

// A blockOffset turns a block's coordinates into a distance in an array.
type blockOffset []struct{ column, stride int }

// offsetIn returns how far a block's values of the labels lead into an array.
func (p *piece[T]) offsetIn(labels []int, array layout) (offset blockOffset) {
	for column, label := range p.indexed {
		if stride := array.stride(label); stride != 0 && slices.Contains(labels, label) {
			offset = append(offset, struct{ column, stride int }{column, stride})
		}
	}
	return offset
}

func (o blockOffset) of(coordinates []int) (distance int) {
	for _, term := range o {
		distance += coordinates[term.column] * term.stride
	}
	return distance
}

// A blockProduct says how to add one left block times one right block to a target.
type blockProduct[T tensor.Scalar] struct {
	// A label that indexes one piece may be dense in the other, where it then
	// selects a part of the block.
	intoRight, intoLeft blockOffset
	loops               []kernel.Loop
	work, cells         int
	// The terms that a product adds to each cell, and that a cell counts at first.
	terms, firstTerms int
	carrying          []kernel.Loop // from a row-major block, as A, to the target

	// A large product is made by the kernel. If buffered, loops then add it.
	kernel   *kernel.Contraction[T]
	buffered bool
}

// blockLayouts returns the axes that each side brings to a product of blocks.
func (j *join[T]) blockLayouts() (left, right layout) {
	return j.left.layout.without(j.right.indexed), j.right.layout.without(j.left.indexed)
}

func (j *join[T]) newBlockProduct(target layout, held contents) *blockProduct[T] {
	// The kernel's set-up needs that much work, and a buffer that many terms a cell.
	const worthKernel, worthBuffer = 1 << 10, 4
	left, right := j.blockLayouts()
	block := rowMajor(j.blockLabels, j.sizes)
	product := &blockProduct[T]{
		intoRight: j.left.offsetIn(j.left.indexed, j.right.layout),
		intoLeft:  j.right.offsetIn(j.right.indexed, j.left.layout),
		loops:     loopsOf(j.sizes, left, right, target),
		carrying:  loopsOf(j.sizes, block, layout{}, target),
		work:      1,
		cells:     int(volume(j.blockLabels, j.sizes)),
	}
	for _, loop := range product.loops {
		product.work *= loop.Size
	}
	product.terms = product.work / product.cells
	if held == earlierSlices {
		product.firstTerms = plainTerms
	}
	switch {
	case product.work < worthKernel:
	case held == onlyZeros && j.left.blocks == 1 && j.right.blocks == 1:
		product.kernel = kernel.NewContraction[T](product.loops)
	case product.terms >= worthBuffer:
		product.kernel = kernel.NewContraction[T](loopsOf(j.sizes, left, right, block))
		product.buffered, product.terms, product.loops = true, 1, slices.Clone(product.carrying)
	}
	// The innermost loop takes the shortest strides.
	slices.SortStableFunc(product.loops, func(x, y kernel.Loop) int { return max(y.A, y.B, y.C) - max(x.A, x.B, x.C) })
	return product
}

// A columnSum is the state of one block of the row being summed.
type columnSum struct {
	row   int // the end of the last row that reached this column
	at    int // in the target
	terms int // since the last carry
	carry int // 1 + its place among the row's carries, or 0
}

// A rowSummer is what one thread needs to sum rows of a join.
type rowSummer[T tensor.Scalar] struct {
	*join[T]
	*blockProduct[T]
	sums        []columnSum
	buffer, one []T
	// The leading parts of the row's long sums, a block for each, and the places in
	// the target that hold the rest of them.
	carries []T
	carried []int

	workDone int // since the last look at the context
	_        [cacheLine]byte
}

// sum adds every product of blocks to the target that open returns for its task.
func (j *join[T]) sum(ctx context.Context, product *blockProduct[T], cuts []int, open func(task int) ([]T, placer)) error {
	summers := make([]*rowSummer[T], parallel.Workers(len(cuts)-1))
	err := parallel.For(ctx, len(cuts)-1, func(worker, task int) error {
		if summers[worker] == nil {
			summers[worker] = &rowSummer[T]{join: j, blockProduct: product, sums: columnPool.zeros(j.width + cacheLine/indexBytes)}
			if product.buffered {
				summers[worker].buffer, summers[worker].one = valuePool[T]().get(product.cells), []T{1}
			}
		}
		target, place := open(task)
		return summers[worker].addRows(ctx, cuts[task], cuts[task+1], target, place)
	})
	for _, summer := range summers {
		if summer != nil {
			columnPool.put(summer.sums)
			valuePool[T]().put(summer.buffer)
			valuePool[T]().put(summer.carries)
		}
	}
	return err
}

// addRows adds the products of the left blocks from at to limit in the order.
func (s *rowSummer[T]) addRows(ctx context.Context, at, limit int, target []T, place placer) error {
	addRow := s.addRow
	if len(s.right.indexed) == 0 && s.kernel == nil {
		addRow = s.addRowByDense
	}
	for at < limit {
		end := s.rowEnd(at, limit)
		if err := addRow(ctx, at, end, target, place); err != nil {
			return err
		}
		for number, start := range s.carried {
			eachLine(s.carries[number*s.cells:], target[start:], s.carrying, settleLine)
		}
		at, s.carries, s.carried = end, s.carries[:0], s.carried[:0]
	}
	return nil
}

func (s *rowSummer[T]) addRow(ctx context.Context, at, end int, target []T, place placer) error {
	left, right, product := s.left, s.right, s.blockProduct
	for ; at < end; at++ {
		block := s.leftAt(at)
		coordinates := left.at(block)
		intoRight := product.intoRight.of(coordinates)
		for _, partner := range s.partnersOf(block) {
			sum := &s.sums[s.columns[partner]]
			if sum.row != end {
				*sum = columnSum{row: end, at: place(coordinates, right.at(partner)), terms: product.firstTerms}
			}
			if sum.terms >= plainTerms {
				s.carry(sum, target)
			}
			sum.terms += product.terms
			x, y := block*left.blockStride, partner*right.blockStride+intoRight
			if product.intoLeft != nil {
				x += product.intoLeft.of(right.at(partner))
			}
			if product.work == 1 {
				target[sum.at] += left.data[x] * right.data[y]
			} else {
				s.addProduct(target[sum.at:], left.data[x:], right.data[y:])
			}
			if s.workDone += product.work; s.workDone >= workPerCheck {
				if s.workDone = 0; ctx.Err() != nil {
					return ctx.Err()
				}
			}
		}
	}
	return nil
}

// addRowByDense is addRow for a dense right piece, the commonest case. The row is
// then one block, and the loops are short enough to have many reads under way.
func (s *rowSummer[T]) addRowByDense(ctx context.Context, at, end int, target []T, place placer) error {
	left, dense, intoDense := s.left, s.right.data, s.intoRight
	sum := columnSum{at: place(left.at(s.leftAt(at)), nil), terms: s.firstTerms}
	cells, batch := target[sum.at:], max(1, plainTerms/s.terms)
	for ; at < end; sum.terms = plainTerms {
		if sum.terms >= plainTerms {
			s.carry(&sum, target)
		}
		stop := min(at+batch, end)
		if s.workDone += (stop - at) * s.work; s.workDone >= workPerCheck {
			if s.workDone = 0; ctx.Err() != nil {
				return ctx.Err()
			}
		}
		if s.work == 1 {
			total := cells[0]
			for ; at < stop; at++ {
				block := s.leftAt(at)
				total += left.data[block*left.blockStride] * dense[intoDense.of(left.at(block))]
			}
			cells[0] = total
		}
		for ; at < stop; at++ {
			block := s.leftAt(at)
			accumulate(cells, left.data[block*left.blockStride:], dense[intoDense.of(left.at(block)):], s.loops)
		}
	}
	return nil
}

func (s *rowSummer[T]) addProduct(target, left, right []T) {
	switch {
	case s.kernel == nil:
		accumulate(target, left, right, s.loops)
	case s.buffered:
		s.kernel.Run(s.buffer, left, right)
		accumulate(target, s.buffer, s.one, s.loops)
	default:
		s.kernel.Run(target, left, right)
	}
}

// carry moves a block's sum out of the target, so that the next terms are not
// rounded against it.
func (s *rowSummer[T]) carry(sum *columnSum, target []T) {
	if used := len(s.carries); sum.carry == 0 {
		if old := s.carries; used+s.cells > cap(old) {
			s.carries = valuePool[T]().get(2*used + s.cells)
			copy(s.carries, old)
			valuePool[T]().put(old)
		}
		s.carries, s.carried = s.carries[:used+s.cells], append(s.carried, sum.at)
		clear(s.carries[used:])
		sum.carry = used + 1
	}
	eachLine(s.carries[sum.carry-1:], target[sum.at:], s.carrying, carryLine)
	sum.terms = 0
}

// eachLine visits the innermost loop of a block in the carries and in the target.
func eachLine[T tensor.Scalar](carry, target []T, loops []kernel.Loop, visit func(carry, target []T, stride int)) {
	switch len(loops) {
	case 0:
		visit(carry[:1], target, 0)
	case 1:
		visit(carry[:loops[0].Size], target, loops[0].C)
	default:
		for i := range loops[0].Size {
			eachLine(carry[i*loops[0].A:], target[i*loops[0].C:], loops[1:], visit)
		}
	}
}

// twoSum returns x + y, and exactly what that addition rounded away (Knuth).
func twoSum[T tensor.Scalar](x, y T) (sum, lost T) {
	sum = x + y
	taken := sum - x
	if lost = (x - (sum - taken)) + (y - taken); lost*0 != 0 {
		return sum, 0 // an infinite sum must not turn to NaN
	}
	return sum, lost
}

// carryLine adds the target to the carry, and leaves in it what was rounded away.
func carryLine[T tensor.Scalar](carry, target []T, stride int) {
	for i, x := range carry {
		carry[i], target[i*stride] = twoSum(x, target[i*stride])
	}
}

func settleLine[T tensor.Scalar](carry, target []T, stride int) {
	for i, x := range carry {
		target[i*stride] += x
	}
}

// without returns the layout less the axes that have one of the labels.
func (l layout) without(labels []int) (rest layout) {
	for axis, label := range l.labels {
		if !slices.Contains(labels, label) {
			rest.labels, rest.strides = append(rest.labels, label), append(rest.strides, l.strides[axis])
		}
	}
	return rest
}
