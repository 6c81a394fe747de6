package sampling

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/tensorail/tensorail/internal/piecewise"
)

// Evidence restricts one variable to some of its values.
type Evidence struct {
	name string
	// levels is nil for evidence on numbers, which lie in [low, high].
	levels    []string
	low, high float64
	// point tells a given value from an interval of no length.
	point bool
	// stored marks an interval from a file, which allows for the variable's step already.
	stored bool
	// missing marks that of IsMissing, and text, unless it is empty, is how the value was written.
	missing bool
	text    string
}

// Is says that a categorical variable takes one of the levels.
func Is(name string, levels ...string) Evidence {
	return Evidence{name: name, levels: append([]string{}, levels...)}
}

// Equals says that a numeric variable has a value.
func Equals(name string, value float64) Evidence {
	return Evidence{name: name, low: value, high: value, point: true}
}

// Between says that a numeric variable lies in [low, high]. Either end may be
// infinite. If the variable has a [Variable.Step], that is its value after rounding.
func Between(name string, low, high float64) Evidence {
	return Evidence{name: name, low: low, high: high}
}

// Name returns the name of the variable that the evidence is about.
func (e Evidence) Name() string { return e.name }

// String returns the form NAME=VALUE, NAME=A|B or NAME=LOW:HIGH.
func (e Evidence) String() string {
	switch {
	case e.text != "":
		return e.name + "=" + e.text
	case e.levels != nil:
		return e.name + "=" + strings.Join(e.levels, "|")
	case e.point:
		return fmt.Sprintf("%s=%v", e.name, e.low)
	}
	return fmt.Sprintf("%s=%v:%v", e.name, e.low, e.high)
}

// ParseEvidence reads NAME=VALUE, NAME=A|B or NAME=LOW:HIGH, where either end of
// an interval may be left out. Names and levels that contain those signs
// themselves are recognised first. A variable of dates takes dates for numbers, and
// NAME=NA is [IsMissing]. Text of none of these forms is an error that
// wraps [strconv.ErrSyntax].
func (d *Density) ParseEvidence(text string) (Evidence, error) {
	name, value, found := strings.Cut(text, "=")
	if !found {
		return Evidence{}, fmt.Errorf("%q: %w: the form is NAME=VALUE, NAME=A|B or NAME=LOW:HIGH", text, strconv.ErrSyntax)
	}
	for at := range text {
		if _, known := d.columns[text[:at]]; known && text[at] == '=' {
			name, value = text[:at], text[at+1:]
		}
	}
	column, err := d.column(name)
	if err != nil {
		return Evidence{}, fmt.Errorf("%s: %w", text, err)
	}
	variable := d.vars[column]
	if slices.Contains(variable.Levels, value) {
		return Is(name, value), nil
	}
	if value == missingText && (variable.MissingState || !variable.IsCategorical()) {
		return IsMissing(name), nil
	}
	if variable.DateLayout != "" {
		return variable.parseDates(value)
	}
	if from, to, isInterval := strings.Cut(value, ":"); isInterval && variable.IsNumeric() {
		low, lowOK := parseEnd(from, math.Inf(-1))
		high, highOK := parseEnd(to, math.Inf(1))
		if !lowOK || !highOK {
			return Evidence{}, fmt.Errorf("%s: %w: the ends of an interval are numbers", text, strconv.ErrSyntax)
		}
		return Between(name, low, high), nil
	}
	if variable.IsCategorical() {
		return Is(name, variable.splitLevels(value)...), nil
	}
	number, ok := parseNumber(value)
	if !ok {
		return Evidence{}, fmt.Errorf("%s: %w: %s is continuous, and takes a number or LOW:HIGH", text, strconv.ErrSyntax, name)
	}
	return Equals(name, number), nil
}

func parseNumber(text string) (float64, bool) {
	number, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	return number, err == nil && isFinite(number)
}

func parseEnd(text string, open float64) (float64, bool) {
	if text = strings.TrimSpace(text); text == "" {
		return open, true
	}
	number, err := strconv.ParseFloat(text, 64)
	return number, err == nil && !math.IsNaN(number)
}

// splitLevels splits A|B|C at the bars that are not inside one of the levels.
func (v Variable) splitLevels(text string) (levels []string) {
	for more := true; more; {
		first, _, _ := strings.Cut(text, "|")
		for _, level := range v.Levels {
			if rest, found := strings.CutPrefix(text, level); found && len(level) > len(first) && (rest == "" || rest[0] == '|') {
				first = level
			}
		}
		levels = append(levels, v.spelling(first))
		text, more = strings.CutPrefix(text[len(first):], "|")
	}
	return levels
}

// spelling returns the level that is the text but for padding or the form of a
// number, such as "1" for "1.0", or else the text.
func (v Variable) spelling(text string) string {
	if slices.Contains(v.Levels, text) {
		return text
	}
	text = strings.TrimSpace(text)
	if number, ok := parseNumber(text); ok {
		if level := slices.Index(v.numbers(), number); level >= 0 {
			return v.Levels[level]
		}
	}
	return text
}

// IsNumeric reports whether the variable is continuous, or all its levels are
// finite numbers, but for that of a missing state.
func (v Variable) IsNumeric() bool { return !v.IsCategorical() || v.numbers() != nil }

// numbers returns the levels as numbers, or nil unless they all are. A missing state is NaN.
func (v Variable) numbers() (numbers []float64) {
	for index, level := range v.Levels {
		number, ok := parseNumber(level)
		if float64(index) == v.MissingCell() {
			number, ok = math.NaN(), true
		}
		if !ok {
			return nil
		}
		numbers = append(numbers, number)
	}
	return numbers
}

// restrict returns the part of a support that agrees with the evidence. If
// nothing does, the error wraps ErrZeroMass.
func (e Evidence) restrict(variable Variable, allowed support) (support, error) {
	e, err := e.asValue(variable)
	switch {
	case err != nil:
	case e.levels == nil && !(e.low <= e.high):
		err = fmt.Errorf("%w: the low end must be a number, and no more than the high end", ErrDomain)
	case variable.IsCategorical():
		allowed.excluded, err = e.exclude(variable, allowed)
	case e.levels != nil:
		err = fmt.Errorf("%w: it is continuous, and has no levels", ErrVariable)
	default:
		allowed.low, allowed.high, err = e.narrow(variable, allowed)
	}
	if err != nil {
		return allowed, fmt.Errorf("%v: %w", e, err)
	}
	return allowed, nil
}

// narrow returns the ends of what the evidence leaves of a continuous variable.
func (e Evidence) narrow(variable Variable, allowed support) (low, high float64, err error) {
	least, _ := variable.valueBounds()
	if low, high = e.low, e.high; !e.point && !e.stored {
		low, high = variable.roundingInto(low, high)
		low = max(low, least)
	}
	low, high = max(low, allowed.low), min(high, allowed.high)
	switch {
	case low > high && allowed.low == allowed.high:
		return low, high, fmt.Errorf("%w: it is already given as %s", ErrZeroMass, variable.Text(allowed.low))
	case low > high:
		return low, high, fmt.Errorf("%w: it is outside the interval [%s, %s]", ErrZeroMass, variable.Text(max(allowed.low, least)), variable.Text(allowed.high))
	case e.point || allowed.low == allowed.high:
		return low, high, nil
	}
	span := piecewise.SpanOf(variable.Basis, low, high)
	if !span.IsSmooth() && len(span.Points) == 0 {
		return low, high, fmt.Errorf("%w: it leaves an interval of no length", ErrZeroMass)
	}
	low, high = span.Ends()
	return low, high, nil
}

func (e Evidence) exclude(variable Variable, allowed support) ([]bool, error) {
	excluded := slices.Repeat([]bool{true}, len(variable.Levels))
	for _, name := range e.levels {
		level := slices.Index(variable.Levels, name)
		if level < 0 {
			return nil, fmt.Errorf("%w %q%s", ErrLevel, name, suggest(name, variable.Levels))
		}
		excluded[level] = !allowed.hasLevel(level)
	}
	if e.levels == nil {
		if !variable.IsNumeric() {
			return nil, fmt.Errorf("%w: its levels are not all numbers", ErrVariable)
		}
		for level, number := range variable.numbers() {
			excluded[level] = !(number >= e.low && number <= e.high) || !allowed.hasLevel(level)
		}
	}
	if !slices.Contains(excluded, false) {
		return nil, fmt.Errorf("%w: it leaves no level", ErrZeroMass)
	}
	return excluded, nil
}

// restricted returns the supports that the evidence leaves. A mistake in any of
// it is reported before a contradiction is.
func (d *Density) restricted(evidence []Evidence) (supports []support, contradiction error) {
	supports = d.supports()
	for _, e := range evidence {
		column, err := d.column(e.name)
		if err != nil {
			return nil, fmt.Errorf("%v: %w", e, err)
		}
		allowed, err := e.restrict(d.vars[column], supports[column])
		switch {
		case err == nil:
			supports[column] = allowed
		case !errors.Is(err, ErrZeroMass):
			return nil, err
		case contradiction == nil:
			contradiction = err
		}
	}
	return supports, contradiction
}

// Condition returns the density given all the evidence. It keeps every column:
// a variable that is given a value takes that value with probability 1. Evidence
// whose probability is zero, or negative in a signed model, is an error that
// wraps ErrZeroMass.
func (d *Density) Condition(evidence ...Evidence) (*Density, error) {
	if len(evidence) == 0 {
		return d, nil
	}
	supports, err := d.restricted(evidence)
	if err != nil {
		return nil, err
	}
	given, err := d.restrictedTo(supports)
	switch {
	case errors.Is(err, ErrZeroMass):
		return nil, fmt.Errorf("%s: %w: the evidence has probability zero", describe(evidence), ErrZeroMass)
	case err != nil:
		return nil, fmt.Errorf("%s: %w", describe(evidence), err)
	case (given.mass.Mantissa < 0) != (d.mass.Mantissa < 0):
		return nil, fmt.Errorf("%s: %w: the %s gives the evidence a negative probability, an estimate of zero", describe(evidence), ErrZeroMass, d.shape())
	}
	given.metadata, given.source = d.metadata, d.source
	return given, nil
}

func describe(evidence []Evidence) string {
	const most = 8
	var parts []string
	for _, e := range evidence[:min(len(evidence), most)] {
		parts = append(parts, e.String())
	}
	if len(evidence) > most {
		parts = append(parts, fmt.Sprintf("and %d more", len(evidence)-most))
	}
	return strings.Join(parts, ", ")
}

// Probability returns the exact probability that all the evidence holds. It is a
// density in each continuous variable that Equals gives a value other than a point
// mass. For one too small for a float64, see LogMass.
func (d *Density) Probability(evidence ...Evidence) (float64, error) {
	supports, err := d.restricted(evidence)
	if errors.Is(err, ErrZeroMass) {
		return 0, nil
	}
	if err != nil {
		return 0, err
	}
	weights := map[int][]float64{}
	for _, e := range evidence {
		column := d.columns[e.name]
		weights[column] = supports[column].integrals(d.vars[column])
	}
	return finiteValue(d.integrate(weights))
}
