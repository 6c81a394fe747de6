package table

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
)

// isWord reports whether a bare cell is neither a number nor missing.
func isWord(cell []byte) bool {
	return !isMissingWord(string(cell)) && !isNumber(cell) && !isInfinite(string(cell))
}

// A headerJudge decides whether a row names the columns of the rows below it.
type headerJudge struct {
	*head
	setting Header
	// rows is the number of header rows that the user gave, or 0.
	rows    int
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
	count, numbered := j.vote(first, body), j.judgeNumbering(first, body)
	switch {
	case count.wordOverNumbers > 0:
		// A stray word in a first row of data looks much the same.
		if count.repeatedWord+count.numberOverNumbers > count.wordOverNumbers+count.newWord && !j.distinct(first) {
			return verdict{doubtful: true}
		}
		return verdict{header: true, proven: true, doubtful: count.numberOverNumbers+count.repeatedWord > 0}
	case numbered.header:
		return numbered
	case j.holdsLevel(first):
		return verdict{}
	case count.numberOverNumbers > 0:
		if count.repeatedWord > 0 {
			return verdict{}
		}
		found := j.judgeNumbers(first, body)
		found.doubtful = found.doubtful || numbered.doubtful || count.newWord > 0
		return found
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

// judgeNumbering judges a row that counts from 0, as pandas does over columns with
// no names, or from 1. It is the header if it is unlike the rows below it.
func (j *headerJudge) judgeNumbering(first headRecord, body []headRecord) verdict {
	// A row of data seldom counts up through as many as longRun cells.
	const enoughRows, longRun = 10, 4
	names := first.cells[:first.filled()]
	if len(names) > 0 && len(bare(names[0])) == 0 {
		names = names[1:]
	}
	origin := 0
	if len(names) > 2 && string(bare(names[0])) == "1" {
		origin = 1
	}
	for index, cell := range names {
		if string(bare(cell)) != strconv.Itoa(origin+index) {
			return verdict{}
		}
	}
	if len(names) < 2 || len(body) < enoughRows {
		return verdict{doubtful: len(names) >= longRun && len(body) > 0}
	}
	reachesLast, holdsOrigin := false, false
	for _, row := range body {
		for column := first.filled() - len(names); column < min(first.filled(), len(row.cells)); column++ {
			value, err := strconv.Atoi(string(bare(row.cells[column])))
			holdsOrigin = holdsOrigin || err == nil && value <= origin
			reachesLast = reachesLast || err == nil && column == first.filled()-1 && value >= origin+len(names)-1
		}
	}
	header := !reachesLast || !holdsOrigin && len(names) >= longRun
	return verdict{header: header, doubtful: header || !holdsOrigin || len(names) > 2}
}

// judgeNumbers finds a header of numbers, such as years or wavelengths: they are
// in order, and most are out of place in their columns.
func (j *headerJudge) judgeNumbers(first headRecord, body []headRecord) verdict {
	const enoughRows, enoughForOne = 5, 30
	var columns []int
	var values []float64
	for column, cell := range first.cells {
		if value, ok := j.number(cell); ok {
			columns, values = append(columns, column), append(values, value)
		}
	}
	if len(values) == 0 || len(body) < enoughRows || len(values) == 1 && len(body) < enoughForOne {
		return verdict{}
	}
	falling := func(a, b float64) int { return cmp.Compare(b, a) }
	ordered := len(values) > 1 && (slices.IsSorted(values) || slices.IsSortedFunc(values, falling)) && j.distinct(first)
	strange := 0
	for index, column := range columns {
		if j.isOutOfPlace(values[index], column, body) {
			strange++
		} else if !ordered {
			return verdict{}
		}
	}
	if strange < min(2, len(values)) || 2*strange < len(values) {
		return verdict{}
	}
	return verdict{header: ordered, doubtful: true}
}

// number reads a cell that is not missing, with either decimal mark.
func (j *headerJudge) number(cell []byte) (float64, bool) {
	cell = bare(cell)
	value, ok := plainNumber(cell, '.')
	if !ok {
		value, ok = plainNumber(cell, ',')
	}
	return value, ok && !j.missing.has(cell)
}

// isOutOfPlace reports whether a number stands over words, or is further from
// the numbers below it than they are from each other.
func (j *headerJudge) isOutOfPlace(value float64, column int, body []headRecord) bool {
	low, high, words := math.Inf(1), math.Inf(-1), false
	for _, row := range body {
		if column >= len(row.cells) {
			continue
		}
		if below, ok := j.number(row.cells[column]); ok {
			low, high = min(low, below), max(high, below)
		} else {
			words = words || isWord(bare(row.cells[column]))
		}
	}
	if low > high {
		return words
	}
	return value > high+(high-low) || value < low-(high-low)
}

// continuesHeader reports whether the row under a header looks like more of it,
// as the questions of a survey do: it has only new words, and two of them stand
// over columns whose cells otherwise repeat.
func (j *headerJudge) continuesHeader(body []headRecord) bool {
	const enoughRows = 20
	if len(body) < enoughRows || slices.ContainsFunc(body[0].cells, func(cell []byte) bool { return isNumber(bare(cell)) }) {
		return false
	}
	lone := 0
	for column, cell := range body[0].cells {
		if j.missing.has(bare(cell)) {
			continue
		}
		below := map[string]bool{}
		for _, row := range body[1:] {
			if column < len(row.cells) {
				below[string(bare(row.cells[column]))] = true
			}
		}
		if below[string(bare(cell))] {
			return false
		}
		if 4*len(below) <= len(body) {
			lone++
		}
	}
	return lone >= 2
}
