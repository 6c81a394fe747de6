package fence

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// A model leaks if it makes the rows of a fence leakFactor times as wide as they are.
const leakFactor = 1.25

// Limits bound a train with its fences. Ranks is nil, or has one for each bond.
type Limits struct {
	Ranks      []int
	Parameters int
}

// Apply returns the density with those of the fences past which it leaks, and a warning
// for each that would make it too large. No level's probability changes.
func Apply(density *sampling.Density, fences []Fence, limits Limits) (_ *sampling.Density, warnings []string, err error) {
	for _, f := range fences {
		variables := density.Variables()
		group, name := variables[f.group], variables[f.column].Name
		var levels []string
		for _, level := range f.levels {
			levels = append(levels, group.Levels[level])
		}
		given, err := density.Condition(sampling.Is(group.Name, levels...))
		if err != nil {
			return nil, nil, err
		}
		// Rows of one value have no deviation to compare with.
		const leastDeviation = 0.1 // of the fence's width
		unit := max(f.deviation, leastDeviation*f.width)
		square, err := given.Expect(map[string]func(float64) float64{name: func(value float64) float64 { return math.Pow((value-f.mean)/unit, 2) }})
		if err == nil && square <= leakFactor*leakFactor {
			continue
		}
		switch fenced, err := f.apply(density, limits); {
		case errors.Is(err, tensor.ErrTooLarge):
			warnings = append(warnings, fmt.Sprintf("the moments of %q given %q = %q are inflated by the heavy tail of other rows, and the model has no room to keep them apart: fit its logarithm, or allow higher ranks",
				name, group.Name, levels[0]))
		case err != nil:
			return nil, nil, err
		default:
			density = fenced
		}
	}
	return density, warnings, nil
}

// apply multiplies by the fence twice: once to see how much of each level it takes, and
// once more with that given back.
func (f *Fence) apply(density *sampling.Density, limits Limits) (*sampling.Density, error) {
	group := density.Variables()[f.group]
	gains := slices.Repeat([]float64{1}, group.Size())
	trial, err := f.times(density, gains, limits)
	if err != nil {
		return nil, err
	}
	before, err := density.Probabilities(group.Name)
	if err != nil {
		return nil, err
	}
	after, err := trial.Probabilities(group.Name)
	if err != nil {
		return nil, err
	}
	logBefore, _ := density.LogMass()
	logAfter, _ := trial.LogMass()
	for _, level := range f.levels {
		gains[level] = before.Data()[level] / after.Data()[level] * math.Exp(logBefore-logAfter)
	}
	return f.times(density, gains, limits)
}

// times multiplies by a factor of rank 2, whose hidden label tells if a row is fenced.
func (f *Fence) times(density *sampling.Density, gains []float64, limits Limits) (*sampling.Density, error) {
	sides := map[int][]float64{}
	for level, gain := range gains {
		if slices.Contains(f.levels, level) {
			sides[f.group] = append(sides[f.group], 0, gain)
		} else {
			sides[f.group] = append(sides[f.group], 1, 0)
		}
	}
	for _, factor := range f.damping() {
		sides[f.column] = append(sides[f.column], 1, factor)
	}
	if density.Train() != nil {
		return trainTimes(density, sides, limits)
	}
	variables, terms := density.Variables(), density.Terms()
	for t := range terms {
		label := "fenced"
		for slices.ContainsFunc(terms[t].Factors, func(factor *tensor.Dense[float64]) bool { return slices.Contains(factor.Labels(), label) }) {
			label += "'"
		}
		for _, column := range []int{f.group, f.column} {
			factor, err := tensor.FromSlice(sides[column], tensor.Dim(variables[column].Name, variables[column].Size()), tensor.Dim(label, 2))
			if err != nil {
				return nil, err
			}
			terms[t].Factors = append(slices.Clip(terms[t].Factors), factor)
		}
	}
	return sampling.NewNetworkDensity(variables, terms...)
}

// trainTimes carries the hidden label along the bonds between the two columns. Sides holds
// their factors, of shape (size, 2).
func trainTimes(density *sampling.Density, sides map[int][]float64, limits Limits) (*sampling.Density, error) {
	train, parameters, before := density.Train(), 0, 1
	cores := make([]*tensor.Dense[float64], train.Len())
	for k, column := range density.Order() {
		core, side, after := train.Core(k), sides[column], before
		if side != nil {
			after = 3 - before
		}
		left, size, right := core.Axis(0).Size, core.Axis(1).Size, core.Axis(2).Size
		if parameters += before * left * size * after * right; parameters > limits.Parameters || after > 1 && limits.Ranks != nil && after*right > limits.Ranks[k] {
			return nil, tensor.ErrTooLarge
		}
		values := make([]float64, before*left*size*after*right)
		for at, value := range core.Data() {
			a, symbol, b := at/(size*right), at/right%size, at%right
			for fenced := range max(before, after) {
				to := ((fenced%before*left+a)*size+symbol)*after*right + fenced%after*right + b
				if values[to] = value; side != nil {
					values[to] *= side[2*symbol+fenced]
				}
			}
		}
		var err error
		if cores[k], err = tensor.FromSlice(values, tensor.Dim("left", before*left), tensor.Dim("site", size), tensor.Dim("right", after*right)); err != nil {
			return nil, err
		}
		before = after
	}
	fenced, err := tt.New(cores, train.LogScale())
	if err != nil {
		return nil, err
	}
	return sampling.NewDensity(fenced, density.Variables(), density.Order())
}
