package engine

import (
	"slices"

	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
)

// A Batch passes rows along a network. A row may have a level or weights of its
// own for any variable, and otherwise has the weights of the [Sums]. Messages are
// cached, so asking for each variable in turn, and then observing it, takes a few
// steps for each. A Batch is for one goroutine.
type Batch[T tensor.Scalar] struct {
	sums   *Sums[T]
	every  []int // the numbers of all the rows
	inputs []*input[T]
	cache  *Cache[*Rows[T]]
	// clock counts the calls of Forget, and forgotten holds its time at each row's last.
	clock     int
	forgotten []int
	// collecting reports that the messages being made will not be cached.
	collecting bool
	scratch[T]
}

// An input is what the rows say of one variable: levels or weights.
//
// With levels the variable is fixed: each row takes a slice of every tensor that
// has it, and no message carries it. A private variable stays fixed even where
// some rows lack it, as they can take the last slice of its padded factor.
type input[T tensor.Scalar] struct {
	levels  []int
	padded  bool
	weights *Rows[T]
	time    int
}

// batchCells bounds the entries that a batch holds: 256 MB of float64 for each core.
const batchCells = 1 << 25

// BatchRows returns the most rows that a batch should have, to bound its memory.
func (n *Network[T]) BatchRows() int {
	messages, _ := n.MessageCells()
	_, step := n.Cost()
	return max(1, int(batchCells/(messages+step)))
}

// NewBatch returns a batch of rows that say nothing yet.
func (s *Sums[T]) NewBatch(rows int) *Batch[T] {
	b := &Batch[T]{sums: s, every: make([]int, rows), inputs: make([]*input[T], len(s.variables))}
	for row := range b.every {
		b.every[row] = row
	}
	b.cache = NewCache(s.tree, b.step)
	return b
}

// Observe gives each row a level of a variable, or none if it is negative. It
// takes over the slice. The weights of the [Sums] do not apply to a level.
func (b *Batch[T]) Observe(variable int, levels []int) {
	v, in := b.sums.variables[variable], &input[T]{levels: levels, time: b.clock}
	switch lacking := slices.Min(levels) < 0; {
	case slices.Max(levels) < 0:
		in = nil
	case v.private && lacking:
		in.padded = true
		for row, level := range levels {
			if level < 0 {
				levels[row] = v.Size
			}
		}
	case !v.private && (lacking || b.clock > 0):
		b.release(variable, in)
	}
	b.set(variable, in)
}

// release turns levels into weights.
func (b *Batch[T]) release(variable int, in *input[T]) {
	levels, size := in.levels, b.sums.variables[variable].Size
	weights := make([]T, len(levels)*size)
	for row, level := range levels {
		if level >= 0 {
			weights[row*size+level] = 1
		}
	}
	in.levels, in.weights = nil, b.ownWeights(variable, weights, func(row int) bool { return levels[row] < 0 })
	in.weights.time = in.time
}

// Weigh gives each row, unless it is lacking, finite weights of its own for a
// variable. They have shape (rows, size), and the batch takes them over.
func (b *Batch[T]) Weigh(variable int, weights []T, lacking func(row int) bool) {
	b.set(variable, &input[T]{weights: b.ownWeights(variable, weights, lacking)})
}

func (b *Batch[T]) ownWeights(variable int, weights []T, lacking func(row int) bool) *Rows[T] {
	axis := b.sums.variables[variable].Axis
	own := &Rows[T]{axes: []tensor.Axis{axis}, data: weights, parts: make([]part, len(b.every)), time: b.clock}
	for row := range own.parts {
		own.parts[row] = part{row: row, offset: row * axis.Size}
	}
	own.settle(len(b.every))
	own.replace(lacking, b.sums.weights[variable])
	return own
}

func (b *Batch[T]) set(variable int, in *input[T]) {
	v, old := b.sums.variables[variable], b.inputs[variable]
	if b.inputs[variable] = in; old != nil && old.levels != nil && !v.private {
		// Messages in any direction may have taken slices at the old levels.
		b.cache = NewCache(b.sums.tree, b.step)
	} else if old != nil || in != nil {
		b.cache.Changed(v.home)
	}
}

// Forget drops all that a row has said so far.
func (b *Batch[T]) Forget(row int) {
	if b.clock == 0 {
		b.forgotten = make([]int, len(b.every))
		for variable, in := range b.inputs {
			if in != nil && in.levels != nil && !b.sums.variables[variable].private {
				b.release(variable, in)
			}
		}
		b.cache = NewCache(b.sums.tree, b.step)
	}
	// Inputs and messages are mended when they are next read.
	b.clock++
	b.forgotten[row] = b.clock
}

// mend gives the rows that were forgotten since r was made the value that it has
// when a row says nothing.
func (b *Batch[T]) mend(r *Rows[T], silent func() Tensor[T]) *Rows[T] {
	if r.time < b.clock {
		r.replace(func(row int) bool { return b.forgotten[row] > r.time }, silent())
		r.time = b.clock
	}
	return r
}

func (b *Batch[T]) mendLevels(in *input[T], lacking int) {
	if in.time == b.clock {
		return
	}
	for row, time := range b.forgotten {
		if time > in.time {
			in.levels[row], in.padded = lacking, true
		}
	}
	in.time = b.clock
}

// step is the batch's [Step]. Its message is nil if no row says anything behind
// the edge, so that the message of the [Sums] serves them all.
func (b *Batch[T]) step(edge Edge, incoming []*Rows[T]) *Rows[T] {
	silent := edge.To != Outside && !slices.ContainsFunc(incoming, func(r *Rows[T]) bool { return r != nil }) &&
		!slices.ContainsFunc(b.sums.nodes[edge.From].variables, func(number int) bool { return b.inputs[number] != nil })
	if silent {
		return nil
	}
	return b.product(edge, incoming, b.sums.separator(edge), -1, b.every)
}

// product multiplies, for the given rows, all there is at edge.From but the message
// from edge.To and what is said of the omitted variable.
func (b *Batch[T]) product(edge Edge, incoming []*Rows[T], keep []string, omitted int, rows []int) *Rows[T] {
	here := b.sums.nodes[edge.From]
	p := rowProduct[T]{batch: b, rows: rows, omitted: omitted}
	var operands []operand[T]
	for _, behind := range b.sums.tree[edge.From] {
		if behind == edge.To {
			continue
		}
		silent := func() Tensor[T] { return b.sums.Message(behind, edge.From) }
		if message := incoming[len(operands)]; message == nil {
			operands = append(operands, p.constant(silent()))
		} else {
			operands = append(operands, p.varying(b.mend(message, silent)))
		}
	}
	factors := here.factors
	for _, number := range here.variables {
		switch in := b.inputs[number]; {
		case number == omitted:
		case in == nil:
			operands = append(operands, p.constant(b.sums.weights[number]))
		case in.levels == nil:
			operands = append(operands, p.varying(b.mend(in.weights, func() Tensor[T] { return b.sums.weights[number] })))
		default:
			if b.mendLevels(in, b.sums.variables[number].Size); in.padded {
				factors = []Tensor[T]{b.sums.paddedFactor(number)}
			}
		}
	}
	for _, factor := range factors {
		operands = append(operands, p.constant(factor))
	}
	result := p.of(keep, operands)
	result.time, result.passing = b.clock, b.collecting
	return result
}

// Total returns each row's sum over all labels.
func (b *Batch[T]) Total() ([]scale.Number[T], error) {
	b.collecting = true
	total := b.cache.Collect(b.sums.root())
	b.collecting = false
	if total.err != nil {
		return nil, total.err
	}
	numbers := make([]scale.Number[T], len(b.every))
	total.Each(func(row int, values []T, exponent int) { addBand(numbers[row:row+1], values, exponent) })
	return numbers, nil
}

// Toward returns, for the rows listed in order, or all if that is nil, the sum over
// all labels but one variable, without what the row says of that. Some row of the
// batch must lack a level for it.
func (b *Batch[T]) Toward(variable int, rows []int) *Rows[T] {
	v := b.sums.variables[variable]
	if rows == nil {
		rows = b.every
	}
	return b.product(Edge{v.home, Outside}, b.cache.Incoming(v.home), []string{v.Label}, variable, rows)
}
