package contract_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/tensor"
)

func ExampleProduct() {
	matrix, _ := tensor.FromSlice([]float64{1, 2, 3, 4, 5, 6}, tensor.Dim("row", 2), tensor.Dim("column", 3))
	vector, _ := tensor.FromSlice([]float64{1, 0, -1}, tensor.Dim("column", 3))
	product, err := contract.Product(matrix, vector)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(product.Labels(), product.Data())
	// Output: [row] [-2 -2]
}

func ExampleOnto() {
	points, _ := tensor.FromSlice([]float64{3, 4, 1, 1}, tensor.Dim("point", 2), tensor.Dim("axis", 2))
	squaredLengths, err := contract.Onto([]string{"point"}, points, points)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(squaredLengths.Data())
	// Output: [25 2]
}

func ExampleEinsum() {
	matrices, _ := tensor.FromSlice([]float64{1, 2, 3, 4, 5, 6, 7, 8}, tensor.Dim("batch", 2), tensor.Dim("row", 2), tensor.Dim("column", 2))
	traces, err := contract.Einsum("...ii->...", matrices)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(traces.Data())
	// Output: [5 13]
}

// The walks of two steps in a graph with a billion nodes and three edges.
func ExampleSparseEinsum() {
	const nodes = 1_000_000_000
	edges, _ := tensor.NewSparse([]int{0, 7, 7, 5, 7, nodes - 1}, []float32{1, 1, 1}, tensor.Dim("from", nodes), tensor.Dim("to", nodes))
	walks, err := contract.SparseEinsum("ij,jk->ik", edges, edges)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(walks.Entries())
	// Output: [0 5 0 999999999] [1 1]
}

func ExampleNewPlan() {
	cube := []int{100, 100, 100}
	network, err := contract.Parse("abc,ade,bdf,cef->", cube, cube, cube, cube)
	if err != nil {
		log.Fatal(err)
	}
	for _, limit := range []int64{0, 100e6} {
		plan, err := contract.NewPlan[float64](context.Background(), network, contract.Options{MemoryLimit: limit})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(plan)
	}
	// Output:
	// operands       4
	// multiply-adds  10^10.30
	// peak memory    808 MB
	// operands       4
	// multiply-adds  10^10.30
	// peak memory    52 MB
	// slices         16 (b in 2, c in 2, d in 2, e in 2)
}

func ExamplePlan_RunByLabel() {
	ctx := context.Background()
	matrix, _ := tensor.FromSlice([]float64{1, 2, 3, 4}, tensor.Dim("row", 2), tensor.Dim("column", 2))
	vector, _ := tensor.FromSlice([]float64{1, 10}, tensor.Dim("column", 2))
	network, _ := contract.NewNetwork([]string{"row"}, matrix.Axes(), vector.Axes())
	plan, err := contract.NewPlan[float64](ctx, network, contract.Options{})
	if err != nil {
		log.Fatal(err)
	}
	turned, _ := matrix.Permute("column", "row")
	product, err := plan.RunByLabel(ctx, vector, turned)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(product.Data())
	// Output: [21 43]
}

func ExamplePlan_RunInto() {
	ctx := context.Background()
	step, _ := tensor.FromSlice([]float64{0, 1, 1, 1}, tensor.Dim("to", 2), tensor.Dim("from", 2))
	state, _ := tensor.FromSlice([]float64{0, 1}, tensor.Dim("state", 2))
	next := state.Clone()
	network, _ := contract.Parse("ij,j->i", step.Shape(), state.Shape())
	plan, err := contract.NewPlan[float64](ctx, network, contract.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for range 10 {
		if err := plan.RunInto(ctx, next, step, state); err != nil {
			log.Fatal(err)
		}
		state, next = next, state
	}
	fmt.Println(state.Data())
	// Output: [55 89]
}

// fromTheRight always contracts the last two tensors.
type fromTheRight struct{}

func (fromTheRight) Optimise(_ context.Context, network contract.Network) (path contract.Path, _ error) {
	for last := len(network.Inputs) - 1; last > 0; last-- {
		path = append(path, []int{last - 1, last})
	}
	return path, nil
}

func ExampleOptimiser() {
	network, _ := contract.Parse("i,ij,jk->k", []int{1000}, []int{1000, 1000}, []int{1000, 1000})
	for _, optimiser := range []contract.Optimiser{fromTheRight{}, contract.Optimal{}} {
		plan, err := contract.NewPlan[float64](context.Background(), network, contract.Options{Optimiser: optimiser})
		if err != nil {
			log.Fatal(err)
		}
		fmt.Printf("%v costs 10^%.1f\n", plan.Path(), plan.Log10Cost())
	}
	// Output:
	// [[1 2] [0 1]] costs 10^9.0
	// [[0 1] [0 1]] costs 10^6.3
}

// The result, 3e400, is beyond the range of a float64.
func ExamplePlan_RunScaled() {
	x, _ := tensor.FromSlice([]float64{1e200, 1e200, 1e200}, tensor.Dim("i", 3))
	network, _ := contract.NewNetwork(nil, x.Axes(), x.Axes())
	plan, _ := contract.NewPlan[float64](context.Background(), network, contract.Options{})
	dot, err := plan.RunScaled(context.Background(), x, x)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("10^%.3f\n", (math.Log(dot.Tensor.At())+dot.LogScale)/math.Ln10)
	// Output: 10^400.477
}

// The gradients of xᵀAy are Ay, xyᵀ and Aᵀx.
func ExamplePlan_Gradients() {
	x, _ := tensor.FromSlice([]float64{1, 2}, tensor.Dim("i", 2))
	a, _ := tensor.FromSlice([]float64{1, 2, 3, 4}, tensor.Dim("i", 2), tensor.Dim("j", 2))
	y, _ := tensor.FromSlice([]float64{5, 6}, tensor.Dim("j", 2))
	network, _ := contract.NewNetwork(nil, x.Axes(), a.Axes(), y.Axes())
	plan, _ := contract.NewPlan[float64](context.Background(), network, contract.Options{})
	gradients, err := plan.Gradients(context.Background(), nil, x, a, y)
	if err != nil {
		log.Fatal(err)
	}
	for _, gradient := range gradients {
		fmt.Printf("%v %.0f\n", gradient.Tensor.Labels(), gradient.Tensor.Scale(math.Exp(gradient.LogScale)).Data())
	}
	// Output:
	// [i] [17 39]
	// [i j] [5 6 10 12]
	// [j] [7 10]
}

// Count the ways to put coins on a 10 × 10 board so that no two are neighbours.
// There are 2,030,049,051,145,980,050.
func ExampleApproximate() {
	const side = 10
	cell := func(row, column int) tensor.Axis { return tensor.Dim(fmt.Sprint(row, ",", column), 2) }
	var pairs []tensor.Tensor[float64]
	notBoth := []float64{1, 1, 1, 0}
	for i := range side {
		for j := range side - 1 {
			across, _ := tensor.FromSlice(notBoth, cell(i, j), cell(i, j+1))
			down, _ := tensor.FromSlice(notBoth, cell(j, i), cell(j+1, i))
			pairs = append(pairs, across, down)
		}
	}
	count, err := contract.Approximate(context.Background(), nil, tensor.Truncation{MaxRank: 8}, pairs...)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.5g at rank %d\n", count.Tensor.At()*math.Exp(count.LogScale), count.Rank)
	// Output: 2.03e+18 at rank 8
}
