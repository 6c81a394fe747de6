package sampling

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/tensorail/tensorail/internal/calendar"
)

// matchedCells bounds the blocks that queries work on, and so their buffers.
const matchedCells = 1 << 20

// A columnMatch says where a density's variable is in a sample set.
type columnMatch struct {
	column int
	// levels holds the density's index of each of the set's levels, or -1. It
	// is nil if the cells need no change.
	levels []float64
	// missing is the cell of the set's missing state, and own that of the density's. Either may be NaN.
	missing, own float64
}

// match finds the density's variables by name. It returns nil if rows of vars
// are rows of the density as they stand.
func (d *Density) match(vars []Variable) ([]columnMatch, error) {
	columns, matches, same := columnsByName(vars), make([]columnMatch, d.Dim()), len(vars) == d.Dim()
	for column, own := range d.vars {
		found, ok := columns[own.Name]
		if !ok {
			return nil, fmt.Errorf("%w: the rows have no column %q%s", ErrVariable, own.Name, suggest(own.Name, namesOf(vars)))
		}
		if vars[found].IsCategorical() != own.IsCategorical() {
			return nil, fmt.Errorf("column %d (%s): %w: it is categorical in only one of the rows and the density", found+1, own.Name, ErrVariable)
		}
		if theirs := vars[found].DateLayout; theirs != own.DateLayout && theirs != "" && own.DateLayout != "" && calendar.Of(theirs).Unit() != calendar.Of(own.DateLayout).Unit() {
			return nil, fmt.Errorf("column %d (%s): %w: the rows count %s, and the density %s", found+1, own.Name, ErrVariable, calendar.Of(theirs).Unit(), calendar.Of(own.DateLayout).Unit())
		}
		matches[column] = columnMatch{found, matchLevels(vars[found].Levels, own.Levels), vars[found].MissingCell(), own.MissingCell()}
		same = same && found == column && matches[column].levels == nil && (own.MissingState || !vars[found].MissingState)
	}
	if same {
		return nil, nil
	}
	return matches, nil
}

func matchLevels(levels, own []string) []float64 {
	if slices.Equal(levels, own) {
		return nil
	}
	places := make(map[string]int, len(own))
	for index, level := range own {
		places[level] = index + 1
	}
	indices := make([]float64, len(levels))
	for index, level := range levels {
		indices[index] = float64(places[level] - 1)
	}
	return indices
}

func (m columnMatch) translate(cell float64) float64 {
	switch {
	case cell == m.missing:
		return m.own
	case m.levels == nil || math.IsNaN(cell):
		return cell
	case cell >= 0 && cell < float64(len(m.levels)) && cell == math.Trunc(cell):
		return m.levels[int(cell)]
	}
	return -1
}

// scanMatched yields the rows of samples as rows of the density.
func (d *Density) scanMatched(ctx context.Context, samples Samples, yield func(*Block) error) error {
	if samples == nil {
		return fmt.Errorf("%w: the sample set is nil", ErrEmpty)
	}
	vars := samples.Variables()
	matches, err := d.match(vars)
	if err != nil {
		return err
	}
	var cells, values []float64
	return samples.Scan(ctx, func(whole *Block) error {
		if err := whole.checkLayout(len(vars)); err != nil {
			return err
		}
		if err := checkRowWeights(whole.Weights, whole.First); err != nil {
			return err
		}
		return inPieces(ctx, whole, d.blockRows()*len(vars), func(block *Block) error {
			if matches == nil {
				return yield(block)
			}
			values = values[:0]
			for row := range block.Rows {
				cells = block.Row(cells, row)
				for _, match := range matches {
					values = append(values, match.translate(cells[match.column]))
				}
			}
			return yield(&Block{Rows: block.Rows, Cols: d.Dim(), First: block.First, Values: values, Weights: block.Weights})
		})
	})
}

// blockRows returns a whole number of batches that keeps several threads busy.
func (d *Density) blockRows() int {
	const fewestBatches = 4
	return d.batch * max(fewestBatches, matchedCells/d.Dim()/d.batch)
}

// column returns the place of a variable, or an error that suggests a name.
func (d *Density) column(name string) (int, error) {
	column, ok := d.columns[name]
	if !ok {
		return 0, fmt.Errorf("%w: there is none named %q%s", ErrVariable, name, suggest(name, namesOf(d.vars)))
	}
	return column, nil
}

func namesOf(vars []Variable) []string {
	names := make([]string, len(vars))
	for column, variable := range vars {
		names[column] = variable.Name
	}
	return names
}

// suggest returns a clause that names the candidate nearest to a misspelt name.
func suggest(name string, candidates []string) string {
	nearest, least := "", math.MaxInt
	for _, candidate := range candidates {
		distance := editDistance(strings.ToLower(name), strings.ToLower(candidate))
		if distance < least {
			nearest, least = candidate, distance
		}
	}
	if least == math.MaxInt {
		return ""
	}
	return fmt.Sprintf("; the nearest is %q", nearest)
}

// editDistance is Levenshtein's, on the first few dozen characters.
func editDistance(first, second string) int {
	const longest = 64
	from, to := []rune(first), []rune(second)
	from, to = from[:min(len(from), longest)], to[:min(len(to), longest)]
	costs := make([]int, len(to)+1)
	for j := range costs {
		costs[j] = j
	}
	for i, letter := range from {
		diagonal := i
		costs[0] = i + 1
		for j, other := range to {
			if letter != other {
				diagonal++
			}
			diagonal, costs[j+1] = costs[j+1], min(diagonal, costs[j]+1, costs[j+1]+1)
		}
	}
	return costs[len(to)]
}
