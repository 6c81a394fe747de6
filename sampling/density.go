package sampling

import (
	"encoding/json"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/internal/piecewise"
	"github.com/tensorail/tensorail/internal/scale"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// A Density is a tensor train, or any sum of tensor networks, divided by its mass,
// over named variables. It is immutable and safe for concurrent use. The package
// comment says how its exact queries relate to the clipped distribution of its
// draws. The zero value is not usable.
type Density struct {
	model
	// sites are in the order of the draws.
	sites []*site
	// sums holds each network summed over what the evidence allows, and mass is the
	// sum of their totals, each times its weight.
	sums []*engine.Sums[float64]
	mass scale.Number[float64]
	// The model is exp(logScale) times the sum of the networks times their weights.
	weights  []scale.Number[float64]
	logScale float64
	// batch is the number of rows that are handled together.
	batch int
	// chain returns the vector paths of a train, or nil if they do not apply.
	chain func() *chain
	// components returns a density for each term of a mixture, or nil if it is none.
	components func() ([]component, error)
	metadata   map[string]json.RawMessage
	source     *lockedSource
}

// A model is all of a density that evidence does not change.
type model struct {
	// vars are in column order, and columns gives the place of each name.
	vars    []Variable
	columns map[string]int
	// Either train or terms holds the tensors as they were given, and listed holds
	// the columns in the order that was asked for.
	train  *tt.Train[float64]
	terms  []Term
	listed []int
	// networks holds one for each term.
	networks []*engine.Network[float64]
	// order holds the column of each site, and siteOf the site of each column.
	order, siteOf []int
	// signed is false if no factor, term or basis changes sign, so nothing can cancel.
	signed bool
	// floor is the share of [Density.WithFloor].
	floor float64
}

// NewDensity returns the density proportional to a train. Site k of the train
// belongs to vars[order[k]], or to vars[k] if order is nil, and its core holds
// one slice for each level or basis function. The train may be negative in
// places, and need not sum to 1. For other shapes see [NewNetworkDensity].
func NewDensity(train *tt.Train[float64], vars []Variable, order []int) (*Density, error) {
	return newDensity(train, vars, order, nil)
}

// newDensity is NewDensity on the given supports; nil ones exclude nothing.
func newDensity(train *tt.Train[float64], vars []Variable, order []int, supports []support) (*Density, error) {
	m, err := newModel(vars)
	switch {
	case err != nil:
		return nil, err
	case train == nil || train.Len() == 0:
		return nil, fmt.Errorf("%w: there is no train", tensor.ErrShape)
	case train.Len() != len(vars):
		return nil, fmt.Errorf("%w: the train has %d sites, and there are %d variables", tensor.ErrShape, train.Len(), len(vars))
	}
	if err := m.setOrder(order); err != nil {
		return nil, err
	}
	sizes, cores := train.Sizes(), make([]engine.Tensor[float64], train.Len())
	for column, variable := range vars {
		site := m.siteOf[column]
		if err := checkSiteSize(variable, sizes[site]); err != nil {
			return nil, fmt.Errorf("column %d (%s), site %d: %w", column+1, variable.Name, site, err)
		}
		cores[site] = engine.FromDense(train.Core(site))
	}
	// The messages and the tables of the vector paths take about two copies of the cores.
	if err := memory.Check(16 * float64(train.Parameters())); err != nil {
		return nil, fmt.Errorf("preparing the density for queries: %w", err)
	}
	m.train, m.listed = train, m.order
	m.setNetworks([]*engine.Network[float64]{engine.Chain(cores, m.order)})
	return m.restrictedTo(supports)
}

func newModel(vars []Variable) (model, error) {
	if err := CheckVariables(vars); err != nil {
		return model{}, err
	}
	m := model{vars: slices.Clone(vars), columns: columnsByName(vars)}
	for column, variable := range vars {
		m.vars[column].Levels = slices.Clone(variable.Levels)
	}
	return m, nil
}

// setNetworks also finds out whether the model is signed.
func (m *model) setNetworks(networks []*engine.Network[float64]) {
	m.networks = networks
	m.signed = slices.ContainsFunc(m.vars, func(variable Variable) bool {
		smooth, _ := piecewise.Parts(variable.Basis)
		_, isSpline := smooth.(basis.Spline)
		return !variable.IsCategorical() && !isSpline
	})
	negativeTerms := 0
	for _, network := range networks {
		negative := false
		for _, factor := range network.Factors() {
			low, high := floats.Min(factor.Mantissas()), floats.Max(factor.Mantissas())
			negative, m.signed = negative != (low < 0), m.signed || low < 0 && high > 0
		}
		if negative {
			negativeTerms++
		}
	}
	m.signed = m.signed || negativeTerms%len(networks) != 0
}

func columnsByName(vars []Variable) map[string]int {
	columns := make(map[string]int, len(vars))
	for column, variable := range vars {
		columns[variable.Name] = column
	}
	return columns
}

func (m *model) setOrder(order []int) error {
	if order != nil && len(order) != len(m.vars) {
		return fmt.Errorf("%w: the order lists %d sites, and there are %d variables", tensor.ErrShape, len(order), len(m.vars))
	}
	m.order, m.siteOf = make([]int, len(m.vars)), slices.Repeat([]int{-1}, len(m.vars))
	for site := range m.order {
		column := site
		if order != nil {
			column = order[site]
		}
		if column < 0 || column >= len(m.vars) || m.siteOf[column] >= 0 {
			return fmt.Errorf("site %d: %w: column index %d is repeated or not from 0 to %d", site, ErrVariable, column, len(m.vars)-1)
		}
		m.order[site], m.siteOf[column] = column, site
	}
	return nil
}

func checkBasis(variable Variable) error {
	if _, discrete := variable.Basis.(basis.Indicator); discrete {
		return fmt.Errorf("%w: an indicator basis is not continuous; use a categorical variable", ErrVariable)
	}
	if variable.Size() == 0 {
		return fmt.Errorf("%w: it is continuous and has no basis", ErrVariable)
	}
	return nil
}

func checkSiteSize(variable Variable, size int) error {
	err := checkBasis(variable)
	if err == nil && variable.Size() != size {
		err = fmt.Errorf("%w: the variable has size %d, and its core has size %d", tensor.ErrShape, variable.Size(), size)
	}
	return err
}

// Dim returns the number of variables.
func (d *Density) Dim() int { return len(d.vars) }

// Variables describes the columns. Their levels must not be modified.
func (d *Density) Variables() []Variable { return slices.Clone(d.vars) }

// Train returns the train as it was given: in chain order, not divided by its
// mass, and not restricted by any evidence. It is nil if the density has another
// shape, which [Density.Terms] gives and [Density.ToTrain] turns into a train.
func (d *Density) Train() *tt.Train[float64] { return d.train }

// Order returns the columns in the order in which draws take them. For a train
// that is the column of each site.
func (d *Density) Order() []int { return slices.Clone(d.order) }

// LogMass returns the logarithm of the magnitude of the model's sum or integral
// over all that the evidence allows, and its sign, 1 or -1. The difference that
// Condition makes to it is the log probability of the evidence.
func (d *Density) LogMass() (logAbs, sign float64) {
	return d.mass.LogAndSign(scale.Factor{Log: d.logScale})
}

// WithSource returns the same density, with Rand drawing from src.
func (d *Density) WithSource(src rand.Source) *Density {
	sourced := *d
	sourced.source = lock(src)
	return &sourced
}

func (d *Density) site(column int) *site { return d.sites[d.siteOf[column]] }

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

// mustFit is for the same methods. A walk fails only for want of memory, and that of
// one row needs no more than the density's own messages, which it has.
func mustFit(err error) {
	if err != nil {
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
