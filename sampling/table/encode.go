package table

import (
	"bytes"
	"encoding/binary"
	"math"
	"math/bits"
	"slices"
)

// A layout says how the rows of a text are kept once parsed: each cell that is
// read takes one or two bytes for a token, or eight for a number.
type layout struct {
	slots []slot
	// sizes holds the bytes of each cell, and rowBytes their sum.
	sizes    []uint8
	rowBytes int
}

type slot struct {
	*column
	size uint8
	// least is the lowest value allowed.
	least float64
}

func newLayout(targets []*column) *layout {
	made := &layout{slots: make([]slot, len(targets)), sizes: make([]uint8, len(targets))}
	for index, c := range targets {
		size := c.cellBytes()
		made.slots[index], made.sizes[index] = slot{c, size, math.Inf(-1)}, size
		if size == numberCell && c.role == asWeight {
			made.slots[index].least = 0
		}
		made.rowBytes += int(size)
	}
	return made
}

// An encoder parses rows whose every cell is a plain number or a known token. It
// changes nothing, so several goroutines can use one; the rows that it cannot
// parse are left for the parser to learn from, in order.
type encoder struct {
	*layout
	separator byte
	keepEmpty bool
	// mark and quotedMark are the decimal marks outside and inside quotes.
	mark, quotedMark int
	// missing holds the numbers among the marks.
	marks   *missingMarks
	missing []float64
	// digits, if every cell is narrow, holds each column's token for each digit
	// side by side, which the columns' own indices are not.
	digits [][16]uint8
	shared sharedIndex
}

// prepare takes in what the parser has learnt.
func (e *encoder) prepare(decimal byte) {
	e.mark, e.quotedMark = noMark, noMark
	if decimal != 0 {
		if e.quotedMark = int(decimal); decimal != e.separator {
			e.mark = int(decimal)
		}
	}
	e.digits = e.digits[:0]
	for _, slot := range e.slots {
		if slot.size != narrowCell {
			e.digits = nil
			return
		}
		var digits [16]uint8
		copy(digits[:], slot.spellings.digits[:])
		e.digits = append(e.digits, digits)
	}
}

// A chunk is a run of lines and what became of them.
type chunk struct {
	// text has slack spare capacity.
	text []byte
	// parsed holds rows rows, those in deferred still to be filled in.
	parsed   []byte
	rows     int
	deferred []deferredRow
	// These place the last of the rows.
	lastStart, lastEnd, lastLine int
	// done and lines measure the text that was read. If that is not all, err
	// says what is wrong with the next record.
	done, lines int
	err         error
	skipped     skippedLines
	record      record
}

// A deferredRow has a row's index, offset and line within its chunk.
type deferredRow struct{ row, start, line int32 }

// A lineKind tells the rows of a table from the lines that are skipped.
type lineKind int

const (
	blankLine lineKind = iota
	// An emptyLine has a cell for every column, and nothing in any.
	emptyLine
	commentLine
	rowLine
)

// skippedLines holds, for each kind, how many lines were skipped and the first.
type skippedLines [rowLine]struct{ count, first int64 }

func (s *skippedLines) add(kind lineKind, count, first int64) {
	if s[kind].count == 0 {
		s[kind].first = first
	}
	s[kind].count += count
}

func (e *encoder) encodeChunk(c *chunk) {
	*c = chunk{text: c.text, parsed: c.parsed[:0], deferred: c.deferred[:0], record: c.record}
	text := c.text[:len(c.text)+slack]
	for c.done < len(c.text) {
		// Short rows of a wide table must not take a wide row's memory each.
		if len(c.parsed) > numberCell*len(c.text) {
			return
		}
		c.parsed = slices.Grow(c.parsed, e.rowBytes)
		row := c.parsed[len(c.parsed):][:e.rowBytes]
		next, lines := -1, 1
		if end := c.done + 2*len(e.digits) - 1; e.digits != nil && end < len(c.text) && isLineEnd(text[end]) && e.encodeDigits(text[c.done:end], row) {
			next = nextLine(c.text, end)
		} else if !e.mayBeSkipped(text[c.done:]) {
			next = e.encodeRow(text, c.done, row)
		}
		if next < 0 {
			if c.err = c.record.split(c.text, c.done, e.separator); c.err != nil {
				return
			}
			next, lines = c.record.end, c.record.lines
			if kind := kindOfLine(&c.record, len(e.slots), e.keepEmpty); kind != rowLine {
				c.skipped.add(kind, 1, int64(c.lines)+1)
				c.done, c.lines = next, c.lines+lines
				continue
			}
			if e.encodeRow(text, c.done, row) != next {
				c.deferred = append(c.deferred, deferredRow{int32(c.rows), int32(c.done), int32(c.lines)})
			}
		}
		c.parsed = c.parsed[:len(c.parsed)+e.rowBytes]
		c.lastStart, c.lastEnd, c.lastLine = c.done, next, c.lines
		c.rows, c.done, c.lines = c.rows+1, next, c.lines+lines
	}
}

// kindOfLine says what a record is in a table of that width.
func kindOfLine(r *record, width int, keepEmpty bool) lineKind {
	switch {
	case r.isComment(width):
		return commentLine
	case r.filled() > 0 || keepEmpty && len(r.cells) >= width:
		return rowLine
	case len(r.cells) >= width:
		return emptyLine
	}
	return blankLine
}

// mayBeSkipped reports whether a line starts as an empty row or a comment might.
func (e *encoder) mayBeSkipped(line []byte) bool {
	first := line[0]
	if first == '"' {
		first = line[1]
	}
	return first <= '#' || first == e.separator || first >= 0x80
}

// encodeDigits is encodeRow for the commonest kind of large table, whose cells are
// single digits: where each one is is known without a search.
func (e *encoder) encodeDigits(line, row []byte) bool {
	digits, last := e.digits, len(e.digits)-1
	row = row[:len(digits)]
	// A digit and the separator, less this, leave the digit's value.
	pair := uint16(e.separator)<<8 | '0'
	for index := range digits[:last] {
		digit := binary.LittleEndian.Uint16(line[2*index:]) - pair
		token := digits[index][digit&15]
		if digit > 9 || token == 0 {
			return false
		}
		row[index] = token
	}
	digit := line[2*last] - '0'
	row[last] = digits[last][digit&15]
	return digit <= 9 && row[last] != 0
}

// encodeRow parses the line at position into row and returns the start of the
// next, or returns -1. The text ends in a line end and then slack bytes.
func (e *encoder) encodeRow(text []byte, position int, row []byte) int {
	separator := e.separator
	separators := ones * uint64(separator)
	position--
	for index := range e.slots {
		slot := &e.slots[index]
		if index > 0 && text[position] != separator {
			return -1
		}
		for position++; text[position] == ' '; {
			position++
		}
		if separator == ' ' && text[position] < ' ' {
			return -1
		}
		if slot.size == numberCell {
			var value float64
			if value, position = e.number(text, position, slot); position < 0 {
				return -1
			}
			binary.LittleEndian.PutUint64(row, math.Float64bits(value))
			row = row[numberCell:]
			continue
		}
		word := binary.LittleEndian.Uint64(text[position:])
		length := bits.TrailingZeros64(cellEnds(word, separators)) >> 3
		var token int
		switch {
		case length >= 8 || byte(word) == '"' || slot.size == skippedCell:
			token, position = e.token(text, position, slot)
		case e.shared.tokens == nil:
			token, position = slot.spellings.findKey(shortKey(word, length)), position+length
		default:
			key := shortKey(word, length)
			if token, position = int(e.shared.findKey(index, key)), position+length; token == missingToken {
				token = slot.spellings.findKey(key)
			}
		}
		switch {
		case token < 0:
			return -1
		case slot.size == narrowCell:
			row[0], row = byte(token), row[narrowCell:]
		case slot.size == wideCell:
			binary.LittleEndian.PutUint16(row, uint16(token))
			row = row[wideCell:]
		}
	}
	for text[position] == separator || text[position] == ' ' {
		position++
	}
	switch {
	case text[position] == '\n':
		return position + 1
	case text[position] == '\r':
		return nextLine(text[:len(text)-slack], position)
	}
	return -1
}

// Words with the lowest and with the highest bit of every byte set.
const (
	ones  = 0x0101010101010101
	highs = 0x8080808080808080
)

// cellEnds returns a word whose lowest set bit is in the first byte of word that
// is the separator or a line end.
func cellEnds(word, separators uint64) uint64 {
	separator, feed, carriage := word^separators, word^ones*'\n', word^ones*'\r'
	return ((separator-ones)&^separator | (feed-ones)&^feed | (carriage-ones)&^carriage) & highs
}

// token returns the token of the cell at start, or -1, and the cell's end.
func (e *encoder) token(text []byte, start int, slot *slot) (token, end int) {
	end = start
	if text[start] == '"' {
		for quotes := 0; text[end] == '"' || quotes%2 == 1; end++ {
			if char := text[end]; char == '"' {
				quotes++
			} else if isLineEnd(char) {
				return -1, end
			}
		}
	}
	for separators := ones * uint64(e.separator); ; end += 8 {
		if ends := cellEnds(binary.LittleEndian.Uint64(text[end:]), separators); ends != 0 {
			end += bits.TrailingZeros64(ends) >> 3
			break
		}
	}
	switch {
	case slot.size != skippedCell:
		return slot.spellings.find(text[start:end]), end
	case e.separator != '\t' && bytes.IndexByte(text[start:end], '\t') >= 0:
		// A tab can hide a quote or end a cell, and no index vouches for this one.
		return -1, end
	}
	return missingToken, end
}

// number returns the value of the cell at start, and its end or -1.
func (e *encoder) number(text []byte, start int, slot *slot) (value float64, end int) {
	if slot.calendar != nil {
		return e.date(text, start, slot)
	}
	if text[start] != '"' {
		value, end = scanNumber(text, start, e.mark)
	} else if value, end = scanNumber(text, start+1, e.quotedMark); end >= 0 && text[end] == '"' {
		end++
	} else {
		end = -1
	}
	if end < 0 {
		// The only spellings of a numeric column are those of a missing cell.
		token, end := e.token(text, start, slot)
		if token < 0 {
			return 0, -1
		}
		return math.NaN(), end
	}
	if value < slot.least || len(e.missing) > 0 && slices.Contains(e.missing, value) {
		if slot.least == 0 {
			return 0, -1
		}
		value = math.NaN()
	}
	for text[end] == ' ' && e.separator != ' ' {
		end++
	}
	return value, end
}
