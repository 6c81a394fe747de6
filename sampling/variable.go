package sampling

import (
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"

	"github.com/tensorail/tensorail/basis"
)

// A Variable describes one column of a sample set or a density.
type Variable struct {
	// Name identifies the variable in queries and files. It is not empty, and no other
	// variable of a set has it.
	Name string
	// Levels names the values of a categorical variable, in the order of their
	// indices. It is nil for a continuous variable.
	Levels []string
	// Basis holds the functions in which a continuous variable is expanded.
	// Nil leaves the choice to the estimator.
	Basis basis.Basis
	// Step, unless it is zero, is a continuous variable's precision, such as 1 or 0.01.
	// Draws and imputed cells are rounded to its multiples, and a range stands for all
	// that rounds into it. An estimator that chooses splines finds one if it is zero.
	Step float64
	// Low and High, unless both are zero, are the interval on which an estimator is to
	// choose the basis. It also chooses an end that is infinite.
	Low, High float64
	// DateLayout, unless it is empty, makes a continuous variable one of dates or times, and
	// tells how they are written, as in package time. A cell counts the layout's finest field,
	// months, days, minutes or seconds, from 1970 in UTC, or from midnight if it has no date.
	DateLayout string
	// MissingState makes being missing a state, which is fitted, drawn and scored as a value
	// is: the last level, or the first point mass. Its cell is [Variable.MissingCell], and NaN
	// still stands for a cell that is not known. Moments are those of the cells that are present.
	MissingState bool
}

// Categorical returns a variable that takes the given levels.
func Categorical(name string, levels ...string) Variable {
	return Variable{Name: name, Levels: append([]string{}, levels...)}
}

// Continuous returns a real variable. If functions is nil, the estimator chooses
// a basis from the data.
func Continuous(name string, functions basis.Basis) Variable {
	return Variable{Name: name, Basis: functions}
}

// Indexed returns count categorical variables x1, x2, ..., which share the
// levels "0", "1", ...
func Indexed(count, levels int) []Variable {
	names := make([]string, max(levels, 0))
	for level := range names {
		names[level] = strconv.Itoa(level)
	}
	vars := make([]Variable, max(count, 0))
	for column := range vars {
		vars[column] = Variable{Name: "x" + strconv.Itoa(column+1), Levels: names}
	}
	return vars
}

// IsCategorical reports whether the variable has levels.
func (v Variable) IsCategorical() bool { return v.Levels != nil }

// Size returns the number of levels or of basis functions, and 0 for a
// continuous variable that has no basis yet.
func (v Variable) Size() int {
	if !v.IsCategorical() && v.Basis != nil {
		return v.Basis.Size()
	}
	return len(v.Levels)
}

// CheckVariables returns an error unless there is at least one variable, names
// are distinct and not empty, every categorical variable has distinct levels
// and no basis, and every basis is valid.
func CheckVariables(vars []Variable) error {
	if len(vars) == 0 {
		return fmt.Errorf("%w: there are no variables", ErrEmpty)
	}
	columns := make(map[string]int, len(vars))
	for column, variable := range vars {
		if earlier, seen := columns[variable.Name]; seen {
			return fmt.Errorf("columns %d and %d: %w: both are named %q", earlier+1, column+1, ErrVariable, variable.Name)
		}
		columns[variable.Name] = column
		if err := variable.check(); err != nil {
			return fmt.Errorf("column %d (%s): %w", column+1, variable.Name, err)
		}
	}
	return nil
}

func (v Variable) hasInterval() bool { return v.Low != 0 || v.High != 0 }

func (v Variable) check() error {
	if err := cmp.Or(v.checkDateLayout(), v.checkMissingState()); err != nil {
		return err
	}
	switch {
	case v.Name == "":
		return fmt.Errorf("%w: it has no name", ErrVariable)
	case v.IsCategorical() && (v.Step != 0 || v.hasInterval()):
		return fmt.Errorf("%w: it is categorical, and cannot have a step or an interval", ErrVariable)
	case v.Step < 0 || !isFinite(v.Step):
		return fmt.Errorf("%w: its step is %v, and must be a finite number of at least 0", ErrVariable, v.Step)
	case v.hasInterval() && !(v.Low < v.High):
		return fmt.Errorf("%w: the low end of its interval, %v, is not below the high end, %v", ErrVariable, v.Low, v.High)
	case !v.IsCategorical() && v.Basis == nil:
		return nil
	case !v.IsCategorical():
		if err := basis.Check(v.Basis); err != nil {
			return fmt.Errorf("%w: %w", ErrVariable, err)
		}
		return nil
	case v.Basis != nil:
		return fmt.Errorf("%w: it has both levels and a basis", ErrVariable)
	case len(v.Levels) == 0:
		return fmt.Errorf("%w: it is categorical and has no levels", ErrVariable)
	}
	sorted := slices.Clone(v.Levels)
	slices.Sort(sorted)
	for i := 1; i < len(sorted); i++ {
		if sorted[i] == sorted[i-1] {
			return fmt.Errorf("%w: level %q is repeated", ErrVariable, sorted[i])
		}
	}
	return nil
}

const (
	categoricalKind = "categorical"
	continuousKind  = "continuous"
)

// variableJSON is a variable as the model file has it. [modelfile.NeedsVersion2] knows
// the keys that version 1 lacks.
type variableJSON struct {
	Name   string   `json:"name"`
	Kind   string   `json:"kind"`
	Levels []string `json:"levels,omitempty"`
	*basis.Spec
	Step         float64 `json:"step,omitempty"`
	DateLayout   string  `json:"date_layout,omitempty"`
	MissingState bool    `json:"missing_state,omitempty"`
}

// MarshalJSON writes the keys name and kind, then levels, or basis, size, domain
// and any points, step, date_layout and missing_state. It fails for a basis that is
// not one of package basis.
func (v Variable) MarshalJSON() ([]byte, error) {
	encoded := variableJSON{Name: v.Name, Kind: continuousKind, Levels: v.Levels, Step: v.Step, DateLayout: v.DateLayout, MissingState: v.MissingState}
	if v.IsCategorical() {
		encoded.Kind = categoricalKind
	} else if v.Basis != nil {
		spec, err := basis.Encode(v.Basis)
		if err != nil {
			return nil, fmt.Errorf("variable %q: %w", v.Name, err)
		}
		encoded.Spec = &spec
	}
	return json.Marshal(encoded)
}

// UnmarshalJSON reads and checks what MarshalJSON writes. It ignores other keys.
func (v *Variable) UnmarshalJSON(data []byte) error {
	var encoded variableJSON
	if err := json.Unmarshal(data, &encoded); err != nil {
		return fmt.Errorf("%w: %w", ErrVariable, err)
	}
	decoded, err := encoded.variable()
	if err != nil {
		return fmt.Errorf("variable %q: %w", encoded.Name, err)
	}
	*v = decoded
	return nil
}

func (j variableJSON) variable() (Variable, error) {
	variable := Variable{Name: j.Name}
	switch {
	case j.Kind == categoricalKind:
		variable = Categorical(j.Name, j.Levels...)
	case j.Kind != continuousKind:
		return variable, fmt.Errorf("%w: kind %q is neither %s nor %s", ErrVariable, j.Kind, categoricalKind, continuousKind)
	case j.Spec != nil:
		functions, err := j.Spec.Basis()
		if err != nil {
			return variable, fmt.Errorf("%w: %w", ErrVariable, err)
		}
		variable.Basis = functions
	}
	variable.Step, variable.DateLayout, variable.MissingState = j.Step, j.DateLayout, j.MissingState
	return variable, variable.check()
}
