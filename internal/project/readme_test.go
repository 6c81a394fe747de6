package project

import (
	"context"
	"fmt"
	"strings"

	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/compare"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/sampling"
	"github.com/tensorail/tensorail/sampling/table"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

var ctx = context.Background()

// In this made-up table, 60 of the 80 managers were students.
func Example_density() {
	samples := must(table.Open("testdata/careers.csv"))
	defer samples.Close()
	fit := must(algorithms.TTRS{Sketch: sketching.Markov{Order: 2}}.Fit(ctx, samples))
	given := must(fit.Density.Condition(sampling.Is("age30", "manager")))
	fmt.Printf("%.2f\n", must(given.Probability(sampling.Is("age20", "student"))))
	// Output: 0.75
}

func Example_tensors() {
	a := must(tensor.FromSlice([]float64{1, 2, 3, 4, 5, 6}, tensor.Dim("i", 2), tensor.Dim("j", 3)))
	b := must(tensor.NewSparse([]int{0, 0, 2, 1}, []float64{1, -1}, tensor.Dim("j", 3), tensor.Dim("k", 2)))
	c := must(contract.Product(a, b)) // or contract.Einsum("ij,jk->ik", a, b)
	f := must(tensor.SVD(c, []string{"i"}, tensor.Truncation{MaxRank: 1}))
	fmt.Printf("%v %.2f\n", c.Data(), f.S)
	// Output: [1 -3 4 -6] [7.84]
}

// tally sums up each side of a bond by its nearest cell and its mean.
type tally struct{}

func (tally) Left(dst []float64, _ []sketching.Site, past []float64) []float64 {
	return append(dst, 1, past[len(past)-1], stat.Mean(past, nil))
}

func (tally) Right(dst []float64, _ []sketching.Site, future []float64) []float64 {
	return append(dst, 1, future[0], stat.Mean(future, nil))
}

func Example_comparison() {
	out := new(strings.Builder)
	ising := func(sites int) (*models.Model, error) { return models.Ising(sites, []float64{-1, 1}, 0.4) }
	report := must(compare.OnModel(ctx, ising, compare.Grid{Entries: []compare.Entry{
		{Name: "mine", Estimator: algorithms.TTS{Sketch: sketching.FromFunctions(tally{})}},
		{Name: "order 1", Estimator: algorithms.TTRS{}},
	}}))
	err := report.WriteTable(out) // or WriteCSV, or Plot
	mine, orderOne := report.Summaries()[8], report.Summaries()[9]
	fmt.Println(strings.Count(out.String(), "\n"), "lines,", err)
	fmt.Println("better at", mine.Rows, "rows:", mine.Mean < orderOne.Mean)
	// Output:
	// 11 lines, <nil>
	// better at 65536 rows: true
}
