package sampling

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/tensorail/tensorail/internal/kernel"
)

// PairTables finds the exact joint probabilities of every two of some variables, cut into
// bins, in one pass over the model. Each list of bins holds evidence on one variable, which
// should not overlap, and whatever it leaves is one more bin, the last. PairTables calls visit
// once for each two lists, in either order, with their indices and a row-major table that
// has a row for each bin of the first. The table is valid until visit returns.
func (d *Density) PairTables(bins [][]Evidence, visit func(first, second int, probabilities []float64)) error {
	names := make([]string, len(bins))
	for list, own := range bins {
		if len(own) == 0 || slices.ContainsFunc(own, func(e Evidence) bool { return e.name != own[0].name }) {
			return fmt.Errorf("list %d: %w: it must hold bins of one variable", list, ErrVariable)
		}
		names[list] = own[0].name
	}
	columns, err := d.distinctColumns(names)
	if err != nil {
		return err
	}
	sites, lists := d.sitesOf(columns)
	features := make([]kernel.Matrix[float64], len(bins))
	for list, column := range columns {
		if features[list], err = d.site(column).binWeights(bins[list]); err != nil {
			return err
		}
	}
	return d.pairs(sites, func(s *site) kernel.Matrix[float64] { return features[lists[s.column]] },
		func(first, second *site, table []float64) { visit(lists[first.column], lists[second.column], table) })
}

// binWeights returns a row of weights for each bin, and one for what they leave.
func (s *site) binWeights(bins []Evidence) (kernel.Matrix[float64], error) {
	weights := kernel.RowMajor(make([]float64, (len(bins)+1)*s.size), len(bins)+1, s.size)
	rest := weights.Row(len(bins))
	copy(rest, s.weights)
	for bin, e := range bins {
		allowed, err := e.restrict(s.Variable, s.support)
		if errors.Is(err, ErrZeroMass) {
			continue
		}
		if err != nil {
			return weights, err
		}
		copy(weights.Row(bin), allowed.integrals(s.Variable))
		floats.Sub(rest, weights.Row(bin))
	}
	return weights, nil
}
