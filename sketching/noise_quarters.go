package sketching

import (
	"context"
	"math"

	"github.com/tensorail/tensorail/internal/blocks"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
)

// Sketches that are not counted split the rows in halves twice, and keep an array
// for each quarter. A row enters one array, so the noise costs no arithmetic.
const (
	contentBit = 1 // of a quarter: the half that a row's cells select
	placeBit   = 2 // the half that its cells and its place select
	quarters   = 4
)

// spanRows is how many rows are sorted into quarters at a time, which bounds the lists.
const spanRows = 1 << 16

// A member is a row of a span, with its weight in one quarter.
type member struct {
	row    int
	weight float64
}

// A span is some rows, sorted into quarters.
type span struct {
	block   *sampling.Block
	members [quarters][]member
	arrays  [quarters][]float64 // nil where there are no members
}

// quarterSummer sorts rows into quarters, a span at a time, for sum to add.
type quarterSummer struct {
	sum    func(ctx context.Context, rows *span) error
	span   span
	hashes []uint64
}

func (q *quarterSummer) add(ctx context.Context, a *Accumulator, block *sampling.Block) error {
	defer func() { q.span.block = nil }()
	for first := 0; first < block.Rows; first += spanRows {
		q.span.block = block.Slice(first, min(first+spanRows, block.Rows))
		if err := q.split(ctx, a, a.tally.Rows+int64(first)); err != nil {
			return err
		}
		if err := q.sum(ctx, &q.span); err != nil {
			return err
		}
	}
	return nil
}

// split fills the span, whose first row has the given place in the stream.
func (q *quarterSummer) split(ctx context.Context, a *Accumulator, place int64) error {
	block, members := q.span.block, &q.span.members
	q.hashes = memory.Resized(q.hashes, block.Rows)
	err := inPieces(ctx, block, func(first int, piece *sampling.Block) error {
		hashRows(q.hashes[first:], piece)
		return nil
	})
	if err != nil {
		return err
	}
	for quarter := range members {
		members[quarter] = members[quarter][:0]
	}
	for row, hash := range q.hashes {
		weight := blocks.Weight(block, row)
		if weight == 0 {
			continue
		}
		a.tally.noteTie(hash, weight)
		quarter := hash&contentBit | mix(hash+uint64(place)+uint64(row))&placeBit
		if weight > 1 && blocks.IsWhole(weight) {
			// That many rows would fall into halves that differ by about the root.
			smaller := (weight - math.Sqrt(weight)) / 2
			members[quarter^placeBit] = append(members[quarter^placeBit], member{row, smaller})
			weight -= smaller
		}
		members[quarter] = append(members[quarter], member{row, weight})
	}
	for quarter := range members {
		if len(members[quarter]) > 0 {
			q.span.arrays[quarter] = a.array(quarter)
		}
	}
	return nil
}
