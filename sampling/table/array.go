package table

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tensor/npy"
)

// pieceBytes is how much of an array a thread reads at a time: it stays in cache.
const pieceBytes = 512 << 10

// openArray reads the header of a .npy file.
func (p *part) openArray() error {
	array, err := npy.NewReader(p.content, p.size)
	if err != nil {
		return err
	}
	header := array.Header()
	width := 1
	if len(header.Shape) == 2 {
		width = header.Shape[1]
	}
	switch {
	case len(header.Shape) != 1 && len(header.Shape) != 2:
		return fmt.Errorf("%w: the array has shape %v, and a table has rows and columns", tensor.ErrShape, header.Shape)
	case header.Kind == npy.Complex:
		return fmt.Errorf("%w: the array holds complex numbers", ErrFormat)
	case width == 0:
		return fmt.Errorf("%w: the array has no columns", sampling.ErrEmpty)
	case width > maxColumns:
		return errManyColumns
	}
	p.array, p.rows = array, int64(header.Shape[0])
	p.setNames(nil, width)
	return nil
}

// pieceRows returns how many rows to read at a time, as cells of that size.
func (p *part) pieceRows(cellBytes int) int {
	rows := pieceBytes / (cellBytes * len(p.names))
	if p.array.Header().FortranOrder {
		// Each column takes a read of its own, which must be worth making.
		rows = max(rows, min(512, blockBytes/(cellBytes*len(p.names))))
	}
	return int(max(1, min(int64(rows), p.rows)))
}

// surveyArray reads an array once, for its levels, ranges and bad cells.
func (t *Table) surveyArray(ctx context.Context, p *part, progress func(done int64)) error {
	advance := func(rows int) { progress(int64(float64(rows) / float64(p.rows) * float64(p.size))) }
	header := p.array.Header()
	t.notef("%s: %s of %s, %s", p.name, counted(p.rows, "row"), counted(len(p.names), "column"), header.DType())
	if header.Kind != npy.Float && t.weight == nil && len(t.missing.numbers) == 0 {
		if done, err := t.surveyBytes(ctx, p, advance); done || err != nil {
			return err
		}
	}
	width := len(p.names)
	surveys := make([]valueSurvey, maxWorkers)
	err := inRounds(ctx, int(p.rows), p.pieceRows(8), func(slot, first, count int) error {
		survey := &surveys[slot]
		survey.values = slices.Grow(survey.values[:0], count*width)[:count*width]
		if err := t.readValues(p, survey.values, first); err != nil {
			return fmt.Errorf("%s: %w", p.name, err)
		}
		survey.run(p.targets)
		return nil
	}, func(slot, first, count int) error {
		advance(first + count)
		if !surveys[slot].unusual {
			return nil
		}
		return t.learnValues(p, surveys[slot].values, first)
	})
	for _, survey := range surveys {
		for index, seen := range survey.columns {
			if c := p.targets[index]; c != nil {
				c.missing, c.low, c.high = c.missing+seen.missing, min(c.low, seen.low), max(c.high, seen.high)
			}
		}
	}
	return err
}

// readValues reads whole rows of an array, with NaN for the marks of missing cells.
func (t *Table) readValues(p *part, values []float64, first int) error {
	if err := npy.ReadRows(p.array, values, first); err != nil {
		return err
	}
	for _, mark := range t.missing.numbers {
		for index, value := range values {
			if value == mark {
				values[index] = math.NaN()
			}
		}
	}
	return nil
}

// A valueSurvey is one thread's view of the pieces of an array.
type valueSurvey struct {
	values  []float64
	columns []valueRange
	// unusual says that values holds a new level or a bad cell.
	unusual bool
}

type valueRange struct {
	low, high float64
	missing   int64
}

func (s *valueSurvey) run(targets []*column) {
	if s.columns == nil {
		s.columns = slices.Repeat([]valueRange{{low: math.Inf(1), high: math.Inf(-1)}}, len(targets))
	}
	for row := range slices.Chunk(s.values, len(targets)) {
		columns := s.columns[:len(row)]
		for index, value := range row {
			if seen := &columns[index]; value >= seen.low && value <= seen.high {
				continue
			} else if math.IsNaN(value) {
				seen.missing++
			} else {
				seen.low, seen.high = min(seen.low, value), max(seen.high, value)
			}
		}
	}
	s.unusual = false
	for index, c := range targets {
		if c.cellBytes() == skippedCell {
			continue
		}
		seen := s.columns[index]
		s.unusual = s.unusual || math.IsInf(seen.low, -1) || math.IsInf(seen.high, 1) || c.role == asWeight && (seen.low < 0 || seen.missing > 0)
		for at := index; at < len(s.values) && !c.numeric && !s.unusual; at += len(targets) {
			s.unusual = !math.IsNaN(s.values[at]) && c.values.findKey(valueKey(s.values[at])) < 0
		}
	}
}

// learnValues checks rows cell by cell, and adds their new levels.
func (t *Table) learnValues(p *part, values []float64, first int) error {
	at := place{part: p, row: int64(first)}
	for row := range slices.Chunk(values, len(p.targets)) {
		at.row++
		for index, value := range row {
			if err := t.learnValue(p.targets[index], value, at); err != nil {
				return err
			}
		}
	}
	return nil
}

func (t *Table) learnValue(c *column, value float64, at place) error {
	if c.cellBytes() == skippedCell {
		return nil
	}
	if err := c.checkValue(value, at); err != nil || c.numeric || math.IsNaN(value) || c.values.findKey(valueKey(value)) >= 0 {
		return err
	}
	token, err := t.tokenOf(c, tokenKey{numberName(value), value, true}, at)
	c.values.addKey(valueKey(value), token)
	return err
}

// errChanged reports a file that has other cells than when it was opened.
var errChanged = fmt.Errorf("%w: the file changed while it was being read", ErrFormat)

func (t *Table) scanArray(ctx context.Context, p *part, yield func(*sampling.Block) error) error {
	// Where the file's rows are the block's, they are read straight into it.
	direct := slices.Equal(p.targets, t.kept)
	cellBytes, size, fill := 8, blockBytes, t.valueFiller(p, direct)
	if t.bytes && p.narrow {
		cellBytes, size, fill = 1, byteBlockBytes, byteFiller(p, direct)
	}
	each := p.pieceRows(cellBytes)
	return inBlocks(ctx, p, t.newBlock(p.rows, size), func(block *sampling.Block) error {
		pieces := (block.Rows + each - 1) / each
		shares := min(pieces, maxWorkers)
		return parallel.For(ctx, shares, func(worker, share int) error {
			for piece := share; piece < pieces; piece += shares {
				if err := fill(worker, block.Slice(piece*block.Rows/pieces, (piece+1)*block.Rows/pieces)); err != nil {
					return err
				}
			}
			return nil
		})
	}, yield)
}

// valueFiller returns a function that fills a piece of a block from an array.
func (t *Table) valueFiller(p *part, direct bool) func(slot int, piece *sampling.Block) error {
	scratch := make([][]float64, maxWorkers)
	width := len(p.targets)
	direct = direct && !t.bytes
	return func(slot int, piece *sampling.Block) error {
		values := piece.Values
		if !direct {
			scratch[slot] = slices.Grow(scratch[slot][:0], piece.Rows*width)[:piece.Rows*width]
			values = scratch[slot]
		}
		if err := t.readValues(p, values, int(piece.First-p.before)); err != nil {
			return err
		}
		for index, c := range p.targets {
			ok := true
			switch {
			case c == nil:
			case c.role == asWeight:
				copyColumn(piece.Weights, 1, values[index:], width)
			case c.place < 0:
			case t.bytes:
				ok = mapColumn(piece.Bytes[c.place:], piece.Cols, values[index:], width, &c.values, c.codes)
			case c.variable.IsCategorical():
				ok = mapColumn(piece.Values[c.place:], piece.Cols, values[index:], width, &c.values, c.cells)
			case !direct:
				copyColumn(piece.Values[c.place:], piece.Cols, values[index:], width)
			}
			if !ok {
				return errChanged
			}
		}
		return nil
	}
}

func copyColumn(dst []float64, step int, values []float64, width int) {
	for to, from := 0, 0; to < len(dst); to, from = to+step, from+width {
		dst[to] = values[from]
	}
}

// mapColumn is copyColumn for levels, and reports whether it knew them all.
func mapColumn[T uint8 | float64](dst []T, step int, values []float64, width int, tokens *spellingIndex, cells []T) bool {
	for to, from := 0, 0; to < len(dst); to, from = to+step, from+width {
		token := missingToken
		if value := values[from]; !math.IsNaN(value) {
			if token = tokens.findKey(valueKey(value)); token < 0 {
				return false
			}
		}
		dst[to] = cells[token]
	}
	return true
}
