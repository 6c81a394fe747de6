package table

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/sampling"
)

// The thresholds by which kinds are told apart, which docs/tables.md states.
const (
	// fewValues is the most distinct whole numbers in a categorical column,
	// unless they are codes: every number from 0 or 1 up to at most maxCode,
	// with rowsPerCode rows for each.
	fewValues   = 20
	maxCode     = 256
	rowsPerCode = 4
	// fewFractions is the most distinct numbers in a categorical column if some
	// are not whole, with rowsPerFraction rows for each.
	fewFractions    = 10
	rowsPerFraction = 10
	// A column whose first earlyDates or earlyNames words are all dates, or
	// nearly all new, is not read further.
	earlyDates = 64
	earlyNames = 4096
	// fewCodes is the fewest distinct codes that make the numbers beside them codes too.
	fewCodes = 3
)

var (
	datePattern = regexp.MustCompile(`(?i)^(\d{4}[-/.]\d\d?([-/.]\d\d?)?|\d\d?[-/.] ?\d\d?[-/.] ?(\d\d|\d{4})|` +
		`(\w+,? )?(\d\d?\.?[ -])?(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?[ -](\d\d?,? )?(\d\d|\d{4})|\d\d?:\d\d(:\d\d(\.\d+)?)?( ?[ap]m)?)` +
		`([T ]\d\d?:\d\d.*)?$`)
	compactDatePattern = regexp.MustCompile(`^(19|20)\d\d(0[1-9]|1[0-2])[0-3]\d$`)
	// codePattern matches the name of a column of codes.
	codePattern = regexp.MustCompile(`(?i)(^|[_ .-])(zip|plz|fips|(zip|post|postal)?code)$`)
	// codeWordPattern matches a code that is not a number, such as AB 1234 or V45.
	codeWordPattern = regexp.MustCompile(`^\pL[\pL\d ./_-]*\d\pL*$`)
	// amountPattern matches a number with a currency sign, a unit or brackets.
	amountPattern     = regexp.MustCompile(`^([-+(]?\p{Sc}[\pZ]?-?[\d.,]+\)?|[-+]?[\d.,]+(\pZ?[%\p{Sc}]|\pZ[\pL°/]{1,5})|\([\d.,]+\)|'-?[\d.,]+|="?[\d.,]+"?)$`)
	identifierPattern = regexp.MustCompile(`^(?i:id|index|key|no\.?|nr\.?|#|row ?(id|number|names?)?|unnamed: \d+|.*[_ .-]id)$|\p{Ll}(Id|ID)$`)
)

func isDate(text string) bool {
	return len(text) < 64 && strings.ContainsAny(text, "0123456789") && datePattern.MatchString(text)
}

func isCode(text string) bool {
	return len(text) < 64 && codeWordPattern.MatchString(text) && !isDate(text)
}

// mixesCodes reports whether a column's numbers are codes, as its words are, and
// those words not strays among quantities. It needs that many such words.
func (c *column) mixesCodes(least int) bool {
	return c.numbers > 0 && !c.fractional && c.codeWords >= least && 2*c.codeWords > c.words
}

// reconsider stops keeping the tokens of a column that cannot be categorical.
// Its limits are above those of isCategorical, as a number has many spellings.
func (t *Table) reconsider(c *column) error {
	limit := 2 * maxCode
	if c.fractional {
		limit = fewFractions + 4
	} else if c.large {
		limit = 2 * fewValues
	}
	switch {
	case c.numbers > limit && c.words == 0:
		c.numeric, c.spellings, c.byKey = true, spellingIndex{}, nil
	case c.mixesCodes(fewCodes) && len(c.tokens) == earlyNames && t.repeatsLittle(c, 0.99):
		return t.judgeWords(c, int64(len(c.tokens)))
	case c.mixesCodes(fewCodes), c.mixesCodes(1) && len(c.tokens) < earlyNames:
		// More rows will tell what kind of codes these are.
	case c.numbers > max(limit, 2*c.words) && c.numbers > fewValues:
		word := c.firstWord()
		return c.strayError(word.text, word.first)
	case c.words == earlyDates && c.dates == c.words, c.words == earlyNames && t.repeatsLittle(c, 0.99):
		return t.judgeWords(c, int64(len(c.tokens)))
	}
	return nil
}

// repeatsLittle reports whether that share of the rows, up to the one that gave
// a column its last token, gave it a new one.
func (t *Table) repeatsLittle(c *column, share float64) bool {
	last := c.tokens[len(c.tokens)-1].first
	return float64(len(c.tokens)-1) >= share*float64(last.part.before+last.row)
}

// distinctValues returns the numbers among the tokens of some columns, sorted.
func distinctValues(columns ...*column) []float64 {
	var values []float64
	for _, c := range columns {
		for _, token := range c.tokens {
			if token.number {
				values = append(values, token.value)
			}
		}
	}
	slices.Sort(values)
	return slices.Compact(values)
}

// isCategorical decides the kind of that many cells from their distinct values.
func isCategorical(values []float64, cells int64) bool {
	count, low, high := int64(len(values)), values[0], values[len(values)-1]
	switch {
	case slices.ContainsFunc(values, func(value float64) bool { return !isWhole(value) }):
		return count <= fewFractions && cells >= rowsPerFraction*count
	case count <= fewValues:
		// A short table has few values of anything, so they must repeat or lie close.
		return cells >= 2*count || high-low < fewValues
	}
	return (low == 0 || low == 1) && high <= maxCode && high-low+1 == float64(count) && cells >= rowsPerCode*count
}

// decideKinds gives a role to every column that has none, or leaves it out.
func (t *Table) decideKinds() error {
	var whole []*column
	var wholeCells int64
	for _, c := range t.columns {
		if c.role == detectKind && !c.numeric && !c.fractional && c.words == 0 && c.numbers > 0 {
			whole, wholeCells = append(whole, c), wholeCells+t.rows-c.missing
		}
	}
	// Columns that are to share their levels are judged together.
	if t.options.SharedLevels && len(whole) > 0 && isCategorical(distinctValues(whole...), wholeCells) {
		for _, c := range whole {
			c.variable.Levels = []string{}
		}
	}
	for _, c := range t.columns {
		if err := t.decideKind(c); err != nil {
			return err
		}
	}
	return nil
}

// decideKind marks a categorical column by giving its variable empty levels.
func (t *Table) decideKind(c *column) error {
	cells := t.rows - c.missing
	switch {
	case c.leftOut != "" || c.role == asWeight:
		return nil
	case c.given != nil:
		c.variable = *c.given
		return nil
	case cells == 0:
		return t.leaveOutEmpty(c)
	}
	if c.variable.Name = c.name; c.calendar != nil {
		if c.variable.DateLayout = c.calendar.Layout(); !c.calendar.HasDate() {
			c.variable.Low, c.variable.High = c.calendar.Bounds()
		}
	}
	if c.integerArray && c.numbers > maxCode && c.role == asCategorical {
		t.warnf("column %s: its integers make %d levels; if they are measurements, use %s", c.label(), c.numbers, t.naming("Continuous", c))
	}
	if c.role == asCategorical || c.role == detectKind && (c.words > 0 || !c.numeric && isCategorical(distinctValues(c), cells)) {
		c.variable.Levels = []string{}
	}
	switch {
	case c.role != detectKind:
		return nil
	case c.words == 0:
		if !t.judgeIdentifier(c, cells) && !t.judgeIndex(c) {
			t.warnOfOddNumbers(c)
		}
		return nil
	}
	word := c.firstWord()
	isPlainWord := func(t token) bool { return !t.number && !isInfinite(t.text) && (t.text != c.name || c.numbers == 0) }
	if c.numbers > c.words && !c.mixesCodes(fewCodes) && !isCategorical(distinctValues(c), cells) || !slices.ContainsFunc(c.tokens[1:], isPlainWord) {
		return c.strayError(word.text, word.first)
	}
	return t.judgeWords(c, cells)
}

// judgeIdentifier reports whether a column of numbers looks like row numbers or
// identifiers, and tells the user if so.
func (t *Table) judgeIdentifier(c *column, cells int64) bool {
	if c.fractional || c.numbers < 3 || !t.repeatsLittle(c, 1) || !c.numeric && int64(c.numbers) < cells || t.weight != nil {
		return false
	}
	counts := c.high-c.low+1 == float64(cells) && c.tokens[2].value == c.tokens[1].value+1 && c.tokens[3].value == c.tokens[2].value+1
	switch {
	case c.unnamed && (counts || cells > fewValues) || identifierPattern.MatchString(c.name):
		t.leaveOut(c, "it looks like an identifier, with another number in every row", "Continuous")
	case counts && cells > fewValues:
		t.warnf("column %s counts up row by row, as an identifier or a date does, and is read as continuous; %s", c.label(), t.ignoreOr("Continuous", c))
	default:
		return false
	}
	return true
}

// judgeIndex reports whether a column that has repeats is still likely to label
// the rows, as the index of joined data frames does, and tells the user if so.
func (t *Table) judgeIndex(c *column) bool {
	kind, confirm := "continuous", "Continuous"
	if c.variable.IsCategorical() {
		kind, confirm = "categorical", "Categorical"
	}
	switch {
	case c.fractional || c.requested:
		return false
	case c.unnamed && c.number == 1 || strings.HasPrefix(c.name, "Unnamed: "):
		t.warnf("column %s has no name in the header, as an index of the rows has none, and is read as %s; %s", c.label(), kind, t.ignoreOr(confirm, c))
	case identifierPattern.MatchString(c.name) && !c.variable.IsCategorical():
		t.warnf("column %s is named like an identifier, and is read as %s; %s", c.label(), kind, t.ignoreOr(confirm, c))
	default:
		return false
	}
	return true
}

// warnOfOddNumbers points out numbers that are probably not quantities.
func (t *Table) warnOfOddNumbers(c *column) {
	tokens, name := c.tokens[1:], c.label()
	c.farCodes = farCodes(c)
	if c.variable.IsCategorical() || c.fractional {
		return
	}
	padded := slices.IndexFunc(tokens, func(t token) bool {
		return len(t.text) > 1 && t.text[0] == '0' && strings.Trim(t.text, "0123456789") == ""
	})
	switch {
	case !slices.ContainsFunc(tokens, func(t token) bool { return !compactDatePattern.MatchString(t.text) }):
		t.warnf("column %s holds dates, such as %s, which are read as continuous; %s", name, quote(tokens[0].text), t.ignoreOr("Continuous", c))
	case padded >= 0 || codePattern.MatchString(c.name):
		t.warnf("column %s looks like codes, such as %s, and is read as continuous; %s makes them levels, and %s confirms it",
			name, quote(tokens[max(padded, 0)].text), t.naming("Categorical", c), t.naming("Continuous", c))
	}
}

// judgeWords looks for what makes a poor categorical column among that many cells.
func (t *Table) judgeWords(c *column, cells int64) error {
	word, name, confirm := c.firstWord(), c.label(), t.naming("Categorical", c)
	levels := c.words + c.numbers
	many := levels > fewValues
	amounts := 0
	for _, token := range c.tokens[1:] {
		if !token.number && len(token.text) < 32 && (amountPattern.MatchString(token.text) || isNumber([]byte(token.text))) {
			amounts++
		}
	}
	switch {
	case c.dates == c.words && c.words > c.numbers && many:
		t.leaveOut(c, "it holds dates or times, such as "+quote(word.text)+"; "+t.naming("Continuous", c)+" models them as dates", "Categorical")
	case c.dates == c.words && c.words > c.numbers:
		t.warnf("column %s holds dates or times, such as %s, which are read as levels; %s models them as dates; %s", name, quote(word.text), t.naming("Continuous", c), t.ignoreOr("Categorical", c))
	case amounts == c.words && isNumber([]byte(word.text)):
		return c.strayError(word.text, word.first)
	case amounts == c.words && many:
		return fmt.Errorf("%s: %w: %s is a number with a sign or unit beside it; save the column as plain numbers, or use %s or %s",
			word.first.cell(c), ErrAmbiguous, quote(word.text), confirm, t.naming("Ignore", c))
	case many && c.mixesCodes(fewCodes) && c.numbers > c.words && 2*int64(levels) > cells && t.weight == nil:
		t.leaveOut(c, "it looks like an identifier, with numbers and codes such as "+quote(word.text)+" that seldom repeat", "Categorical")
	case many && c.mixesCodes(fewCodes) && c.numbers > c.words:
		t.warnf("column %s mixes numbers with codes such as %s, and all are read as levels; %s", name, quote(word.text), t.ignoreOr("Categorical", c))
	case many && 10*int64(levels) >= 9*cells && t.weight == nil:
		t.leaveOut(c, "it looks like an identifier or free text, with another value in nearly every row, such as "+quote(word.text), "Categorical")
	case levels >= 5 && int64(levels) == cells && t.weight == nil:
		t.warnf("column %s has another level in every row, as an identifier does; %s", name, t.ignoreOr("Categorical", c))
	case amounts == c.words, c.numbers > 0 && c.words <= max(2, c.numbers) && !c.mixesCodes(fewCodes):
		t.warnf("%s: %s is not a plain number, so the column is categorical; %s; %s confirms the levels",
			word.first.cell(c), quote(word.text), t.ifMissing(word.text), confirm)
	default:
		t.judgeIndex(c)
		t.warnOfOddLevels(c)
	}
	return nil
}

// warnOfOddLevels points out levels that are probably not meant as levels.
func (t *Table) warnOfOddLevels(c *column) {
	for _, token := range c.tokens[1:] {
		switch text := strings.ToLower(token.text); {
		case slices.Contains([]string{"?", ".", "-", "--", "---", "–", "—", "null", "na", "n.a.", `\n`, "#value!", "#ref!", "#div/0!"}, text):
			t.warnf("%s: %s is read as a level; %s; %s confirms the levels",
				token.first.cell(c), quote(token.text), t.ifMissing(token.text), t.naming("Categorical", c))
		case token.text == c.name && len(c.name) > 1, token.first.row == token.first.part.rows && summaryPattern.MatchString(text):
			t.warnf("%s: %s is read as a level; if the row is a heading or a total, remove it; %s confirms the levels",
				token.first.cell(c), quote(token.text), t.naming("Categorical", c))
		}
	}
}

// leaveOut drops a column and says why, unless the user asked for it.
func (t *Table) leaveOut(c *column, reason, option string) {
	if c.requested {
		t.warnf("column %s: %s; %s confirms it", c.label(), reason, t.naming(option, c))
		return
	}
	c.leftOut = fmt.Sprintf("column %s is left out: %s; %s keeps it, and %s confirms it", c.label(), reason, t.naming(option, c), t.naming("Ignore", c))
	t.warnf("%s", c.leftOut)
	t.warnOfTotalLabels(c)
	c.tokens, c.byKey, c.spellings = nil, nil, spellingIndex{}
}

func (t *Table) leaveOutEmpty(c *column) error {
	if c.requested || c.role != detectKind {
		return fmt.Errorf("column %s: %w: every cell is missing; %s leaves it out", c.label(), sampling.ErrEmpty, t.naming("Ignore", c))
	}
	c.leftOut = fmt.Sprintf("column %s is left out: every cell is missing", c.label())
	if c.unnamed {
		t.notes = append(t.notes, c.leftOut)
	} else {
		t.warnf("%s; %s confirms it", c.leftOut, t.naming("Ignore", c))
	}
	return nil
}
