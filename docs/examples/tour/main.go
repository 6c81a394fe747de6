// Tour runs the three uses that the README shows.
package main

import (
	"context"
	"fmt"
	"io"
	"os"

	"gonum.org/v1/gonum/stat"

	"github.com/tensorail/tensorail/algorithms"
	"github.com/tensorail/tensorail/algorithms/compare"
	"github.com/tensorail/tensorail/algorithms/models"
	"github.com/tensorail/tensorail/contract"
	"github.com/tensorail/tensorail/sketching"
	"github.com/tensorail/tensorail/tensor"
)

func main() {
	tensors()
	must(comparison(os.Stdout))
}

func tensors() {
	a := must(tensor.FromSlice([]float64{1, 2, 3, 4, 5, 6}, tensor.Dim("i", 2), tensor.Dim("j", 3)))
	b := must(tensor.NewSparse([]int{0, 0, 2, 1}, []float64{1, -1}, tensor.Dim("j", 3), tensor.Dim("k", 2)))
	c := must(contract.Product(a, b)) // or contract.Einsum("ij,jk->ik", a, b)
	f := must(tensor.SVD(c, []string{"i"}, tensor.Truncation{MaxRank: 1}))
	f = must(f.RenameBond("rank")) // names the new axis
	fmt.Printf("%v %.2f %v\n", c.Data(), f.S, f.U.Axes())
}

// tally sums up each side of a bond by its nearest cell and its mean.
type tally struct{}

func (tally) Left(dst []float64, _ []sketching.Site, past []float64) []float64 {
	return append(dst, 1, past[len(past)-1], stat.Mean(past, nil))
}

func (tally) Right(dst []float64, _ []sketching.Site, future []float64) []float64 {
	return append(dst, 1, future[0], stat.Mean(future, nil))
}

func comparison(out io.Writer) (*compare.Report, error) {
	ising := func(sites int) (*models.Model, error) { return models.Ising(sites, []float64{-1, 1}, 0.4) }
	report := must(compare.OnModel(context.Background(), ising, compare.Grid{Entries: []compare.Entry{
		{Name: "mine", Estimator: algorithms.TTS{Sketch: sketching.FromFunctions(tally{})}},
		{Name: "order 1", Estimator: algorithms.TTRS{}},
	}}))
	return report, report.WriteTable(out) // or WriteCSV, or Plot
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}
