package table

import (
	"math"
	"slices"

	"github.com/tensorail/tensorail/sampling"
)

// This file turns missing cells into the state of [sampling.Variable.MissingState] as rows are
// scanned, and back as they are written. The rest of the package knows them as NaN.

// addMissingState gives the state to some columns that have the same levels, or none, if any
// of them has a missing cell.
func addMissingState(group ...*column) {
	if !slices.ContainsFunc(group, func(c *column) bool { return c.missing > 0 }) {
		return
	}
	levels := group[0].variable.Levels
	if levels != nil {
		name := missingCell
		for slices.Contains(levels, name) {
			name = "<" + name + ">"
		}
		levels = append(slices.Clip(levels), name)
	}
	for _, c := range group {
		c.variable.Levels, c.variable.MissingState = levels, true
	}
}

// presentLevels returns a variable's levels, less that of the state.
func presentLevels(variable sampling.Variable) []string {
	if variable.MissingState && variable.IsCategorical() {
		return variable.Levels[:len(variable.Levels)-1]
	}
	return variable.Levels
}

// markMissing puts the state in place of NaN, in the variables that have it.
func markMissing(block *sampling.Block, vars []sampling.Variable) {
	for column, variable := range vars {
		for at := column; variable.MissingState && at < len(block.Values); at += block.Cols {
			if math.IsNaN(block.Values[at]) {
				block.Values[at] = variable.MissingCell()
			}
		}
	}
}

// unmarkMissing returns a block with NaN in place of the state. If it must make a copy, it
// reuses the storage.
func unmarkMissing(block *sampling.Block, vars []sampling.Variable, storage *[]float64) *sampling.Block {
	if !slices.ContainsFunc(vars, func(v sampling.Variable) bool { return v.MissingState }) {
		return block
	}
	values := slices.Grow((*storage)[:0], block.Rows*block.Cols)[:block.Rows*block.Cols]
	for row := range block.Rows {
		block.Row(values[row*block.Cols:], row)
	}
	for column, variable := range vars {
		for at, state := column, variable.MissingCell(); at < len(values); at += block.Cols {
			if values[at] == state {
				values[at] = math.NaN()
			}
		}
	}
	*storage = values
	return &sampling.Block{Rows: block.Rows, Cols: block.Cols, First: block.First, Values: values}
}
