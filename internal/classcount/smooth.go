package classcount

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/kernel/mixture"
	"github.com/tensorail/tensorail/internal/memory"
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
	// A count below noRows is the rounding of the total less all the others.
	noRows = 1e-6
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
	law, total, trust := s.pooled[start-s.first:][:size], 0.0, 1.0
	for symbol := range law {
		law[symbol] = floats.Sum(s.rows(start+symbol, start+symbol+1))
	}
	if shorter >= 0 && size > 2 {
		trust = s.trustInUnseen(law, s.pooled[shorter-s.first:][:size])
	}
	for symbol, count := range law {
		prior := EachSymbol
		if shorter >= 0 {
			prior = s.Pooled * s.pooled[shorter-s.first+symbol]
		}
		if count < noRows {
			prior *= trust
		}
		law[symbol] += prior
		total += law[symbol]
	}
	for symbol := range law {
		law[symbol] = max(law[symbol]/total, least)
	}
}

// trustInUnseen returns a factor for the prior of the symbols that a context never has. A
// column of many symbols needs a heavy prior, which would leak into those that the context
// rules out. Where the prior expects far more rows of them than the Good-Turing estimate,
// they get only that.
func (s *smoother) trustInUnseen(counts, prior []float64) float64 {
	const farMore = 10
	share, estimate := 0.0, EachSymbol
	for symbol, count := range counts {
		if count < noRows {
			share += prior[symbol]
		} else if count < 1.5 {
			estimate++
		}
	}
	if share*floats.Sum(counts) < farMore*estimate {
		return 1
	}
	return min(1, estimate/(s.Pooled*share))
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
