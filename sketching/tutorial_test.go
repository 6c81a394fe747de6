package sketching_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/sketching/sketchtest"
	"github.com/tensorail/tensorail/tensor"
)

// fading gives each level's share of the nearby cells, the nearest counting most.
type fading struct{ memory float64 }

// core leads from the shares further out, over one cell, to the shares at the bond.
func (f fading) core(levels int, outermost bool) (*tensor.Dense[float64], error) {
	far, memory := levels, f.memory
	if outermost {
		far, memory = 1, 0
	}
	return tensor.FromFunc(func(index []int) (value float64) {
		if index[2] == index[0] {
			value += memory
		}
		if index[2] == index[1] {
			value += 1 - memory
		}
		return value
	}, tensor.Dim("far", far), tensor.Dim("cell", levels), tensor.Dim("near", levels))
}

func (f fading) LeftCore(sites []sketching.Site, site int) (tensor.Tensor[float64], error) {
	return f.core(sites[site].Size, site == 0)
}

func (f fading) RightCore(sites []sketching.Site, site int) (tensor.Tensor[float64], error) {
	core, err := f.core(sites[site].Size, site == len(sites)-1)
	if err != nil {
		return nil, err
	}
	return core.Permute("near", "cell", "far")
}

// A new sketch beats the order-1 Markov sketch on a hidden Markov model.
func Example_newSketch() {
	model, err := models.HiddenMarkov(16,
		[]float64{0.4, 0.3, 0.3},
		[][]float64{{0.94, 0.03, 0.03}, {0.03, 0.94, 0.03}, {0.03, 0.03, 0.94}},
		[][]float64{{0.5, 0.25, 0.25}, {0.25, 0.5, 0.25}, {0.25, 0.25, 0.5}})
	if err != nil {
		log.Fatal(err)
	}
	samples, err := model.Sample(20_000, rand.NewPCG(1, 1))
	if err != nil {
		log.Fatal(err)
	}

	sketch := sketching.FromCores(fading{memory: 0.8})
	fmt.Println("check:", sketchtest.CheckDensity(sketch, model.Density()))

	for _, entry := range []struct {
		name   string
		sketch sketching.Recursive
	}{{"order 1", sketching.Markov{}}, {"fading", sketch}} {
		fit, err := algorithms.TTRS{Sketch: entry.sketch, Ranks: []int{3}}.Fit(context.Background(), samples)
		if err != nil {
			log.Fatal(err)
		}
		distance, err := model.Distance(fit.Density)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%s: error %.2f\n", entry.name, distance.Total)
	}
	// Output:
	// check: <nil>
	// order 1: error 0.54
	// fading: error 0.14
}
