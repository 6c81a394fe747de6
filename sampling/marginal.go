package sampling

import (
	"fmt"
	"math"
	"slices"

	"github.com/tensorail/tensorail/internal/kernel"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Marginal returns the density of the named variables, with its columns in that
// order. The others are summed or integrated out exactly.
func (d *Density) Marginal(names ...string) (*Density, error) {
	columns, err := d.distinctColumns(names)
	if err != nil {
		return nil, err
	}
	vars, supports, places := make([]Variable, len(names)), make([]support, len(names)), map[int]int{}
	for place, column := range columns {
		vars[place], supports[place], places[column] = d.vars[column], d.supports[column], place
	}
	var (
		cores []*tensor.Dense[float64]
		order []int
		// gap sums the sites since the last that was kept; it is empty if there are none.
		gap = rowVector([]float64{d.chain.flip})
	)
	for _, s := range d.chain.sites {
		place, kept := places[s.column]
		if !kept {
			gap = bridge(gap, s.summed())
			continue
		}
		order = append(order, place)
		core, err := s.absorbing(gap, len(order) == len(names))
		if err != nil {
			return nil, err
		}
		if cores, gap = append(cores, core), (kernel.Matrix[float64]{}); len(order) == len(names) {
			break
		}
	}
	train, err := tt.New(cores, d.train.LogScale()+float64(d.chain.mass.exponent)*math.Ln2)
	if err != nil {
		return nil, err
	}
	marginal, err := newDensity(train, vars, order, supports)
	if err != nil {
		return nil, err
	}
	marginal.source = d.source
	return marginal, nil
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

// bridge returns gap times matrix, where an empty gap is the identity.
func bridge(gap, matrix kernel.Matrix[float64]) kernel.Matrix[float64] {
	if gap.Rows == 0 {
		return matrix
	}
	return kernel.Product(gap, matrix)
}

// absorbing returns the site's core, in a train's layout, with a gap multiplied
// in from the left and, if it is to be the last, the rest of the chain from the right.
func (s *site) absorbing(gap kernel.Matrix[float64], last bool) (*tensor.Dense[float64], error) {
	data := make([]float64, s.left*s.size*s.right)
	kernel.Copy(data, s.core, []int{s.left, s.size, s.right}, []int{s.size * s.right, s.right, 1}, []int{s.right, s.left * s.right, 1})
	wide := kernel.RowMajor(data, s.left, s.size*s.right)
	if last {
		wide = kernel.RowMajor(slices.Clone(s.table.Data), s.left, s.size)
	}
	wide = bridge(gap, wide)
	return tensor.FromSlice(wide.Data, tensor.Dim("left", wide.Rows), tensor.Dim("site", s.size), tensor.Dim("right", wide.Cols/s.size))
}
