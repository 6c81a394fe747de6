package table

import (
	"bytes"
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/parallel"
	"github.com/tensorail/tensorail/tensor"
)

const (
	// Text is read in rounds of several chunks. These start small, since the
	// first rows are full of new tokens.
	roundChunks     = 8
	firstChunkBytes = 4 << 10
	chunkBytes      = 256 << 10
)

// A parser turns the rows of a text file into frames in the table's spool.
type parser struct {
	table *Table
	*part
	encoder encoder
	// line counts the lines read.
	line    int64
	skipped skippedLines
	record  record
	// learnt says that the encoder is not up to date.
	learnt  bool
	waiting []frame

	toldOfBackslash bool
}

// A frame is some parsed rows after their start: their number in 4 bytes, and
// their layout's sizes.
type frame struct{ start, parsed []byte }

func (t *Table) parseText(ctx context.Context, p *part, lines *lineReader, progress func(done int64)) error {
	for _, c := range p.targets {
		if c != nil {
			c.spellings = spellingIndex{} // another file may spell things otherwise
		}
	}
	reader := &parser{table: t, part: p, line: int64(p.headLines), learnt: true}
	reader.encoder = encoder{layout: newLayout(p.targets), separator: p.separator, keepEmpty: t.options.KeepEmpty, marks: t.missing, missing: t.missing.numbers, shared: newSharedIndex(len(p.targets))}
	chunks := make([]chunk, roundChunks)
	p.framesFrom = t.frames.size
	for size, count := firstChunkBytes, len(chunks); ; {
		text, last, err := lines.peek(size * count)
		if err != nil {
			return fmt.Errorf("%s: line %d: %w", p.name, reader.line+1, err)
		}
		if len(text) == 0 {
			break
		}
		done, open, err := reader.parseRound(ctx, cut(chunks[:count], text))
		if err != nil {
			return err
		}
		lines.consume(done)
		progress(lines.position())
		switch {
		case done > 0 || !open:
			size, count = min(2*size, chunkBytes), len(chunks)
		case count == 1 && last:
			return fmt.Errorf("%s: line %d: %w%s", p.name, reader.line+1, errOpenQuote, backslashHint(text))
		case size >= maxLineBytes:
			return fmt.Errorf("%s: line %d: %w%s", p.name, reader.line+1, errLongLine, backslashHint(text))
		default:
			// The first record has a quoted cell that goes past its chunk.
			size, count = 2*size, 1
		}
	}
	if err := reader.flush(); err != nil {
		return err
	}
	p.framesTo = t.frames.size
	reader.report()
	return nil
}

// cut shares text among chunks, at line ends.
func cut(chunks []chunk, text []byte) []chunk {
	for index := range chunks {
		end := len(text)
		if left := len(chunks) - index; left > 1 {
			end = nextLine(text, len(text)/left)
		}
		chunks[index].text, text = text[:end], text[end:]
		if len(text) == 0 {
			return chunks[:index+1]
		}
	}
	return chunks
}

// parseRound parses chunks side by side, on the guess that each starts a record,
// and commits them in order. It stops early where the guess was wrong, because
// a quote is open, or where the layout had to change, and returns how much text
// is done with.
func (r *parser) parseRound(ctx context.Context, chunks []chunk) (done int, open bool, err error) {
	if r.learnt {
		r.encoder.prepare(r.decimal)
		r.learnt = false
	}
	// The frames of the round before are written meanwhile.
	err = parallel.For(ctx, 1+len(chunks), func(_, task int) error {
		if task == 0 {
			return r.flush()
		}
		r.encoder.encodeChunk(&chunks[task-1])
		return nil
	})
	if err != nil {
		return 0, false, err
	}
	for index := range chunks {
		c := &chunks[index]
		if err := r.learnChunk(c); err != nil {
			return 0, false, err
		}
		if len(c.deferred) > 0 && slices.ContainsFunc(r.encoder.slots, func(s slot) bool { return s.size != s.cellBytes() }) {
			r.encoder.layout = newLayout(r.targets)
			return done, false, nil
		}
		r.commit(c)
		done += c.done
		if c.err != nil && c.err != errOpenQuote {
			return 0, false, fmt.Errorf("%s: line %d: %w%s", r.name, r.line+1, c.err, backslashHint(c.text[c.done:]))
		}
		if c.done < len(c.text) {
			return done, c.err != nil, nil
		}
	}
	return done, false, nil
}

// learnChunk fills in the rows that the encoder could not parse.
func (r *parser) learnChunk(c *chunk) error {
	for _, deferred := range c.deferred {
		r.learnt = true
		at := place{r.part, r.rows + int64(deferred.row) + 1, r.line + int64(deferred.line) + 1}
		if err := r.record.split(c.text, int(deferred.start), r.separator); err != nil {
			return fmt.Errorf("%v: %w", at, err)
		}
		if len(r.record.cells) < len(r.names) || r.record.filled() > len(r.names) {
			return r.raggedError(at, c.text[deferred.start:])
		}
		row := c.parsed[int(deferred.row)*r.encoder.rowBytes:]
		for index, slot := range r.encoder.slots {
			// One new cell defers a whole row, which in a wide table is most early rows.
			text := r.record.cells[index]
			if token := r.encoder.shared.find(index, text); token != missingToken && slot.size == narrowCell {
				row[0] = token
			} else if slot.cellBytes() != skippedCell {
				cell, err := r.learnCell(slot.column, text, at)
				if err != nil {
					return err
				}
				if putCell(row[:slot.size], cell); slot.cellBytes() == narrowCell {
					r.encoder.shared.add(index, bytes.TrimLeft(text, " "), int(cell))
				}
			}
			row = row[slot.size:]
		}
	}
	return nil
}

// putCell stores a token or a value. If the column has outgrown the layout the
// bytes mean nothing, but then the chunk is parsed again.
func putCell(dst []byte, cell float64) {
	switch len(dst) {
	case narrowCell:
		dst[0] = byte(int(cell))
	case wideCell:
		binary.LittleEndian.PutUint16(dst, uint16(int(cell)))
	case numberCell:
		binary.LittleEndian.PutUint64(dst, math.Float64bits(cell))
	}
}

func (r *parser) raggedError(at place, text []byte) error {
	cells, width := len(r.record.cells), len(r.names)
	index, problem := cells, "the row ends before this column"
	if cells > width {
		cells = r.record.filled()
		index, problem = width, "the row goes past the last column"
	}
	advice := backslashHint(text)
	if at.row == 1 && advice == "" {
		advice = fmt.Sprintf("; if the file is read wrongly, use %s, %s or %s", r.option("Separator"), r.option("Skip"), r.option("Header"))
	}
	return fmt.Errorf("%v, column %d: %w: %s: it has %s, not %d, and starts with %s%s",
		at, index+1, tensor.ErrShape, problem, counted(cells, "cell"), width, quote(cellText(r.record.cells[0])), advice)
}

// learnCell returns a cell's value if its column is numeric, and else its token.
func (r *parser) learnCell(c *column, cell []byte, at place) (float64, error) {
	spelling := bytes.TrimLeft(cell, " ")
	known := c.spellings.find(spelling)
	if known >= 0 && !c.numeric {
		return float64(known), nil
	}
	text := bare(cell)
	value, number, missing := math.NaN(), false, r.table.missing.has(text)
	if !missing && c.calendar != nil {
		return c.learnDate(text, at)
	}
	if !missing {
		var err error
		if value, number, err = r.number(c, text, at); err != nil {
			return 0, err
		}
		missing = number && slices.Contains(r.table.missing.numbers, value)
	}
	switch {
	case missing && c.numeric:
		if known < 0 && !number {
			c.spellings.add(spelling, missingToken)
		}
		return math.NaN(), c.checkValue(math.NaN(), at)
	case missing:
		c.spellings.add(spelling, missingToken)
		return missingToken, nil
	case c.numeric && number:
		return value, c.checkValue(value, at)
	case c.numeric:
		return 0, c.strayError(cellText(cell), at)
	}
	r.table.checkEncoding(r.part, cell)
	if !r.toldOfBackslash && bytes.Contains(cell, backslashQuote) && isMisquoted(cell) {
		r.toldOfBackslash = true
		r.table.warnf("%s: the cell is read with all its quotes%s", at.cell(c), backslashAdvice)
	}
	key := tokenKey{text: cellText(cell), number: number}
	if number {
		key.value = value
	}
	token, err := r.table.tokenOf(c, key, at)
	if err == nil && !c.numeric && c.leftOut == "" {
		c.spellings.add(spelling, token)
	}
	return float64(token), err
}

// number reads a bare cell as a number, if it is one. The first that has a
// point or a comma settles the decimal mark if the top of the file did not.
func (r *parser) number(c *column, text []byte, at place) (value float64, ok bool, err error) {
	wantsNumbers := c.role != asCategorical && c.words == 0
	if r.decimal == 0 && wantsNumbers && bytes.ContainsAny(text, ".,") {
		if err := r.guessDecimal(c, text, at); err != nil {
			return 0, false, err
		}
	}
	mark := r.decimal
	if mark == 0 {
		mark = '.'
	}
	value, group, ok := readNumber(text, mark)
	if ok && (group == '.' || group == ',') && wantsNumbers && !c.grouped && r.table.options.Decimal == 0 {
		c.grouped = true
		r.table.warnf("%s: %s is read as %s, with a thousands separator; %s confirms it", at.cell(c), quote(string(text)), numberName(value), r.setting("Decimal", rune(mark)))
	}
	return value, ok, nil
}

func (r *parser) guessDecimal(c *column, text []byte, at place) error {
	point, comma := marksOf(text)
	hasComma := bytes.IndexByte(text, ',') >= 0
	switch {
	case point && comma && hasComma && r.separator != ';':
		return fmt.Errorf("%s: %w: the comma in %s may mark decimals or thousands; use %s for decimals or %s for thousands",
			at.cell(c), ErrAmbiguous, quote(string(text)), r.setting("Decimal", ','), r.setting("Decimal", '.'))
	case point && comma:
		if r.decimal = '.'; hasComma {
			r.decimal = ','
		}
		if r.separator == ';' {
			r.table.warnf("%s: %s is read as having decimals, not thousands; %s confirms it", at.cell(c), quote(string(text)), r.setting("Decimal", rune(r.decimal)))
		}
	case point:
		r.decimal = '.'
	case comma:
		r.table.adoptDecimal(r.part, ',')
	}
	return nil
}

// commit counts a chunk and takes its rows as a frame.
func (r *parser) commit(c *chunk) {
	for kind, lines := range c.skipped {
		r.skipped.add(lineKind(kind), lines.count, r.line+lines.first)
	}
	lastLine := r.line + int64(c.lastLine) + 1
	r.rows, r.line = r.rows+int64(c.rows), r.line+int64(c.lines)
	if c.rows == 0 {
		return
	}
	r.last = lastRow{place{r.part, r.rows, lastLine}, append(r.last.text[:0], c.text[c.lastStart:c.lastEnd]...)}
	r.encoder.tally(c.parsed)
	r.waiting = slices.Grow(r.waiting, 1)[:len(r.waiting)+1]
	next := &r.waiting[len(r.waiting)-1]
	next.start = append(binary.LittleEndian.AppendUint32(next.start[:0], uint32(c.rows)), r.encoder.sizes...)
	next.parsed, c.parsed = c.parsed, next.parsed
}

func (r *parser) flush() error {
	for _, frame := range r.waiting {
		for _, data := range [][]byte{frame.start, frame.parsed} {
			if _, err := r.table.frames.Write(data); err != nil {
				return err
			}
		}
	}
	r.waiting = r.waiting[:0]
	return nil
}

// tally adds parsed rows to their columns' ranges and counts of missing cells.
func (l *layout) tally(parsed []byte) {
	if bytes.IndexByte(parsed, missingToken) < 0 && !slices.Contains(l.sizes, numberCell) {
		return
	}
	offset := 0
	for _, slot := range l.slots {
		if slot.size == skippedCell {
			continue
		}
		missing, low, high := slot.missing, slot.low, slot.high
		for at := offset; at < len(parsed); at += l.rowBytes {
			if slot.size != numberCell {
				if parsed[at]|parsed[at+int(slot.size)-1] == missingToken {
					missing++
				}
			} else if value := math.Float64frombits(binary.LittleEndian.Uint64(parsed[at:])); math.IsNaN(value) {
				missing++
			} else if value < low || value > high {
				low, high = min(low, value), max(high, value)
			}
		}
		slot.missing, slot.low, slot.high = missing, low, high
		offset += int(slot.size)
	}
}

func (r *parser) report() {
	r.table.notef("%s", r.describe())
	if blank := r.skipped[blankLine]; blank.count > 0 {
		r.table.notef("%s: skipped %s", r.name, counted(blank.count, "blank line"))
	}
	if empty := r.skipped[emptyLine]; empty.count > 0 {
		r.table.warnf("%s: line %d: skipped %s; %s reads such rows as missing cells", r.name, empty.first, counted(empty.count, "empty row"), r.option("KeepEmpty"))
	}
	if comments := r.skipped[commentLine]; comments.count > 0 {
		r.table.warnf("%s: line %d: skipped %s starting with # as comments; a row that starts so needs its first cell in quotes", r.name, comments.first, counted(comments.count, "line"))
	}
}
