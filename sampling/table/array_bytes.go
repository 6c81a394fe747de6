package table

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"unsafe"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor/npy"
)

// This file is the fast path for arrays of integers that fit in a byte, signed
// or not, whatever their size in the file.

// readBytes reads whole rows of an array as bytes.
func (p *part) readBytes(codes []uint8, first int) error {
	if p.signed {
		return npy.ReadRows(p.array, unsafe.Slice((*int8)(unsafe.Pointer(unsafe.SliceData(codes))), len(codes)), first)
	}
	return npy.ReadRows(p.array, codes, first)
}

func (p *part) byteValue(code uint8) float64 {
	if p.signed {
		return float64(int8(code))
	}
	return float64(code)
}

// surveyBytes is surveyArray for small integers. It reports false, and has
// changed no column, if the array holds larger ones.
func (t *Table) surveyBytes(ctx context.Context, p *part, advance func(rows int)) (bool, error) {
	p.signed = p.array.Header().Kind == npy.Int
	width := len(p.names)
	surveys := make([]byteSurvey, maxWorkers)
	var found []sighting
	// Pieces take so little time that threads would spend much of theirs waiting
	// for each other, if a round were only one.
	const piecesPerRound = 16
	each := p.pieceRows(1)
	err := inRounds(ctx, int(p.rows), piecesPerRound*each, func(slot, first, count int) error {
		survey := &surveys[slot]
		survey.found = survey.found[:0]
		for from := first; from < first+count; from += each {
			cells := min(each, first+count-from) * width
			survey.codes = slices.Grow(survey.codes[:0], cells)[:cells]
			if err := p.readBytes(survey.codes, from); err != nil {
				return fmt.Errorf("%s: %w", p.name, err)
			}
			survey.run(width, int64(from))
		}
		return nil
	}, func(slot, first, count int) error {
		found = append(found, surveys[slot].found...)
		advance(first + count)
		return nil
	})
	if errors.Is(err, npy.ErrConversion) {
		return false, nil
	} else if err != nil {
		return false, err
	}
	p.narrow = true
	for _, seen := range found {
		if c := p.targets[seen.column]; c != nil {
			c.include(p.byteValue(seen.code))
			if err := t.learnValue(c, p.byteValue(seen.code), place{part: p, row: seen.row + 1}); err != nil {
				return false, err
			}
		}
	}
	return true, nil
}

// A sighting is the first time that a thread sees a byte in a column.
type sighting struct {
	row    int64
	column int32
	code   uint8
}

// A byteSurvey is one thread's view of the pieces of an array.
type byteSurvey struct {
	codes []uint8
	seen  [][1 << 8]bool
	// found holds the sightings of this round.
	found []sighting
	// runs is not nil if the bytes seen in each column are a run of at most 128.
	// It has an even length, and covers a whole number of rows.
	runs []runWord
	// fromZero says that every run starts at 0. If they are also equally long, as in most
	// arrays, common is that length.
	fromZero bool
	common   uint8
}

// A runWord has, for eight cells, the first byte of each one's run and 128 less
// its length.
type runWord struct{ starts, margins uint64 }

func (s *byteSurvey) run(width int, first int64) {
	if s.seen == nil {
		s.seen = make([][1 << 8]bool, width)
	}
	if s.common > 0 && kernel.MaxByte(s.codes) < s.common {
		return
	}
	known, done := len(s.found), 0
	if tile := 8 * len(s.runs); tile > 0 {
		for done+tile <= len(s.codes) && s.inRuns(s.codes[done:done+tile]) {
			done += tile
		}
	}
	for ; done < len(s.codes); done += width {
		row := s.codes[done : done+width]
		seen := s.seen[:len(row)]
		for column, code := range row {
			if !seen[column][code] {
				seen[column][code] = true
				s.found = append(s.found, sighting{first + int64(done/width), int32(column), code})
			}
		}
	}
	if len(s.found) > known {
		s.findRuns()
	}
}

// inRuns checks eight bytes at a time: a byte less its run's start, plus the
// margin, stays under 128.
func (s *byteSurvey) inRuns(codes []uint8) bool {
	runs := s.runs
	// Words are taken as arrays, which need no alignment and no check of bounds.
	words := unsafe.Slice((*[8]uint8)(codes), len(codes)/8)[:len(runs)]
	var over uint64
	if s.fromZero {
		for index := 1; index < len(runs); index += 2 {
			first, second := binary.LittleEndian.Uint64(words[index-1][:]), binary.LittleEndian.Uint64(words[index][:])
			over |= first | second | (first + runs[index-1].margins) | (second + runs[index].margins)
		}
		return over&highs == 0
	}
	for index, run := range runs {
		word := binary.LittleEndian.Uint64(words[index][:])
		low := (word | highs) - run.starts&^highs
		over |= ^(low ^ word ^ run.starts) | (low&^highs + run.margins)
	}
	return over&highs == 0
}

func (s *byteSurvey) findRuns() {
	width := len(s.seen)
	starts, margins := make([]uint8, width), make([]uint8, width)
	s.runs, s.common = nil, 0
	for column := range s.seen {
		seen, runs, length := &s.seen[column], 0, 0
		for code, present := range seen {
			if !present {
				continue
			}
			if length++; !seen[uint8(code-1)] {
				starts[column], runs = uint8(code), runs+1
			}
		}
		if runs != 1 || length > 128 {
			return
		}
		margins[column] = uint8(128 - length)
	}
	if s.fromZero = slices.Max(starts) == 0; s.fromZero && slices.Min(margins) == slices.Max(margins) {
		s.common = 128 - margins[0]
	}
	starts, margins = slices.Repeat(starts, tileRows(width)), slices.Repeat(margins, tileRows(width))
	for at := 0; at < len(starts); at += 8 {
		s.runs = append(s.runs, runWord{binary.LittleEndian.Uint64(starts[at:]), binary.LittleEndian.Uint64(margins[at:])})
	}
}

// byteFiller returns a function that fills a piece of a block of bytes.
func byteFiller(p *part, direct bool) func(slot int, piece *sampling.Block) error {
	width := len(p.targets)
	levels := make([][1 << 8]uint8, width)
	// Levels are usually a run of integers, whose indices differ from them by one shift.
	shifts, shifted := make([]uint8, width), direct
	for index, c := range p.targets {
		for code, seen := 0, false; code < 1<<8 && c != nil && c.place >= 0; code++ {
			if token := c.values.findKey(valueKey(p.byteValue(uint8(code)))); token >= 0 {
				levels[index][code] = c.codes[token]
				shift := uint8(code) - c.codes[token]
				shifted = shifted && (!seen || shift == shifts[index])
				shifts[index], seen = shift, true
			}
		}
	}
	unchanged := shifted && slices.Max(shifts) == 0
	shifts = slices.Repeat(shifts, tileRows(width))
	scratch := make([][]uint8, maxWorkers)
	return func(slot int, piece *sampling.Block) error {
		codes := piece.Bytes
		if !direct {
			scratch[slot] = slices.Grow(scratch[slot][:0], piece.Rows*width)[:piece.Rows*width]
			codes = scratch[slot]
		}
		if err := p.readBytes(codes, int(piece.First-p.before)); err != nil || unchanged {
			return err
		}
		if direct {
			for ; shifted && len(codes) >= len(shifts); codes = codes[len(shifts):] {
				subtractBytes(codes, shifts)
			}
			mapRows(codes, levels)
			return nil
		}
		for index, c := range p.targets {
			if c != nil && c.place >= 0 {
				decodeTokens(piece.Bytes[c.place:], piece.Cols, codes[index:], width, narrowCell, levels[index][:])
			}
		}
		return nil
	}
}

// tileRows is how many rows fill whole pairs of words, and enough of them to repay a call.
func tileRows(width int) int { return 16 * (1 + 128/width) }

// subtractBytes takes shifts from as many codes, eight at a time and with no borrow between them.
func subtractBytes(codes, shifts []uint8) {
	words, amounts := unsafe.Slice((*[8]uint8)(codes), len(shifts)/8), unsafe.Slice((*[8]uint8)(shifts), len(shifts)/8)
	for index := range words {
		word, amount := binary.LittleEndian.Uint64(words[index][:]), binary.LittleEndian.Uint64(amounts[index][:])
		binary.LittleEndian.PutUint64(words[index][:], ((word|highs)-amount&^highs)^(^(word^amount)&highs))
	}
}

func mapRows(codes []uint8, levels [][1 << 8]uint8) {
	for ; len(codes) >= len(levels); codes = codes[len(levels):] {
		for column, code := range codes[:len(levels)] {
			codes[column] = levels[column][code]
		}
	}
}
