package sketching_test

import (
	"context"
	"fmt"
	"log"
	"math/rand/v2"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/sketching/sketchtest"
	"github.com/tensorail/tensorail/tensor"
)

// vote gives 1 and the mean spin of the cells within some steps of an edge.
type vote struct{ steps int }

func (v vote) Functions(side sketching.Side) ([]int, func(dst, cells []float64) []float64) {
	return side.Within(v.steps), func(dst, cells []float64) []float64 {
		mean := 0.0
		for _, level := range cells {
			mean += (2*level - 1) / float64(len(cells))
		}
		return append(dst, 1, mean)
	}
}

// hiddenTree returns noisy readings of 15 hidden bits on a binary tree, and that tree.
func hiddenTree() (model *models.Model, tree sketching.Tree) {
	agree := func(chance float64, first, second string) *tensor.Dense[float64] {
		return must(tensor.FromSlice([]float64{chance, 1 - chance, 1 - chance, chance}, tensor.Dim(first, 2), tensor.Dim(second, 2)))
	}
	vars, term := sampling.Indexed(15, 2), sampling.Term{}
	for i, variable := range vars {
		term.Factors = append(term.Factors, agree(0.72, "hidden "+variable.Name, variable.Name))
		if i > 0 {
			parent := vars[(i-1)/2].Name
			term.Factors = append(term.Factors, agree(0.95, "hidden "+parent, "hidden "+variable.Name))
			tree.Edges = append(tree.Edges, [2]string{parent, variable.Name})
		}
	}
	return must(models.FromDensity(must(sampling.NewNetworkDensity(vars, term)))), tree
}

// A new sketch beats the order-1 Markov sketch on a hidden tree.
func Example_newSketchOnATree() {
	model, tree := hiddenTree()
	samples, err := model.Sample(20_000, rand.NewPCG(1, 1))
	if err != nil {
		log.Fatal(err)
	}

	sketch := sketching.FromSides(vote{steps: 3})
	fmt.Println("check:", sketchtest.CheckDensity(sketching.OnTree(tree, sketch), model.Density()))

	for _, entry := range []struct {
		name   string
		sketch sketching.Sketch
	}{{"order 1", sketching.Markov{}}, {"vote", sketch}} {
		fit, err := algorithms.TTNS{Tree: tree, Sketch: entry.sketch}.Fit(context.Background(), samples)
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
	// order 1: error 0.11
	// vote: error 0.06
}
