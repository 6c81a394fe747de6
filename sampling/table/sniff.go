package table

import (
	"bytes"
	"slices"
)

// The top of a file decides its separator, decimal mark and header.
const (
	headBytes   = 64 << 10
	headLines   = 40 // at least, if they fit in maxLineBytes/4
	headRecords = 300
	headCells   = 100_000 // at most, once there are a dozen records
)

// A headRecord is a record at the top of a file that is not empty.
type headRecord struct {
	record
	// line counts the lines above it in the head.
	line int
	// gap says that an empty row follows it.
	gap bool
}

func (r headRecord) hasWord() bool {
	return slices.ContainsFunc(r.cells, func(cell []byte) bool { return isWord(bare(cell)) })
}

func (r headRecord) allWords() bool {
	return !slices.ContainsFunc(r.cells[:r.filled()], func(cell []byte) bool { return !isWord(bare(cell)) })
}

// A head is the top of a file as one separator splits it.
type head struct {
	separator byte
	records   []headRecord
	// err is what ended the records early, at line errLine.
	err     error
	errLine int
	// cells is the usual number of cells in a row, and width the usual number
	// before trailing separators.
	cells, width int
	// agreement is the share of rows with the usual number of cells.
	agreement float64
}

// peekHead returns the first lines of a text.
func peekHead(lines *lineReader) (text []byte, last bool, err error) {
	for size := headBytes; ; size *= 4 {
		text, last, err = lines.peek(size)
		if err != nil || last || size >= maxLineBytes/4 || countLines(text) >= headLines {
			return text, last, err
		}
	}
}

func splitHead(text []byte, separator byte) *head {
	split := &head{separator: separator}
	for position, line, cells := 0, 0, 1; position < len(text) && len(split.records) < min(headRecords, max(12, headCells/cells)); {
		next := headRecord{record: record{cells: make([][]byte, 0, cells)}, line: line}
		if err := next.split(text, position, separator); err != nil {
			split.err, split.errLine = err, line
			break
		}
		if next.filled() > 0 {
			split.records = append(split.records, next)
		} else if len(split.records) > 0 {
			split.records[len(split.records)-1].gap = true
		}
		position, line, cells = next.end, line+next.lines, max(1, len(next.cells))
	}
	split.measure()
	return split
}

// rows returns the records that do not start with #, or all if all do.
func (h *head) rows() []headRecord {
	rows := slices.DeleteFunc(slices.Clone(h.records), func(r headRecord) bool { return r.isComment(maxColumns + 2) })
	if len(rows) == 0 {
		return h.records
	}
	return rows
}

func (h *head) measure() {
	rows := h.rows()
	counts := map[int]int{}
	for _, row := range rows {
		// Later rows win a tie, since titles come first.
		if counts[len(row.cells)]++; counts[len(row.cells)] >= counts[h.cells] {
			h.cells = len(row.cells)
		}
	}
	for _, row := range rows {
		if len(row.cells) == h.cells {
			h.width = max(h.width, row.filled())
		}
	}
	for _, row := range rows {
		if h.fits(row) {
			h.agreement++
		}
	}
	h.agreement /= float64(max(1, len(rows)))
}

// fits reports whether a record has the usual cells, trailing separators aside.
func (h *head) fits(row headRecord) bool { return len(row.cells) >= h.width && row.filled() <= h.cells }

// numericShare returns the share of numbers among the cells of the last rows.
func (h *head) numericShare() float64 {
	numbers, cells := 0, 0
	for _, row := range h.records[max(0, len(h.records)-10):] {
		for _, cell := range row.cells {
			if cell = bare(cell); isNumber(cell) {
				numbers++
			} else if isMissingWord(string(cell)) {
				continue
			}
			cells++
		}
	}
	return float64(numbers) / float64(max(1, cells))
}

// brokenShare returns the share of rows with a quote that is not around a whole
// cell, which suggests that they were split inside quotes.
func (h *head) brokenShare() float64 {
	broken := 0
	for _, row := range h.records {
		if slices.ContainsFunc(row.cells, isMisquoted) {
			broken++
		}
	}
	return float64(broken) / float64(len(h.records))
}

// sniffSeparator splits the head by the separator that gives the most regular
// rows, with whole quotes and, among equals, the most numbers.
func sniffSeparator(text []byte) *head {
	var best *head
	var bestScore float64
	for _, separator := range []byte{'\t', ';', ',', '|', ' '} {
		if separator != ' ' && bytes.IndexByte(text, separator) < 0 {
			continue
		}
		split := splitHead(text, separator)
		if split.err == errManyColumns {
			return split
		}
		if split.cells < 2 || separator == ' ' && !split.plausiblySpaced(best != nil) {
			continue
		}
		score := split.agreement + split.numericShare()/4 - split.brokenShare()/2
		if separator == ' ' {
			// Spaces also pad cells and part words, so they must win clearly.
			score -= 0.05
		}
		if best == nil || score > bestScore {
			best, bestScore = split, score
		}
	}
	if best != nil {
		return best
	}
	return sniffLoneColumn(text)
}

// plausiblySpaced tells a table with spaces between its cells from one with
// spaces in them.
func (h *head) plausiblySpaced(rival bool) bool {
	rows := h.rows()
	// A lone name over cells such as "New York" or "1 Jan 2024", with no header below it.
	if share := h.numericShare(); len(rows[0].cells) == 1 && !rows[0].gap && share < 1 && (share == 0 || !rows[1].allWords()) {
		return false
	}
	if rival {
		last := rows[len(rows)-1]
		return !slices.ContainsFunc(last.cells, func(cell []byte) bool {
			return bytes.ContainsAny(cell, ",;|") && !isNumber(bare(cell)) || bytes.HasSuffix(cell, []byte(","))
		})
	}
	return true
}

// sniffLoneColumn handles a head whose rows mostly have one cell. If its first
// row has a separator, the table is ragged, and reading it will say so.
func sniffLoneColumn(text []byte) *head {
	for _, separator := range []byte{'\t', ';'} {
		if split := splitHead(text, separator); len(split.records) > 0 && split.rows()[0].filled() > 1 {
			return split
		}
	}
	return splitHead(text, ',')
}

// isDecimalCommaColumn reports whether a head that commas split is better read
// as one named column of numbers with decimal commas.
func (h *head) isDecimalCommaColumn(text []byte) bool {
	rows := h.rows()
	if h.separator != ',' || len(rows) < 2 || len(rows[0].cells) != 1 || rows[0].gap || !isWord(bare(rows[0].cells[0])) {
		return false
	}
	fractions := 0
	for _, row := range rows[1:] {
		line := trim(text[row.start:row.end])
		if _, ok := plainNumber(line, ','); !ok && !isMissingWord(string(line)) {
			return false
		}
		fractions += len(row.cells) - 1
	}
	return fractions > 0
}

// sniffDecimal returns the mark that the numbers in some rows leave no doubt
// of, or 0.
func sniffDecimal(rows []headRecord, separator byte) byte {
	points, commas := 0, 0
	for _, row := range rows {
		for _, cell := range row.cells {
			if cell = bare(cell); !bytes.ContainsAny(cell, ".,") {
				continue
			}
			switch point, comma := marksOf(cell); {
			case point && !comma:
				points++
			case comma && !point:
				commas++
			}
		}
	}
	switch {
	case points > 0 && (points >= commas || separator == ','):
		return '.'
	case commas > 0:
		return ','
	}
	return 0
}
