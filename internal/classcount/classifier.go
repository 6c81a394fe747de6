package classcount

import (
	"math"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/internal/kernel/mixture"
)

// Classes is a mixture of independent columns, in the compact form that files hold. Each
// number is a signed byte that gives a logarithm in eighths of a nat. That is finer than
// a pilot's few rows for each class can tell.
type Classes struct {
	// Weights has the weight of each class, up to a common factor.
	Weights []byte `json:"weights"`
	// Odds has shape (uncommon symbols of each column in turn, classes), and gives each
	// symbol's odds against its column's common one.
	Odds []byte `json:"odds"`
}

const stepsPerNat = 8

// Compact returns the byte for a logarithm, limited to about ±16.
func Compact(logarithm float64) byte {
	return byte(int8(math.Floor(min(max(stepsPerNat*logarithm, math.MinInt8), math.MaxInt8) + 0.5)))
}

func logarithmOf(compact byte) float64 { return float64(int8(compact)) / stepsPerNat }

var exponentials = func() (table [256]float64) {
	for compact := range table {
		table[compact] = math.Exp(logarithmOf(byte(compact)))
	}
	return table
}()

// Lanes returns the length of a table's rows for so many classes. The classes that fill
// it up never get any weight.
func Lanes(classes int) int {
	return (classes + mixture.Lanes - 1) / mixture.Lanes * mixture.Lanes
}

// A Classifier gives rows their posterior over fixed classes.
type Classifier struct {
	// base is the joint log-likelihood of each class and a row of common symbols, and
	// table has what each symbol, and then a missing cell, of each column adds to it.
	base, table []float64
}

// NewClassifier expands classes that fit the columns' sizes and common symbols.
func NewClassifier(classes Classes, sizes []int, common []uint16) *Classifier {
	count, lanes, odds := len(classes.Weights), Lanes(len(classes.Weights)), classes.Odds
	c := &Classifier{make([]float64, lanes), make([]float64, (len(odds)/count+2*len(sizes))*lanes)}
	for class := range c.base {
		if c.base[class] = math.Inf(-1); class < count {
			c.base[class] = logarithmOf(classes.Weights[class])
		}
	}
	table := c.table
	for column, size := range sizes {
		// A missing cell takes back what the base has for the common symbol.
		missing := table[size*lanes:][:lanes]
		for class := range missing {
			missing[class] = 1
		}
		for symbol := range size {
			if symbol == int(common[column]) {
				continue
			}
			for class, compact := range odds[:count] {
				table[symbol*lanes+class] = logarithmOf(compact)
				missing[class] += exponentials[compact]
			}
			odds = odds[count:]
		}
		mixture.Log(missing)
		kernel.Axpy(-1, missing, c.base)
		table = table[(size+1)*lanes:]
	}
	return c
}

// Lanes returns the length of a posterior.
func (c *Classifier) Lanes() int { return len(c.base) }

// Posterior divides a weight among the classes, in proportion to a row's posterior.
func (c *Classifier) Posterior(dst []float64, rows *Rows, row int, weight float64) {
	copy(dst, c.base)
	mixture.AddRows(dst, c.table, rows.Uncommon(row))
	_, sum := mixture.Exponentiate(dst)
	kernel.Scale(weight/sum, dst)
}
