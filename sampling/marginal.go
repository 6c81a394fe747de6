package sampling

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/tensor"
)

// Marginal returns the density of the named variables, with its columns in that
// order. The others are summed or integrated out exactly. The marginal of a train is
// a shorter train; any other keeps its factors, with the other variables hidden.
func (d *Density) Marginal(names ...string) (*Density, error) {
	columns, err := d.distinctColumns(names)
	if err != nil {
		return nil, err
	}
	sites, places := d.sitesOf(columns)
	vars, supports, order := make([]Variable, len(sites)), make([]support, len(sites)), make([]int, len(sites))
	for k, s := range sites {
		order[k] = places[s.column]
		vars[order[k]], supports[order[k]] = s.Variable, s.support
	}
	var marginal *Density
	if d.train == nil {
		marginal, err = newNetworkDensity(vars, d.termsHiding(places), order, supports, math.Inf(1))
	} else {
		marginal, err = d.trainDensity(d.coresAbsorbing(places), sites, vars, order, supports)
	}
	if err != nil {
		return nil, err
	}
	marginal.source = d.source
	return marginal.WithFloor(d.floor)
}

// sitesOf returns the sites of the columns in the order of the draws, and the place
// of each column in the list.
func (d *Density) sitesOf(columns []int) (sites []*site, places map[int]int) {
	places = make(map[int]int, len(columns))
	for place, column := range columns {
		sites, places[column] = append(sites, d.site(column)), place
	}
	slices.SortFunc(sites, func(a, b *site) int { return a.place - b.place })
	return sites, places
}

func (d *Density) distinctColumns(names []string) ([]int, error) {
	if len(names) == 0 {
		return nil, fmt.Errorf("%w: no variable is named", ErrVariable)
	}
	columns, seen := make([]int, len(names)), map[string]bool{}
	for place, name := range names {
		column, err := d.column(name)
		if err != nil {
			return nil, err
		}
		if seen[name] {
			return nil, fmt.Errorf("%w: %q is named twice", ErrVariable, name)
		}
		columns[place], seen[name] = column, true
	}
	return columns, nil
}

// termsHiding returns the terms with the weights of the columns that are not kept as
// further factors. Their names then become hidden labels.
func (d *Density) termsHiding(kept map[int]int) []Term {
	var weights []*tensor.Dense[float64]
	for _, s := range d.sites {
		if _, keep := kept[s.column]; !keep && slices.ContainsFunc(s.weights, func(weight float64) bool { return weight != 1 }) {
			// The sizes agree, so this cannot fail.
			vector, _ := tensor.FromSlice(s.weights, tensor.Dim(s.Name, s.size))
			weights = append(weights, vector)
		}
	}
	terms := slices.Clone(d.terms)
	for t, term := range terms {
		terms[t].Factors = slices.Concat(term.Factors, weights)
	}
	return terms
}

// coresAbsorbing returns the train's cores for the kept columns, each with the sum of
// the sites since the one before multiplied in. The last takes those after it too.
func (d *Density) coresAbsorbing(kept map[int]int) (cores []engine.Tensor[float64]) {
	sums := d.sums[0]
	var (
		gap  []engine.Tensor[float64]
		left tensor.Axis
	)
	for k, core := range sums.Factors() {
		s, right := d.sites[k], core.Axes()[2]
		if _, keep := kept[s.column]; !keep {
			if cores != nil {
				gap = []engine.Tensor[float64]{engine.Product([]string{left.Label, right.Label}, append(gap, core, sums.Weights(s.column))...)}
			}
			continue
		}
		operands := append(gap, core)
		if cores == nil {
			left = tensor.Dim("first", 1)
			operands = append(operands, engine.Ones[float64](left), sums.Before(k))
		}
		if len(cores) == len(kept)-1 {
			right = tensor.Dim("last", 1)
			operands = append(operands, engine.Ones[float64](right), sums.After(k+1))
		}
		cores, gap, left = append(cores, engine.Product([]string{left.Label, s.axis.Label, right.Label}, operands...)), nil, right
		if len(cores) == len(kept) {
			break
		}
	}
	return cores
}
