package classcount

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/kernel/mixture"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
)

// weights returns each class's share of the rows.
func (c Counted) weights() []float64 {
	weights := slices.Clone(c.Counts[:Lanes(c.Classes)])
	total := floats.Sum(weights)
	for class := range weights {
		weights[class] /= total
	}
	return weights
}

// LogTable returns a table whose rows, summed over the [Layout.Cells] of a row of data, give
// its joint log-likelihood with each class. A cell whose context is partly missing is scored
// after the part that is observed, as it was counted. It reuses the storage of table.
func (c Counted) LogTable(smoothing Smoothing, table []float64) []float64 {
	s, base := c.newSmoother(smoothing), c.weights()
	for class, weight := range base {
		base[class] = math.Log(weight)
	}
	// As in a classifier, the table has what each cell adds to a row of common ones.
	table = memory.Resized(table, len(c.Counts))
	for column := range c.columns {
		layout := &c.columns[column]
		s.smooth(layout)
		clear(s.laws[:s.lanes])
		mixture.Log(s.laws[s.lanes:])
		common, own := s.rows(layout.common, layout.common+1), table[s.first*s.lanes:][:len(s.laws)]
		copy(own, s.laws)
		for row := range slices.Chunk(own, s.lanes) {
			kernel.Axpy(-1, common, row)
		}
		kernel.Axpy(1, common, base)
	}
	copy(table, base)
	return table
}

// Score stores the log-likelihood of each row, given its [Layout.Cells]. Table is scratch
// space, which is returned for reuse.
func (c Counted) Score(scores []float64, cells [][]int32, smoothing Smoothing, table []float64) []float64 {
	table = c.LogTable(smoothing, table)
	joint, sums := make([]float64, Lanes(c.Classes)), slices.Repeat([]float64{1}, Lanes(len(scores)))
	for row := range scores {
		clear(joint)
		mixture.AddRows(joint, table, cells[row])
		scores[row], sums[row] = mixture.Exponentiate(joint)
	}
	mixture.Log(sums)
	floats.Add(scores, sums[:len(scores)])
	return table
}

// Term returns the fit as a network of mass 1: the weights of the classes, and for each
// column a factor over its context, farthest first, itself and the class.
func (c Counted) Term(alphabet *Alphabet, smoothing Smoothing) (sampling.Term, error) {
	class := tensor.Dim(classLabel(alphabet.Variables), c.Classes)
	weights, err := tensor.FromSlice(c.weights()[:c.Classes], class)
	s, term := c.newSmoother(smoothing), sampling.Term{Factors: []*tensor.Dense[float64]{weights}}
	for column := 0; column < len(c.columns) && err == nil; column++ {
		layout := &c.columns[column]
		s.smooth(layout)
		from, to := layout.longest()
		values := make([]float64, 0, (to-from)*c.Classes)
		for row := from; row < to; row++ {
			values = append(values, s.rows(row, row+1)[:c.Classes]...)
			if widths := alphabet.Widths[column]; widths != nil {
				kernel.Scale(1/widths[(row-from)%len(widths)], values[len(values)-c.Classes:])
			}
		}
		var axes []tensor.Axis
		for _, member := range slices.Backward(layout.window) {
			axes = append(axes, tensor.Dim(alphabet.Variables[member].Name, alphabet.Sizes[member]))
		}
		var factor *tensor.Dense[float64]
		factor, err = tensor.FromSlice(values, append(axes, class)...)
		term.Factors = append(term.Factors, factor)
	}
	return term, err
}

// classLabel returns a label that is no variable's name.
func classLabel(variables []sampling.Variable) string {
	label := "class"
	for slices.ContainsFunc(variables, func(v sampling.Variable) bool { return v.Name == label }) {
		label += "'"
	}
	return label
}
