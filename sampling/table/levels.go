package table

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// settle turns the columns into variables, and their tokens into cells.
func (t *Table) settle() error {
	if err := t.decideKinds(); err != nil {
		return err
	}
	var groups [][]*column // of columns that get the same levels
	for _, c := range t.columns {
		if c.leftOut != "" || c.role == asWeight {
			continue
		}
		c.place, t.kept = len(t.kept), append(t.kept, c)
		c.cells = make([]float64, len(c.tokens))
		for index, token := range c.tokens {
			c.cells[index] = token.value
		}
		c.cells[missingToken] = math.NaN()
		switch {
		case !c.variable.IsCategorical():
			if t.options.ModelMissing && c.given == nil {
				addMissingState(c)
			}
		case c.given != nil:
			t.matchLevels(c)
		case t.options.SharedLevels && len(groups) > 0:
			groups[0] = append(groups[0], c)
		default:
			groups = append(groups, []*column{c})
		}
	}
	if len(t.kept) == 0 {
		return fmt.Errorf("%s: %w: no column is left to read: %s", t.parts[0].name, sampling.ErrEmpty, t.columns[0].leftOut)
	}
	if t.weight != nil && t.weight.high == 0 {
		err := fmt.Errorf("column %s: %w: every weight is 0", t.weight.label(), sampling.ErrWeight)
		if t.options.Variables == nil {
			return err
		}
		t.warnf("%v", err) // a shard may weigh nothing
	}
	for _, group := range groups {
		if err := t.nameLevels(group); err != nil {
			return err
		}
		if t.options.ModelMissing {
			addMissingState(group...)
		}
	}
	t.bytes = !slices.ContainsFunc(t.kept, func(c *column) bool {
		return !c.variable.IsCategorical() || c.variable.Size() > 1<<8 || c.missing > 0 || len(c.unseen) > 0
	})
	for _, c := range t.columns {
		c.tokens, c.byKey, c.spellings = nil, nil, spellingIndex{}
		if t.bytes && c.place >= 0 {
			c.codes = make([]uint8, len(c.cells))
			for index, cell := range c.cells[1:] {
				c.codes[1+index] = uint8(cell)
			}
		}
	}
	return nil
}

// nameLevels gives some columns the levels that they hold between them: numbers
// by value, then words by their bytes.
func (t *Table) nameLevels(group []*column) error {
	nameNumbersByValue(group)
	indices := map[string]int{}
	var levels []token
	for _, c := range group {
		for _, token := range c.tokens[1:] {
			if _, known := indices[token.text]; !known {
				indices[token.text], levels = 0, append(levels, token)
			}
		}
	}
	if t.options.FillCounts && !slices.ContainsFunc(group, func(c *column) bool { return c.role != detectKind && !c.integerArray }) {
		levels = append(levels, countsBetween(levels)...)
	}
	if len(levels) > maxLevels {
		return fmt.Errorf("%w: the columns share %d levels, and the limit is %d", tensor.ErrTooLarge, len(levels), maxLevels)
	}
	slices.SortFunc(levels, func(a, b token) int {
		switch {
		case a.number == b.number:
			return cmp.Or(cmp.Compare(a.value, b.value), strings.Compare(a.text, b.text))
		case a.number:
			return -1
		}
		return 1
	})
	names := make([]string, len(levels))
	for index, level := range levels {
		names[index], indices[level.text] = level.text, index
	}
	for _, c := range group {
		c.variable.Levels = names
		for index, token := range c.tokens[1:] {
			c.cells[1+index] = float64(indices[token.text])
		}
	}
	if first := slices.IndexFunc(group, func(c *column) bool { return c.role == detectKind }); first >= 0 {
		t.warnOfLikeLevels(group[first], levels)
	}
	return nil
}

// countsBetween returns the counts that some levels pass over, if these are a few plain whole
// numbers from 0 up. It keeps their common step, as in 10, 20, 40. It fills the narrowest
// holes first and at most doubles the levels, since a wide hole sets off a code, as in 1, 2, 99.
func countsBetween(levels []token) (between []token) {
	if len(levels) > fewValues {
		return nil
	}
	var counts []int
	for _, level := range levels {
		count, err := strconv.Atoi(level.text)
		if err != nil || count < 0 || strconv.Itoa(count) != level.text {
			return nil
		}
		counts = append(counts, count)
	}
	slices.Sort(counts)
	type hole struct{ from, width int }
	var holes []hole
	step := 0
	for i := 1; i < len(counts); i++ {
		holes = append(holes, hole{counts[i-1], counts[i] - counts[i-1]})
		for rest := counts[i] - counts[i-1]; rest != 0; {
			step, rest = rest, step%rest
		}
	}
	slices.SortStableFunc(holes, func(a, b hole) int { return cmp.Compare(a.width, b.width) })
	for _, hole := range holes {
		if hole.width/step-1 > len(counts)-len(between) {
			break
		}
		for count := hole.from + step; count < hole.from+hole.width; count += step {
			between = append(between, token{tokenKey: tokenKey{strconv.Itoa(count), float64(count), true}})
		}
	}
	return between
}

// nameNumbersByValue makes 1, 1.0 and 1e0 one level, in columns that hold only
// numbers and whose kind was detected. Digits that are always written one way,
// as in the postcode 01234, stay as they are.
func nameNumbersByValue(group []*column) {
	group = slices.DeleteFunc(slices.Clone(group), func(c *column) bool { return c.role != detectKind || c.words > 0 })
	isDigits := func(text string) bool { return strings.Trim(text, "0123456789") == "" }
	names := map[float64]string{}
	for _, c := range group {
		for _, token := range c.tokens[1:] {
			if name, known := names[token.value]; !isDigits(token.text) || known && name != token.text {
				names[token.value] = numberName(token.value)
			} else {
				names[token.value] = token.text
			}
		}
	}
	for _, c := range group {
		for index := 1; index < len(c.tokens); index++ {
			// Long codes can differ by less than a float64 shows.
			if token := &c.tokens[index]; math.Abs(token.value) < 1<<53 || !isDigits(token.text) {
				token.text = names[token.value]
			}
		}
	}
}

// unseen matches what a screen does not show: a terminal's colour codes, and
// format characters such as a soft hyphen.
var unseen = regexp.MustCompile(`\x1b\[[\d;]*m|\p{Cf}`)

// warnOfLikeLevels points out the first two levels that are nearly the same.
func (t *Table) warnOfLikeLevels(c *column, levels []token) {
	folded := map[string]token{}
	for _, level := range levels {
		key := strings.Join(strings.FieldsFunc(norm.NFKC.String(unseen.ReplaceAllString(level.text, "")), isPadding), " ")
		key = strings.ToLower(strings.TrimSuffix(key, "."))
		if other, found := folded[key]; found {
			t.warnf("column %s: levels %s (%v) and %s (%v) differ only in case, spacing, hidden codes or a full stop, and are kept apart; make them the same in the file, or confirm them with %s",
				c.label(), quote(other.text), other.first, quote(level.text), level.first, t.naming("Categorical", c))
			return
		}
		folded[key] = level
	}
}

// matchLevels finds a column's tokens among the levels of its given variable:
// by text, or else by value.
func (t *Table) matchLevels(c *column) {
	byText := make(map[string]int, len(c.given.Levels))
	byValue := map[float64]int{}
	values, numeric := levelValues(presentLevels(*c.given))
	for index, level := range slices.Backward(presentLevels(*c.given)) {
		byText[norm.NFC.String(level)] = index
		if !math.IsNaN(values[index]) {
			byValue[values[index]] = index
		}
	}
	var first place
	for index, token := range c.tokens[1:] {
		level, found := byText[token.text]
		if token.first.part.array != nil && !numeric {
			// An array cannot hold words, so it holds their indices.
			level = int(token.value)
			found = isWhole(token.value) && token.value >= 0 && token.value < float64(len(values))
		} else if !found && token.number && math.Abs(token.value) < 1<<53 {
			level, found = byValue[token.value]
		}
		if !found {
			if level = -1; c.unseen == nil {
				first = token.first
			}
			c.unseen = append(c.unseen, token.text)
		}
		c.cells[1+index] = float64(level)
	}
	if c.unseen == nil {
		return
	}
	hint := ""
	if near := slices.IndexFunc(c.given.Levels, func(level string) bool { return looksAlike(level, c.unseen[0]) }); near >= 0 {
		hint = "; it has " + quote(c.given.Levels[near])
	}
	t.warnf("%s: %s that the model does not have: %s%s", first.cell(c), counted(len(c.unseen), "level"), listed(c.unseen), hint)
}

// levelValues returns the number that each level names, or NaN, and whether they
// are distinct numbers, which can then stand for the levels in an array.
func levelValues(levels []string) (values []float64, numeric bool) {
	values = make([]float64, len(levels))
	seen := map[float64]bool{}
	for index, level := range levels {
		values[index] = math.NaN()
		if value, ok := plainNumber([]byte(level), '.'); ok && math.Abs(value) < 1<<53 {
			values[index], seen[value] = value, true
		}
	}
	return values, len(seen) == len(levels)
}

// looksAlike reports whether two names differ only in case, spaces and underscores.
func looksAlike(first, second string) bool { return squeezed(first) == squeezed(second) }

func squeezed(name string) string {
	return strings.Map(func(char rune) rune {
		if char == ' ' || char == '_' {
			return -1
		}
		return unicode.ToLower(char)
	}, name)
}
