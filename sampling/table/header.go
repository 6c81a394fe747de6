package table

import (
	"bytes"
	"slices"
	"strconv"
)

// maxTitleRows is how many rows above a header are searched for it.
const maxTitleRows = 50

// isWord reports whether a bare cell is neither a number nor missing.
func isWord(cell []byte) bool {
	return !isMissingWord(string(cell)) && !isNumber(cell) && !isInfinite(string(cell))
}

// A headerJudge decides whether a row names the columns of the rows below it.
type headerJudge struct {
	*head
	setting Header
	missing *missingMarks
	// names are those of the columns sought, if they are known, and isLevel
	// then tells whether a text is a level of the one at that place.
	names   map[string]bool
	isLevel func(column int, text string) bool
}

// A verdict is what a row seems to be.
type verdict struct {
	header bool
	// proven says that it is a header by its names, or by words over numbers.
	proven bool
	// doubtful says that the evidence is mixed, so the user should be told.
	doubtful bool
}

// votes counts the columns by how their first cell compares with the rest.
type votes struct {
	wordOverNumbers, numberOverNumbers int
	newWord, repeatedWord              int
}

func (j *headerJudge) judge(first headRecord, body []headRecord) verdict {
	if j.namesColumns(first) {
		return verdict{header: true, proven: true}
	}
	body = slices.DeleteFunc(slices.Clone(body), func(r headRecord) bool { return !j.fits(r) || r.isComment(j.width) })
	count := j.vote(first, body)
	switch {
	case count.wordOverNumbers > 0:
		// A stray word in a first row of data looks much the same.
		if count.repeatedWord+count.numberOverNumbers > count.wordOverNumbers+count.newWord && !j.distinct(first) {
			return verdict{doubtful: true}
		}
		return verdict{header: true, proven: true, doubtful: count.numberOverNumbers+count.repeatedWord > 0}
	case j.numbersColumns(first, body):
		return verdict{header: true, doubtful: true}
	case j.holdsLevel(first):
		return verdict{}
	case count.numberOverNumbers > 0:
		return verdict{doubtful: count.newWord > 0 && count.repeatedWord == 0}
	case count.repeatedWord == 0:
		return verdict{header: count.newWord > 0}
	}
	return verdict{header: count.newWord > count.repeatedWord && j.distinct(first), doubtful: j.distinct(first) && len(first.cells) > 1}
}

// namesColumns reports whether a row holds all the names sought, or half of them
// and those are not also data.
func (j *headerJudge) namesColumns(row headRecord) bool {
	found, telling := map[string]bool{}, 0
	for column, cell := range row.cells {
		if name := cellName(cell); j.names[name] && !found[name] {
			if found[name] = true; !isNumber([]byte(name)) && !j.isLevel(column, name) {
				telling++
			}
		}
	}
	return len(found) > 0 && (len(found) == len(j.names) || 2*telling >= len(j.names))
}

func (j *headerJudge) holdsLevel(row headRecord) bool {
	for column, cell := range row.cells {
		if j.isLevel != nil && j.isLevel(column, cellText(cell)) {
			return true
		}
	}
	return false
}

func (j *headerJudge) distinct(row headRecord) bool {
	seen := map[string]bool{}
	for _, cell := range row.cells[:row.filled()] {
		seen[string(bare(cell))] = true
	}
	return len(seen) == row.filled()
}

func (j *headerJudge) vote(first headRecord, body []headRecord) (count votes) {
	// A header that recurs, as where files were joined, is no sign of data.
	if others := slices.DeleteFunc(slices.Clone(body), func(r headRecord) bool {
		return slices.EqualFunc(r.cells, first.cells, bytes.Equal)
	}); len(body)-len(others) == 1 && first.filled() > 1 && j.distinct(first) && len(others) > 0 {
		body = others
	}
	words := map[string]bool{}
	var candidates [][]byte
	for column, cell := range first.cells[:first.filled()] {
		top := bare(cell)
		if j.missing.has(top) {
			continue
		}
		numbers, unquoted, others := 0, 0, 0
		for _, row := range body {
			if column >= len(row.cells) {
				continue
			}
			if below := bare(row.cells[column]); j.missing.has(below) {
				continue
			} else if isWord(below) {
				others++
				words[string(below)] = true
			} else if numbers++; !isQuoted(trim(row.cells[column])) {
				unquoted++
			}
		}
		quotedName := isQuoted(trim(cell)) && numbers > 0 && unquoted == numbers && !bytes.ContainsAny(top, ",")
		switch word := isWord(top); {
		case numbers > others && (word && !words[string(top)] || quotedName):
			count.wordOverNumbers++
		case word:
			candidates = append(candidates, top)
		default:
			count.numberOverNumbers++
		}
	}
	for _, word := range candidates {
		if words[string(word)] {
			count.repeatedWord++
		} else {
			count.newWord++
		}
	}
	return count
}

// numbersColumns reports whether a row is 0, 1, 2, ..., which pandas writes over
// columns with no names, and is unlike the rows below it.
func (j *headerJudge) numbersColumns(first headRecord, body []headRecord) bool {
	const enoughRows = 10
	names := first.cells[:first.filled()]
	if len(names) > 0 && len(bare(names[0])) == 0 {
		names = names[1:]
	}
	for index, cell := range names {
		if string(bare(cell)) != strconv.Itoa(index) {
			return false
		}
	}
	last := first.filled() - 1
	return len(names) > 1 && len(body) >= enoughRows && !slices.ContainsFunc(body, func(row headRecord) bool {
		if last >= len(row.cells) {
			return false
		}
		value, err := strconv.Atoi(string(bare(row.cells[last])))
		return err == nil && value >= len(names)-1
	})
}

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
	found, ok := j.findHeader(top)
	if !ok {
		found = start{first: top}
		for found.first < len(j.records)-1 && j.isPlainTitle(j.records[found.first]) {
			found.first++
		}
		found.verdict = j.judge(j.records[found.first], j.records[found.first+1:])
		found.rowNames = found.header && j.lacksRowName(found.first)
	}
	if j.setting != DetectHeader {
		found.verdict = verdict{header: j.setting == WithHeader}
		found.rowNames = found.rowNames && found.header
	} else if !found.header && found.first > 0 && j.isCommentedHeader(j.records[found.first-1]) {
		return start{verdict: verdict{header: true, doubtful: j.separator == ' '}, first: found.first - 1, commented: true}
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
