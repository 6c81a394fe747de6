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

// Smoothing holds the weights, in rows, of three priors. It is algorithms.ClassSmoothing.
type Smoothing struct {
	Table    float64 `json:"table"`
	Marginal float64 `json:"marginal"`
	Pooled   float64 `json:"pooled"`
}

// A Counted is the counts of one fit.
type Counted struct {
	*Layout
	Classes int
	// Counts is as [Layout.Count] leaves it, and Unit is the weight of one row in it.
	Counts []float64
	Unit   float64
}

const (
	// EachSymbol is the rows added to each symbol's count over all classes: Jeffreys' prior.
	EachSymbol = 0.5
	// least keeps every probability, and any ratio of two, a normal number.
	least = 1e-100
)

// A smoother turns one column's counts after another into laws.
type smoother struct {
	Counted
	Smoothing
	lanes int
	// laws has the column's rows from its missing one on: p(symbol | context, class).
	// pooled has one number for each of those rows: p(symbol | context).
	laws, pooled []float64
	// first is the row of the counts at which they start.
	first       int
	prior, rest []float64
}

func (c Counted) newSmoother(smoothing Smoothing) *smoother {
	lanes := Lanes(c.Classes)
	return &smoother{Counted: c, Smoothing: smoothing, lanes: lanes, rest: make([]float64, lanes)}
}

// rows returns a view of the laws in some rows of the counts.
func (s *smoother) rows(from, to int) []float64 {
	return s.laws[(from-s.first)*s.lanes : (to-s.first)*s.lanes]
}

// smooth finds a column's laws for every length of context, shortest first.
func (s *smoother) smooth(c *columnLayout) {
	s.load(c)
	size := c.sizes[0]
	for length := range c.window {
		for start := c.starts[length]; start < c.starts[length+1]; start += size {
			shorter := -1
			if length > 0 {
				shorter = c.starts[length-1] + (start-c.starts[length])%(c.starts[length]-c.starts[length-1])
			}
			s.pool(start, shorter, size)
			s.divide(start, shorter, size)
		}
	}
}

// load fills the laws with a column's counts in units of rows. The common cell gets the
// rest of the total, and each context gets the counts of its longer forms.
func (s *smoother) load(c *columnLayout) {
	_, end := c.longest()
	s.first = c.missing()
	s.laws, s.pooled = append(s.laws[:0], s.Counts[s.first*s.lanes:end*s.lanes]...), memory.Resized(s.pooled, end-s.first)
	copy(s.rest, s.Counts)
	for row := range slices.Chunk(s.laws, s.lanes) {
		kernel.Axpy(-1, row, s.rest)
	}
	for class, common := 0, s.rows(c.common, c.common+1); class < s.lanes; class++ {
		common[class] = max(s.rest[class], 0)
	}
	for i := 0; s.Unit != 1 && i < len(s.laws); i++ {
		s.laws[i] /= s.Unit
	}
	for length := len(c.window) - 1; length > 0; length-- {
		shorter := s.rows(c.starts[length-1], c.starts[length])
		for longer := range slices.Chunk(s.rows(c.starts[length], c.starts[length+1]), len(shorter)) {
			kernel.Axpy(1, longer, shorter)
		}
	}
}

// pool finds the law over all classes after one context, whose counts begin at a row.
// Its prior is the law after the next shorter context, or flat if that row is -1.
func (s *smoother) pool(start, shorter, size int) {
	law, total := s.pooled[start-s.first:][:size], 0.0
	for symbol := range law {
		if law[symbol] = EachSymbol; shorter >= 0 {
			law[symbol] = s.Pooled * s.pooled[shorter-s.first+symbol]
		}
		law[symbol] += floats.Sum(s.rows(start+symbol, start+symbol+1))
		total += law[symbol]
	}
	for symbol := range law {
		law[symbol] = max(law[symbol]/total, least)
	}
}

// divide turns each class's counts after one context into its law. The prior is the
// pooled law, tilted by how the class differs from the pool after the shorter context.
// A single class is the pool, and must not see its counts twice.
func (s *smoother) divide(start, shorter, size int) {
	laws, pooled, strength := s.rows(start, start+size), s.pooled[start-s.first:][:size], s.Marginal
	s.prior = memory.Resized(s.prior, len(laws))
	for symbol, probability := range pooled {
		prior := s.prior[symbol*s.lanes:][:s.lanes]
		if shorter < 0 || s.Classes == 1 {
			for class := range prior {
				prior[class] = probability
			}
			continue
		}
		copy(prior, s.rows(shorter+symbol, shorter+symbol+1))
		kernel.Scale(probability/s.pooled[shorter-s.first+symbol], prior)
		strength = s.Table
	}
	if s.Classes == 1 {
		copy(laws, s.prior)
		return
	}
	mixture.Normalise(s.prior, s.lanes, least)
	kernel.Axpy(strength, s.prior, laws)
	mixture.Normalise(laws, s.lanes, least)
}

// weights returns each class's share of the rows.
func (c Counted) weights() []float64 {
	weights := slices.Clone(c.Counts[:Lanes(c.Classes)])
	total := floats.Sum(weights)
	for class := range weights {
		weights[class] /= total
	}
	return weights
}

// Score stores the log-likelihood of each row, given its [Layout.Cells]. A cell whose
// context is partly missing is scored after the part that is observed, as it was counted.
// Table is scratch space, which is returned for reuse.
func (c Counted) Score(scores []float64, cells [][]int32, smoothing Smoothing, table []float64) []float64 {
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
	joint, sums := make([]float64, s.lanes), slices.Repeat([]float64{1}, Lanes(len(scores)))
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
