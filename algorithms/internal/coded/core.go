package coded

import (
	"fmt"
	"math"

	"github.com/tensorail/tensorail/basis"
	"github.com/tensorail/tensorail/internal/engine"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/tensor"
	"github.com/tensorail/tensorail/tt"
)

// A Core is a tensor over symbols with the [Axes] of a train.
type Core = engine.Tensor[float64]

// Axes returns the axes of a core of that shape.
func Axes(left, size, right int) []tensor.Axis {
	return []tensor.Axis{tensor.Dim("left", left), tensor.Dim("site", size), tensor.Dim("right", right)}
}

// Shape returns the sizes of a core's axes, or zeros if it could not be made.
func Shape(core Core) (left, size, right int) {
	if core.Err() != nil {
		return 0, 0, 0
	}
	return core.Axes()[0].Size, core.Axes()[1].Size, core.Axes()[2].Size
}

// Density makes a density of cores whose site k is column order[k].
func Density(cores []Core, variables []sampling.Variable, order []int) (*sampling.Density, error) {
	tensors := make([]*tensor.Dense[float64], len(cores))
	for site, core := range cores {
		if functions := variables[order[site]].Basis; functions != nil {
			heights := basis.Integrals(functions, math.Inf(-1), math.Inf(1))
			for symbol, mass := range heights {
				heights[symbol] = 1 / mass
			}
			core = engine.Product([]string{"left", "site", "right"}, core, engine.New(heights, tensor.Dim("site", len(heights))))
		}
		err := core.Err()
		if err == nil {
			tensors[site], err = tensor.FromSlice(core.Values(), core.Axes()...)
		}
		if err != nil {
			return nil, fmt.Errorf("column %d (%s): %w", order[site]+1, variables[order[site]].Name, err)
		}
	}
	train, err := tt.New(tensors, 0)
	if err != nil {
		return nil, err
	}
	return sampling.NewDensity(train, variables, order)
}

// Cores returns those of a density that is a train, over symbols. It undoes [Density].
func Cores(density *sampling.Density) []Core {
	cores, variables := make([]Core, density.Dim()), density.Variables()
	for site, column := range density.Order() {
		cores[site] = engine.FromDense(density.Train().Core(site)).Relabel("left", "site", "right")
		if functions := variables[column].Basis; functions != nil {
			masses := basis.Integrals(functions, math.Inf(-1), math.Inf(1))
			cores[site] = engine.Product([]string{"left", "site", "right"}, cores[site], engine.New(masses, tensor.Dim("site", len(masses))))
		}
	}
	return cores
}
