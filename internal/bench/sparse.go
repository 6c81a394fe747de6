package main

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"runtime"
	"slices"

	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/internal/memory"
	"github.com/tensorail/tensorail/tensor"
)

// sparse times RunInto on random sparse operands. Each note has the gain over one
// thread and what a repeated run allocates.
func (b *bench) sparse() {
	const size, entries, rank = 100_000, 4_000_000, 16
	random := rand.New(rand.NewPCG(1, 1))
	scattered := func(entries int, labels string) *tensor.Sparse[float64] {
		var axes []tensor.Axis
		for _, label := range labels {
			axes = append(axes, tensor.Dim(string(label), size))
		}
		indices := make([]int, entries*len(axes))
		for i := range indices {
			indices[i] = random.IntN(size)
		}
		return must(tensor.NewSparse(indices, slices.Repeat([]float64{1}, entries), axes...))
	}
	ones := func(axes ...tensor.Axis) *tensor.Dense[float64] {
		return must(tensor.FromFunc(func([]int) float64 { return 1 }, axes...))
	}
	matrix, thin, cube := scattered(entries, "ij"), scattered(entries/8, "ij"), scattered(entries/4, "ijk")
	vector, factor := ones(tensor.Dim("j", size)), ones(tensor.Dim("j", size), tensor.Dim("r", rank))
	b.timeSparse("ij,j->i", entries, matrix, vector)
	b.timeSparse("ij,i->j", entries, matrix, vector)
	b.timeSparse("ij,jr->ir", entries*rank, matrix, factor)
	b.timeSparse("ijk,jr,kr->ir", entries/4*rank, cube, factor, factor)
	b.timeSparse("ij,jk,ki->", closedWalks(thin), thin, thin, thin)
}

// closedWalks returns the trace of the cube of a matrix.
func closedWalks(matrix *tensor.Sparse[float64]) (total float64) {
	indices, values := matrix.Entries()
	leaving := map[int][]int{}
	for entry := range values {
		leaving[indices[2*entry]] = append(leaving[indices[2*entry]], entry)
	}
	for first, value := range values {
		for _, second := range leaving[indices[2*first+1]] {
			total += value * values[second] * matrix.At(indices[2*second+1], indices[2*first])
		}
	}
	return total
}

// timeSparse checks that the cells of the result add up to total.
func (b *bench) timeSparse(equation string, total float64, operands ...tensor.Tensor[float64]) {
	var shapes [][]int
	for _, operand := range operands {
		shapes = append(shapes, operand.Shape())
	}
	ctx := context.Background()
	plan := must(contract.NewPlan[float64](ctx, must(contract.Parse(equation, shapes...)), contract.Options{}))
	result := must(plan.Run(ctx, operands...))
	run := func() { check(plan.RunInto(ctx, result, operands...)) }

	threads := runtime.GOMAXPROCS(1)
	alone := best(4, run)
	runtime.GOMAXPROCS(threads)
	want := result.Clone()
	b.time(job{name: "sparse " + equation, run: run, note: func(seconds float64) string {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		run()
		runtime.ReadMemStats(&after)
		return fmt.Sprintf("%.2f times one thread, allocates %s", alone/seconds, memory.Format(float64(after.TotalAlloc-before.TotalAlloc)))
	}})
	require(slices.Equal(result.Data(), want.Data()), "%s depends on the number of threads", equation)
	require(math.Abs(result.Sum()-total) < 0.5, "%s adds up to %v, not %v", equation, result.Sum(), total)
}
