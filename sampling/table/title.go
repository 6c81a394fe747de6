package table

import (
	"bytes"
	"slices"
	"strconv"
)

// maxTitleRows is how many rows above a header are searched for it.
const maxTitleRows = 50

// A start says where in a head the table begins.
type start struct {
	verdict
	// first is the index of the header, or with no header of the first row.
	first int
	// commented says that the header is a comment, as numpy.savetxt writes it.
	commented bool
	// rowNames says that the header has no cell for the first column, as in R.
	rowNames bool
}

// findStart passes over comments and titles.
func (j *headerJudge) findStart() start {
	top := 0
	for top < len(j.records) && j.records[top].isComment(j.width) {
		top++
	}
	if top == len(j.records) {
		return start{first: top}
	}
	if j.rows > 1 {
		// Such a header looks like a title over another.
		return start{verdict: verdict{header: true}, first: top}
	}
	found, ok := j.findHeader(top)
	if !ok {
		found = start{first: top}
		for found.first < len(j.records)-1 && j.isPlainTitle(j.records[found.first]) {
			found.first++
		}
		found.verdict = j.judge(j.records[found.first], j.records[found.first+1:])
		found.rowNames = found.header && j.lacksRowName(found.first)
	}
	if j.setting != NoHeader && !found.header && found.first > 0 && j.isCommentedHeader(j.records[found.first-1]) {
		found = start{verdict: verdict{header: true, doubtful: j.separator == ' '}, first: found.first - 1, commented: true}
	}
	if j.setting != DetectHeader {
		found.verdict = verdict{header: j.setting == WithHeader}
		found.rowNames = found.rowNames && found.header
	}
	return found
}

// findHeader looks for a header under rows that cannot be data.
func (j *headerJudge) findHeader(top int) (start, bool) {
	for index := top; index < min(len(j.records)-1, top+maxTitleRows); index++ {
		row, below := j.records[index], j.records[index+1:]
		switch {
		case row.isComment(j.width):
			continue
		case j.lacksRowName(index) && !j.judge(below[0], below[1:]).header:
			return start{}, false
		case !j.fits(row) || j.isSparse(row) && !j.namesColumns(row):
			if !row.hasWord() {
				return start{}, false
			}
			continue
		case (row.gap || j.separator == ' ') && len(below) > 1 && j.isTitleOver(row, below):
			continue
		}
		found := j.judge(row, below)
		// Words under a row that could be the header itself need proof.
		plain := !slices.ContainsFunc(j.records[top:index], func(r headRecord) bool { return !r.gap && !j.isPlainTitle(r) && !j.isSparse(r) })
		return start{verdict: found, first: index}, found.header && (found.proven || plain)
	}
	return start{}, false
}

// isTitleOver reports whether a row that happens to have as many cells as the
// table is followed by what is clearly its header.
func (j *headerJudge) isTitleOver(row headRecord, below []headRecord) bool {
	next := j.judge(below[0], below[1:])
	if !j.fits(below[0]) || !next.header || next.doubtful || j.namesColumns(row) || !row.hasWord() {
		return false
	}
	if next.proven {
		return row.gap || j.width > 1
	}
	return row.gap && !below[0].gap && !j.judge(row, below).header
}

// isSparse reports whether a row is mostly empty, as a title is in a sheet.
func (j *headerJudge) isSparse(row headRecord) bool {
	used := 0
	for _, cell := range row.cells {
		if len(bare(cell)) > 0 {
			used++
		}
	}
	return 2*used <= j.width && (used <= 2 || row.gap) && len(bare(row.cells[0])) > 0
}

// isPlainTitle reports whether a row is a comment, a lone phrase, or words set
// apart by an empty row.
func (j *headerJudge) isPlainTitle(row headRecord) bool {
	if row.isComment(j.width) {
		return true
	}
	if j.fits(row) {
		// In a sheet a title is padded with separators, like a row full of gaps.
		return row.filled() == 1 && j.width > 1 && isWord(bare(row.cells[0])) && (row.gap || j.endsWithNumber())
	}
	lone := row.filled() == 1 || j.separator == ' ' && row.filled() != j.width-1
	return (lone || row.gap && !j.records[len(j.records)-2].gap) && isWord(bare(row.cells[0]))
}

// endsWithNumber reports whether the first column ends with a number.
func (j *headerJudge) endsWithNumber() bool {
	return isNumber(bare(j.records[len(j.records)-1].cells[0]))
}

// lacksRowName reports whether a row is one cell short of the rows below it,
// whose first cells all differ.
func (j *headerJudge) lacksRowName(index int) bool {
	row, below := j.records[index], j.records[index+1:]
	if len(row.cells) != j.width-1 || row.gap || len(below) < 2 || j.width < 3 {
		return false
	}
	seen := map[string]bool{}
	for place, row := range below {
		name := bare(row.cells[0])
		if seen[string(name)] || !isWord(name) && !isQuoted(trim(row.cells[0])) && string(name) != strconv.Itoa(place+1) {
			return false
		}
		seen[string(name)] = true
	}
	return true
}

func (j *headerJudge) isCommentedHeader(row headRecord) bool {
	if j.width < 2 || !row.isComment(maxColumns+2) {
		return false
	}
	row.cells = uncomment(row.cells)
	return j.fits(row) && j.distinct(row) && row.filled() >= j.width && row.allWords()
}

// uncomment returns the cells of a comment without its #.
func uncomment(cells [][]byte) [][]byte {
	first := trim(bytes.TrimLeft(trim(cells[0]), "#"))
	if len(first) == 0 {
		return cells[1:]
	}
	return append([][]byte{first}, cells[1:]...)
}
