package sampling

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// A Density is a tensor train, divided by its mass, over named variables. It is
// immutable and safe for concurrent use. The package comment says how its exact
// queries relate to the clipped distribution of its draws. The zero value is not
// usable.
type Density struct {
	train *tt.Train[float64]
	// vars and supports are in column order.
	vars     []Variable
	supports []support
	columns  map[string]int
	// order holds the column of each site, and siteOf the site of each column.
	order, siteOf []int
	chain         *chain
	metadata      map[string]json.RawMessage
	source        *lockedSource
}

// NewDensity returns the density proportional to a train. Site k of the train
// belongs to vars[order[k]], or to vars[k] if order is nil, and its core holds
// one slice for each level or basis function. The train may be negative in
// places, and need not sum to 1.
func NewDensity(train *tt.Train[float64], vars []Variable, order []int) (*Density, error) {
	return newDensity(train, vars, order, nil)
}

// newDensity is NewDensity on the given supports; nil ones exclude nothing.
func newDensity(train *tt.Train[float64], vars []Variable, order []int, supports []support) (*Density, error) {
	if err := CheckVariables(vars); err != nil {
		return nil, err
	}
	if train == nil || train.Len() == 0 {
		return nil, fmt.Errorf("%w: there is no train", tensor.ErrShape)
	}
	if train.Len() != len(vars) {
		return nil, fmt.Errorf("%w: the train has %d sites, and there are %d variables", tensor.ErrShape, train.Len(), len(vars))
	}
	density := &Density{train: train, vars: slices.Clone(vars), supports: supports, columns: columnsByName(vars), source: lock(nil)}
	if err := density.setOrder(order); err != nil {
		return nil, err
	}
	sizes := train.Sizes()
	for column, variable := range vars {
		if err := checkSiteSize(variable, sizes[density.siteOf[column]]); err != nil {
			return nil, fmt.Errorf("column %d (%s), site %d: %w", column+1, variable.Name, density.siteOf[column], err)
		}
		density.vars[column].Levels = slices.Clone(variable.Levels)
		if supports == nil {
			density.supports = append(density.supports, fullSupport(variable))
		}
	}
	var err error
	if density.chain, err = newChain(density); err != nil {
		return nil, err
	}
	return density, nil
}

func columnsByName(vars []Variable) map[string]int {
	columns := make(map[string]int, len(vars))
	for column, variable := range vars {
		columns[variable.Name] = column
	}
	return columns
}

func (d *Density) setOrder(order []int) error {
	if order != nil && len(order) != d.Dim() {
		return fmt.Errorf("%w: the order lists %d sites, and there are %d variables", tensor.ErrShape, len(order), d.Dim())
	}
	d.order, d.siteOf = make([]int, d.Dim()), slices.Repeat([]int{-1}, d.Dim())
	for site := range d.order {
		column := site
		if order != nil {
			column = order[site]
		}
		if column < 0 || column >= d.Dim() || d.siteOf[column] >= 0 {
			return fmt.Errorf("site %d: %w: column index %d is repeated or not from 0 to %d", site, ErrVariable, column, d.Dim()-1)
		}
		d.order[site], d.siteOf[column] = column, site
	}
	return nil
}

func checkSiteSize(variable Variable, size int) error {
	if _, discrete := variable.Basis.(basis.Indicator); discrete {
		return fmt.Errorf("%w: an indicator basis is not continuous; use a categorical variable", ErrVariable)
	}
	switch {
	case variable.Size() == 0:
		return fmt.Errorf("%w: it is continuous and has no basis", ErrVariable)
	case variable.Size() != size:
		return fmt.Errorf("%w: the variable has size %d, and its core has size %d", tensor.ErrShape, variable.Size(), size)
	}
	return nil
}

// Dim returns the number of variables.
func (d *Density) Dim() int { return len(d.vars) }

// Variables describes the columns. Their levels must not be modified.
func (d *Density) Variables() []Variable { return slices.Clone(d.vars) }

// Train returns the train as it was given: in chain order, not divided by its
// mass, and not restricted by any evidence.
func (d *Density) Train() *tt.Train[float64] { return d.train }

// Order returns the column of each site of the train.
func (d *Density) Order() []int { return slices.Clone(d.order) }

// LogMass returns the logarithm of the magnitude of the train's sum or integral
// over all that the evidence allows, and its sign, 1 or -1. The difference that
// Condition makes to it is the log probability of the evidence.
func (d *Density) LogMass() (logAbs, sign float64) {
	logAbs, sign = d.chain.mass.logAndSign()
	return logAbs + d.train.LogScale(), sign * d.chain.flip
}

// WithSource returns the same density, with Rand drawing from src.
func (d *Density) WithSource(src rand.Source) *Density {
	sourced := *d
	sourced.source = lock(src)
	return &sourced
}

// site returns the link of the chain that a column belongs to.
func (d *Density) site(column int) *site { return d.chain.sites[d.siteOf[column]] }

// rowFor returns dst, or a new row if it is nil. Like gonum, it panics if the
// length is wrong.
func (d *Density) rowFor(dst []float64) []float64 {
	if dst == nil {
		return make([]float64, d.Dim())
	}
	d.mustBeRow(dst)
	return dst
}

// mustBeRow is checkRow for the methods to which gonum gives no error result.
func (d *Density) mustBeRow(row []float64) {
	if err := d.checkRow(row); err != nil {
		panic(err)
	}
}

func (d *Density) checkRow(row []float64) error {
	if len(row) != d.Dim() {
		return fmt.Errorf("%w: a row of %d cells for %d variables", tensor.ErrShape, len(row), d.Dim())
	}
	return nil
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
