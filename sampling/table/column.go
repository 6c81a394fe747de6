package table

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/internal/calendar"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// A role is what a column is to be read as.
type role uint8

const (
	detectKind role = iota
	asCategorical
	asContinuous
	asWeight
)

// A token is one of the distinct things that a column holds.
type token struct {
	tokenKey
	first place
}

type tokenKey struct {
	text   string
	value  float64
	number bool
}

const (
	// missingToken is the token of a missing cell, in every column.
	missingToken = 0
	// searchedTokens is how many tokens are searched without a map.
	searchedTokens = 32
	// tokenOverhead is about the memory that a token takes besides its text.
	tokenOverhead = 200
)

// A column gathers what one variable, or the weight, holds in all the files.
//
// Its kind is not known until all are read, so at first its cells are kept as
// tokens. If it shows too many numbers to be categorical, it becomes numeric,
// and later cells are kept as values.
type column struct {
	name string
	// number is its place in the first file, from 1, or 0 if it was not chosen there.
	number int
	role   role
	// given is the variable that the column is read against, if any.
	given *sampling.Variable
	// requested says that the user named the column, and unnamed that the header
	// did not. integerArray says that its role comes from an array's type.
	requested, unnamed, integerArray bool

	numeric bool
	// calendar reads the cells of a numeric column, if they are dates or times.
	calendar *calendar.Format
	// leftOut, if not empty, says why the column is no longer read.
	leftOut string
	tokens  []token
	byKey   map[tokenKey]int
	// spellings finds the tokens of the file being read, and values those of arrays.
	spellings, values spellingIndex
	// numbers and words count tokens, and dates and codeWords count words.
	numbers, words, dates, codeWords int
	// fractional and large say that some number among the tokens is not whole,
	// or is outside [0, maxCode].
	fractional, large bool
	// grouped says that the user was told of its thousands separators.
	grouped bool

	missing   int64
	low, high float64

	// The rest is set once all files are read.
	variable sampling.Variable
	// cells holds the cell of a Block that each token stands for, and codes the
	// same if blocks hold bytes.
	cells []float64
	codes []uint8
	// place is the index of the variable, or -1.
	place  int
	unseen []string
	// farCodes holds the numbers that may mark a missing cell.
	farCodes []float64
}

func newColumn(name string) *column {
	return &column{name: name, tokens: make([]token, 1), low: math.Inf(1), high: math.Inf(-1), place: -1}
}

func (c *column) setRole(role role) {
	c.role, c.numeric = role, role == asContinuous || role == asWeight
}

// Bytes that a cell takes in the parsed form of a text.
const (
	skippedCell = 0
	narrowCell  = 1
	wideCell    = 2
	numberCell  = 8
)

func (c *column) cellBytes() uint8 {
	switch {
	case c == nil || c.leftOut != "":
		return skippedCell
	case c.numeric:
		return numberCell
	case len(c.tokens) <= 1<<8:
		return narrowCell
	}
	return wideCell
}

func (c *column) include(value float64) {
	c.low, c.high = min(c.low, value), max(c.high, value)
}

func (c *column) findToken(key tokenKey) int {
	if c.byKey != nil {
		return c.byKey[key]
	}
	return 1 + slices.IndexFunc(c.tokens[1:], func(t token) bool { return t.tokenKey == key })
}

// tokenOf returns a column's token for a cell that is not missing, and adds it
// if it is new. The column may then be numeric or left out.
func (t *Table) tokenOf(c *column, key tokenKey, at place) (int, error) {
	if known := c.findToken(key); known != missingToken {
		return known, nil
	}
	if len(c.tokens) > maxLevels {
		return 0, fmt.Errorf("%s: %w: more levels than the limit of %d; leave the column out with %s or, if it holds numbers, use %s",
			at.cell(c), tensor.ErrTooLarge, maxLevels, t.naming("Ignore", c), t.option("Continuous"))
	}
	if t.levelBytes += 2*len(key.text) + tokenOverhead; t.levelBytes > maxLevelBytes {
		return 0, fmt.Errorf("%s: %w: the levels of all columns need more than the limit of %d MiB; pick fewer with %s", at.cell(c), tensor.ErrTooLarge, maxLevelBytes>>20, t.option("Columns"))
	}
	if strings.Contains(key.text, "\x00") {
		return 0, fmt.Errorf("%s: %w: the cell has a zero byte, so the file is damaged or is not text", at.cell(c), ErrFormat)
	}
	added := len(c.tokens)
	c.tokens = append(c.tokens, token{key, at})
	if added == searchedTokens {
		c.byKey = map[tokenKey]int{}
		for index := 1; index < added; index++ {
			c.byKey[c.tokens[index].tokenKey] = index
		}
	}
	if c.byKey != nil {
		c.byKey[key] = added
	}
	if key.number {
		c.numbers++
		c.include(key.value)
		c.fractional = c.fractional || !isWhole(key.value)
		c.large = c.large || key.value < 0 || key.value > maxCode
	} else if c.words++; c.dates == c.words-1 && isDate(key.text) {
		c.dates++
	} else if c.role == detectKind && isCode(key.text) {
		c.codeWords++
	}
	if c.role != detectKind {
		return added, nil
	}
	return added, t.reconsider(c)
}

// checkValue returns an error for a value that a column cannot hold.
func (c *column) checkValue(value float64, at place) error {
	switch {
	case c.role == asWeight && math.IsNaN(value):
		return fmt.Errorf("%s: %w: it is missing", at.cell(c), sampling.ErrWeight)
	case c.role == asWeight && (value < 0 || math.IsInf(value, 0)):
		return fmt.Errorf("%s: %w: %v is not a finite number of at least 0", at.cell(c), sampling.ErrWeight, value)
	case math.IsInf(value, 0):
		return fmt.Errorf("%s: %w: %v", at.cell(c), tensor.ErrNotFinite, value)
	}
	return nil
}

// strayError describes a word in a column of numbers.
func (c *column) strayError(word string, at place) error {
	where, a := at.cell(c), at.part.adviser
	switch {
	case c.role == asWeight:
		return fmt.Errorf("%s: %w: %s is not a finite number", where, sampling.ErrWeight, quote(word))
	case isInfinite(word):
		return fmt.Errorf("%s: %w: %s; %s", where, tensor.ErrNotFinite, quote(word), a.ifMissing(word))
	case word == c.name:
		return fmt.Errorf("%s: %w: the row repeats the header; if files were joined, give them one by one", where, ErrFormat)
	case c.role == asContinuous && c.given == nil && isDate(word) && c.low > c.high:
		return fmt.Errorf("%s: %w: %s cannot be read as a date; write the dates as in 2024-01-31, with years of four digits", where, ErrAmbiguous, quote(word))
	case isNumber([]byte(word)):
		return fmt.Errorf("%s: %w: %s does not have the decimal mark of the file's other numbers; %s sets the mark", where, ErrAmbiguous, quote(word), a.option("Decimal"))
	}
	// Calling such a cell missing would lose a value, or every negative one.
	if plain := plainSpelling(word); plain != word && isNumber([]byte(plain)) {
		return fmt.Errorf("%s: %w: %s in a column of numbers; if it stands for %s, write the column's numbers in that form", where, ErrAmbiguous, quote(word), shorten(plain))
	}
	advice := a.ifMissing(word)
	switch {
	case summaryPattern.MatchString(word) && at.row > 1:
		advice = "if the row is a total, remove it from the file"
	case isCode(word) && !c.fractional && c.role == detectKind:
		advice = "the column may hold codes"
	}
	if at.row == 1 && at.part.hasHeader {
		advice = fmt.Sprintf("if the row is more of the header, use %s; %s", a.setting("HeaderRows", len(at.part.header)+1), advice)
	} else if at.row == 1 {
		advice = fmt.Sprintf("if the row is a title or the header, use %s or %s; %s", a.option("Skip"), a.setting("Header", WithHeader), advice)
	}
	if c.role == detectKind {
		advice += fmt.Sprintf("; to read the cells as levels, use %s; to leave them out, %s", a.naming("Categorical", c), a.naming("Ignore", c))
	}
	return fmt.Errorf("%s: %w: %s in a column of numbers; %s", where, ErrAmbiguous, quote(word), advice)
}

// firstWord returns the first token that is not a number.
func (c *column) firstWord() token {
	return c.tokens[1+slices.IndexFunc(c.tokens[1:], func(t token) bool { return !t.number })]
}

// missingMarks holds what the user says marks a missing cell.
type missingMarks struct {
	words   []string
	numbers []float64
}

func newMissingMarks(marks []string) *missingMarks {
	parsed := new(missingMarks)
	for _, mark := range marks {
		mark = strings.TrimSpace(mark)
		parsed.words = append(parsed.words, mark)
		if value, ok := plainNumber([]byte(mark), '.'); ok {
			parsed.numbers = append(parsed.numbers, value)
		}
	}
	return parsed
}

// has reports whether a bare cell is missing by its text.
func (m *missingMarks) has(cell []byte) bool {
	return isMissingWord(string(cell)) || slices.Contains(m.words, string(cell))
}
