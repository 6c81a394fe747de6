package coded

import (
	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// Core is a core of shape (Left, Size, Right), row-major, over symbols.
type Core struct {
	Left, Size, Right int
	Values            []float64
}

// NewCore returns a core of zeros.
func NewCore(left, size, right int) Core {
	return Core{left, size, right, make([]float64, left*size*right)}
}

// Row returns the entries for a left state and a symbol.
func (c Core) Row(left, symbol int) []float64 {
	return c.Values[(left*c.Size+symbol)*c.Right:][:c.Right]
}

// Density makes a density of cores whose site k is column order[k]. It
// overwrites them.
func Density(cores []Core, variables []sampling.Variable, order []int) (*sampling.Density, error) {
	tensors := make([]*tensor.Dense[float64], len(cores))
	for site, core := range cores {
		if functions := variables[order[site]].Basis; functions != nil {
			low, high := functions.Domain()
			masses := basis.Integrals(functions, low, high)
			for i := range core.Values {
				core.Values[i] /= masses[i/core.Right%core.Size]
			}
		}
		var err error
		tensors[site], err = tensor.FromSlice(core.Values, tensor.Dim("left", core.Left), tensor.Dim("site", core.Size), tensor.Dim("right", core.Right))
		if err != nil {
			return nil, err
		}
	}
	train, err := tt.New(tensors, 0)
	if err != nil {
		return nil, err
	}
	return sampling.NewDensity(train, variables, order)
}
