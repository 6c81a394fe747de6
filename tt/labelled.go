package tt

import (
	"fmt"
	"slices"

	"github.com/tensorail/tensorail/tensor"
)

// NewByLabel returns the train exp(logScale) times the product of the cores, which it
// copies. Their axes are found by label, in any order, in either of two ways:
//
//   - Each has the axes "left", "site" and "right", as [Train.Core] gives them.
//   - Neighbours share one label, their bond, and each core has one more axis, its
//     site, as a run of [tensor.SVD] gives them. The end cores have no outer bond.
func NewByLabel[T tensor.Scalar](cores []*tensor.Dense[T], logScale float64) (*Train[T], error) {
	ordered, err := orderAxes(cores, []string{"left", "site", "right"}, nil)
	if err != nil {
		return nil, err
	}
	return New(ordered, logScale)
}

// NewOperatorByLabel returns the operator exp(logScale) times the product of the cores,
// which it copies. Their axes are found by label, in any order. If rows is nil, each core
// has the axes "left", "row", "column" and "right". Otherwise neighbours share a bond as
// in [NewByLabel], rows[k] is the label of the rows of core k, and the axis that remains
// is its columns.
func NewOperatorByLabel[T tensor.Scalar](cores []*tensor.Dense[T], rows []string, logScale float64) (*Operator[T], error) {
	if rows != nil && len(rows) != len(cores) {
		return nil, fmt.Errorf("%w: %d labels of rows for %d cores", tensor.ErrLabel, len(rows), len(cores))
	}
	ordered, err := orderAxes(cores, []string{"left", "row", "column", "right"}, rows)
	if err != nil {
		return nil, err
	}
	return NewOperator(ordered, logScale)
}

// orderAxes returns the cores with an axis for each of the roles, in that order.
// Their labels are the roles themselves, or else link them in a chain.
func orderAxes[T tensor.Scalar](cores []*tensor.Dense[T], roles, rows []string) ([]*tensor.Dense[T], error) {
	if site := slices.Index(cores, nil); site >= 0 {
		return nil, fmt.Errorf("core %d: %w", site, errNilTensor)
	}
	isOperator := slices.Contains(roles, "row")
	byRole := rows == nil && (isOperator || len(cores) > 0 && len(sharedLabels(roles, cores[0].Labels())) == len(roles))
	ordered := make([]*tensor.Dense[T], len(cores))
	for site, dense := range cores {
		var err error
		switch {
		case byRole:
			ordered[site], err = dense.Permute(roles...)
		case isOperator:
			ordered[site], err = orderLink(cores, site, rows[site])
		default:
			ordered[site], err = orderLink(cores, site)
		}
		if err != nil {
			return nil, fmt.Errorf("core %d: %w", site, err)
		}
	}
	return ordered, nil
}

// orderLink returns a core of a chain with the axes (left bond, named axes, the
// one axis that remains, right bond). A missing outer bond gets the size 1.
func orderLink[T tensor.Scalar](cores []*tensor.Dense[T], site int, named ...string) (*tensor.Dense[T], error) {
	dense := cores[site]
	var bonds [2][]string
	for side, neighbour := range []int{site - 1, site + 1} {
		if neighbour < 0 || neighbour == len(cores) {
			continue
		}
		if bonds[side] = sharedLabels(dense.Labels(), cores[neighbour].Labels()); len(bonds[side]) != 1 {
			return nil, fmt.Errorf("%w: it shares the labels %q with core %d, want one bond", tensor.ErrLabel, bonds[side], neighbour)
		}
	}
	known := slices.Concat(bonds[0], named, bonds[1])
	rest := slices.DeleteFunc(dense.Labels(), func(label string) bool { return slices.Contains(known, label) })
	if len(rest) != 1 {
		return nil, fmt.Errorf("%w: besides %q it has the axes %q, want one", tensor.ErrLabel, known, rest)
	}
	permuted, err := dense.Permute(slices.Concat(bonds[0], named, rest, bonds[1])...)
	if err != nil {
		return nil, err
	}
	shape := permuted.Shape()
	if site == 0 {
		shape = slices.Insert(shape, 0, 1)
	}
	if site == len(cores)-1 {
		shape = append(shape, 1)
	}
	axes := make([]tensor.Axis, len(shape))
	for position, size := range shape {
		axes[position] = tensor.Dim(fmt.Sprint(position), size)
	}
	return tensor.FromSlice(permuted.Data(), axes...)
}

// sharedLabels returns the labels of first that second has too.
func sharedLabels(first, second []string) []string {
	return slices.DeleteFunc(slices.Clone(first), func(label string) bool { return !slices.Contains(second, label) })
}
